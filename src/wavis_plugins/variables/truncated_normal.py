"""The truncated normal variable.

Its quantiles are computed here because those of `scipy.stats.truncnorm` lose their digits beyond |z| = 6.
"""

import math

import numpy as np
import scipy
from numpy.typing import ArrayLike

from wavis_plugins.host.contracts import Array
from wavis_plugins.variables.marginals import LOG_ROOT_TWO_PI, Marginal, normal_from_tails, number, ordered

# Nearer to a bound than this many sigmas, Φ⁻¹ loses more digits than a two-term series does.
NEAR_BOUND = 1e-6


class TruncatedNormal(Marginal):
    """A normal variable that is cut off at one bound or two.

    Parameters
    ----------
    mu, sigma : float
        The mean and the standard deviation before it is cut off.
    lower, upper : float, optional
        Its bounds. By default there is none on that side.
    unit, source : str, optional
        For the report: its unit, and where its figures come from.

    Examples
    --------
    >>> import wavis_plugins as wavis
    >>> round(wavis.TruncatedNormal(30, 20, lower=0).mean, 1)
    32.8
    """

    def __init__(
        self,
        mu: float,
        sigma: float,
        lower: float = -math.inf,
        upper: float = math.inf,
        *,
        unit: str = "",
        source: str = "",
    ) -> None:
        self._keep_notes(unit, source)
        self.mu, self.sigma = number("mu", mu), number("sigma", sigma, positive=True)
        self.lower, self.upper = ordered(
            number("lower", lower, infinite=True), number("upper", upper, infinite=True)
        )
        self.parameters = {"mu": self.mu, "sigma": self.sigma, "lower": self.lower, "upper": self.upper}
        self._a, self._b = (self.lower - self.mu) / self.sigma, (self.upper - self.mu) / self.sigma
        self._log_mass = float(_log_mass_between(self._a, self._b))
        # The density of the standardised variable at each bound gives its first two moments.
        at_a, at_b = (math.exp(-t * t / 2 - LOG_ROOT_TWO_PI - self._log_mass) for t in (self._a, self._b))
        second_moment = 1 + (self._a * at_a if at_a else 0) - (self._b * at_b if at_b else 0)
        self.mean = self.mu + self.sigma * (at_a - at_b)
        self.std = self.sigma * math.sqrt(max(second_moment - (at_a - at_b) ** 2, 0))

    def from_normal(self, z: Array) -> Array:
        log_below = scipy.special.log_ndtr(z) + self._log_mass
        log_above = scipy.special.log_ndtr(-z) + self._log_mass
        parent_below = np.logaddexp(scipy.special.log_ndtr(self._a), log_below)
        parent_above = np.logaddexp(scipy.special.log_ndtr(-self._b), log_above)
        distance = scipy.special.ndtri_exp(np.minimum(parent_below, parent_above))
        x = self.mu + self.sigma * np.where(parent_below < parent_above, distance, -distance)
        # Next to a bound t, the distance from it is d·(1 + t·d/2), with d the tail over the density there.
        for bound, t, log_tail, inward in (
            (self.lower, self._a, log_below, 1),
            (self.upper, self._b, log_above, -1),
        ):
            if math.isfinite(bound):
                inset = inward * np.exp(np.minimum(log_tail + t * t / 2 + LOG_ROOT_TWO_PI, 0))
                x = np.where(np.abs(inset) < NEAR_BOUND, bound + self.sigma * inset * (1 + t * inset / 2), x)
        return x

    def to_normal(self, x: Array) -> Array:
        t = (x - self.mu) / self.sigma
        below, above = _log_mass_between(self._a, t), _log_mass_between(t, self._b)
        return normal_from_tails(np.exp(below - self._log_mass), np.exp(above - self._log_mass))

    def logpdf(self, x: Array) -> Array:
        return scipy.stats.truncnorm.logpdf(x, self._a, self._b, self.mu, self.sigma)

    def with_moments(self, mean: float, std: float) -> "TruncatedNormal":
        """Solve for the `mu` and `sigma` that give these moments between the same bounds."""

        def changed(step: Array) -> "TruncatedNormal":
            return type(self)(
                self.mu + self.sigma * step[0], self.sigma * math.exp(step[1]), self.lower, self.upper
            )

        def mismatch(step: Array) -> list[float]:
            candidate = changed(step)
            return [(candidate.mean - mean) / std, candidate.std / std - 1]

        return changed(scipy.optimize.root(mismatch, np.zeros(2), tol=1e-12).x)


def _log_mass_between(a: ArrayLike, b: ArrayLike) -> Array:
    """Return log(Φ(b) − Φ(a)), computed in the left tail, where Φ keeps its digits."""
    a, b = np.asarray(a), np.asarray(b)
    low, high = np.where(a > 0, -b, a), np.where(a > 0, -a, b)
    log_high = scipy.special.log_ndtr(high)
    with np.errstate(divide="ignore", invalid="ignore"):
        return log_high + np.log(-np.expm1(scipy.special.log_ndtr(low) - log_high))
