"""One estimated probability, whichever method gave it, with what is known of its event."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from wavis_plugins.geometry.boundary import Boundary, StandIn
from wavis_plugins.host.contracts import Array, Density, Indices, Mask
from wavis_plugins.host.notices import Rejection

# Bounds further apart than this share of pf change the engineering answer.
FAR_APART = 0.1


@dataclass(frozen=True, eq=False, kw_only=True)
class Probability:
    """By default, one whose event was not found."""

    pf: float = math.nan
    cov: float | None = None
    interval: tuple[float, float] | None = None
    bounds: tuple[float, float] = (math.nan, math.nan)
    """pf with the calls that gave no value counted safe, and counted as failures."""
    met_target: bool = False
    method: str = ""
    points: Array = field(default_factory=lambda: np.empty((0, 0)))
    """Failures in standard normal space, a sample conditional on failure by `weights` that sum to 1.

    With a control variate they are its candidates, and the calls as corrections, which may weigh less than 0.
    """
    weights: Array = field(default_factory=lambda: np.empty(0))
    calls: Indices | None = None
    """The positions in the history of calls that are such a sample too, with `call_weights`."""
    call_weights: Array = field(default_factory=lambda: np.empty(0))
    is_independent: bool = True
    failing: Mask | None = None
    """With a control variate: those of `points` that fail, or that it expects to."""
    stand_in: StandIn | None = None
    """Where a surrogate has one that the calls bear out."""
    planes: Sequence[Boundary] = ()
    """One for each of `points`, where the estimate is a first-order one."""
    component_shares: dict[str, float] = field(default_factory=dict)
    """Where they are known better than the calls tell."""
    density: Density | None = None
    """From which the calls were drawn, if it spans every axis."""
    path: Sequence[tuple[float, ...]] = ()
    """The study's calls so far, pf, and the two ends of its interval, as the stage went on."""
    warnings: Sequence[str] = ()
    failed_checks: Sequence[Rejection] = ()
    """Reasons to reject the estimate."""
    evidence: "Probability | None" = None
    """That on which it is conditional. Its points are a sample of the posterior."""

    @property
    def is_found(self) -> bool:
        return self.pf > 0

    @property
    def is_usable(self) -> bool:
        return self.is_found and not self.failed_checks

    @property
    def ends(self) -> tuple[float, float]:
        """Of the interval, or NaN."""
        return self.interval or (math.nan, math.nan)

    def with_both_readings(self) -> Self:
        """Widen the interval to take in both bounds. A bound that is unknown may be anything."""
        if not self.is_found or self.interval is None:
            return self
        least, most = np.nan_to_num(self.bounds[0], nan=0.0), np.nan_to_num(self.bounds[1], nan=1.0)
        low, high = self.interval
        low, high = low * min(least / self.pf, 1), min(high * max(most / self.pf, 1), 1)
        return replace(self, interval=(float(low), float(high)))

    def complement(self) -> Self:
        """Its points are still those of the event that was estimated."""
        pf, (low, high), (least, most) = 1 - self.pf, self.ends, self.bounds
        cov = None if self.cov is None or not pf else self.cov * self.pf / pf
        return replace(
            self, pf=pf, cov=cov, interval=self.interval and (1 - high, 1 - low), bounds=(1 - most, 1 - least)
        )
