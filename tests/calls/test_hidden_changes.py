"""Changes that leave the fingerprint as it was, and g too at the medians and near the boundary."""

import argparse
import collections
import dataclasses
import datetime
import functools
import logging
import os
import sqlite3
import subprocess
import sys
import types
from contextlib import closing
from decimal import Decimal
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from forked import run_program
from scipy.interpolate import interp1d
from scipy.stats import norm
from support import Counted

import wavis_plugins as wavis
from wavis_plugins.host.fingerprint import fingerprint

pytestmark = pytest.mark.usefixtures("few_candidates")

X = {"M": wavis.Normal(100, 20), "V": wavis.Normal(50, 25)}
STUDY = {"store": "calls.wavis", "budget": 40, "rng": 1}


def member(limit):
    """Make a member that buckles once V reaches what this function gives."""
    return lambda M, V: 180 - M if float(limit()) > V else -1.0


def namespace(at):
    p = types.SimpleNamespace(buckles_at=at)
    return lambda: p.buckles_at


def written_dict(at):
    state = {"limit": at}

    def limit():
        state["last"] = object
        return state["limit"]

    return limit


def interpolated(at):
    return functools.partial(interp1d([0, 1], [at, at]), 0.5)


def frozen_distribution(at):
    return functools.partial(lambda law: law.mean(), norm(at, 1))


def data_frame(at):
    table = pd.DataFrame({"section": ["a", "b"], "limit": [at, 1.0]})
    return lambda: table.limit[0]


def a_property(at):
    class Section:
        @property
        def limit(self):
            return at

    section = Section()
    return lambda: section.limit


def slots(at):
    section = dataclasses.make_dataclass("Section", ["limit"], slots=True)(at)
    return lambda: section.limit


def with_a_setter(at):
    class Section:
        def set_limit(self, limit):
            self.limit = limit

    section = Section()
    section.set_limit(at)
    return lambda: section.limit


def decimal(at):
    limits = collections.deque([Decimal(at)])
    return lambda: limits[0]


def environment(at):
    os.environ["BUCKLES_AT"] = str(at)
    return lambda: os.environ["BUCKLES_AT"]


def file_of_another_program(at):
    Path("read.sh").write_text("cat limit.txt")
    Path("limit.txt").write_text(str(at))
    return lambda: subprocess.check_output(["sh", "read.sh"])


def files_in_a_folder(at):
    Path("limits").mkdir(exist_ok=True)
    Path("limits", str(at)).write_text(str(at))
    return lambda: min(float(path.read_text()) for path in Path("limits").iterdir())


@pytest.fixture(autouse=True)
def _own_environment(monkeypatch):
    monkeypatch.setenv("BUCKLES_AT", "")


@pytest.mark.parametrize(
    "make",
    [
        *(namespace, written_dict, interpolated, frozen_distribution, data_frame, a_property, slots),
        *(with_a_setter, decimal, environment, file_of_another_program, files_in_a_folder),
    ],
)
def test_a_mode_of_failure_that_has_come_nearer_is_seen(make):
    first = wavis.run(member(make(400)), X, **STUDY)
    assert wavis.run(member(make(400)), X, **STUDY).calls.reused == first.calls.total
    with pytest.raises(wavis.StudyError, match=r"another model \(changed.*--store calls-2.wavis"):
        wavis.run(member(make(135)), X, **STUDY)


def test_a_number_that_has_changed_is_named_at_no_cost_and_the_user_may_vouch_for_it():
    first = wavis.run(member(namespace(400)), X, **STUDY)
    with pytest.raises(wavis.StudyError, match=r"changed: p\.buckles_at.*verify=False"):
        wavis.run(member(namespace(401)), X, **STUDY)
    assert wavis.run(member(namespace(401)), X, verify=False, **STUDY).calls.reused == first.calls.total


@pytest.mark.parametrize("make", [interpolated, frozen_distribution, data_frame])
def test_a_number_in_a_numerical_librarys_object_needs_no_call_to_show_it(make):
    wavis.run(member(make(400)), X, **STUDY)
    with pytest.raises(wavis.StudyError, match="which the model reads"):
        wavis.run(member(make(401)), X, **STUDY)


def test_the_values_of_a_decorated_function_count_too():
    p = types.SimpleNamespace(buckles_at=400)
    model = wavis.opensees_model(lambda ops, M, V: 180 - M if p.buckles_at > V else -1.0)
    arguments = STUDY | {"sampler": "monte-carlo", "budget": 4, "m": 0}
    wavis.run(model, X, **arguments)
    p.buckles_at = 135
    with pytest.raises(wavis.StudyError, match=r"changed: p\.buckles_at"):
        wavis.run(model, X, **arguments)


def test_a_released_journal_has_no_values_to_compare_so_more_of_its_calls_are_checked():
    wavis.run(member(namespace(400)), X, **STUDY)
    with closing(sqlite3.connect(STUDY["store"])) as connection, connection:
        connection.execute("DELETE FROM facts WHERE name = 'snapshot'")
    with pytest.raises(wavis.StudyError, match="changed: model; at"):
        wavis.run(member(namespace(135)), X, **STUDY)


def test_what_a_model_only_logs_with_is_no_change():
    def make(report):
        options = argparse.Namespace(capacity=180.0, report=report, workers=len(report))
        log, started = logging.getLogger(f"for {report}"), datetime.datetime.now()
        state, noise = types.SimpleNamespace(calls=len(report)), np.random.default_rng()

        def g(M, V):
            state.calls += 1
            log.debug("%s %s", started, noise.random())
            return options.capacity - M

        return g

    assert fingerprint(make("")) == fingerprint(make("a.html"))
    first = wavis.run(make(""), X, **STUDY)
    assert wavis.run(make("a.html"), X, **STUDY).calls.reused == first.calls.total


def test_a_models_own_counters_and_logs_cause_no_further_checks():
    def g(M, V):
        os.system("echo call >> calls.log")
        return 180 - M

    model = Counted(g)
    first = wavis.run(model, X, **STUDY)
    wavis.run(model, X, **STUDY)
    assert model.count == first.calls.total + 3


def test_the_values_have_the_same_digests_in_another_process(write):
    program = """
import logging, pandas, scipy.stats, scipy.interpolate, wavis_plugins as wavis
logging.basicConfig()
held = [scipy.stats.norm(1, 2), pandas.DataFrame({"a": ["x", "y"], "b": [1, 2]}), {"p", "q", "r"}]
held += [scipy.interpolate.CubicSpline([0, 1, 2], [1, 2, 5]), wavis.Lognormal(3, cov=0.1), object()]
x = {"x": wavis.Normal(0, 1)}
wavis.run(lambda x: len(held) - x, x, store="calls.wavis", sampler="monte-carlo", n=20, m=0, rng=1)
"""
    assert run_program(write("study.py", program)).returncode == 0
    # Two forks would share their addresses and the order of their sets.
    done = subprocess.run([sys.executable, Path("study.py").absolute()], capture_output=True, text=True)
    assert "Made 3 solver calls" in done.stderr
