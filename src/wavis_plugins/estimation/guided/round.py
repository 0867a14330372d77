"""One round of the guided M stage: an estimate that is unbiased whatever the guide is worth.

    pf = mean over a pool of w·π  +  sum over the calls of w·(1[g ≤ 0] − π) / (K·p)

w = φ/h is a point's weight, π the guide's probability, K the pool's size, and p the probability that the
point was picked for a call.
"""

from dataclasses import dataclass, replace

import numpy as np

from wavis_plugins.estimation.guided.pool import Pool
from wavis_plugins.host.contracts import Array, History, Indices, LimitState, Mask

# A guide that is this sure has left a point to the picks that ignore it.
SURE = 1e-7


@dataclass(frozen=True, eq=False)
class Picks:
    """The points of a pool that were solved, in random order."""

    rows: Indices
    positions: Indices
    """In the history."""
    inclusion: Array
    """Of every point of the pool."""
    planned: int

    @classmethod
    def solved(
        cls,
        pool: Pool,
        inclusion: Array,
        limit_state: LimitState,
        rng: np.random.Generator,
    ) -> "Picks":
        # Systematic sampling, along the guide's probabilities: the exact count, and no point twice.
        order = np.argsort(pool.chances, kind="stable")
        planned = round(inclusion.sum())
        marks = np.searchsorted(np.cumsum(inclusion[order]), np.arange(planned) + rng.random())
        # A round cut short by the budget is a random part of the whole one, so a longer study can finish it.
        rows = rng.permutation(order[np.minimum(marks, len(order) - 1)])[: limit_state.remaining]
        first = len(limit_state.history)
        limit_state(pool.u[rows])
        return cls(rows, first + np.arange(len(rows)), inclusion * len(rows) / planned, planned)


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
    def of(cls, pool: Pool, picks: Picks, history: History) -> "Round":
        return cls(
            guide_pf=pool.pf,
            pool_variance=pool.variance,
            expected_variance=float(pool.doubt**2 @ (1 / picks.inclusion)),
            positions=picks.positions,
            masses=pool.masses[picks.rows],
            inclusion=picks.inclusion[picks.rows],
            chances=pool.chances[picks.rows],
            failed=history.g[picks.positions] <= 0,
            pool_size=len(pool.u),
        )

    def first(self, count: int) -> "Round":
        """As it stood after so many of its calls."""
        share = count / len(self.failed)
        return replace(
            self,
            expected_variance=self.expected_variance / share,
            positions=self.positions[:count],
            masses=self.masses[:count],
            inclusion=self.inclusion[:count] * share,
            chances=self.chances[:count],
            failed=self.failed[:count],
        )

    def terms(self, values: Array | Mask) -> Array:
        """Horvitz and Thompson's: they sum to an estimate of the pool's mean of w times the values."""
        return self.masses * values / self.inclusion

    def variance(self, values: Array | Mask) -> float:
        """Of that estimate, both from the picks and from which points the pool happens to hold."""
        terms = self.terms(values)
        return float(terms @ terms)

    @property
    def residuals(self) -> Array:
        return self.failed - self.chances

    @property
    def seen_variance(self) -> float:
        return self.variance(self.residuals)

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
