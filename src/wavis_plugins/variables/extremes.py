"""The three types of extreme value."""

import math

import numpy as np
import scipy

from wavis_plugins.host.contracts import Array
from wavis_plugins.variables.by_moments import ByMoments, FromLowerEnd


class _TypeOne(ByMoments):
    _sign: float

    def _fit(self) -> None:
        self._scale = self._sign * self.std * math.sqrt(6) / math.pi
        self._mode = self.mean - np.euler_gamma * self._scale

    def from_normal(self, z: Array) -> Array:
        return self._mode - self._scale * np.log(-scipy.special.log_ndtr(self._sign * z))

    def to_normal(self, x: Array) -> Array:
        return self._sign * scipy.special.ndtri_exp(-np.exp((self._mode - x) / self._scale))

    def logpdf(self, x: Array) -> Array:
        reduced = (x - self._mode) / self._scale
        return -reduced - np.exp(-reduced) - math.log(abs(self._scale))


class Gumbel(_TypeOne):
    """The largest-value Gumbel variable (extreme value type I)."""

    _sign = 1.0


class GumbelMin(_TypeOne):
    """The smallest-value Gumbel variable, whose long tail is the lower one."""

    _sign = -1.0


class _PowerOfExponential(FromLowerEnd):
    """`shift + scale * E**(1/shape)` for a unit exponential E. Fréchet's shape is negative."""

    _inverse_shapes: tuple[float, float]

    def _fit(self) -> None:
        def excess(inverse_shape: float) -> float:
            log_ratio = math.lgamma(1 + 2 * inverse_shape) - 2 * math.lgamma(1 + inverse_shape)
            return log_ratio - math.log1p((self.std / self._excess) ** 2)

        self._shape = 1 / scipy.optimize.brentq(excess, *self._inverse_shapes, xtol=1e-300)
        self._scale = self._excess / math.gamma(1 + 1 / self._shape)
        self._sign = math.copysign(1, self._shape)

    def from_normal(self, z: Array) -> Array:
        return self._shift + self._scale * (-scipy.special.log_ndtr(-self._sign * z)) ** (1 / self._shape)

    def to_normal(self, x: Array) -> Array:
        return -self._sign * scipy.special.ndtri_exp(-(((x - self._shift) / self._scale) ** self._shape))

    def logpdf(self, x: Array) -> Array:
        reduced, height = (x - self._shift) / self._scale, abs(self._shape) / self._scale
        return math.log(height) + (self._shape - 1) * np.log(reduced) - reduced**self._shape


class Weibull(_PowerOfExponential):
    """The smallest-value Weibull variable (type III), which starts at `shift`."""

    _inverse_shapes = 1e-7, 50


class Frechet(_PowerOfExponential):
    """The largest-value Fréchet variable (type II), which starts at `shift`."""

    _inverse_shapes = -0.5 + 1e-12, -1e-7
