"""Curves and designs through the real command."""

import csv
from pathlib import Path

import pytest
from forked import start_command
from support import on_a_terminal, wait_for

import wavis_plugins as wavis
from wavis_plugins.cli.study_file import read_study_file

MODEL = """
import os, time
def g(x, p):
    with open(os.environ["CALL_LOG"], "a") as log:
        log.write("x")
    time.sleep(100 * (os.path.getsize(log.name) > int(os.environ["HANG_AFTER"])))
    return 4 + x - p
"""
STUDY = """
[model]
evaluator = "python"
function = "model.py:g"
[variables]
x = { dist = "normal", mean = 0, std = 1 }
[method]
budget = 60
seed = 1
"""
HAZARD = [(0.5, 0.1), (7, 1e-4)]
KINDS = {
    "curve": (
        '[curve]\nover = { p = [2, 4] }\nhazard = "hazard.csv"',
        {"over": {"p": [2, 4]}, "hazard": HAZARD},
    ),
    "design": ("[design]\nvary = { p = [0, 3] }\ntarget_beta = 3", {"vary": {"p": (0, 3)}, "target_beta": 3}),
}


@pytest.fixture
def log(write, monkeypatch):
    write("in/model.py", MODEL)
    write("in/hazard.csv", "p,rate\n0.5,0.1\n7,1e-4\n")
    monkeypatch.setenv("CALL_LOG", str(log := write("calls.log", "")))
    monkeypatch.setenv("HANG_AFTER", "1000")
    return log


@pytest.mark.parametrize("kind", KINDS)
def test_killed_on_workers_and_resumed_it_gives_the_result_of_one_process(kind, log, write, cli, monkeypatch):
    table, arguments = KINDS[kind]
    run = ["run", str(write("in/study.toml", STUDY + table)), "--store", "calls.wavis"]
    with monkeypatch.context() as patch:
        patch.setenv("HANG_AFTER", "45")
        process = start_command([*run, "--workers", "2"])
        wait_for(lambda: log.stat().st_size > 45)
        process.kill()
        process.wait()
    resumed = cli(*run, "--json", "--csv", "out.csv").json
    assert 43 <= resumed["calls"]["reused"] <= 45
    for part in resumed, resumed.get("result", resumed):
        part["calls"]["reused"] = 0
    variables = {"x": wavis.Normal(0, 1)}
    unbroken = getattr(wavis, kind)(lambda x, p: 4 + x - p, variables, budget=60, rng=1, **arguments)
    assert resumed == unbroken.to_dict()
    rows = list(csv.DictReader(Path("out.csv").read_text().splitlines()))
    expected = (
        zip(unbroken.values, unbroken.pf, strict=True)
        if kind == "curve"
        else [(unbroken.value, unbroken.result.pf)]
    )
    assert [(float(row["p"]), float(row["pf"])) for row in rows] == list(expected)


def test_check_moves_the_parameter_to_the_ends_and_a_run_shows_progress(write, cli):
    model = STUDY.replace('"python"\nfunction = "model.py:g"', '"expression"\ng = "4 + x - p"')
    study = write("study.toml", model + "[curve]\nover = { p = [1, 2, 6] }")
    found = cli("check", study, "--json").json
    assert (found["effects"]["p"]["change"], found["warnings"]) == ({"g": -4}, [])
    assert "of at most 30 solver calls" in on_a_terminal("run", str(study), "--budget", "30")


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        ("[curve]\nover = { p = [1, 2] }\n[design]\nvary = { p = [1, 2] }", "not both"),
        ("[curve]\nhazard = 'hazard.csv'", "over should name the parameter"),
        ("[curve]\nvary = { p = [1, 2] }", r"vary belongs under \[design\]"),
        ("target_beta = 3\n[design]\nvary = { p = [1, 2] }\ntarget_beta = 4", "Give it once"),
    ],
)
def test_a_mistake_in_the_tables_is_named(tables, words, write):
    with pytest.raises(wavis.StudyError, match=words):
        read_study_file(write("study.toml", STUDY + tables))
