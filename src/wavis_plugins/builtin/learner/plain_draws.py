"""Plain normal draws. They show whether g is nearly linear, and if not they begin subset simulation."""

import math

import numpy as np

from wavis_plugins import FailureSample, History, LimitState
from wavis_plugins.builtin.learner.trend import Trend
from wavis_plugins.builtin.learner.trend_surrogate import NEAR_CALLS, TrendSurrogate
from wavis_plugins.toolkit import Array, Indices, measured, unit_vector

# So many draws, times the root of the number of variables, tell the linear share of g's variance to 0.15.
TRIAL_DRAWS = 10
# Fewer distinct values than these are a verdict or a coarse g, which has no trend.
FEWEST_DRAWS = 16
# If a trend leaves more than the first share of g's variance unexplained, subset simulation does as well.
# A trend that predicts all but the second share is learnt, and all but the third is on its way.
MOST_UNEXPLAINED, LEARNT, UNDER_WAY = 0.1, 0.02, 0.5
# Beyond so many draws for each variable, the errors of the slopes are small beside what they leave out.
ENOUGH_DRAWS_PER_VARIABLE = 3
# A draw that lies below the trend by this share of the mean margin, and by so many usual errors, shows
# another mode, which the trend's density would miss.
LARGEST_SHORTFALL, LARGEST_SHORTFALL_RATIO = 0.3, 8
# So does a draw on the far side whose g is below this share of the others' there.
LEAST_FAR_SHARE = 0.65


def trial_size(dim: int, remaining: int) -> int:
    """Return the number of draws that try a trend. They take about a third of the stage at most."""
    return min(int(max(min(TRIAL_DRAWS * math.sqrt(dim), remaining / 3), FEWEST_DRAWS)), remaining)


def fitted_trend(history: History, skews: Array) -> TrendSurrogate | None:
    """Return the trend of the calls, or None if g is coarse or some call has no finite value."""
    if len(np.unique(history.g)) < FEWEST_DRAWS or not measured(history).all():
        return None
    return TrendSurrogate(history, [0 * skews, skews] if skews.any() else [skews])


def may_explain(surrogate: TrendSurrogate, remaining: int, unexplained: float) -> bool:
    """Tell whether the remaining calls may bring the trend to leave at most this share of the variance."""
    trend = surrogate.trend
    count, dim = len(trend.values), len(trend.slopes)
    if count + remaining < dim + 2 * NEAR_CALLS:  # too few for every slope
        return bool(np.mean(trend.errors**2) < max(UNDER_WAY, unexplained))
    # Until there is a draw for each slope, the noise is known only to two of these standard errors.
    error = math.sqrt(2 * dim) / count if count < dim + NEAR_CALLS else 0
    return trend.noise < unexplained + 2 * error


class PlainDraws:
    """The standard normal draws of one limit state. `positions` are those that its history has already."""

    def __init__(self, limit_state: LimitState, rng: np.random.Generator, positions: Indices) -> None:
        self._limit_state, self._rng, self._positions = limit_state, rng, positions

    def for_subsets(self) -> FailureSample:
        """Hand the draws to the M stage, as the first level of subset simulation."""
        return FailureSample(self._limit_state.history.u[:0], first_level=self._positions)

    def by_trend(self) -> FailureSample:
        """Draw until the trend is learnt, and then try it where it expects failure."""
        limit_state, dim = self._limit_state, self._limit_state.dim
        count = len(self._positions) or trial_size(dim, limit_state.remaining)
        while True:
            self._draw_up_to(count)
            surrogate = fitted_trend(limit_state.history, limit_state.skews)
            if not surrogate or not may_explain(surrogate, limit_state.remaining, MOST_UNEXPLAINED):
                return self.for_subsets()
            if _shows_another_mode(surrogate.trend):
                return self.for_subsets()
            most = min(count + limit_state.remaining - 2 * NEAR_CALLS, ENOUGH_DRAWS_PER_VARIABLE * dim)
            if np.mean(surrogate.trend.errors**2) < LEARNT or count >= most:
                return self._tried(surrogate)
            for_every_slope = dim + 2 * NEAR_CALLS
            count = min(count * 3 // 2, most, for_every_slope if count < for_every_slope else most)

    def _draw_up_to(self, count: int) -> None:
        limit_state, known = self._limit_state, len(self._limit_state.history)
        more = int(np.clip(count - len(self._positions), 0, limit_state.remaining))
        limit_state(self._rng.standard_normal((more, limit_state.dim)))
        self._positions = np.append(self._positions, known + np.arange(more))

    def _tried(self, surrogate: TrendSurrogate) -> FailureSample:
        """Call near the trend's boundary and opposite it, and hand the trend over if it stands that test."""
        limit_state, rng = self._limit_state, self._rng
        if density := surrogate.density():
            limit_state(density.rvs(size=min(NEAR_CALLS, limit_state.remaining), random_state=rng))
            surrogate = TrendSurrogate(limit_state.history, surrogate.skews_to_try)
            density = surrogate.density()
        known = len(limit_state.history)
        if density is None or self._hides_another_mode(density.mean):
            return self.for_subsets()
        surrogate.left_out = range(known, len(limit_state.history))
        # The host takes only the mean of the points, which for opposite pairs is the density's own.
        points = density.rvs(size=NEAR_CALLS, random_state=rng)
        points = np.concatenate([points, 2 * density.mean - points])
        return FailureSample(points, guide=surrogate, density=density, first_level=self._positions)

    def _hides_another_mode(self, centre: Array) -> bool:
        """Call opposite the boundary, where the trend is high and a steeper mode comes out from under it.

        The draws all lie at one depth, so that any function of the trend alone has one value at them. The
        deeper they lie, the more of them another mode governs. So the depth is up to 3·(β + 1), as long as no
        single variable moves by more than β + 1.
        """
        limit_state, direction = self._limit_state, unit_vector(centre)
        count = min(max(len(self._positions) // 5, NEAR_CALLS), limit_state.remaining)
        if not count or not centre.any():
            return False
        u = self._rng.standard_normal((count, limit_state.dim))
        depth = (centre @ direction + 1) * min(3, 1 / np.abs(direction).max())
        g = limit_state(u - np.outer(u @ direction + depth, direction))
        usual, margin = np.median(g), np.median(limit_state.history.g[self._positions])
        return bool(g.min() <= max(min(LEAST_FAR_SHARE * usual, usual - LARGEST_SHORTFALL * margin), 0))


def _shows_another_mode(trend: Trend) -> bool:
    usual, margin = np.median(np.abs(trend.errors)), max(trend.constant, 1)
    return bool(-trend.errors.min() > max(LARGEST_SHORTFALL * margin, LARGEST_SHORTFALL_RATIO * usual))
