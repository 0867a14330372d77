"""An estimate that comes with its sample: the sampler's own with `m=0`, or subset simulation's."""

import math

import numpy as np

from wavis_plugins.errors import StudyError
from wavis_plugins.estimation.probability import Probability, WeightedFailures
from wavis_plugins.geometry.boundary import Boundary
from wavis_plugins.geometry.samples import unit_vector
from wavis_plugins.host.contracts import Array, Estimate, FailureSample, History, Indices
from wavis_plugins.host.notices import Notice, Rejection

Z_95 = 1.959964
# Beyond this the interval spans a factor of ten.
LARGEST_USABLE_COV = 0.6


def own_estimate(
    sample: FailureSample, history: History, target: float | None, cure: str = "Raise n, or give m above 0."
) -> Probability:
    if sample.estimate is None:
        raise StudyError("it has no estimate of its own, so m cannot be 0")
    estimate = sample.estimate if isinstance(sample.estimate, Estimate) else Estimate(float(sample.estimate))
    pf, cov, interval = float(estimate.pf), estimate.cov, estimate.interval
    if not 0 <= pf <= 1:
        raise StudyError(f"its estimate should be between 0 and 1, not {pf}")
    if cov is not None and interval is None:
        spread = math.sqrt(math.log1p(cov**2))  # lognormal, as a product of estimates nearly is
        interval = pf * math.exp(-Z_95 * spread), min(pf * math.exp(Z_95 * spread + spread**2 / 2), 1.0)
    calls = _positions(sample.points, history)
    warnings, failed_checks = [], []
    if cov is None:
        warnings.append(
            Notice(
                "approximation",
                "This is an approximation whose error is unknown. Give m above 0 for an interval.",
            )
        )
    elif cov > LARGEST_USABLE_COV:
        failed_checks.append(Rejection("too-uncertain", f"its c.o.v. is {cov:.0%}. {cure}"))
    side = -1 if history.g[0] <= 0 else 1
    planes = [
        Boundary(side * unit_vector(u), side * math.hypot(*u))
        for u in sample.points
        if estimate.from_design_points
    ]
    return Probability(
        pf=pf,
        cov=cov,
        interval=interval,
        bounds=estimate.bounds or _bounds(pf, sample.normalized_weights, calls, history),
        met_target=target is not None and cov is not None and cov <= target,
        sample=WeightedFailures(
            points=sample.points,
            weights=sample.normalized_weights,
            calls=calls,
            call_weights=sample.normalized_weights,
            is_independent=False,
            planes=planes,
        ),
        method="the sampler's own " + ("approximation" if cov is None else "estimate"),
        warnings=warnings,
        failed_checks=failed_checks,
    )


def _positions(points: Array, history: History) -> Indices | None:
    """Where the points stand in the history. None unless all of them are calls that failed."""
    known = {history.u[position].tobytes(): position for position in np.flatnonzero(history.g <= 0)}
    positions = [known.get(point.tobytes()) for point in points]
    return None if None in positions else np.array(positions)


def _bounds(pf: float, weights: Array, calls: Indices | None, history: History) -> tuple[float, float]:
    """Where calls with no value were counted safe, the sampler passed them by: the upper bound is unknown."""
    if not history.no_value.any():
        return pf, pf
    if (history.g[history.no_value] > 0).any():
        return pf, math.nan
    return (math.nan if calls is None else pf * float(weights @ ~history.no_value[calls])), pf
