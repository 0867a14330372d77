"""A pool: many draws that cost no call, each with its weight and the guide's opinion of it."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from wavis_plugins.errors import StudyError, described
from wavis_plugins.estimation.defensive import SamplingDensity
from wavis_plugins.geometry.samples import effective_count, thinned
from wavis_plugins.host.contracts import Array, FailureSample, Guide

# A pool is made of this many independent parts, whose spread gives its own error.
REPLICATES = 8
# The picks that ignore the guide follow the weights, up to this many times pf.
HEAVIEST_BLIND_WEIGHT = 4
# A guide errs more often than it expects where it is nearly sure, so the picks have a heavier tail.
TAIL_WEIGHT, TAIL_POWER = 0.5, 0.1
# A newer guide is tried on this many of the points.
TRIED_POINTS = 8192
# A density is fitted afresh when the failures are worth under this share of the pool's points,
# and taken if it cuts their mean square to the other share.
EFFICIENT_SHARE, REFIT_GAIN = 0.15, 0.75
REFITTED_POINTS = 1500


@dataclass(frozen=True, eq=False)
class Pool:
    u: Array
    masses: Array
    """w/K."""
    chances: Array
    """π."""
    guide: Guide

    @classmethod
    def drawn(cls, density: SamplingDensity, guide: Guide, size: int, rng: np.random.Generator) -> "Pool":
        parts = [density.draw(size // REPLICATES, rng, evenly=True) for _ in range(REPLICATES)]
        u, weights = map(np.concatenate, zip(*parts, strict=True))
        return cls(u, weights / len(u), chances_of(guide, u), guide)

    def under(self, guide: Guide) -> "Pool":
        return self if guide is self.guide else Pool(self.u, self.masses, chances_of(guide, self.u), guide)

    @property
    def pf(self) -> float:
        return float(self.masses @ self.chances)

    @property
    def variance(self) -> float:
        parts = REPLICATES * (self.masses * self.chances).reshape(REPLICATES, -1).sum(axis=1)
        return float(parts.var(ddof=1)) / REPLICATES

    @property
    def doubt(self) -> Array:
        return self.masses * np.sqrt(self.chances * (1 - self.chances))

    def part(self) -> "Pool":
        """Every so many of the points: enough to try a newer guide on."""
        step = math.ceil(len(self.u) / TRIED_POINTS)
        return Pool(self.u[::step], step * self.masses[::step], self.chances[::step], self.guide)

    def unit_error_since(self, before: "Pool") -> float:
        """What one call would leave: the guide's doubt, or how far it has moved if that is more."""
        return max(float(self.doubt.sum()), float(self.masses @ np.abs(self.chances - before.chances)))

    def better_density(
        self, density: SamplingDensity, refit: Callable[[FailureSample], SamplingDensity]
    ) -> SamplingDensity:
        """One fitted to half of the points, if the other half finds it better."""
        u, failing = self.u, self.masses * self.chances
        if effective_count(failing) > EFFICIENT_SHARE * len(u) or not failing[::2].any():
            return density
        # Capped, so that a few heavy points mark the holes without being all of the fit.
        kept, weights = thinned(np.minimum(failing[::2], failing.sum() / math.sqrt(len(u))), REFITTED_POINTS)
        other = refit(FailureSample(u[::2][kept], weights, guide=self.guide))
        judged = (failing * self.chances)[1::2]
        with np.errstate(over="ignore", invalid="ignore"):
            now, then = (judged @ np.exp(each.log_weights(u[1::2])) for each in (density, other))
        return other if then < REFIT_GAIN * now else density

    def inclusion(self, calls: int, blind_share: float, as_drawn: bool) -> Array:
        """Each point's probability of being among so many calls."""
        # Heavy points lie towards the safe bulk, which would otherwise take all of that tail's picks.
        tempered = np.minimum(self.masses, np.sqrt(self.masses * self.pf / len(self.u)))
        guided = self.doubt + TAIL_WEIGHT * tempered * (self.chances * (1 - self.chances)) ** TAIL_POWER
        blind = np.minimum(self.masses * len(self.u), HEAVIEST_BLIND_WEIGHT * self.pf)
        blind = np.ones(len(self.u)) if as_drawn or not blind.any() else blind + 1e-6 * blind.mean()
        shares = blind_share * blind / blind.sum()
        if guided.any():
            shares += (1 - blind_share) * guided / guided.sum()
        return _capped(shares, calls)


def chances_of(guide: Guide, u: Array) -> Array:
    try:
        chances = np.reshape(np.asarray(guide.failure_probability(u), dtype=float), len(u))
    except Exception as error:
        raise StudyError(f"its guide does not give one probability a point: {described(error)}") from error
    return np.clip(np.nan_to_num(chances, nan=0.5), 0, 1)


def _capped(shares: Array, calls: int) -> Array:
    """In proportion to the shares, summing to `calls`, and none above 1."""
    ranked = np.sort(shares)[::-1]
    rest = np.cumsum(ranked[::-1])[::-1][:calls]
    factors = (calls - np.arange(calls)) / rest
    return np.minimum(shares * factors[np.argmax(factors * ranked[:calls] <= 1)], 1)
