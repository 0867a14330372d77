"""The second stage where no density fits: subset simulation, with levels sized to use all the calls left."""

import math
from dataclasses import replace

import numpy as np
import scipy

from wavis_plugins.estimation.own_estimate import own_estimate
from wavis_plugins.estimation.probability import Probability
from wavis_plugins.estimation.tuning import TUNING
from wavis_plugins.geometry.levels import SubsetLevel
from wavis_plugins.host.contracts import Array, Indices, LimitState
from wavis_plugins.host.notices import Notice

# A forecast of more levels than this is only a guess.
MOST_LEVELS_AHEAD = 6
# A level of fewer than three chains cannot say where the next one lies.
SMALLEST_LEVEL = 3 * TUNING.chain_length
NOTE = Notice(
    "subset-simulation",
    "No density or surrogate fits this model in so few calls, so pf is from subset simulation. "
    "For a narrower interval, raise the budget or use fewer variables.",
)


def subset_simulation(
    limit_state: LimitState, draws: Indices | None, rng: np.random.Generator
) -> Probability:
    """Estimate pf. `draws` are the positions of earlier calls that can serve in the first level."""

    def solved(u: Array) -> Array:
        # Retries may have used the calls that were planned for a chain, which then stays where it is.
        g = limit_state(u[: limit_state.remaining])
        return np.append(g, np.full(len(u) - len(g), np.inf))

    level = _first_level(limit_state, np.empty(0, dtype=np.intp) if draws is None else draws, rng)
    first_size, threshold = len(level.g), math.inf
    while calls := _level_size(level, limit_state):
        lower = level.threshold(min(calls / TUNING.chain_length / len(level.g), 1 / 4))
        # If enough of the level fails, or g is flat, there is no lower threshold, and this one stays.
        threshold = lower or threshold
        level = level.next_level(threshold, solved, calls, rng)
        if not lower and (level.g <= 0).any():
            break
    sample = level.failures(first_size)
    if not len(sample.points):
        return Probability()
    found = own_estimate(sample, limit_state.history, limit_state.target_cov, "Raise the budget.")
    return replace(found, method="subset simulation", warnings=[NOTE, *found.warnings])


def unit_variance_of_subsets(pf: float) -> float:
    """Predict n·c.o.v.² after n calls. Each of k levels gets n/k of them, so it grows as k²."""
    return TUNING.level_cost / 2 * max(-math.log(pf, TUNING.chain_length), 1) ** 2


def _first_level(limit_state: LimitState, draws: Indices, rng: np.random.Generator) -> SubsetLevel:
    """Add independent draws: first enough to forecast the levels, and then up to half the size of those.

    Half is enough, because an independent draw is worth more than a state of a chain.
    """
    wanted = max(min(limit_state.remaining // (2 * MOST_LEVELS_AHEAD), 10 * SMALLEST_LEVEL), SMALLEST_LEVEL)
    for _ in range(2):
        count, known = min(max(wanted - len(draws), 0), limit_state.remaining), len(limit_state.history)
        limit_state(rng.standard_normal((count, limit_state.dim)))
        draws = np.append(draws, known + np.arange(count))
        level = SubsetLevel.first(limit_state.history.u[draws], limit_state.history.g[draws])
        wanted = _level_size(level, limit_state) // 2
    # Where failure is common, a step of 1 makes the chains plain Monte Carlo.
    is_common = len(level.g) > 0 and np.mean(level.g <= 0) > 1 / TUNING.chain_length
    return replace(level, step=1.0) if is_common else level


def _level_size(level: SubsetLevel, limit_state: LimitState) -> int:
    """Return the calls for the next level: an equal share of those left, or fewer if they meet the target."""
    if not limit_state.remaining:
        return 0
    ahead, target = _levels_ahead(level), limit_state.target_cov
    size = limit_state.remaining // ahead
    if size < SMALLEST_LEVEL:
        return limit_state.remaining
    levels = ahead + 1 - math.log(level.probability, TUNING.chain_length)
    return min(size, math.ceil(TUNING.level_cost * levels / target**2)) if target else size


def _levels_ahead(level: SubsetLevel) -> int:
    """Forecast the levels still needed, as if the quantiles of g went on falling linearly with β.

    The forecast is at least 2 until failures are seen, so that a wrong one does not use up the calls.
    """
    if np.mean(level.g <= 0) >= TUNING.last_level_share:
        return 1
    shares = np.array([1 / 2, 1 / TUNING.chain_length / 2])
    (median_g, low_g), scores = np.quantile(level.g, shares), scipy.special.ndtri(level.probability * shares)
    if median_g == low_g:
        return MOST_LEVELS_AHEAD
    log_pf = scipy.special.log_ndtr(scores[1] + (scores[1] - scores[0]) * low_g / (median_g - low_g))
    ahead = (math.log(level.probability) - log_pf) / math.log(TUNING.chain_length) - 1
    return int(np.clip(np.round(ahead), 2, MOST_LEVELS_AHEAD))
