"""The M stage where no density fits: subset simulation, in levels that are sized to use all its calls."""

import math
from dataclasses import replace

import numpy as np
import scipy

from wavis_plugins.estimation.own_estimate import own_estimate
from wavis_plugins.estimation.probability import Probability
from wavis_plugins.geometry.levels import SubsetLevel
from wavis_plugins.host.contracts import Array, Indices, LimitState
from wavis_plugins.host.notices import Notice

# Each chain makes about so many calls, so each level is about so many times rarer than the last.
CHAIN_LENGTH = 7
# A forecast from further off than this is only a guess.
MOST_LEVELS_AHEAD = 6
# With this share of a level failing, one more level is enough.
NEARLY_THERE = 0.007
# A smaller level has too few chains to say where the next one lies.
SMALLEST_LEVEL = 3 * CHAIN_LENGTH
# Each level adds at most about this much to the squared c.o.v., over its calls.
LEVEL_COST = 40
NOTE = Notice(
    "subset-simulation",
    "No density or surrogate fits this model in so few calls, so pf is from subset simulation. "
    "For a narrower interval, raise the budget or use fewer variables.",
)


def subset_simulation(
    limit_state: LimitState, draws: Indices | None, rng: np.random.Generator
) -> Probability:
    """`draws` are the calls so far that can serve as its first level."""

    def solved(u: Array) -> Array:
        """Retries may have used calls that were planned for a chain, which then stays where it is."""
        g = limit_state(u[: limit_state.remaining])
        return np.append(g, np.full(len(u) - len(g), np.inf))

    level = _first_level(limit_state, np.empty(0, dtype=np.intp) if draws is None else draws, rng)
    drawn, threshold = len(level.g), math.inf
    while calls := _level_size(level, limit_state):
        lower = level.threshold(min(calls / CHAIN_LENGTH / len(level.g), 1 / 4))
        if not lower:  # enough of the level fails, or g is flat: what is left goes to this level
            level = level.next_level(threshold, solved, calls, rng)
            if (level.g <= 0).any():
                break
        else:
            level, threshold = level.next_level(lower, solved, calls, rng), lower
    sample = level.failures(drawn)
    if not len(sample.points):
        return Probability()
    found = own_estimate(sample, limit_state.history, limit_state.target_cov, "Raise the budget.")
    return replace(found, method="subset simulation", warnings=[NOTE, *found.warnings])


def unit_variance_of_subsets(pf: float) -> float:
    """About the squared c.o.v. that it would leave, times its calls."""
    return LEVEL_COST / 2 * max(-math.log(pf, CHAIN_LENGTH), 1) ** 2


def _first_level(limit_state: LimitState, draws: Indices, rng: np.random.Generator) -> SubsetLevel:
    """Independent draws are worth more than a chain's, so it need be only half as large as the others."""
    wanted = max(min(limit_state.remaining // (2 * MOST_LEVELS_AHEAD), 10 * SMALLEST_LEVEL), SMALLEST_LEVEL)
    for _ in range(2):
        count, known = min(max(wanted - len(draws), 0), limit_state.remaining), len(limit_state.history)
        limit_state(rng.standard_normal((count, limit_state.dim)))
        draws = np.append(draws, known + np.arange(count))
        level = SubsetLevel.first(limit_state.history.u[draws], limit_state.history.g[draws])
        wanted = _level_size(level, limit_state) // 2
    is_common = len(level.g) > 0 and np.mean(level.g <= 0) > 1 / CHAIN_LENGTH
    return replace(level, step=1.0) if is_common else level


def _level_size(level: SubsetLevel, limit_state: LimitState) -> int:
    """An even share of the calls that are left, or fewer if those meet the target."""
    if not limit_state.remaining:
        return 0
    ahead, target = _levels_ahead(level), limit_state.target_cov
    size = limit_state.remaining // ahead
    if size < SMALLEST_LEVEL:
        return limit_state.remaining
    in_all = ahead + 1 - math.log(level.probability, CHAIN_LENGTH)
    return min(size, math.ceil(LEVEL_COST * in_all / target**2)) if target else size


def _levels_ahead(level: SubsetLevel) -> int:
    """As if g went on falling in a straight line with β. The last is never taken on trust."""
    if np.mean(level.g <= 0) >= NEARLY_THERE:
        return 1
    shares = np.array([1 / 2, 1 / CHAIN_LENGTH / 2])
    (middle, low), (near, far) = np.quantile(level.g, shares), scipy.special.ndtri(level.probability * shares)
    if middle == low:
        return MOST_LEVELS_AHEAD
    log_pf = scipy.special.log_ndtr(far + (far - near) * low / (middle - low))
    ahead = (math.log(level.probability) - log_pf) / math.log(CHAIN_LENGTH) - 1
    return int(np.clip(np.round(ahead), 2, MOST_LEVELS_AHEAD))
