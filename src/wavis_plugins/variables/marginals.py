"""The distributions of single variables, each as a map from a standard normal `z`.

Every map works from the nearer tail, so that it keeps its digits where 1 − Φ(z) would round to 0.
"""

import math
from abc import ABC, abstractmethod
from numbers import Real
from typing import Any, Self

import numpy as np
import scipy

from wavis_plugins.errors import StudyError
from wavis_plugins.host.contracts import Array

LOG_ROOT_TWO_PI = 0.5 * math.log(2 * math.pi)


class Marginal(ABC):
    """A continuous random variable."""

    mean: float
    std: float
    parameters: dict[str, Any]
    """What defines it, by the names of its constructor."""

    @abstractmethod
    def from_normal(self, z: Array) -> Array:
        """x = F⁻¹(Φ(z))."""

    @abstractmethod
    def to_normal(self, x: Array) -> Array:
        """z = Φ⁻¹(F(x))."""

    @abstractmethod
    def logpdf(self, x: Array) -> Array: ...

    @abstractmethod
    def with_moments(self, mean: float, std: float) -> "Marginal":
        """The member of this family that has these moments."""

    def for_derivatives(self) -> "Marginal":
        """Itself, or a close likeness that is quicker and smoother. It plays no part in pf."""
        return self

    @property
    def has_moving_edge(self) -> bool:
        """Whether a change of the moments moves an end of the range at which there is density."""
        return False

    def __repr__(self) -> str:
        shown = (f"{k}={v:.10g}" if isinstance(v, float) else f"{k}={v}" for k, v in self.parameters.items())
        return f"{type(self).__name__}({', '.join(shown)})"


def number(name: str, value: object, *, positive: bool = False, infinite: bool = False) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or math.isnan(value):
        raise StudyError(f"{name} should be a number, not {value!r}")
    if math.isinf(value) and not infinite:
        raise StudyError(f"{name} should be finite, not {value}")
    if positive and value <= 0:
        raise StudyError(f"{name} should be greater than 0, not {value}")
    return float(value)


def ordered(lower: float, upper: float) -> tuple[float, float]:
    if lower >= upper:
        raise StudyError(f"lower ({lower:g}) should be less than upper ({upper:g})")
    return lower, upper


def normal_from_tails(below: Array, above: Array) -> Array:
    """Φ⁻¹ of a probability that is known from both of its sides."""
    return np.where(below < above, scipy.special.ndtri(below), -scipy.special.ndtri(above))


class ByMoments(Marginal):
    """A family of two parameters, given by its mean and its `std` or `cov`."""

    is_positive = True

    def __init__(self, mean: float, std: float | None = None, *, cov: float | None = None) -> None:
        self.mean = number("mean", mean, positive=self.is_positive)
        if (std is None) == (cov is None):
            raise StudyError("give std or cov" + ("" if std is None else ", not both"))
        if cov is not None and self.mean == 0:
            raise StudyError("cov needs a mean other than 0. Give std")
        spread = std if cov is None else number("cov", cov, positive=True) * abs(self.mean)
        self.std = number("std", spread, positive=True)
        self.parameters = {"mean": self.mean, "std": self.std}
        try:
            self._fit()
        except (ArithmeticError, ValueError):
            raise StudyError(f"std {self.std:g} is out of reach with mean {self.mean:g}") from None

    def _fit(self) -> None:
        """Derive the family's own parameters from the moments."""

    def with_moments(self, mean: float, std: float) -> Self:
        return type(self)(mean, std)


class Normal(ByMoments):
    """A normal variable.

    >>> Normal(mean=200, cov=0.1)
    Normal(mean=200, std=20)
    """

    is_positive = False

    def from_normal(self, z: Array) -> Array:
        return self.mean + self.std * z

    def to_normal(self, x: Array) -> Array:
        return (x - self.mean) / self.std

    def logpdf(self, x: Array) -> Array:
        return -0.5 * self.to_normal(x) ** 2 - math.log(self.std) - LOG_ROOT_TWO_PI


class Lognormal(ByMoments):
    """A lognormal variable, by the moments of the variable itself and not of its logarithm."""

    def _fit(self) -> None:
        variance = math.log1p((self.std / self.mean) ** 2)
        self._log = Normal(math.log(self.mean) - variance / 2, math.sqrt(variance))

    def from_normal(self, z: Array) -> Array:
        return np.exp(self._log.from_normal(z))

    def to_normal(self, x: Array) -> Array:
        return self._log.to_normal(np.log(x))

    def logpdf(self, x: Array) -> Array:
        return self._log.logpdf(np.log(x)) - np.log(x)


class Gumbel(ByMoments):
    """The largest-value Gumbel variable (extreme value type I)."""

    is_positive = False

    def _fit(self) -> None:
        self._scale = self.std * math.sqrt(6) / math.pi
        self._mode = self.mean - np.euler_gamma * self._scale

    def from_normal(self, z: Array) -> Array:
        return self._mode - self._scale * np.log(-scipy.special.log_ndtr(z))

    def to_normal(self, x: Array) -> Array:
        return scipy.special.ndtri_exp(-np.exp((self._mode - x) / self._scale))

    def logpdf(self, x: Array) -> Array:
        reduced = (x - self._mode) / self._scale
        return -reduced - np.exp(-reduced) - math.log(self._scale)


class Weibull(ByMoments):
    """The two-parameter Weibull variable, which starts at 0."""

    def _fit(self) -> None:
        def excess(inverse_shape: float) -> float:
            log_ratio = math.lgamma(1 + 2 * inverse_shape) - 2 * math.lgamma(1 + inverse_shape)
            return log_ratio - math.log1p((self.std / self.mean) ** 2)

        self._shape = 1 / scipy.optimize.brentq(excess, 1e-7, 50, xtol=1e-300)
        self._scale = self.mean / math.gamma(1 + 1 / self._shape)

    def from_normal(self, z: Array) -> Array:
        return self._scale * (-scipy.special.log_ndtr(-z)) ** (1 / self._shape)

    def to_normal(self, x: Array) -> Array:
        return -scipy.special.ndtri_exp(-((x / self._scale) ** self._shape))

    def logpdf(self, x: Array) -> Array:
        reduced = x / self._scale
        return (
            math.log(self._shape / self._scale) + (self._shape - 1) * np.log(reduced) - reduced**self._shape
        )


class Gamma(ByMoments):
    """A gamma variable, which starts at 0."""

    def _fit(self) -> None:
        self._shape = (self.mean / self.std) ** 2
        self._scale = self.mean / self._shape

    def from_normal(self, z: Array) -> Array:
        tail = scipy.special.ndtr(-np.abs(z))
        low, high = scipy.special.gammaincinv, scipy.special.gammainccinv
        return self._scale * np.where(z < 0, low(self._shape, tail), high(self._shape, tail))

    def to_normal(self, x: Array) -> Array:
        arguments = self._shape, x / self._scale
        return normal_from_tails(scipy.special.gammainc(*arguments), scipy.special.gammaincc(*arguments))

    def logpdf(self, x: Array) -> Array:
        reduced = x / self._scale
        return (
            (self._shape - 1) * np.log(reduced) - reduced - math.lgamma(self._shape) - math.log(self._scale)
        )


class Exponential(Marginal):
    """An exponential variable, which starts at 0. Its standard deviation is its mean."""

    def __init__(self, mean: float) -> None:
        self.mean = self.std = number("mean", mean, positive=True)
        self.parameters = {"mean": self.mean}

    def from_normal(self, z: Array) -> Array:
        return -self.mean * scipy.special.log_ndtr(-z)

    def to_normal(self, x: Array) -> Array:
        return -scipy.special.ndtri_exp(-x / self.mean)

    def logpdf(self, x: Array) -> Array:
        return -x / self.mean - math.log(self.mean)

    def with_moments(self, mean: float, std: float) -> Self:
        return type(self)(mean)


class Uniform(Marginal):
    """A variable that is uniform between two bounds."""

    def __init__(self, lower: float, upper: float) -> None:
        self.lower, self.upper = ordered(number("lower", lower), number("upper", upper))
        self._width = self.upper - self.lower
        self.mean, self.std = self.lower + self._width / 2, self._width / math.sqrt(12)
        self.parameters = {"lower": self.lower, "upper": self.upper}

    def from_normal(self, z: Array) -> Array:
        inset = self._width * scipy.special.ndtr(-np.abs(z))
        return np.where(z < 0, self.lower + inset, self.upper - inset)

    def to_normal(self, x: Array) -> Array:
        return normal_from_tails((x - self.lower) / self._width, (self.upper - x) / self._width)

    def logpdf(self, x: Array) -> Array:
        return np.where((x >= self.lower) & (x <= self.upper), -math.log(self._width), -np.inf)

    def with_moments(self, mean: float, std: float) -> Self:
        return type(self)(mean - math.sqrt(3) * std, mean + math.sqrt(3) * std)

    @property
    def has_moving_edge(self) -> bool:
        return True
