"""The lognormal curve that loss tools take for a fragility."""

import math
from dataclasses import dataclass, replace

import numpy as np
import scipy

from wavis_plugins.host.contracts import Array

# A point says something of the slope only if its pf is this far from 0 and from 1.
INFORMATIVE_PF = 1e-7
# A fit is poor if it misses a point's interval by this much, or the rate's by this share.
TOLERATED_GAP, TOLERATED_RATE_SHARE = 0.03, 0.1


@dataclass(frozen=True, kw_only=True)
class LognormalFit:
    """pf ≈ Φ(ln(value / median) / dispersion)."""

    median: float
    dispersion: float
    largest_error: float
    """In pf, at the curve's values."""
    annual_rate: float | None = None
    """What the fit gives under the hazard."""
    is_poor: bool = False

    def pf(self, values: Array) -> Array:
        return scipy.special.ndtr(np.log(np.asarray(values) / self.median) / self.dispersion)

    def judged_by(self, own_rate: float, interval: tuple[float, float]) -> "LognormalFit":
        low, high = interval
        is_off = own_rate < (1 - TOLERATED_RATE_SHARE) * low or own_rate > (1 + TOLERATED_RATE_SHARE) * high
        return replace(self, annual_rate=own_rate, is_poor=self.is_poor or is_off)


def lognormal_fit(values: Array, pf: Array, intervals: Array) -> LognormalFit | None:
    """By Baker's (2015) likelihood for stripes of equal size. None unless pf rises through two points."""
    logs, pf, intervals = np.log(values[values > 0]), pf[values > 0], intervals[values > 0]
    is_informative = np.minimum(pf, 1 - pf) > INFORMATIVE_PF
    if is_informative.sum() < 2:
        return None
    centred = np.column_stack([np.ones(len(logs)), logs - logs.mean()])
    start = np.linalg.lstsq(centred[is_informative], scipy.special.ndtri(pf[is_informative]))[0]

    def loss(line: Array) -> float:
        z = centred @ line
        return -float(pf @ scipy.special.log_ndtr(z) + (1 - pf) @ scipy.special.log_ndtr(-z)) / pf.sum()

    level, slope = scipy.optimize.minimize(loss, start, method="Nelder-Mead", options={"fatol": 1e-10}).x
    if slope <= 0 or abs(level / slope) > math.log(1e9):
        return None
    fitted = scipy.special.ndtr(centred @ [level, slope])
    low, high = np.where(np.isnan(intervals.T), pf, intervals.T)
    return LognormalFit(
        median=math.exp(logs.mean() - level / slope),
        dispersion=float(1 / slope),
        largest_error=float(np.abs(fitted - pf).max()),
        is_poor=bool(np.maximum(low - fitted, fitted - high).max() > TOLERATED_GAP),
    )
