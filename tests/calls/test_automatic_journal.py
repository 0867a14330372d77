"""Under the defaults no call of a slow model is lost or paid for twice, in Python as on the command line."""

import os
import signal
import stat
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from forked import run_program
from scipy.stats import norm
from support import CHAINS, assert_estimates

import wavis_plugins as wavis
from wavis_plugins.calls.journal import automatic as module
from wavis_plugins.calls.journal import cache
from wavis_plugins.calls.journal.file import read_facts

S = {"S": wavis.Normal(100, 20)}
SMALL = {"budget": 40, "rng": 1}
BY_CHAINS = {"budget": 900, **CHAINS}
CHECKS = 3
QUESTIONS = {
    "run": {"g": "170 - load"},
    # tests/cli/test_decisions.py resumes a curve and a design by the default method.
    "curve": {"g": "R - load", "over": {"R": [150, 170]}, **BY_CHAINS},
    "design": {"g": "R - load", "vary": {"R": (120, 250)}, "target_beta": 3, **BY_CHAINS},
    "calibrate": {"g": "R - load", "vary": {"R": (120, 250)}, "cases": [{"S": S["S"]}], "target_beta": 3},
    "quantiles": {"of": "load", "p": 0.99},
    "lifetime": {"g": "190 - year / 10 - load", "over": {"year": [20]}, "yearly": ["S"]},
}

pytestmark = pytest.mark.usefixtures("automatic_journal", "few_candidates")


@pytest.fixture
def every_model_is_slow(monkeypatch):
    monkeypatch.setattr(module, "SLOW_TOTAL_SECONDS", 0)
    monkeypatch.setattr(module, "SLOW_CALL_SECONDS", 0)


class Solver:
    """A model that counts its calls, and raises an error in the place of one of them."""

    def __init__(self, stops_at=None, error=KeyboardInterrupt):
        self.count, self.stops = 0, iter([error if call == stops_at else None for call in range(1, 1000)])

    def __call__(self, S):
        self.count += 1
        if error := next(self.stops):
            raise error
        if os.getenv("LICENCE") == "busy" and self.count <= 4:
            raise RuntimeError("no licence")
        return {"load": S + float(os.getenv("EXTRA_LOAD", "0"))}


def run(model, **arguments):
    return wavis.run(model, S, **QUESTIONS["run"] | SMALL | arguments)


def without_reuse(data):
    if isinstance(data, dict):
        return {key: without_reuse(value) for key, value in data.items() if key != "reused"}
    return list(map(without_reuse, data)) if isinstance(data, list) else data


@pytest.mark.parametrize("question", QUESTIONS)
def test_every_question_resumes_after_ctrl_c_and_is_then_repeated_for_its_checks_alone(question):
    def ask(model, **arguments):
        return getattr(wavis, question)(model, S, **SMALL | QUESTIONS[question], **arguments)

    unbroken = ask(Solver(), store=False)
    with pytest.raises(KeyboardInterrupt, match="The finished calls are in"):
        ask(Solver(stops_at=13))
    resumed, repeated = Solver(), Solver()
    for model in resumed, repeated:
        assert without_reuse(ask(model).to_dict()) == without_reuse(unbroken.to_dict())
    assert resumed.count <= unbroken.calls.total - 12 + CHECKS
    assert repeated.count <= CHECKS


def test_a_program_that_is_killed_resumes_with_the_seed_that_it_drew(write):
    program = """
import os, signal, sys, time, wavis_plugins as wavis
calls = []
def g(x):
    calls.append(x)
    time.sleep(1.0 if x == 0 and sys.argv[1:] else 0)
    if len(calls) == 25 and sys.argv[1:]:
        os.kill(os.getpid(), signal.SIGKILL)
    return 2 - x
print(wavis.run(g, {"x": wavis.Normal(0, 1)}, sampler="monte-carlo", n=30, m=0).calls.reused)
"""
    assert run_program(write("study.py", program), "kill").returncode == -signal.SIGKILL
    assert run_program(Path("study.py").absolute()).stdout.strip() == "24"


def test_slow_calls_outlast_an_error_that_comes_before_the_first_second(monkeypatch):
    monkeypatch.setattr(module, "SLOW_CALL_SECONDS", 0)
    with pytest.raises(wavis.ModelError):
        run(Solver(stops_at=13, error=MemoryError), on_error="raise")
    assert run(Solver(), on_error="raise").calls.reused == 12


@pytest.mark.usefixtures("every_model_is_slow")
def test_a_study_with_no_seed_is_drawn_afresh_and_its_seed_repeats_it():
    first, second, model = run(Solver(), rng=None), run(Solver(), rng=None), Solver()
    assert (second.calls.reused, second.seed == first.seed) == (0, False)
    assert (run(model, rng=first.seed).pf, model.count) == (first.pf, CHECKS)


@pytest.mark.usefixtures("every_model_is_slow")
@pytest.mark.parametrize("change", [{"target_beta": 3}, {"budget": 120}], ids=str)
def test_another_target_or_budget_reuses_the_points_in_common_and_has_its_own_result(change):
    first = run(Solver(), budget=100)
    again, alone = (run(Solver(), **{"budget": 100} | change, store=store) for store in (None, False))
    assert again.calls.reused > 1
    assert without_reuse(again.to_dict()) == without_reuse(alone.to_dict())
    assert without_reuse(run(Solver(), budget=100).to_dict()) == without_reuse(first.to_dict())


@pytest.mark.usefixtures("every_model_is_slow")
@pytest.mark.parametrize(
    ("name", "value", "beta", "verify"),
    [("EXTRA_LOAD", "30", 2, True), ("EXTRA_LOAD", "30", 2, False), ("LICENCE", "busy", 3.5, True)],
)
def test_a_journal_that_fails_its_checks_is_passed_over_and_kept(
    name, value, beta, verify, automatic_journal, monkeypatch, caplog
):
    first = run(Solver())
    [path] = automatic_journal.iterdir()
    before = path.read_bytes()
    monkeypatch.setenv(name, value)
    caplog.set_level("INFO")
    result = run(Solver(), verify=verify)
    assert_estimates(result, norm.sf(beta))
    assert (result.calls.reused, path.read_bytes()) == (0, before)
    assert "Passing over" in caplog.text
    monkeypatch.delenv(name)
    assert run(Solver()).calls.reused == first.calls.total


def test_a_quick_model_leaves_nothing_in_the_cache(automatic_journal):
    run(Solver())
    assert not automatic_journal.exists()


@pytest.mark.usefixtures("every_model_is_slow")
def test_store_false_neither_writes_nor_reads(automatic_journal):
    run(Solver(), store=False)
    assert not automatic_journal.exists()
    run(Solver())
    assert run(Solver(), store=False).calls.reused == 0


@pytest.mark.usefixtures("every_model_is_slow")
def test_two_studies_at_once_keep_a_journal_each_that_only_their_owner_can_read(automatic_journal):
    def g(S):
        time.sleep(0.03)
        return 170 - S

    with ThreadPoolExecutor(2) as threads:
        first, second = threads.map(lambda _: wavis.run(g, S, sampler="monte-carlo", n=20, m=0), range(2))
    assert (first.calls.reused, second.calls.reused) == (0, 0)
    assert [read_facts(path)["calls"] for path in automatic_journal.iterdir()] == [20, 20]
    for path in automatic_journal, *automatic_journal.iterdir():
        assert not path.stat().st_mode & (stat.S_IRWXG | stat.S_IRWXO)


@pytest.mark.usefixtures("every_model_is_slow")
def test_a_damaged_journal_and_a_model_with_no_fingerprint_stop_nothing(automatic_journal, caplog):
    first = run(Solver())
    [path] = automatic_journal.iterdir()
    path.write_bytes(path.read_bytes()[:5000])
    assert run(Solver()).pf == first.pf

    def g(S):
        return {"load": S}

    g.fingerprint = lambda: 1 / 0
    assert run(g).pf == first.pf
    assert "without a journal" in caplog.text
    with pytest.raises(wavis.StudyError, match=r"model\.fingerprint ="):
        run(g, store="calls.wavis")


@pytest.mark.usefixtures("every_model_is_slow")
def test_a_full_cache_loses_its_oldest_journals_and_no_recent_one(automatic_journal, monkeypatch):
    monkeypatch.setattr(cache, "MOST_JOURNALS", 1)
    automatic_journal.mkdir()
    for days in 1, 20, 40, 400:
        path = automatic_journal / f"aged-{days}.wavis"
        path.touch()
        os.utime(path, (time.time() - days * 86_400,) * 2)
    run(Solver())
    assert sorted(path.stem for path in automatic_journal.glob("aged-*")) == ["aged-1", "aged-20"]


def test_the_command_run_again_for_a_report_pays_for_its_checks_alone(cli, write, monkeypatch):
    model = """
import os, time
def g(x):
    with open(os.environ["CALL_LOG"], "a") as log:
        log.write("x")
    time.sleep(1.0 if os.path.getsize(log.name) == 1 else 0)
    return 2 - x
"""
    write("model.py", model)
    study = '[model]\nevaluator = "python"\nfunction = "model.py:g"\n[method]\nbudget = 30\nseed = 1\n'
    write("study.toml", study + '[variables]\nx = { dist = "normal", mean = 0, std = 1 }')
    log = write("calls.log", "")
    monkeypatch.setenv("CALL_LOG", str(log))
    first = cli("run", "study.toml", "--json").json
    again = cli("run", "study.toml", "--json", "--report", "report.html").json
    assert (without_reuse(again), log.stat().st_size) == (without_reuse(first), 30 + CHECKS)
    assert Path("report.html").exists()
    assert cli("run", "study.toml", "--json", "--no-store").json == first
    write("study.toml", Path("study.toml").read_text() + "\n[run]\nstore = false")
    assert cli("run", "study.toml", "--json").json == first
