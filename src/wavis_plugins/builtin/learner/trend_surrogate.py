"""The surrogate and the sampling density for a g that is nearly linear, in any number of variables."""

import numpy as np
import scipy

from wavis_plugins import History
from wavis_plugins.builtin.learner.trend import Trend
from wavis_plugins.toolkit import Array, measured, standard_normal_logpdf, unit_vector

# The time of a fit grows with the cube of its calls. So it keeps only the latest: so many, or so many for
# each variable. It is repeated only when the calls have grown by the last factor.
MOST_CALLS, MOST_CALLS_PER_VARIABLE, REFIT_GROWTH = 1000, 2, 1.25
# The surrogate's bias and deviation are those of its errors at so many calls nearest to the boundary.
NEAR_CALLS = 24
# The deviation is at least this share of g's own, so that even an exact trend gets calls at its boundary.
LEAST_DEVIATION = 0.01
# The values of λ that are tried for the density. For a plane the right one is β.
TILTS = np.linspace(0, 12, 601)


class TrendSurrogate:
    """A `Guide` that predicts g by its trend, with the error that the trend has near the boundary.

    It tries each of `skews_to_try`, since g may be linear in the variables themselves or in u.
    """

    description = "a linear trend"

    def __init__(self, history: History, skews_to_try: list[Array], left_out: range = range(0)) -> None:
        self.skews_to_try, self.left_out = skews_to_try, left_out
        """The calls that are so far from the boundary that they would only bend the fit."""
        most = max(MOST_CALLS, MOST_CALLS_PER_VARIABLE * history.u.shape[1])
        # The medians are no typical point in many dimensions.
        rows = np.setdiff1d(np.flatnonzero(measured(history)), [0, *left_out])[-most:]
        fits = [(Trend.fitted(history.u[rows], history.g[rows], skews), skews) for skews in skews_to_try]
        self.trend, self._skews = min(fits, key=lambda fit: fit[0].loss)
        self._calls = len(history)
        errors = self.trend.errors[np.argsort(np.abs(self.trend.values - self.trend.errors))[:NEAR_CALLS]]
        self._offset = float(errors.mean())
        self._deviation = max(float(np.sqrt(np.mean(errors**2))), LEAST_DEVIATION)

    def updated(self, history: History) -> "TrendSurrogate":
        """Refit, if there are enough new calls and the trend is inexact or was wrong about one of them."""
        new = slice(self._calls, None)
        is_wrong = np.abs(self.failure_probability(history.u[new]) - (history.g[new] <= 0)) > 0.99
        may_gain = self._deviation > LEAST_DEVIATION or is_wrong.any()
        is_due = len(history) >= REFIT_GROWTH * self._calls
        return TrendSurrogate(history, [self._skews], self.left_out) if may_gain and is_due else self

    def failure_probability(self, u: Array) -> Array:
        return scipy.special.ndtr(-(self.trend(u) + self._offset) / self._deviation)

    def density(self) -> "TiltedNormal | None":
        """Return φ·exp(−λ·trend), with the λ that centres it on the boundary, or None if no λ does."""
        trend = self.trend
        for tilt in TILTS:
            precisions = 1 + 2 * tilt * trend.bends
            if precisions.min() <= 0:
                break
            mean = -tilt * trend.slopes / precisions
            expected = trend(mean[None])[0] + trend.bends @ (1 / precisions) + self._offset
            if expected <= tilt * self._deviation**2:
                return TiltedNormal(mean, precisions**-0.5)
        return None


class TiltedNormal:
    """A `Density` of independent normal variables."""

    def __init__(self, mean: Array, scales: Array) -> None:
        self.mean, self._scales = mean, scales

    def logpdf(self, points: Array) -> Array:
        return standard_normal_logpdf((points - self.mean) / self._scales) - np.log(self._scales).sum()

    def rvs(self, *, size: int, random_state: np.random.Generator) -> Array:
        return self.mean + self._scales * random_state.standard_normal((size, len(self.mean)))

    def even_rvs(self, *, size: int, random_state: np.random.Generator) -> Array:
        """Draw points that are stratified along the mean's direction, on which the weights depend most."""
        draws = random_state.standard_normal((size, len(self.mean)))
        direction = unit_vector(self.mean / self._scales)
        depths = scipy.special.ndtri((random_state.permutation(size) + random_state.random(size)) / size)
        draws += np.outer(depths - draws @ direction, direction)
        return self.mean + self._scales * draws
