"""Plain normal draws. They show whether g is nearly linear, and if not they begin subset simulation."""

import math

import numpy as np

from wavis_plugins.geometry.samples import unit_vector
from wavis_plugins.host.contracts import Array, FailureSample, LimitState
from wavis_plugins.host.system import measured
from wavis_plugins.learning.trend import Trend
from wavis_plugins.learning.trend_surrogate import NEAR_CALLS, TrendSurrogate

# So many draws, times the root of the variables, tell the linear share of g's variance to within 0.15.
TRIAL_DRAWS = 10
# The trial takes at most this share of the stage, and each further step adds half of the draws so far.
TRIAL_SHARE, GROWTH = 1 / 3, 1.5
# Of g's variance: with more left unexplained, subset simulation does as well as a trend.
MOST_UNEXPLAINED = 0.1
# A trend that predicts all but this share is learnt, and one that predicts all but the other is on its way.
LEARNT, UNDER_WAY = 0.02, 0.5
# Beyond so many draws a variable, the slopes' errors are small beside what they leave out.
ENOUGH_DRAWS_A_VARIABLE = 3
# A draw that lies below the trend by this share of the mean margin, and by so many usual errors, shows
# another mode, which the trend's density would miss.
LARGEST_SHORTFALL, LARGEST_SHORTFALL_RATIO = 0.3, 8
# So does a draw on the far side, so much beyond β, whose g is below this share of the others'.
# Those draws are this share of the plain ones.
FAR_SIDE_DEPTH, LEAST_FAR_SHARE, FAR_DRAWS = 1.0, 0.65, 0.2
# Fewer distinct values than these are a verdict or a coarse g, which has no trend.
FEWEST_DRAWS = 16
# The host takes only the mean of the points that come with a density.
HANDED_PAIRS = 64


class PlainDraws:
    def __init__(self, limit_state: LimitState, rng: np.random.Generator) -> None:
        self._limit_state, self._rng = limit_state, rng
        self._positions = np.empty(0, dtype=np.intp)
        skews = limit_state.skews
        self._ways = [0 * skews, skews] if skews.any() else [skews]

    def up_to(self, count: float) -> None:
        limit_state, known = self._limit_state, len(self._limit_state.history)
        more = int(np.clip(count - len(self._positions), 0, limit_state.remaining))
        limit_state(self._rng.standard_normal((more, limit_state.dim)))
        self._positions = np.append(self._positions, known + np.arange(more))

    def for_subsets(self) -> FailureSample:
        return FailureSample(self._limit_state.history.u[:0], first_level=self._positions)

    def trial(self) -> TrendSurrogate | None:
        """The trend of the first draws. None where they can have none."""
        limit_state = self._limit_state
        if not len(self._positions):
            wanted = min(TRIAL_DRAWS * math.sqrt(limit_state.dim), TRIAL_SHARE * limit_state.remaining)
            self.up_to(max(wanted, FEWEST_DRAWS))
        return self._fitted()

    def may_explain(self, surrogate: TrendSurrogate, unexplained: float) -> bool:
        """Whether the stage's calls may bring the trend to leave no more than this share of the variance."""
        trend, dim = surrogate.trend, self._limit_state.dim
        count = len(trend.values)
        if count + self._limit_state.remaining < dim + 2 * NEAR_CALLS:  # too few for every slope
            return bool(np.mean(trend.errors**2) < max(UNDER_WAY, unexplained))
        # Until there is a draw for each slope, the noise is known only to two of these standard errors.
        error = math.sqrt(2 * dim) / count if count < dim + NEAR_CALLS else 0
        return trend.noise < unexplained + 2 * error

    def by_trend(self, surrogate: TrendSurrogate | None) -> FailureSample:
        """Draw on until the trend is learnt, and then try it where it expects failure."""
        limit_state = self._limit_state
        while (
            surrogate
            and self.may_explain(surrogate, MOST_UNEXPLAINED)
            and not _shows_another_mode(surrogate.trend)
        ):
            count = len(self._positions)
            most = min(
                count + limit_state.remaining - 2 * NEAR_CALLS, ENOUGH_DRAWS_A_VARIABLE * limit_state.dim
            )
            if np.mean(surrogate.trend.errors**2) < LEARNT or count >= most:
                return self._tried(surrogate)
            every_slope = limit_state.dim + 2 * NEAR_CALLS
            self.up_to(min(GROWTH * count, most, every_slope if count < every_slope else most))
            surrogate = self._fitted()
        return self.for_subsets()

    def _tried(self, surrogate: TrendSurrogate) -> FailureSample:
        limit_state, rng = self._limit_state, self._rng
        if density := surrogate.density():
            limit_state(density.rvs(size=min(NEAR_CALLS, limit_state.remaining), random_state=rng))
            surrogate = TrendSurrogate(limit_state.history, self._ways)
            density = surrogate.density()
        known = len(limit_state.history)
        if density is None or self._hides_another_mode(density.mean):
            return self.for_subsets()
        surrogate.left_out = range(known, len(limit_state.history))
        # In opposite pairs, so that their mean is the density's own.
        points = density.rvs(size=HANDED_PAIRS, random_state=rng)
        points = np.concatenate([points, 2 * density.mean - points])
        return FailureSample(points, guide=surrogate, density=density, first_level=self._positions)

    def _hides_another_mode(self, centre: Array) -> bool:
        """Opposite its boundary the trend is high, so that a steeper mode comes out from under it.

        The draws all have one depth there, so that any function of the trend alone has one value at them.
        """
        limit_state, direction = self._limit_state, unit_vector(centre)
        count = min(max(int(FAR_DRAWS * len(self._positions)), NEAR_CALLS), limit_state.remaining)
        if not count or not centre.any():
            return False
        u = self._rng.standard_normal((count, limit_state.dim))
        g = limit_state(u - np.outer(u @ direction + centre @ direction + FAR_SIDE_DEPTH, direction))
        usual, margin = np.median(g), np.median(limit_state.history.g[self._positions])
        return bool(g.min() <= max(min(LEAST_FAR_SHARE * usual, usual - LARGEST_SHORTFALL * margin), 0))

    def _fitted(self) -> TrendSurrogate | None:
        history = self._limit_state.history
        is_fit = len(np.unique(history.g)) >= FEWEST_DRAWS and measured(history).all()
        return TrendSurrogate(history, self._ways) if is_fit else None


def _shows_another_mode(trend: Trend) -> bool:
    usual, margin = np.median(np.abs(trend.errors)), max(trend.constant, 1)
    return bool(-trend.errors.min() > max(LARGEST_SHORTFALL * margin, LARGEST_SHORTFALL_RATIO * usual))
