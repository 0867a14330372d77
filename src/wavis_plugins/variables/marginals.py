"""What every distribution of a single variable is: a map from a standard normal `z`.

Every map works from the nearer tail, so that it keeps its digits where 1 − Φ(z) would round to 0.
"""

import math
from abc import ABC, abstractmethod
from numbers import Real
from typing import Any

import numpy as np
import scipy

from wavis_plugins.errors import StudyError
from wavis_plugins.host.contracts import Array
from wavis_plugins.host.notices import Notice
from wavis_plugins.variables.notes import Noted

LOG_ROOT_TWO_PI = 0.5 * math.log(2 * math.pi)
# Φ(−z) underflows just beyond this.
LARGEST_Z = 37.0
# A density that falls to 0 at an edge is this far below its central value just inside it.
VANISHING_DENSITY = 1e-3


class Marginal(Noted, ABC):
    """The distribution of one random variable. It is the type of `Normal` and the others, for annotations.

    A distribution of your own is given as one of SciPy's, which any study takes as it is.

    Attributes
    ----------
    mean, std : float
        Its moments. With a `std` of 0 it stands for a constant.
    characteristic : float or None
        The value that a design code works with, where one was given.
    unit, source : str
        What the report shows beside it.

    Examples
    --------
    >>> import wavis_plugins as wavis
    >>> variables: dict[str, wavis.Marginal | float] = {"fy": wavis.Lognormal(380, cov=0.05), "area": 1200}
    >>> variables["fy"].std
    19.0
    """

    mean: float
    std: float
    parameters: dict[str, Any]
    """What defines it, by the names of its constructor."""
    characteristic: float | None = None
    """The value that a design code works with, where one was given."""
    results: Array | None = None
    """The test results that it was fitted to, in rising order."""
    _doubts: tuple[Notice, ...] = ()

    @abstractmethod
    def from_normal(self, z: Array) -> Array:
        """x = F⁻¹(Φ(z))."""

    @abstractmethod
    def to_normal(self, x: Array) -> Array:
        """z = Φ⁻¹(F(x))."""

    @abstractmethod
    def logpdf(self, x: Array) -> Array: ...

    def with_moments(self, mean: float, std: float) -> "Marginal":
        """The member of this family that has these moments. By default, itself shifted and scaled."""
        return Rescaled(self, mean, std)

    def for_derivatives(self) -> "Marginal":
        """Itself, or a close likeness that is quicker and smoother. It plays no part in pf."""
        return self

    @property
    def has_moving_edge(self) -> bool:
        """Whether a change of the moments moves an end of the range at which there is density."""
        return False

    def _keep_characteristic(self, characteristic: float | None, fractile: float | None) -> None:
        if characteristic is not None and fractile is not None:
            raise StudyError("the other parameters fix the variable, so give characteristic or fractile only")
        if characteristic is not None:
            self.characteristic = number("characteristic", characteristic)
        if fractile is not None:
            self.characteristic = quantile(self, checked_fractile(fractile))

    def __repr__(self) -> str:
        shown = (f"{k}={v:.10g}" if isinstance(v, float) else f"{k}={v}" for k, v in self.parameters.items())
        return f"{type(self).__name__}({', '.join(shown)})"


class Rescaled(Marginal):
    """A variable that is shifted and scaled to other moments."""

    def __init__(self, original: Marginal, mean: float, std: float) -> None:
        self._original, self._scale = original, std / original.std
        self.mean, self.std = mean, std
        self.parameters = {"original": original, "mean": mean, "std": std}

    def from_normal(self, z: Array) -> Array:
        return self.mean + self._scale * (self._original.from_normal(z) - self._original.mean)

    def to_normal(self, x: Array) -> Array:
        return self._original.to_normal(self._unscaled(x))

    def logpdf(self, x: Array) -> Array:
        return self._original.logpdf(self._unscaled(x)) - math.log(self._scale)

    def _unscaled(self, x: Array) -> Array:
        return self._original.mean + (x - self.mean) / self._scale


def quantile(marginal: Marginal, fractile: float) -> float:
    if marginal.std == 0:
        return marginal.mean
    return float(marginal.from_normal(scipy.special.ndtri(np.array([fractile])))[0])


def doubts_about(marginal: Marginal) -> tuple[Notice, ...]:
    """Return what a fit left for the study to say, since only the study knows the variable's name."""
    return marginal._doubts


def has_density_at_an_edge(marginal: Marginal) -> bool:
    with np.errstate(all="ignore"):
        low, middle, high = marginal.logpdf(marginal.from_normal(np.array([-6.0, 0.0, 6.0])))
    return bool(np.fmax(low, high) > middle + math.log(VANISHING_DENSITY))


def checked_fractile(fractile: object) -> float:
    value = number("fractile", fractile)
    if not 0 < value < 1:
        raise StudyError(f"fractile should be above 0 and below 1, such as 0.05 for 5%, not {value:g}")
    return value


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
