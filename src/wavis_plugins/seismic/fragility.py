"""The lognormal curves that loss tools take for a fragility."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import scipy

from wavis_plugins.host.contracts import Array, Mask
from wavis_plugins.seismic.hazard import Hazard

# A point says something of the slope only if its pf is this far from 0 and from 1.
INFORMATIVE_PF = 1e-7
# Its interval must also span fewer dispersions than this, or the slope would be that of its noise.
WIDEST_INTERVAL = 2
# A fit is poor if it misses a point's interval by this much, or the rate's by this share.
TOLERATED_GAP, TOLERATED_RATE_SHARE = 0.03, 0.1
# A table of a curve has its levels at these many dispersions from the median. Straight lines between them
# change its rate by under 1%.
TABLE_Z = np.arange(-6, 4.6, 0.15)
# The lower tail of a poor fit is narrowed by one of these factors, if the points reach down to this pf.
TAILS, TAIL_PF = np.linspace(1, 0.1, 19).tolist(), 0.25
# In dispersions from its median. Beyond that a curve is within 1e-9 of 0 or 1.
REACH = 6


@dataclass(frozen=True, kw_only=True)
class LognormalFit:
    """pf ≈ Φ(ln(value / median) / dispersion)."""

    median: float
    dispersion: float
    largest_error: float = 0.0
    """In pf, at the curve's values."""
    annual_rate: float | None = None
    """What the fit gives under the hazard."""
    is_poor: bool = False
    is_of_surrogate: bool = False
    """Whether it was fitted to the surrogate's predictions, since too few values lie where pf rises."""
    ladder: str = ""
    """The mildest of the limit states that are of the same response, and whose curves lie in order."""

    def pf(self, values: Array) -> Array:
        return scipy.stats.lognorm.cdf(values, self.dispersion, scale=self.median)

    def judged_by(self, points: "Stripes", step: float) -> "LognormalFit":
        """Hold it against the estimates. Their curve may jump by `step`, which no smooth one can follow."""
        fitted = self.pf(points.values)
        gap = np.fmax(np.fmax(points.low - fitted, fitted - points.high), 0).max(initial=0)
        error = float(np.abs(fitted - points.pf).max(initial=0))
        return replace(self, largest_error=error, is_poor=bool(gap > TOLERATED_GAP + step / 2))


def misses_rate(rate: float, interval: tuple[float, float], step: float) -> bool:
    """Whether a curve's rate lies too far from the interval of the estimate. `step` is as for a fit."""
    allowed = 1 + TOLERATED_RATE_SHARE + step
    return rate < interval[0] / allowed or rate > allowed * interval[1]


class Fragility(NamedTuple):
    """The curve that is exported: the fit, or where that is poor, the fit bent to pass through the points."""

    fit: LognormalFit
    values: Array
    estimates: Array
    """The estimate of pf at each of those values."""
    tail: float = 1.0
    """The dispersion below the first point, as a share of the fit's."""

    def _knots(self) -> tuple[Array, Array]:
        """Give points of the curve as ln(value) and Φ⁻¹(pf), between which it is straight."""
        logs, z = np.array([math.log(self.fit.median)]), np.zeros(1)
        known = np.flatnonzero((self.values > 0) & (self.estimates > 0))
        if self.fit.is_poor and len(known):
            known = known[np.argsort(self.values[known])]
            rising = scipy.optimize.isotonic_regression(self.estimates[known]).x
            logs, z = np.log(self.values[known]), scipy.special.ndtri(rising).clip(-REACH, REACH)
        reach = 2 * REACH * self.fit.dispersion
        return (
            np.r_[logs[0] - self.tail * reach, logs, logs[-1] + reach],
            np.r_[z[0] - 2 * REACH, z, z[-1] + 2 * REACH],
        )

    def pf(self, values: Array) -> Array:
        return scipy.special.ndtr(np.interp(np.log(np.maximum(values, np.finfo(float).tiny)), *self._knots()))

    def rate(self, hazard: Hazard) -> float:
        return float(hazard.rates_above(self.pf)[1][0])

    def nearest_to(self, rate: float, hazard: Hazard) -> "Fragility":
        """Give a poor fit the lower tail that comes nearest to this rate, as no point shows that tail."""
        tails = TAILS if self.fit.is_poor and np.nanmin(self.estimates) < TAIL_PF else [1.0]
        return min(
            (self._replace(tail=tail) for tail in tails), key=lambda each: abs(each.rate(hazard) - rate)
        )

    def levels(self) -> Array:
        """Give the intensities at which to tabulate it."""
        logs, z = self._knots()
        return np.exp(np.interp(TABLE_Z, z, logs))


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
        """Give minus the log-likelihood of Baker (2015), for stripes of equal size."""
        return -float(self.pf @ scipy.special.log_ndtr(z) + (1 - self.pf) @ scipy.special.log_ndtr(-z))

    def lies_below(self, other: "Stripes") -> bool:
        """Whether no point of its own is above the other's, as far as their intervals tell."""
        _, own, others = np.intersect1d(self.values, other.values, return_indices=True)
        return not (self.low[own] > other.high[others] + TOLERATED_GAP).any()


def ladders(states: Sequence[Stripes]) -> list[list[int]]:
    """Sort the states that have a fit by their medians, and begin a new ladder where their points cross."""
    lines = {index: line for index, stripes in enumerate(states) if (line := _line(stripes))}
    found: list[list[int]] = []
    for index in sorted(lines, key=lines.__getitem__):
        if found and states[index].lies_below(states[found[-1][-1]]):
            found[-1].append(index)
        else:
            found.append([index])
    return found


def lognormal_fits(states: Sequence[Stripes]) -> list[LognormalFit | None]:
    """Fit the states of one response by maximum likelihood, so that the curves of a ladder do not cross."""
    lines = {index: line for index, stripes in enumerate(states) if (line := _line(stripes))}
    steps = ladders(states)
    order = [index for ladder in steps for index in ladder]
    nested = [(order.index(a), order.index(b)) for ladder in steps for a, b in pairwise(ladder)]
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
    fits = {i: LognormalFit(median=math.exp(mean), dispersion=spread) for i, (mean, spread) in lines.items()}
    return list(map(fits.get, range(len(states))))


def _line(stripes: Stripes) -> tuple[float, float] | None:
    """Give the log of the median and the dispersion, or None unless pf rises through two points."""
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
