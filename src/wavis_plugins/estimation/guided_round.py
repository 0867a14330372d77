"""One round of the guided M stage: an estimate that is unbiased whatever the guide is worth.

    pf = mean over a pool of w·π  +  sum over the calls of w·(1[g ≤ 0] − π) / (K·p)

w = φ/h is a point's weight, π the guide's probability, K the pool's size, and p the probability that the
point was picked for a call.
"""

from dataclasses import dataclass

import numpy as np

from wavis_plugins.contracts import Array, Indices, LimitState, Mask
from wavis_plugins.estimation.pool import Pool

# A guide that is this sure has left a point to the picks that ignore it.
SURE = 1e-7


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
        expected = float(pool.doubt**2 @ (1 / inclusion))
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
