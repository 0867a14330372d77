"""The gate's verdict, on synthetic figures whose true change is known."""

import math
from types import SimpleNamespace

import numpy as np
import pytest

from benchmarks.gate.__main__ import STORED, chosen_runs
from benchmarks.gate.report import report
from benchmarks.gate.runs import Estimate, Outcome, Run, Trial, read_runs, write_runs
from benchmarks.gate.verdict import Comparison, Count, Growth, paired

ROWS, SEEDS = 70, 8


def synthetic(rng, error=1.0, coverage=0.96, far_off=0.01, unusable=0.02, calls=1.0, rounds=1.0, rows=ROWS):
    """Give runs whose errors have heavy tails, and sizes from 0.2% to 10% that differ between the rows."""
    return [
        Run(
            row=f"row {row}",
            seed=seed,
            error=error * size * abs(rng.standard_t(5)),
            stated_cov=size * rng.lognormal(0, 0.3),
            covers=int(rng.random() < coverage),
            far_off=int(rng.random() < far_off),
            usable=int(rng.random() > unusable),
            calls=round(calls * 150 * rng.lognormal(0, 0.2)),
            rounds=round(rounds * 12),
            seconds=1.0,
        )
        for row, size in enumerate(np.geomspace(0.002, 0.1, rows))
        for seed in range(SEEDS)
    ]


def changed(seed, **change):
    rng = np.random.default_rng(seed)
    return paired(synthetic(rng), synthetic(rng, **change))


def test_other_random_numbers_raise_no_alarm_and_the_standard_error_is_the_real_one():
    found = [Growth.of(changed(seed), "error") for seed in range(30)]
    scores = [math.log(each.factor) / each.standard_error for each in found]
    # The root mean square of 30 standard scores has a standard error of 0.13.
    assert 0.55 < np.sqrt(np.mean(np.square(scores))) < 1.45
    assert sum(each.is_worse for each in found) <= 1


@pytest.mark.parametrize(
    ("change", "figure"),
    [
        ({"error": 4 / 3}, "error"),
        ({"coverage": 0.85}, "coverage"),
        ({"far_off": 0.08}, "far off"),
        ({"unusable": 0.1}, "unusable"),
        ({"calls": 1.2}, "calls"),
        ({"rounds": 1.5}, "rounds"),
    ],
)
def test_each_kind_of_loss_is_named(change, figure):
    assert figure in Comparison(changed(0, **change)).worse()


def test_a_better_method_passes():
    better = changed(0, error=0.5, coverage=0.99, far_off=0, unusable=0, calls=0.5, rounds=0.5)
    assert Comparison(better).worse() == []


def test_one_wild_run_is_no_growth():
    stored = synthetic(np.random.default_rng(0), rows=6)
    growth = Growth.of(paired(stored, [stored[0]._replace(error=1.0), *stored[1:]]), "error")
    assert growth.factor > 1.5
    assert not growth.is_worse


def test_only_the_pairs_that_differ_count():
    runs = synthetic(np.random.default_rng(0), rows=1)
    stored = [run._replace(covers=int(run.seed > 1)) for run in runs]
    new = [run._replace(covers=int(run.seed > 6)) for run in runs]
    assert Count.of(paired(stored, new), "covers", fault=0) == Count(2, 7, pytest.approx(0.5**5))


def test_a_loss_in_one_family_is_found_and_its_rows_are_named():
    stored = synthetic(np.random.default_rng(0), rows=20)
    families = {"hurt": {"row 18", "row 19"}, "others": {f"row {row}" for row in range(18)}}
    new = [run._replace(error=2 * run.error) if run.row in families["hurt"] else run for run in stored]
    text, is_worse = report(paired(stored, new), families)
    assert is_worse
    assert text.endswith("WORSE: hurt (error).")
    assert "row 19" in text
    assert not report(paired(stored, stored), families)[1]


@pytest.mark.parametrize(
    ("estimate", "usable", "figures"),
    [
        (Estimate(1.1, (0.9, 1.3), 1), True, (0.1, 1, 0)),
        (Estimate(1.1, (1.02, 1.3), 1), True, (0.1, 0, 0)),
        (Estimate(1.1, (1.08, 1.12), 1), True, (0.1, 0, 1)),
        (Estimate(1.1, (1.08, 1.12), 1), False, (0.1, 0, 0)),
        (Estimate(1.1, (1.08, 1.12), 1, reference_cov=0.06), True, (0.1, 1, 0)),
        (Estimate(math.nan, None, 1), False, (1, 0, 0)),
    ],
)
def test_a_run_is_judged_against_its_reference(estimate, usable, figures):
    answer = SimpleNamespace(usable=usable, calls=SimpleNamespace(total=100))
    run = Run.of("row", Trial(0), Outcome(answer, [estimate]))
    assert (run.error, run.covers, run.far_off) == figures


def test_the_figures_are_read_as_they_were_written(tmp_path):
    runs = synthetic(np.random.default_rng(0), rows=2)
    write_runs(tmp_path / "figures.csv", runs)
    assert read_runs(tmp_path / "figures.csv") == runs


def test_every_run_of_the_gate_has_stored_figures():
    assert set(chosen_runs([], None)) <= {(run.row, run.seed) for run in read_runs(STORED)}
