"""The provisional β after each round, and at Ctrl-C."""

import os
import re
import signal
from pathlib import Path

import pytest
from forked import start_command
from support import wait_for

import wavis_plugins as wavis

MODEL = """
import os, time
def g(R, S):
    with open(os.environ["CALL_LOG"], "a") as log:
        log.write("x")
    time.sleep(100 if os.path.getsize(log.name) > int(os.environ["HANG_AFTER"]) else 0.08)
    return R - S
"""
STUDY = """
[model]
evaluator = "python"
function = "model.py:g"
[variables]
R = { dist = "normal", mean = 25, std = 3 }
S = { dist = "normal", mean = 10, std = 4 }
[method]
budget = 24
seed = 1
"""
VARIABLES = {"R": wavis.Normal(25, 3), "S": wavis.Normal(10, 4)}
BETA = re.compile(r"provisional (?:β|beta) = (\S+), 95% interval (\S+) to (-?[\d.]*\d|inf)")


@pytest.fixture
def log(write, monkeypatch):
    write("model.py", MODEL)
    write("study.toml", STUDY)
    monkeypatch.setenv("CALL_LOG", str(path := write("calls.log", "")))
    monkeypatch.setenv("HANG_AFTER", "1000")
    return path


def assert_shows(text, exact):
    beta, low, high = map(float, BETA.search(text).groups())
    assert low <= beta <= high
    assert beta == pytest.approx(exact, abs=0.1)


def test_each_round_but_the_first_and_the_last_gets_a_line_and_the_result_is_the_same(cli, log):
    done = cli("run", "study.toml", "--json")
    lines = done.stderr.splitlines()
    assert [int(re.match(r"After round (\d+)", line)[1]) for line in lines][-2:] == [2, 3]
    assert_shows(lines[-1], 3)
    assert done.json["pf"] == wavis.run(lambda R, S: R - S, VARIABLES, budget=24, rng=1).pf


def test_ctrl_c_shows_the_estimate_and_says_where_the_calls_are(log, monkeypatch):
    monkeypatch.setenv("HANG_AFTER", "22")
    with Path("said.txt").open("wb") as said:
        process = start_command(["run", "study.toml", "--store", "calls.wavis"], stderr=said)
    wait_for(lambda: log.stat().st_size > 22)
    os.kill(process.pid, signal.SIGINT)
    assert process.wait() == 130
    last = Path("said.txt").read_text("utf-8").partition("Interrupted")[2]
    assert "calls.wavis" in last
    assert_shows(last, 3)


def interrupted_at(call, **arguments):
    calls = []

    def model(R, S):
        calls.append(R)
        if len(calls) == call:
            raise KeyboardInterrupt
        return {"margin": R - S}

    with pytest.raises(KeyboardInterrupt) as caught:
        wavis.run(model, VARIABLES, rng=1, **arguments)
    return " ".join(caught.value.__notes__)


def test_in_python_the_interrupt_has_a_note_with_each_limit_state():
    note = interrupted_at(23, budget=24, limit_states={"rare": "margin", "likely": "margin - 20"})
    assert_shows(note.partition("rare:")[2], 3)
    assert_shows(note.partition("likely:")[2], -1)


def test_the_second_stage_has_an_estimate_too_and_the_first_rounds_have_none():
    assert_shows(interrupted_at(100, n=40, m=80, g="margin"), 3)
    assert not BETA.search(interrupted_at(3, budget=24, g="margin"))
