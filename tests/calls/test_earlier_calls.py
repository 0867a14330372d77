"""A journal belongs to the solver's model, and its calls teach any other study of that."""

import csv
import math
import shutil
from dataclasses import replace

import pytest
from scipy.stats import norm
from support import assert_estimates

import wavis_plugins as wavis

pytestmark = pytest.mark.usefixtures("few_candidates")

STORE = "calls.wavis"
VARIABLES = {"load": wavis.Lognormal(10, cov=0.2), "k": wavis.Lognormal(100, cov=0.1)}
calls = []


def spring(load, k, length=1.0):
    calls.append(load)
    return {"sag": load * length / k}


def exact(limit, cov=0.2):
    of_load, of_k = math.log1p(cov**2), math.log1p(0.1**2)
    return norm.sf(math.log(limit / 0.1), (of_k - of_load) / 2, math.sqrt(of_load + of_k))


def study(limit=0.2, variables=VARIABLES, model=spring, **arguments):
    calls.clear()
    return wavis.run(model, variables, g=f"{limit} - sag", **{"store": STORE, "rng": 1} | arguments)


def less_reuse(result):
    return replace(result, calls=replace(result.calls, reused=0))


def test_another_spread_and_limit_cost_few_calls_and_each_study_still_repeats():
    first = study()
    wider = VARIABLES | {"load": wavis.Lognormal(10, cov=0.25)}
    second = study(0.24, wider)
    assert_estimates(second, exact(0.24, 0.25), 0.05)
    assert (second.status, len(calls) <= 40, first.calls.earlier) == ("converged", True, 0)
    assert 0.9 * first.calls.total < second.calls.earlier <= first.calls.total
    assert less_reuse(study(0.24, wider, verify=False)) == less_reuse(second)
    assert (less_reuse(study(verify=False)), calls) == (first, [])


def test_another_question_learns_from_them():
    study()
    found = wavis.curve(spring, VARIABLES, g="limit - sag", over={"limit": [0.18, 0.22]}, store=STORE, rng=1)
    assert found.calls.earlier > 60 > found.calls.total
    for pf, cov, limit in zip(found.pf, found.cov, found.values, strict=True):
        assert pf == pytest.approx(exact(limit), rel=4 * cov + 0.003)


@pytest.mark.parametrize("before", [{}, {"length": 1.0}], ids=["left to the model", "another constant"])
def test_calls_at_another_constant_teach_and_are_no_answers(before, cli):
    study(variables=VARIABLES | before)
    result = study(variables=VARIABLES | {"length": 1.2})
    assert_estimates(result, exact(0.2 / 1.2), 0.05)
    assert (result.calls.earlier > 60, result.calls.reused) == (True, 0)
    last = list(csv.DictReader(cli("export", STORE).stdout.splitlines()))[-1]
    assert (last["length"], float(last["g"])) == ("1.2", pytest.approx(0.2 - float(last["sag"])))


@pytest.mark.parametrize("length", [1.0, 1.2])
def test_a_changed_model_is_still_refused(length, monkeypatch):
    def model(load, k, length):
        import os

        return {"sag": float(os.environ["FACTOR"]) * load * length / k}

    monkeypatch.setenv("FACTOR", "1")
    study(variables=VARIABLES | {"length": 1.0}, model=model, budget=40)
    monkeypatch.setenv("FACTOR", "1.1")
    with pytest.raises(wavis.StudyError, match="changed: model; at"):
        study(0.25, VARIABLES | {"load": wavis.Lognormal(11, cov=0.2), "length": length}, model)


def test_a_replay_that_parts_learns_from_the_stored_calls_and_then_repeats(caplog):
    first = study()
    parted = study(batch_size=6)
    assert "other calls" in caplog.text
    assert_estimates(parted, exact(0.2), 0.05)
    assert (parted.calls.earlier, len(calls) <= 40) == (first.calls.total - 1, True)
    assert (less_reuse(study(batch_size=6, verify=False)), calls) == (less_reuse(parted), [])


def test_the_command_points_to_an_earlier_journal_and_does_not_take_it_unasked(
    write, cli, automatic_journal, tmp_path
):
    write("m.py", "import time\ndef sag(x):\n    time.sleep(0.03)\n    return {'sag': x}")
    text = '[model]\nevaluator = "python"\nfunction = "m.py:sag"\ng = "{} - sag"\n'
    text += '[variables]\nx = {{ dist = "normal", mean = 0, std = 1 }}'
    run = "--seed", 2, "--budget", 40, "--json"
    cli("run", write("a.toml", text.format(3)), "--seed", 1, "--budget", 40)
    second = cli("run", write("b.toml", text.format(2.5)), *run)
    assert second.json["calls"]["earlier"] == 0
    journal = second.stderr.split("--store ")[1].split()[0]
    assert (
        cli("run", "b.toml", *run, "--store", shutil.copy(journal, tmp_path)).json["calls"]["earlier"] == 39
    )
