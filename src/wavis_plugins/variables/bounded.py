"""Variables that lie between two bounds.

Each measures its upper tail from the upper bound. SciPy's distributions measure from the lower one, and so
lose their digits near an upper bound of 0.
"""

import math
from typing import Any, Self

import numpy as np
import scipy

from wavis_plugins.errors import StudyError
from wavis_plugins.host.contracts import Array
from wavis_plugins.variables.by_moments import ByMoments
from wavis_plugins.variables.marginals import (
    Marginal,
    normal_from_tails,
    number,
    ordered,
    quantiles_from_tails,
)


class Uniform(Marginal):
    """A variable that is uniform between two bounds.

    Parameters
    ----------
    lower, upper : float
        Its bounds.
    unit, source : str, optional
        For the report: its unit, and where its figures come from.

    Examples
    --------
    >>> import wavis_plugins as wavis
    >>> wavis.Uniform(20, 50).mean
    35.0
    """

    def __init__(self, lower: float, upper: float, *, unit: str = "", source: str = "") -> None:
        self._keep_notes(unit, source)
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
        return scipy.stats.uniform.logpdf(x, self.lower, self._width)

    def with_moments(self, mean: float, std: float) -> Self:
        return type(self)(mean - math.sqrt(3) * std, mean + math.sqrt(3) * std)

    @property
    def has_moving_edge(self) -> bool:
        return True


class Triangular(Marginal):
    """A variable whose density rises in a straight line to its mode, and falls in another.

    Parameters
    ----------
    lower, mode, upper : float
        Its least, its most likely and its greatest value.
    unit, source : str, optional
        For the report: its unit, and where its figures come from.

    Examples
    --------
    >>> import wavis_plugins as wavis
    >>> wavis.Triangular(20, 30, 55).mean
    35.0
    """

    def __init__(self, lower: float, mode: float, upper: float, *, unit: str = "", source: str = "") -> None:
        self._keep_notes(unit, source)
        self.lower, self.upper = ordered(number("lower", lower), number("upper", upper))
        self._mode, self._width = number("mode", mode), self.upper - self.lower
        self._rise, self._fall = self._mode - self.lower, self.upper - self._mode
        if min(self._rise, self._fall) < 0:
            raise StudyError(f"mode ({mode:g}) should lie between lower ({lower:g}) and upper ({upper:g})")
        self.mean = (self.lower + self._mode + self.upper) / 3
        self.std = math.sqrt((self._width**2 - self._rise * self._fall) / 18)
        self.parameters = {"lower": self.lower, "mode": self._mode, "upper": self.upper}

    def from_normal(self, z: Array) -> Array:
        below, above = scipy.special.ndtr(z), scipy.special.ndtr(-z)
        return np.where(
            below * self._fall < above * self._rise,
            self.lower + np.sqrt(below * self._width * self._rise),
            self.upper - np.sqrt(above * self._width * self._fall),
        )

    def to_normal(self, x: Array) -> Array:
        sign, inset, length = self._flank(x)
        return sign * scipy.special.ndtri(np.where(inset >= 0, inset**2 / (self._width * length), np.nan))

    def logpdf(self, x: Array) -> Array:
        _, inset, length = self._flank(x)
        with np.errstate(divide="ignore"):
            return np.log(2 * np.maximum(inset, 0) / (self._width * length))

    def _flank(self, x: Array) -> tuple[Array, Array, Array]:
        """Return the sign of the slope at x, the distance to the foot of that flank, and its length."""
        rises = (x < self._mode) | (self._fall == 0)
        inset = np.where(rises, x - self.lower, self.upper - x)
        return np.where(rises, 1.0, -1.0), inset, np.where(rises, self._rise, self._fall)

    @property
    def has_moving_edge(self) -> bool:
        return not (self._rise and self._fall)


class Beta(ByMoments):
    """A beta variable between two bounds.

    Parameters
    ----------
    mean : float, optional
        The mean of the variable itself.
    std, cov : float, optional
        Its standard deviation, or its coefficient of variation. Give one of them. 0 makes a constant.
        A `cov` of 2 or more is written as a percentage, such as ``"250%"``.
    lower, upper : float
        Its bounds.
    characteristic, fractile : float, optional
        Together they stand in for `mean`: it is below `characteristic` with the probability `fractile`.
        Beside a mean, either one marks the characteristic value, for partial factors.
    unit, source : str, optional
        For the report: its unit, and where its figures come from.

    Examples
    --------
    >>> import wavis_plugins as wavis
    >>> wavis.Beta(140, cov=0.1, lower=100, upper=200)
    Beta(mean=140, std=14, lower=100, upper=200)
    """

    def __init__(
        self,
        mean: float | None = None,
        std: float | None = None,
        lower: float | None = None,
        upper: float | None = None,
        *,
        cov: float | str | None = None,
        characteristic: float | None = None,
        fractile: float | None = None,
        unit: str = "",
        source: str = "",
    ) -> None:
        if lower is None or upper is None:
            raise StudyError("a beta variable needs lower and upper")
        self.lower, self.upper = ordered(number("lower", lower), number("upper", upper))
        self._width = self.upper - self.lower
        super().__init__(
            mean, std, cov=cov, characteristic=characteristic, fractile=fractile, unit=unit, source=source
        )

    def _other_parameters(self) -> dict[str, Any]:
        return {"lower": self.lower, "upper": self.upper}

    def _first_guess(self, characteristic: float) -> float:
        return self.lower + self._width / 2

    def _fit(self) -> None:
        """Set the shapes a and b, for which the mean is a/(a + b) of the way from `lower` to `upper`."""
        if not self.lower < self.mean < self.upper:
            raise StudyError(f"mean ({self.mean:g}) should lie between {self.lower:g} and {self.upper:g}")
        widest = math.sqrt((self.mean - self.lower) * (self.upper - self.mean))
        if self.std >= widest:
            raise StudyError(
                f"no beta variable from {self.lower:g} to {self.upper:g} has mean {self.mean:g} and "
                f"std {self.std:g}: std should be below {widest:.4g}"
            )
        total = ((widest / self.std) ** 2 - 1) / self._width
        self._a, self._b = total * (self.mean - self.lower), total * (self.upper - self.mean)

    def from_normal(self, z: Array) -> Array:
        def inset(a: float, b: float, tail: Array) -> Array:
            # Far out, where SciPy's inverse gives NaN, the variable has long reached its bound.
            return self._width * np.nan_to_num(scipy.special.betaincinv(a, b, tail))

        return quantiles_from_tails(
            z,
            lambda tail: self.lower + inset(self._a, self._b, tail),
            lambda tail: self.upper - inset(self._b, self._a, tail),
        )

    def to_normal(self, x: Array) -> Array:
        below = scipy.special.betainc(self._a, self._b, (x - self.lower) / self._width)
        above = scipy.special.betainc(self._b, self._a, (self.upper - x) / self._width)
        return normal_from_tails(below, above)

    def logpdf(self, x: Array) -> Array:
        return (
            scipy.special.xlogy(self._a - 1, (x - self.lower) / self._width)
            + scipy.special.xlogy(self._b - 1, (self.upper - x) / self._width)
            - scipy.special.betaln(self._a, self._b)
            - math.log(self._width)
        )
