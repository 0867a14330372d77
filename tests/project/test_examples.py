import re
import shutil

import pytest
from forked import run_program
from support import ROOT

EXAMPLES = ROOT / "examples"
SUITE = EXAMPLES / "record_suite"
BRIDGE = EXAMPLES / "bridge"
CATALOGUE = EXAMPLES / "catalogue" / "study.toml"
# The frame has 21 variables, and the earthquake's calls are by far the dearest.
BUDGETS = {EXAMPLES / "five_storey_frame.toml": 200, EXAMPLES / "earthquake" / "study.toml": 32}
TWO = EXAMPLES / "two_limit_states.toml"
SWEPT = [EXAMPLES / "beam_sizing.toml", EXAMPLES / "corroding_beam.toml"]


@pytest.mark.parametrize(
    "path",
    sorted(
        set(EXAMPLES.rglob("*.toml")) - {*SUITE.glob("*.toml"), TWO, CATALOGUE, BRIDGE / "study.toml", *SWEPT}
    ),
    ids=lambda path: path.relative_to(EXAMPLES).as_posix(),
)
def test_an_example_study_runs(cli, path):
    budget = BUDGETS.get(path, 64)
    result = cli("run", path, "--seed", 1, "--budget", budget, "--json").json
    assert 1e-6 < result["pf"] < 0.05
    assert result["warning_codes"] == []


@pytest.mark.parametrize("path", SWEPT, ids=lambda path: path.name)
def test_an_example_curve_or_design_runs(cli, path):
    found = cli("run", path, "--seed", 1, "--budget", 150, "--json").json
    assert found["warning_codes"] == []
    if "value" in found:
        assert found["result"]["beta"] == pytest.approx(3.8, abs=0.05)
    else:
        assert 0 < 10 * found["pf"][1] < found["pf"][-1]


def test_the_example_of_two_limit_states_meets_both(cli):
    found = cli("run", TWO, "--seed", 1, "--json").json
    assert [each["verdict"] for each in found["limit_states"].values()] == ["met", "met"]


def test_the_pier_s_damage_states_come_in_order(cli):
    states = cli("run", SUITE / "fragility.toml", "--seed", 1, "--budget", 160, "--json").json["limit_states"]
    rates = [each["annual_rate"] for each in states.values()]
    assert 0.02 > rates[0] > rates[1] > rates[2] > 1e-5


def test_the_frame_gets_its_sections(cli):
    found = cli("run", CATALOGUE, "--seed", 1, "--budget", 80, "--json").json
    assert (found["verdict"], found["governing"]) == ("met", ["drift"])


def test_the_bridge_has_years_left(cli):
    found = cli("run", BRIDGE / "study.toml", "--seed", 1, "--budget", 150, "--json").json
    assert 30 < found["remaining_life"] < 55
    assert found["posterior"]["loss"]["mean"] > 5e-5


def test_the_suite_of_records_runs_and_resumes_until_a_record_changes(cli, tmp_path):
    folder = shutil.copytree(SUITE, tmp_path / "suite")
    run = (
        "run",
        folder / "study.toml",
        "--seed",
        1,
        "--budget",
        100,
        "--store",
        tmp_path / "j.wavis",
        "--json",
    )
    first, again = cli(*run).json, cli(*run).json
    assert 1e-6 < first["pf"] < 0.05
    assert (first["cov"] < 0.15, first["warnings"]) == (True, [])
    assert (again["pf"], again["calls"]["reused"]) == (first["pf"], 100)
    shutil.copy(folder / "records" / "motion_1.txt", folder / "records" / "motion_2.txt")
    assert "changed: files" in cli(*run, status=2).stderr


@pytest.mark.parametrize("path", sorted(EXAMPLES.glob("*.py")), ids=lambda path: path.name)
def test_an_example_program_runs(path):
    done = run_program(path)
    assert re.search(r"\de-0\d", done.stdout)
    assert (done.returncode, done.stderr) == (0, "")
