"""Chen, Dong and Yan's active guiding."""

import math

import numpy as np

from wavis_plugins import FailureSample, LimitState
from wavis_plugins.contracts import Notice
from wavis_plugins.toolkit import Count, Fraction, Positive, weights_from_logs

# The paper draws so many points in each round.
PAPERS_ROUND = 300
# Each round moves the centre by about 1.75, so four reach β = 6.
PLANNED_ROUNDS = 4


class Isag:
    """Active guiding (Chen, Dong & Yan 2012): a unit normal that moves towards one failure mode.

    Each round draws `n1` points and moves the centre to the mean of the lowest `p0` of them, until
    `xi * p0 * n1` fail. By default `n1` is 300, or a quarter of the stage's calls if that is less.
    """

    budget_share = 0.6
    gives_estimate = False

    def __init__(self, n1: Count | None = None, p0: Fraction = 0.1, xi: Positive = 1.0) -> None:
        self.n1, self.p0, self.xi = n1, p0, xi

    def sample(self, limit_state: LimitState, rng: np.random.Generator) -> FailureSample:
        spent = len(limit_state.history)
        n1 = self.n1 or min(PAPERS_ROUND, math.ceil((limit_state.remaining + spent) / PLANNED_ROUNDS))
        centre = np.zeros(limit_state.dim)
        sample = FailureSample(np.empty((0, limit_state.dim)))
        size = max(n1 - spent, 1)  # the call at the medians counts towards the first round
        while limit_state.remaining:
            u = centre + rng.standard_normal((min(size, limit_state.remaining), limit_state.dim))
            g = limit_state(u)
            failures = u[g <= 0]
            if len(failures) >= len(sample.points):
                sample = FailureSample(failures, weights_from_logs(-failures @ centre))
            if len(failures) >= min(self.xi * self.p0, 1) * len(u) - 1e-9:
                return sample
            # Eq. 22. Where g is flat, the points that tie with the last of the lowest are left out.
            lowest = np.argsort(g, kind="stable")[: max(round(self.p0 * len(u)), 1)]
            below_top = lowest[g[lowest] < g.max()]
            centre, size = u[below_top if len(below_top) else lowest].mean(axis=0), n1
        warning = Notice(
            "search-cut-short",
            "The sampler ran out of calls before enough points failed. Raise n, or lower n1.",
        )
        return FailureSample(sample.points, sample.weights, warnings=[warning])
