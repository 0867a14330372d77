"""The lognormal curves that loss tools take for a fragility."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import scipy

from wavis_plugins.host.contracts import Array, Mask

# A point says something of the slope only if its pf is this far from 0 and from 1.
INFORMATIVE_PF = 1e-7
# Its interval must also span fewer dispersions than this, or the slope would be that of its noise.
WIDEST_INTERVAL = 2
# A fit is poor if it misses a point's interval by this much, or the rate's by this share.
TOLERATED_GAP, TOLERATED_RATE_SHARE = 0.03, 0.1
# In dispersions from its median. Beyond that a curve is within 1e-9 of 0 or 1.
REACH = 6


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
        return scipy.stats.lognorm.cdf(values, self.dispersion, scale=self.median)

    def judged_by(self, own_rate: float, interval: tuple[float, float]) -> "LognormalFit":
        low, high = interval
        is_off = own_rate < (1 - TOLERATED_RATE_SHARE) * low or own_rate > (1 + TOLERATED_RATE_SHARE) * high
        return replace(self, annual_rate=own_rate, is_poor=self.is_poor or is_off)


class Stripes(NamedTuple):
    """pf at some intensities above 0, with the ends of its intervals."""

    values: Array
    pf: Array
    low: Array
    high: Array

    @property
    def is_informative(self) -> Mask:
        low, high = scipy.special.ndtri([self.low, self.high])
        return (np.minimum(self.pf, 1 - self.pf) > INFORMATIVE_PF) & ~(high > low + WIDEST_INTERVAL)

    def loss(self, z: Array) -> float:
        """Baker's (2015), for stripes of equal size."""
        return -float(self.pf @ scipy.special.log_ndtr(z) + (1 - self.pf) @ scipy.special.log_ndtr(-z))

    def fit(self, log_median: float, dispersion: float) -> LognormalFit:
        fitted = scipy.special.ndtr((np.log(self.values) - log_median) / dispersion)
        return LognormalFit(
            median=math.exp(log_median),
            dispersion=float(dispersion),
            largest_error=float(np.abs(fitted - self.pf).max()),
            is_poor=bool(np.fmax(np.fmax(self.low - fitted, fitted - self.high), 0).max() > TOLERATED_GAP),
        )

    def lies_below(self, other: "Stripes") -> bool:
        """As far as their intervals tell."""
        _, own, others = np.intersect1d(self.values, other.values, return_indices=True)
        return not (self.low[own] > other.high[others] + TOLERATED_GAP).any()


def lognormal_fits(states: Sequence[Stripes]) -> list[LognormalFit | None]:
    """By maximum likelihood. Where a state's points lie below a milder one's, its curve does so too."""
    lines = {index: line for index, stripes in enumerate(states) if (line := _line(stripes))}
    order = sorted(lines, key=lines.__getitem__)
    nested = [(a, b) for a, b in pairwise(range(len(order))) if states[order[b]].lies_below(states[order[a]])]
    start = np.ravel([lines[index] for index in order])
    rows = np.zeros((len(nested), 2, len(order), 2))
    for own, (milder, severer) in zip(rows, nested, strict=True):
        own[:, severer] = [[1, REACH], [1, -REACH]]
        own[:, milder] = -own[:, severer]
    gaps = rows.reshape(2 * len(nested), len(start))

    def loss(flat: Array) -> float:
        pairs = zip(order, flat.reshape(-1, 2), strict=True)
        return sum(states[i].loss((np.log(states[i].values) - mean) / spread) for i, (mean, spread) in pairs)

    if (gaps @ start < 0).any():
        shared = np.column_stack([start[::2], np.full(len(order), start[1::2].mean())]).ravel()
        found = scipy.optimize.minimize(
            loss,
            shared,
            method="SLSQP",
            bounds=[(None, None), (start[1::2].min() / 2, None)] * len(order),
            constraints=scipy.optimize.LinearConstraint(gaps, 1e-9),
            options={"ftol": 1e-10, "maxiter": 300},
        )
        lines = dict(zip(order, (found.x if found.success else shared).reshape(-1, 2).tolist(), strict=True))
    return [stripes.fit(*lines[index]) if index in lines else None for index, stripes in enumerate(states)]


def _line(stripes: Stripes) -> tuple[float, float] | None:
    """The log of the median, and the dispersion. None unless pf rises through two points."""
    if (rows := stripes.is_informative).sum() < 2:
        return None
    logs, pf = np.log(stripes.values), stripes.pf
    centred = np.column_stack([np.ones(len(logs)), logs - logs.mean()])
    start = np.linalg.lstsq(centred[rows], scipy.special.ndtri(pf[rows]))[0]
    level, slope = scipy.optimize.minimize(
        lambda line: stripes.loss(centred @ line) / pf.sum(),
        start,
        method="Nelder-Mead",
        options={"fatol": 1e-10},
    ).x
    if slope <= 0 or abs(level / slope) > math.log(1e9):
        return None
    return float(logs.mean() - level / slope), float(1 / slope)
