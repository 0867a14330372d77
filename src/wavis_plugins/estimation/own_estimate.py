"""A study with `m=0`: the sampler's own estimate."""

import math

import numpy as np

from wavis_plugins.contracts import Estimate, FailureSample, History
from wavis_plugins.errors import StudyError
from wavis_plugins.estimation.findings import Findings

Z_95 = 1.959964


def own_estimate(sample: FailureSample, history: History, target: float | None) -> Findings:
    if sample.estimate is None:
        raise StudyError("it has no estimate of its own, so m cannot be 0")
    estimate = sample.estimate if isinstance(sample.estimate, Estimate) else Estimate(float(sample.estimate))
    pf, cov, interval = float(estimate.pf), estimate.cov, estimate.interval
    if not 0 <= pf <= 1:
        raise StudyError(f"its estimate should be between 0 and 1, not {pf}")
    if cov is not None and interval is None:
        spread = math.sqrt(math.log1p(cov**2))  # lognormal, as a product of estimates nearly is
        interval = pf * math.exp(-Z_95 * spread), min(pf * math.exp(Z_95 * spread + spread**2 / 2), 1.0)
    approximate = ["This is an approximation whose error is unknown. Give m above 0 for an interval."]
    weights = sample.normalized_weights
    return Findings(
        pf,
        cov,
        interval,
        _bounds(pf, sample, history),
        target is not None and cov is not None and cov <= target,
        sample.points,
        weights,
        None,
        approximate if cov is None else [],
    )


def _bounds(pf: float, sample: FailureSample, history: History) -> tuple[float, float]:
    """The lower bound leaves out the sample's points that gave no value.

    Where those were counted safe, the sampler passed them by, and the upper bound is not known.
    """
    if not history.no_value.any():
        return pf, pf
    if (history.g[history.no_value] > 0).any():
        return pf, math.nan
    missing = {point.tobytes() for point in history.u[history.no_value]}
    has_value = np.array([point.tobytes() not in missing for point in sample.points])
    return pf * float(sample.normalized_weights @ has_value), pf
