import json
import shutil
from pathlib import Path

from support import ROOT


def test_from_a_script_to_a_report(cli, tmp_path):
    shutil.copy(ROOT / "examples" / "pushover" / "frame.py", tmp_path)
    cli("init", "frame.py")
    study = (tmp_path / "study.toml").read_text()
    assert study.index("\nE = ") < study.index("\nwind = ")
    assert 'wind = { dist = "lognormal", mean = 50000' in study
    assert "drift = " not in study
    assert cli("check", "study.toml", "--json").json["g_at_medians"]["g"] > 0
    pf = cli("run", "study.toml", "--seed", 1, "--report", "report.html", "--json").json["pf"]
    assert f"{pf:.3e}" in (tmp_path / "report.html").read_text("utf-8")
    assert "exists already" in cli("init", status=2).stderr
    assert (tmp_path / "study.toml").read_text() == study


def test_init_alone_writes_a_study_that_runs(cli):
    cli("init")
    assert cli("run", "study.toml", "--json").json["status"] == "converged"
    assert "folder that exists" in cli("run", "study.toml", "--report", "gone/report.html", status=2).stderr


def test_init_takes_the_last_result_of_a_script_that_displaces_nothing(cli, write):
    write("modal.py", "import math\nk = 4.0e6\nmass = 2.0e4\nperiod = 2 * math.pi * math.sqrt(mass / k)\n")
    cli("init", "modal.py")
    assert 'g = "0.666 - abs(period)"' in Path("study.toml").read_text()
    assert set(json.loads(cli("check", "study.toml", "--json").stdout)["effects"]) == {"k", "mass"}
