"""The engine on arrays, with mock predictors in the place of any surrogate, over many seeds."""

import math
from dataclasses import dataclass

import numpy as np
import pytest
from scipy.stats import norm
from support import normals

from wavis_plugins.calls.journal.journal import Journal
from wavis_plugins.calls.limit_state import SolverLimitState
from wavis_plugins.estimation.control_variates import ControlVariates
from wavis_plugins.estimation.defensive import SamplingDensity
from wavis_plugins.estimation.plain import importance_sampled
from wavis_plugins.estimation.target import Target
from wavis_plugins.events.goal import Goal
from wavis_plugins.geometry.normal import IsotropicNormal
from wavis_plugins.host.contracts import FailureSample
from wavis_plugins.study.arguments import CurveArguments
from wavis_plugins.study.preparation import prepare

NOISE, LIMITS = 0.3, [2.0, 2.5, 3.0]
SPREAD = math.hypot(1, NOISE)
# In each the demand is x1 + 0.3·x2. They differ in what one call can serve.
FORMS = {
    "a call a limit": {"model": lambda x1, x2, limit: limit - x1 - NOISE * x2},
    "shared calls": {"model": lambda x1, x2: {"demand": x1 + NOISE * x2}, "g": "limit - demand"},
    "averaged": {"model": lambda x1: {"demand": x1}, "g": f"limit - demand - {NOISE} * x2"},
}


@dataclass
class Mock:
    """By default it sees only x1, and its probabilities are true. `off` puts the boundary too far out."""

    limit: float
    off: float = 0.0
    x2_share: float = 0.0

    def failure_probability(self, u):
        demand = u[:, 0] + self.x2_share * NOISE * u[:, 1]
        return norm.cdf((demand - self.limit - self.off) / ((1 - self.x2_share) * NOISE))

    def updated(self, history):
        return self


def fit(sample, history, steps):
    return SamplingDensity(
        IsotropicNormal(sample.normalized_weights @ sample.points), sample, history, 0.3, steps
    )


def repeated(form, limits, seeds, calls, off=0.0, x2_share=0.0):
    """Each run's probabilities. With no `off` there is no predictor at all."""
    settings = {
        "variables": normals(2),
        "over": {"limit": LIMITS},
        "vectorized": True,
        "batch_size": calls // 2,
    }
    study, runs = prepare(CurveArguments(**FORMS[form], **settings)), []
    for seed in range(seeds):
        door, rng, targets = study.door(study.runner(), Journal()), np.random.default_rng(seed), []
        door.allow(calls, None)
        for limit in limits:
            centre = (limit + 0.4) * np.array([1, NOISE]) / SPREAD**2
            sample = FailureSample(centre, guide=None if off is None else Mock(limit, off, x2_share))
            event = door.ledger.event(door.ledger.limits[0], {"limit": limit})
            targets.append(Target.of(Goal(event), SolverLimitState(event, door), sample, fit))
        found = (
            importance_sampled(door, targets, None, rng)
            if off is None
            else ControlVariates(door, targets, rng).estimated()
        )
        assert door.count == calls + 1
        runs.append([found[target] for target in targets])
    return runs


def coverage(runs, exact):
    low, high = np.moveaxis([[each.interval for each in run] for run in runs], -1, 0)
    return np.mean((low <= exact) & (exact <= high))


def test_the_interval_covers_where_the_predictor_is_sharp():
    """2.2 standard errors cover about 95% and 1.5 about 82%. The bound is four standard errors from each."""
    runs = repeated("a call a limit", [2.5], 400, 64, x2_share=0.9999)
    assert coverage(runs, norm.sf(2.5 / SPREAD)) > 0.9


@pytest.mark.parametrize("off", [0.3, None], ids=["a wrong predictor", "none"])
@pytest.mark.parametrize("form", FORMS)
def test_every_estimate_is_unbiased(form, off):
    runs, exact = repeated(form, LIMITS, 24, 192, off), norm.sf(np.divide(LIMITS, SPREAD))
    ratios = np.array([[each.pf for each in run] for run in runs]) / exact
    errors = ratios.std(axis=0, ddof=1) / math.sqrt(len(runs))
    # The wrong predictor's own probabilities are half too low.
    assert (errors < 0.07).all()
    assert (np.abs(ratios.mean(axis=0) - 1) < 4 * errors).all()
    assert coverage(runs, exact) > 0.95 - 4 * math.sqrt(0.95 * 0.05 / len(runs))


def test_sharing_and_averaging_each_cut_the_error():
    apart, shared, averaged = (
        np.mean([run[1].cov for run in repeated(f, LIMITS, 6, 192, None)]) for f in FORMS
    )
    assert averaged < 0.9 * shared < 0.7 * apart


def test_the_path_has_a_point_after_each_round_and_ends_at_the_estimate():
    [[found]] = repeated("a call a limit", [2.5], 1, 64)
    # One call is at the medians, and each round is a batch of half the others.
    assert [calls for calls, *_ in found.path] == [33, 65]
    assert found.path[-1][1:] == (found.pf, *found.interval)
