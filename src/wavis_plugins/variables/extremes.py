"""The three types of extreme value distribution.

Each is a function of a unit exponential variable E = −log Φ(±z), which SciPy gives exactly in both tails.
"""

import math

import numpy as np
import scipy

from wavis_plugins.host.contracts import Array
from wavis_plugins.variables.by_moments import ByMoments, FromLowerEnd


class _TypeOne(ByMoments):
    """The variable mode − scale·log E. The scale is negative for the smallest value, as `_sign` says."""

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
    """The largest-value Gumbel variable (extreme value type I), as for a yearly maximum of a load.

    Parameters
    ----------
    mean : float, optional
        The mean of the variable itself.
    std, cov : float, optional
        Its standard deviation, or its coefficient of variation. Give one of them. 0 makes a constant.
        A `cov` of 2 or more is written as a percentage, such as ``"250%"``.
    characteristic, fractile : float, optional
        Together they stand in for `mean`: it is below `characteristic` with the probability `fractile`.
        Beside a mean, either one marks the characteristic value, for partial factors.
    unit, source : str, optional
        For the report: its unit, and where its figures come from.

    Examples
    --------
    >>> import wavis_plugins as wavis
    >>> round(wavis.Gumbel(60, cov=0.35, fractile=0.98).characteristic)
    114
    """

    _sign = 1.0


class GumbelMin(_TypeOne):
    """The smallest-value Gumbel variable, whose long tail is the lower one.

    Parameters
    ----------
    mean : float, optional
        The mean of the variable itself.
    std, cov : float, optional
        Its standard deviation, or its coefficient of variation. Give one of them. 0 makes a constant.
        A `cov` of 2 or more is written as a percentage, such as ``"250%"``.
    characteristic, fractile : float, optional
        Together they stand in for `mean`: it is below `characteristic` with the probability `fractile`.
        Beside a mean, either one marks the characteristic value, for partial factors.
    unit, source : str, optional
        For the report: its unit, and where its figures come from.

    Examples
    --------
    >>> import wavis_plugins as wavis
    >>> round(wavis.GumbelMin(-10, 4, fractile=0.02).characteristic, 1)
    -20.4
    """

    _sign = -1.0


class _PowerOfExponential(FromLowerEnd):
    """The variable shift + scale·E^(1/shape). The shape is positive for Weibull's, negative for Fréchet's."""

    _inverse_shapes: tuple[float, float]
    """The range in which 1/shape is sought."""

    def _fit(self) -> None:
        """Solve Γ(1 + 2/shape) / Γ(1 + 1/shape)² = 1 + (std / (mean − shift))² for the shape."""

        def mismatch(inverse_shape: float) -> float:
            log_ratio = math.lgamma(1 + 2 * inverse_shape) - 2 * math.lgamma(1 + inverse_shape)
            return log_ratio - math.log1p((self.std / self._mean_above_shift) ** 2)

        self._shape = 1 / scipy.optimize.brentq(mismatch, *self._inverse_shapes, xtol=1e-300)
        self._scale = self._mean_above_shift / math.gamma(1 + 1 / self._shape)
        self._sign = math.copysign(1, self._shape)

    def from_normal(self, z: Array) -> Array:
        return self._shift + self._scale * (-scipy.special.log_ndtr(-self._sign * z)) ** (1 / self._shape)

    def to_normal(self, x: Array) -> Array:
        return -self._sign * scipy.special.ndtri_exp(-(((x - self._shift) / self._scale) ** self._shape))

    def logpdf(self, x: Array) -> Array:
        reduced, height = (x - self._shift) / self._scale, abs(self._shape) / self._scale
        return math.log(height) + (self._shape - 1) * np.log(reduced) - reduced**self._shape


class Weibull(_PowerOfExponential):
    """The smallest-value Weibull variable (extreme value type III), as for a brittle strength.

    Parameters
    ----------
    mean : float, optional
        The mean of the variable itself.
    std, cov : float, optional
        Its standard deviation, or its coefficient of variation. Give one of them. 0 makes a constant.
        A `cov` of 2 or more is written as a percentage, such as ``"250%"``.
    shift : float, default 0
        Its lower end.
    characteristic, fractile : float, optional
        Together they stand in for `mean`: it is below `characteristic` with the probability `fractile`.
        Beside a mean, either one marks the characteristic value, for partial factors.
    unit, source : str, optional
        For the report: its unit, and where its figures come from.

    Examples
    --------
    >>> import wavis_plugins as wavis
    >>> round(wavis.Weibull(45, cov=0.2, fractile=0.05).characteristic)
    29
    """

    _inverse_shapes = 1e-7, 50


class Frechet(_PowerOfExponential):
    """The largest-value Fréchet variable (extreme value type II), whose upper tail is heavy.

    Parameters
    ----------
    mean : float, optional
        The mean of the variable itself.
    std, cov : float, optional
        Its standard deviation, or its coefficient of variation. Give one of them. 0 makes a constant.
        A `cov` of 2 or more is written as a percentage, such as ``"250%"``.
    shift : float, default 0
        Its lower end.
    characteristic, fractile : float, optional
        Together they stand in for `mean`: it is below `characteristic` with the probability `fractile`.
        Beside a mean, either one marks the characteristic value, for partial factors.
    unit, source : str, optional
        For the report: its unit, and where its figures come from.

    Examples
    --------
    >>> import wavis_plugins as wavis
    >>> round(wavis.Frechet(60, cov=0.35, fractile=0.98).characteristic)
    118
    """

    _inverse_shapes = -0.5 + 1e-12, -1e-7
