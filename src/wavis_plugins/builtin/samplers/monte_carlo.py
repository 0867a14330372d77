"""Plain Monte Carlo."""

import math

import numpy as np
import scipy

from wavis_plugins import Estimate, FailureSample, LimitState

# Without a target, the draws are made in batches of about so many numbers, to bound the memory.
MOST_NUMBERS_A_BATCH = 1_000_000
# With a target, each batch adds this share of the calls so far.
GROWTH = 0.02
# A c.o.v. from fewer draws is itself too unsure to stop on.
FEWEST_TO_STOP = 100


class MonteCarlo:
    """Draws from the variables' own distributions. With `m=0`, pf is the share of them that fail."""

    plans_ahead = False

    def sample(self, limit_state: LimitState, rng: np.random.Generator) -> FailureSample:
        first, target = len(limit_state.history), limit_state.target_cov
        draws = failures = 0
        while limit_state.remaining:
            size = MOST_NUMBERS_A_BATCH // limit_state.dim
            if target:
                size = max(limit_state.batch_size, int(GROWTH * draws))
            g = limit_state(rng.standard_normal((min(size, limit_state.remaining), limit_state.dim)))
            draws, failures = draws + len(g), failures + int(np.sum(g <= 0))
            if target and draws >= FEWEST_TO_STOP and failures and _cov(failures, draws) <= target:
                break
        history = limit_state.history
        failed, no_value = history.g[first:] <= 0, history.no_value[first:]
        if not failures:
            return FailureSample(history.u[:0], estimate=0.0)
        clopper_pearson = scipy.stats.binomtest(failures, draws).proportion_ci()
        estimate = Estimate(
            failures / draws,
            cov=_cov(failures, draws),
            interval=(float(clopper_pearson.low), float(clopper_pearson.high)),
            bounds=(float(np.mean(failed & ~no_value)), float(np.mean(failed | no_value))),
        )
        return FailureSample(history.u[first:][failed], estimate=estimate)


def _cov(failures: int, draws: int) -> float:
    """Return √((1 − pf) / (n·pf)) for pf = failures / n."""
    return math.sqrt(1 / failures - 1 / draws)
