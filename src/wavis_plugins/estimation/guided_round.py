"""One round of the guided M stage: an estimate that is unbiased whatever the guide is worth.

    pf = mean over a pool of w·π  +  sum over the calls of w·(1[g ≤ 0] − π) / (K·p)

w = φ/h is a point's weight, π the guide's probability, K the pool's size, and p the probability that the
point was picked for a call.
"""

import math
from dataclasses import dataclass

import numpy as np

from wavis_plugins.contracts import Array, Guide, Indices, LimitState, Mask
from wavis_plugins.errors import StudyError, described
from wavis_plugins.estimation.defensive import SamplingDensity

# A pool is made of this many independent parts, whose spread gives its own error.
REPLICATES = 8
# A guide that is this sure has left a point to the picks that ignore it.
SURE = 1e-7
# The picks that ignore the guide follow the weights, up to this many times pf.
HEAVIEST_BLIND_WEIGHT = 4
# A guide errs more often than it expects where it is nearly sure, so the picks have a heavier tail.
TAIL_WEIGHT, TAIL_POWER = 0.1, 0.2


@dataclass(frozen=True, eq=False)
class Pool:
    u: Array
    masses: Array
    """w/K."""
    chances: Array
    """π."""

    @classmethod
    def drawn(cls, density: SamplingDensity, guide: Guide, size: int, rng: np.random.Generator) -> "Pool":
        parts = [density.draw(size // REPLICATES, rng, evenly=True) for _ in range(REPLICATES)]
        u, weights = map(np.concatenate, zip(*parts, strict=True))
        return cls(u, weights / len(u), chances_of(guide, u))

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

    def unit_error_of(self, guide: Guide, most_points: int) -> float:
        """What one call would leave under a newer guide: its doubt, or how far it has moved if more."""
        step = math.ceil(len(self.u) / most_points)
        chances, masses = chances_of(guide, self.u[::step]), step * self.masses[::step]
        return float(
            max(masses @ np.sqrt(chances * (1 - chances)), masses @ np.abs(chances - self.chances[::step]))
        )

    def inclusion(self, calls: int, blind_share: float, as_drawn: bool) -> Array:
        """Each point's probability of being among so many calls."""
        guided = self.doubt + TAIL_WEIGHT * self.masses * (self.chances * (1 - self.chances)) ** TAIL_POWER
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


@dataclass(frozen=True, eq=False)
class Round:
    guide_pf: float
    pool_variance: float
    expected_variance: float
    """Of the calls' correction, if the guide's probabilities are right."""
    positions: Indices
    """Of the calls, in the history. The arrays below have one entry a call."""
    masses: Array
    inclusion: Array
    chances: Array
    failed: Mask
    pool_size: int

    @classmethod
    def played(
        cls,
        pool: Pool,
        inclusion: Array,
        limit_state: LimitState,
        batch_size: int | None,
        rng: np.random.Generator,
    ) -> "Round":
        # Systematic sampling, along the guide's probabilities: the exact count, and no point twice.
        order = np.argsort(pool.chances, kind="stable")
        calls = round(inclusion.sum())
        marks = np.searchsorted(np.cumsum(inclusion[order]), np.arange(calls) + rng.random())
        # A round cut short by the budget is a random part of the whole one, so a longer study can finish it.
        picked = rng.permutation(order[np.minimum(marks, len(order) - 1)])[: limit_state.remaining]
        inclusion = inclusion * len(picked) / calls
        first, step = len(limit_state.history), batch_size or len(picked)
        g = np.concatenate([limit_state(pool.u[picked[i : i + step]]) for i in range(0, len(picked), step)])
        expected = float(pool.doubt**2 @ (1 / inclusion - 1))
        return cls(
            pool.pf,
            pool.variance,
            expected,
            first + np.arange(len(g)),
            pool.masses[picked],
            inclusion[picked],
            pool.chances[picked],
            g <= 0,
            len(pool.u),
        )

    def terms(self, values: Array | Mask) -> Array:
        """Horvitz and Thompson's: they sum to an estimate of the pool's mean of w times the values."""
        return self.masses * values / self.inclusion

    def variance(self, values: Array | Mask) -> float:
        terms = self.terms(values)
        return float((1 - self.inclusion) @ terms**2)

    @property
    def residuals(self) -> Array:
        return self.failed - self.chances

    @property
    def pf(self) -> float:
        return self.guide_pf + float(self.terms(self.residuals).sum())

    @property
    def was_surprised(self) -> bool:
        return bool((np.abs(self.residuals) > 1 - SURE).any())

    @property
    def unguided_variance(self) -> float:
        """What plain importance sampling would have left after as many calls."""
        second_moment = float(self.terms(self.failed * self.masses * self.pool_size).sum())
        return second_moment / len(self.failed)
