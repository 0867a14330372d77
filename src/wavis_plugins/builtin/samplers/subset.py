"""Au and Beck's subset simulation."""

import math

import numpy as np

from wavis_plugins import FailureSample, LimitState
from wavis_plugins.toolkit import Count, Fraction, SubsetLevel

# By default the calls are spread so that they reach this probability.
PLANNED_PROBABILITY = 1e-6


class Subset:
    """Subset simulation (Au & Beck 2001): levels of `n1` points, each `p0` times as likely as the last.

    By default `n1` is as large as lets the stage's calls reach a pf of 1e-6. With `m=0`, pf is the
    product of the levels' probabilities.
    """

    budget_share = 0.6

    def __init__(self, n1: Count | None = None, p0: Fraction = 0.1) -> None:
        self.n1, self.p0 = n1, p0

    def sample(self, limit_state: LimitState, rng: np.random.Generator) -> FailureSample:
        further_levels = max(math.log(PLANNED_PROBABILITY) / math.log(self.p0) - 1, 0)
        n1 = self.n1 or math.ceil(limit_state.remaining / (1 + further_levels * (1 - self.p0)))
        u = rng.standard_normal((min(n1, limit_state.remaining), limit_state.dim))
        level, first_size = SubsetLevel.first(u, limit_state(u)), len(u)
        while limit_state.remaining and level.g.max() > 0:
            threshold = level.threshold(self.p0)
            if threshold is None:  # g is flat, so all that can be done is to look further on this level.
                threshold, calls = level.g.max(), len(level.g)
            elif np.any((level.g > 0) & (level.g <= threshold)):
                calls = max(n1 - int(np.sum(level.g <= threshold)), 1)
            else:  # All the points below the next threshold fail, so this level is the last.
                break
            level = level.next_level(threshold, limit_state, min(calls, limit_state.remaining), rng)
        return level.failures(first_size)
