"""Studies that are killed, interrupted or out of disk, through the real command."""

import os
import re
import signal
import time
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import psutil
import pytest
from forked import RUN_COMMAND, start_command
from support import is_gone, wait_for

MODEL = """
import os, time
def g(x):
    with open(os.environ["CALL_LOG"], "ab", buffering=0) as log:
        log.write(b"x")
        number = log.tell()
    time.sleep(100 if number > int(os.environ["HANG_AFTER"]) else 0.012)
    return 2 - x
"""
STUDY = """
[model]
evaluator = "python"
function = "model.py:g"
[variables]
x = { dist = "normal", mean = 0, std = 1 }
[method]
sampler = "adaptive-metropolis"
n = 100
m = 200
[run]
workers = 2
"""


@pytest.fixture
def calls_made(write, monkeypatch, automatic_journal, tmp_path):
    write("model.py", MODEL)
    write("study.toml", STUDY)
    log = write("calls.log", "")
    (tmp_path / "scratch").mkdir()
    environment = {"CALL_LOG": log, "HANG_AFTER": 10**6, "TMPDIR": tmp_path / "scratch"}
    for name, value in environment.items():
        monkeypatch.setenv(name, str(value))
    return lambda: log.stat().st_size


def start():
    with Path("said.txt").open("wb") as said:
        return start_command(["run", "study.toml"], stderr=said)


@contextmanager
def leaving_nothing(process):
    """Forked workers are not among its descendants, so a test that minds them asks for unforked ones."""
    descendants = psutil.Process(process.pid).children(recursive=True)
    yield
    wait_for(lambda: all(map(is_gone, descendants)) and not list(Path("scratch").iterdir()), 10)


def stop(process, how):
    """Returns its standard error, once it and all its descendants have gone."""
    with leaving_nothing(process):
        os.kill(process.pid, how)
        process.wait(10)
    return Path("said.txt").read_text("utf-8")


def with_files_up_to(size):
    """Give the code of a command whose writes fail beyond this size, as on a full disk."""
    return f"import resource\nresource.setrlimit(resource.RLIMIT_FSIZE, ({size}, {size})){RUN_COMMAND}"


@pytest.mark.usefixtures("unforked_workers")
def test_ten_kills_lose_only_the_calls_in_flight(calls_made, cli, write):
    write("study.toml", re.sub(r"sampler = .*\nn = .*\nm = .*", "budget = 80", STUDY))
    rng = np.random.default_rng(0)
    # The first three calls of each start check the journal, so some kills fall among those.
    for calls in rng.integers(1, 13, 10):
        due = calls_made() + calls
        process = start_command(["run", "study.toml", "--store", "calls.wavis", "--seed", "1"])
        wait_for(lambda due=due: calls_made() >= due)
        time.sleep(0.01 * rng.random())
        with leaving_nothing(process):
            process.kill()
            process.wait()
    resumed = cli("run", "study.toml", "--store", "calls.wavis", "--json").json
    assert 80 <= calls_made() <= 80 + 10 * (2 + 3)
    unbroken = cli("run", "study.toml", "--seed", 1, "--json").json
    assert resumed["sampler"] == "auto"
    assert resumed["calls"]["reused"] > 20
    resumed["calls"]["reused"] = 0
    assert resumed == unbroken


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGTERM])
@pytest.mark.usefixtures("unforked_workers")
def test_ctrl_c_stops_hung_calls_and_the_same_command_resumes(how, calls_made, cli, monkeypatch):
    monkeypatch.setenv("HANG_AFTER", "20")
    process = start()
    wait_for(lambda: calls_made() >= 22)
    said = stop(process, how)
    assert process.returncode == 130
    assert "resume" in said
    assert "Traceback" not in said
    monkeypatch.setenv("HANG_AFTER", "1000000")
    resumed = cli("run", "study.toml", "--json")
    assert "Resuming" in resumed.stderr
    assert resumed.json["calls"]["reused"] >= 19


def test_slow_calls_get_a_journal_that_resumes_only_an_unfinished_study(calls_made, cli):
    process = start()
    wait_for(lambda: calls_made() >= 150)
    [path] = re.findall(r"journal of the solver calls in (.*)", stop(process, signal.SIGKILL))
    assert Path(path).is_relative_to(os.environ["XDG_CACHE_HOME"])
    assert cli("run", "study.toml", "-m", 0, "--sampler", "form", "--json").json["calls"]["reused"] == 0
    resumed = cli("run", "study.toml", "--json").json
    assert resumed["calls"]["reused"] >= 148
    fresh = cli("run", "study.toml", "--json").json
    assert fresh["calls"]["reused"] == 0
    assert fresh["seed"] != resumed["seed"]


def test_a_cache_that_cannot_be_used_refuses_nothing(calls_made, cli, write, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(write("a-file", "")))
    assert "without a journal" in cli("run", "study.toml", "--seed", 1).stderr


def test_a_cache_that_fills_up_midway_costs_the_study_nothing(calls_made, cli):
    done = cli("run", "study.toml", "--seed", 1, "--json", code=with_files_up_to(40_000))
    assert "without a journal" in done.stderr
    assert done.json["calls"]["total"] == calls_made() == 300


def test_quick_calls_get_no_journal(cli, automatic_journal):
    assert cli("run", "noisy").stderr == ""
    assert not list(Path(os.environ["XDG_CACHE_HOME"]).iterdir())


def test_a_full_disk_gives_a_clear_error_and_a_journal_that_opens(calls_made, cli):
    done = cli("run", "study.toml", "--store", "calls.wavis", status=2, code=with_files_up_to(24_000))
    assert "disk is full" in done.stderr
    made = calls_made()
    assert (
        cli("run", "study.toml", "--store", "calls.wavis", "--json").json["calls"]["reused"] >= made - 2 > 50
    )
