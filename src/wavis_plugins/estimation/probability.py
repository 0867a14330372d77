"""An estimated probability with its interval, and the sample of failures behind it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from wavis_plugins.geometry.boundary import Boundary, PredictedG
from wavis_plugins.host.contracts import Array, Density, Indices, Mask
from wavis_plugins.host.notices import Rejection

# Bounds further apart than this share of pf change the engineering answer.
FAR_APART = 0.1


@dataclass(frozen=True, eq=False, kw_only=True)
class WeightedFailures:
    """A weighted sample of the variables given failure, from which design points and sensitivities follow."""

    points: Array = field(default_factory=lambda: np.empty((0, 0)))
    """The points, in standard normal space."""
    weights: Array = field(default_factory=lambda: np.empty(0))
    """They sum to 1. With control variates the points are the surrogate's candidates, followed by the
    solver calls as corrections, whose weights may be negative."""
    calls: Indices | None = None
    """The positions in the history of the calls that failed. With `call_weights` they are a second sample."""
    call_weights: Array = field(default_factory=lambda: np.empty(0))
    is_independent: bool = True
    """False if the points come from Markov chains."""
    failing: Mask | None = None
    """With control variates: which of the points fail, or are expected to."""
    predicted_g: PredictedG | None = None
    """The surrogate's prediction of g, if the calls confirm it."""
    planes: Sequence[Boundary] = ()
    """For a first-order estimate: the tangent plane at each of the points."""
    component_shares: dict[str, float] = field(default_factory=dict)
    """Each component's share of pf, if the surrogate knows it better than the calls do."""
    density: Density | None = None
    """The density from which the calls were drawn, if it spans every axis."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Probability:
    """The estimate of one event's probability. `Probability()` stands for an event that was not found."""

    pf: float = math.nan
    cov: float | None = None
    interval: tuple[float, float] | None = None
    bounds: tuple[float, float] = (math.nan, math.nan)
    """pf with the calls that gave no value counted as safe, and with them counted as failures."""
    met_target: bool = False
    method: str = ""
    sample: WeightedFailures = field(default_factory=WeightedFailures)
    path: Sequence[tuple[float, ...]] = ()
    """How the estimate converged. Each row has the calls so far, pf, and the two ends of its interval."""
    warnings: Sequence[str] = ()
    failed_checks: Sequence[Rejection] = ()
    """The reasons to reject the estimate."""
    evidence: "Probability | None" = None
    """The probability of the evidence on which this one is conditional. Its sample is of the posterior."""

    @property
    def is_found(self) -> bool:
        return self.pf > 0

    @property
    def is_usable(self) -> bool:
        return self.is_found and not self.failed_checks

    @property
    def ends(self) -> tuple[float, float]:
        """The two ends of the interval, or NaN if there is none."""
        return self.interval or (math.nan, math.nan)

    def complement(self) -> Self:
        """Return the estimate of 1 − pf. Its sample is still that of the event that was estimated."""
        pf, (low, high), (least, most) = 1 - self.pf, self.ends, self.bounds
        cov = None if self.cov is None or not pf else self.cov * self.pf / pf
        interval = self.interval and (1 - high, 1 - low)
        return replace(self, pf=pf, cov=cov, interval=interval, bounds=(1 - most, 1 - least))


def widened_to_bounds(estimate: Probability) -> Probability:
    """Widen the interval so that it holds however the calls with no value are counted.

    Each end is scaled by its bound over pf. A bound that is unknown is taken as 0 or 1.
    """
    if not estimate.is_found or estimate.interval is None:
        return estimate
    least, most = np.nan_to_num(estimate.bounds[0], nan=0.0), np.nan_to_num(estimate.bounds[1], nan=1.0)
    low, high = estimate.interval
    low, high = low * min(least / estimate.pf, 1), min(high * max(most / estimate.pf, 1), 1)
    return replace(estimate, interval=(float(low), float(high)))


def in_first_axes(estimate: Probability, dim: int) -> Probability:
    """Drop all but the first `dim` axes of the sample, such as those of the measurements' errors."""
    sample = estimate.sample
    if sample.points.shape[1] <= dim:
        return estimate
    return replace(estimate, sample=replace(sample, points=sample.points[:, :dim], density=None))
