"""An estimate that comes with its sample of failures: a sampler's own with `m=0`, or subset simulation's."""

import math

import numpy as np

from wavis_plugins.errors import StudyError
from wavis_plugins.estimation.probability import Probability, WeightedFailures
from wavis_plugins.estimation.rounds import interval_of
from wavis_plugins.geometry.boundary import Boundary
from wavis_plugins.geometry.samples import unit_vector
from wavis_plugins.host.contracts import Array, Estimate, FailureSample, History, Indices
from wavis_plugins.host.notices import Notice, Rejection

# Beyond this c.o.v. the interval spans a factor of ten.
LARGEST_USABLE_COV = 0.6


def own_estimate(
    sample: FailureSample, history: History, target: float | None, cure: str = "Raise n, or give m above 0."
) -> Probability:
    """Check and complete the estimate of a sampler. `cure` tells the user what to do if it is too rough."""
    if sample.estimate is None:
        raise StudyError("it has no estimate of its own, so m cannot be 0")
    estimate = sample.estimate if isinstance(sample.estimate, Estimate) else Estimate(float(sample.estimate))
    pf, cov, interval = float(estimate.pf), estimate.cov, estimate.interval
    if not 0 <= pf <= 1:
        raise StudyError(f"its estimate should be between 0 and 1, not {pf}")
    if cov is not None and interval is None:
        interval = interval_of(pf, cov * pf)
    warnings, failed_checks, planes = [], [], []
    if cov is None:
        text = "This is an approximation whose error is unknown. Give m above 0 for an interval."
        warnings.append(Notice("approximation", text))
    elif cov > LARGEST_USABLE_COV:
        failed_checks.append(Rejection("too-uncertain", f"its c.o.v. is {cov:.0%}. {cure}"))
    if estimate.from_design_points:
        sign = -1 if history.g[0] <= 0 else 1  # β is negative if the first call, at the origin, fails.
        planes = [Boundary(sign * unit_vector(u), sign * math.hypot(*u)) for u in sample.points]
    points, weights, calls = sample.points, sample.normalized_weights, _positions(sample.points, history)
    return Probability(
        pf=pf,
        cov=cov,
        interval=interval,
        bounds=estimate.bounds or _bounds(pf, weights, calls, history),
        met_target=target is not None and cov is not None and cov <= target,
        sample=WeightedFailures(
            points=points,
            weights=weights,
            calls=calls,
            call_weights=weights,
            is_independent=False,
            planes=planes,
        ),
        method="the sampler's own " + ("approximation" if cov is None else "estimate"),
        warnings=warnings,
        failed_checks=failed_checks,
    )


def _positions(points: Array, history: History) -> Indices | None:
    """Return the position of each point in the history, or None unless all are calls that failed."""
    known = {history.u[position].tobytes(): position for position in np.flatnonzero(history.g <= 0)}
    positions = [known.get(point.tobytes()) for point in points]
    return None if None in positions else np.array(positions)


def _bounds(pf: float, weights: Array, calls: Indices | None, history: History) -> tuple[float, float]:
    """Return pf with the calls that gave no value counted as safe, and as failures, or NaN if unknown."""
    if not history.no_value.any():
        return pf, pf
    if (history.g[history.no_value] > 0).any():  # They were counted as safe, so the sampler passed them by.
        return pf, math.nan
    return (math.nan if calls is None else pf * float(weights @ ~history.no_value[calls])), pf
