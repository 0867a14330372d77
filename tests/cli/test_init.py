import json
import re
import shutil
import tomllib
from pathlib import Path

import numpy as np
import pytest
from cli.test_init_records import LANGUAGES, OSCILLATOR, TRANSIENT, in_python, supported
from scipy import signal
from scripts.springs import IMPORT, SPRING
from support import ROOT, on_a_terminal


def test_from_a_script_to_a_study(cli, tmp_path):
    """The manual's first study goes on from here to a report."""
    shutil.copy(ROOT / "examples" / "pushover" / "frame.py", tmp_path)
    cli("init", "frame.py")
    study = (tmp_path / "study.toml").read_text()
    assert study.index("\nE = ") < study.index("\nwind = ")
    assert 'wind = { dist = "lognormal", mean = 50000' in study
    assert "drift = " not in study
    assert cli("check", "study.toml", "--json").json["g_at_medians"]["g"] > 0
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


def proposed(cli, *arguments):
    cli("init", *arguments)
    return tomllib.loads(Path("study.toml").read_text())


def test_what_moves_the_response_comes_first(cli, write):
    write("spring.py", SPRING)
    script = """\
inches = 0.0254
N = 1.0
nSpaces = 60
maxU = 1.5
dU = 0.5
tFinal = 2.0
width = 1.5 * inches
E = 4.0e4 * (N / 1)
Gs = 0.4 * E
fy = 9.0
offset = 0.2
wind = 4.0
print("=" * nSpaces)
u = push((E + Gs) * width / 50, wind + offset, fy)
steps = int(maxU / dU * tFinal)
"""
    write("m.py", IMPORT + script)
    names = list(proposed(cli, "m.py")["variables"])
    assert (set(names[:3]), names[3:]) == ({"wind", "width", "E"}, ["offset"])
    assert "# fy = " in Path("study.toml").read_text()


def test_a_time_history_gets_its_peak_drift(cli):
    study = proposed(cli, ROOT / "examples" / "earthquake" / "frame.py", "--seconds", 0)
    assert study["model"]["g"].endswith(
        "- peak(max(abs(nodeDisp([11, 21, 31], 1) - nodeDisp([1, 11, 21], 1))"
        " / (nodeCoord([11, 21, 31], 2) - nodeCoord([1, 11, 21], 2))))"
    )
    assert {"pga", "fc", "floor_mass"} <= study["variables"].keys()
    assert study["variables"].keys().isdisjoint({"dt", "duration", "storeys"})
    assert "# not measured" in Path("study.toml").read_text()


PUSHES = {
    "displacement control": "ops.integrator('DisplacementControl', 2, 1, 0.1)\n"
    "ops.analysis('Static'); ops.analyze(5)",
    "a load until a displacement": "ops.integrator('LoadControl', 1.0); ops.analysis('Static')\n"
    "while ops.nodeDisp(2, 1) < 0.5: ops.analyze(1)",
}


@pytest.mark.parametrize("push", PUSHES)
def test_a_pushover_gets_its_peak_base_shear_and_its_materials_numbers(cli, write, push):
    model = SPRING.partition("def push")[0].replace('"ElasticPP", 1, k, fy / k', '"Steel01", 1, 6.0, 40, 0.3')
    loaded = "build(1)\nops.timeSeries('Linear', 1); ops.pattern('Plain', 1, 1); ops.load(2, 0.1)\n"
    write(
        "m.py",
        model + loaded + PUSHES[push],
    )
    study = proposed(cli, "m.py")
    assert study["model"]["g"].startswith("peak(abs(nodeReaction(1, 1))) - ")
    assert 'uniaxialMaterial("Steel01", 1, {{fy_1}}' in study["model"]["places"]
    assert [study["variables"][name]["mean"] for name in ("fy_1", "E_1", "hardening_1")] == [6, 40, 0.3]
    found = cli("check", "study.toml", "--json").json
    assert found["effects"]["fy_1"]["change"]["g"] > 0 < found["g_at_medians"]["g"]


def test_load_cases_get_the_worst_and_a_script_its_folder_and_its_answers(cli, write):
    write("code/spring.py", SPRING)
    write("input/loads.txt", "4 1")
    cases = "for load in open('input/loads.txt').read().split():\n    push(k, float(load) * int(input()))"
    write("code/m.py", IMPORT + "k = 40.0\n" + cases)
    model = proposed(cli, "code/m.py", "--answer", 1, "--answer", 2)["model"]
    assert (model["g"], model["cwd"], model["answers"]) == (
        "0.15 - peak(abs(nodeDisp(2, 1)))",
        ".",
        ["1", "2"],
    )


def test_init_and_check_show_progress(cli, write, monkeypatch):
    write("spring.py", SPRING)
    write("m.py", IMPORT + "import os, time\nk = 40.0\ntime.sleep(int(os.getenv('PAUSE', 0)))\npush(k, 4.0)")
    assert "Measuring effects" in on_a_terminal("init", "m.py")
    monkeypatch.setenv("PAUSE", "2")
    said = cli("check", "study.toml").stderr
    assert "Checking: " in said


@pytest.mark.parametrize(
    "arguments",
    ["*ends, A, E, Iz, 1", "*[1, 2], A, E, Iz, 1", "1, 2, 1, 1"],
    ids=["list", "literal", "section"],
)
def test_a_tag_is_not_proposed_where_there_is_no_time_to_find_that_out(cli, write, arguments):
    script = f"""\
import openseespy.opensees as ops
A, E, Iz = 0.01, 2.0e11, 1.0e-4
ends = [1, 2]
ops.model('basic', '-ndm', 2, '-ndf', 3)
ops.node(1, 0, 0)
ops.node(2, 0, 3)
ops.fix(1, 1, 1, 1)
ops.geomTransf('Linear', 1)
ops.section('Elastic', 1, E, A, Iz)
ops.element('elasticBeamColumn', 1, {arguments})
ops.timeSeries('Linear', 1)
ops.pattern('Plain', 1, 1)
ops.load(2, *[5000.0, 0.0, 0.0])
ops.integrator('LoadControl', 1)
ops.analysis('Static')
ops.analyze(1)
"""
    study = proposed(cli, write("column.py", script), "--seconds", 0)
    assert "elasticBeamColumn" not in Path("study.toml").read_text()
    assert 5000 in [each["mean"] for each in study["variables"].values()]
    cli("check", "study.toml")


def proposed_for(cli, write, script, **files):
    write("spring.py", SPRING)
    write("m.py", script)
    for name, text in files.items():
        write(name.replace("_", "."), text)
    return proposed(cli, "m.py")


def test_a_collapse_under_load_control_is_a_failure(cli, write):
    proposed_for(cli, write, IMPORT + "fy = 6.0\nload = 19.0\npush(40.0, load, fy, 100)")
    found = cli(
        "run", "study.toml", "--sampler", "monte-carlo", "-n", 40, "-m", 0, "--seed", 1, "--json"
    ).json
    assert found["pf"] > 0.9
    assert found["calls"]["diverged"] > 10


def test_a_loop_that_sizes_a_member_is_no_pushover(cli, write):
    study = proposed_for(
        cli,
        write,
        IMPORT
        + "k = 20.0\nu = push(k, 4.0)\nwhile ops.nodeDisp(2, 1) > 0.1:\n    k *= 1.2\n    push(k, 4.0)",
    )
    assert study["model"]["g"].endswith("- peak(abs(nodeDisp(2, 1)))")


def test_a_wrapping_librarys_model_is_told_from_its_settings(cli, write):
    script = """\
import numpy as np, o3seespy as o3
def run():
    fy = 2.0
    k = 400.0
    steps = int(0.5 * k / fy)
    osi = o3.OpenSeesInstance(ndm=1, ndf=1)
    a, b = o3.node.Node(osi, 0.0), o3.node.Node(osi, 0.0)
    o3.Fix(osi, a, [1]); o3.Mass(osi, b, 1.0)
    o3.element.ZeroLength(osi, [a, b], mats=[o3.uniaxial_material.Steel01(osi, fy, k, 0.05)], dirs=[1])
    series = o3.time_series.Path(osi, dt=0.02, values=3 * np.sin(np.arange(100) * 0.35))
    o3.pattern.UniformExcitation(osi, dir=1, accel_series=series)
    o3.integrator.Newmark(osi, gamma=0.5, beta=0.25); o3.analysis.Transient(osi)
    o3.analyze(osi, steps, 0.02)
run()
"""
    assert proposed_for(cli, write, script)["variables"].keys() == {"fy", "k"}


def test_numbers_in_json_and_whole_products_are_offered(cli, write):
    script = """\
import json
given = json.load(open("bar.json"))
def solve():
    soil = 5 * 9 ** 0.5 * 2
    push(soil + given["bar"]["k"], sum(given["loads"]), steps=given["steps"])
solve()
"""
    data = '{"spare": {"k": 10.0}, "bar": {"k": 10.0}, "loads": [1.5, 2.5], "steps": 40}'
    study = proposed_for(cli, write, IMPORT + script, bar_json=data)
    assert sorted(each["mean"] for each in study["variables"].values()) == [1.5, 2.5, 10, 30]
    assert cli("check", "study.toml", "--json").json["warnings"] == []


def as_it_stands(cli, write, language, script, *, is_safe=True):
    """Give the value of the response that init proposes for a script, once its study has passed the check."""
    cli("init", write(f"m.{language}", in_python(script) if language == "py" else script))
    found = cli("check", "study.toml", "--json").json
    assert (found["g_at_medians"]["g"] > 0 and not found["warnings"]) == is_safe
    comments = Path("study.toml").read_text().replace("\n#", "")
    return float(re.search(r"which is (\S+) as the script stands", comments)[1])


@LANGUAGES
def test_a_supports_own_motion_is_no_deformation(cli, write, language):
    times = 0.01 * np.arange(200)
    ground = 0.1 * np.sin(np.pi * times / 2) ** 2 * np.sin(4 * times)
    np.savetxt("own.txt", ground)
    undamped = re.sub(r"\$k .*", "$k", OSCILLATOR)
    script = "set k 160.0\n" + undamped + supported("-disp 1") + TRANSIENT + "analyze 198 0.01"
    stretch = signal.lti([-1, 0, 0], [1, 0, 160]).output(ground, times)[1]
    assert as_it_stands(cli, write, language, script) == pytest.approx(np.abs(stretch).max(), rel=0.02)


STATIC = """\
constraints Plain
numberer Plain
system FullGeneral
test NormDispIncr 1e-9 20
algorithm Newton
"""
COLUMN = """\
set plastic 90.0
model basic -ndm 2 -ndf 3
node 1 0.0 0.0
node 2 0.0 0.0
node 3 0.0 4.0
fix 1 1 1 1
uniaxialMaterial Steel01 1 $plastic 1.0e5 1.0e-6
uniaxialMaterial Elastic 2 1.0e9
element zeroLength 1 1 2 -mat 2 2 1 -dir 1 2 3
geomTransf Linear 1
element elasticBeamColumn 2 2 3 0.1 3.0e7 0.01 1
timeSeries Linear 1
pattern Plain 1 1 {
load 3 0.0 -2.0 -0.1
}
"""


@LANGUAGES
def test_a_column_that_is_pushed_sideways_by_an_eccentric_load_gets_that_load(cli, write, language):
    script = COLUMN + STATIC + "integrator DisplacementControl 3 1 0.001\nanalysis Static\nanalyze 20"
    assert as_it_stands(cli, write, language, script) == pytest.approx(90 / 0.05, rel=1e-3)


@LANGUAGES
def test_the_load_factor_of_a_collapse_is_not_that_of_gravity(cli, write, language):
    steps = "integrator LoadControl 0.01\nanalysis Static\nanalyze 100\n"
    spring = OSCILLATOR.replace("Elastic 1 $k", "ElasticPP 1 $k") + "fix 1 1\ntimeSeries Linear 1\n"
    spring = re.sub(r"\$k .*", "$k 0.1", spring)
    gravity, load = "pattern Plain 1 1 {\nload 2 1.0\n}\n", "pattern Plain 2 1 {\nload 2 7.0\n}\n"
    script = "set k 40.0\n" + spring + gravity + STATIC + steps + "loadConst -time 0.0\n" + load + steps
    assert as_it_stands(cli, write, language, script, is_safe=False) == pytest.approx(3 / 7, abs=0.01)


def test_neither_a_materials_tag_nor_what_is_only_printed_is_proposed_unmeasured(cli, write):
    materials = """\
ops.uniaxialMaterial("Elastic", 100, k); ops.uniaxialMaterial("Elastic", 105, 2 * k)
ops.uniaxialMaterial("Elastic", 201, k); ops.uniaxialMaterial("Parallel", 1, *[100, 201])"""
    spring = SPRING.replace('ops.uniaxialMaterial("ElasticPP", 1, k, fy / k)', materials.replace("\n", "; "))
    write("m.py", spring + "k = 40.0\nprice = 2.5\nprint(price * push(k, 4.0))")
    assert "k" in proposed(cli, "m.py", "--seconds", 0)["variables"]
    assert not re.search("Parallel|price", Path("study.toml").read_text())


def test_a_number_for_which_the_study_would_be_refused_is_left_out(cli, write):
    script = IMPORT + "k = 40.0\nload = 4.0\npush(k, load)\nk = 40.0\npush(k, load / 2)"
    assert list(proposed_for(cli, write, script)["variables"]) == ["load"]
    assert "k is left out" in Path("study.toml").read_text().replace("\n#", "")
    assert cli("check", "study.toml", "--json").json["warnings"] == []


def test_a_script_that_would_be_refused_gets_a_study_that_cannot_run(cli, write):
    write("m.py", SPRING + "k = 40.0\npush(k, 4.0)\nops.load(2, 1.0, 2.0)\nops.analyze(1)")
    assert "will be refused" in cli("init", "m.py").stderr
    assert "leaves a load" in " ".join(cli("run", "study.toml", status=2).stderr.split())


def test_a_time_history_that_diverges_gets_no_study(cli, write):
    write("spring.py", SPRING)
    write(
        "m.py",
        IMPORT + "k = 40.0\nshake(k, 9.0, 1.0)\nops.test('NormUnbalance', 1e-9, 1)\nops.analyze(20, 0.1)",
    )
    assert "did not converge" in " ".join(cli("init", "m.py", status=2).stderr.split())
    assert not Path("study.toml").exists()
