"""The base class of the distributions of one variable, each of which is a map from a standard normal z.

Every map works from the nearer tail, so that it keeps its digits where 1 − Φ(z) would round to 0.

The families call `scipy.special` directly. SciPy's distribution objects take up to forty times as long on the
small arrays that the method maps, and some lose the upper tail. benchmarks/distributions.py measures both. A
density is needed only once in a study, so it comes from `scipy.stats` wherever that is as exact, and takes no
longer on a large sample than the family's quantiles do.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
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
    """The values that define it, named as in its constructor."""
    characteristic: float | None = None
    """The value that a design code works with, where one was given."""
    results: Array | None = None
    """The test results that it was fitted to, in rising order."""
    _doubts: tuple[Notice, ...] = ()

    @abstractmethod
    def from_normal(self, z: Array) -> Array:
        """Return x = F⁻¹(Φ(z)), where F is the distribution function."""

    @abstractmethod
    def to_normal(self, x: Array) -> Array:
        """Return the normal score z = Φ⁻¹(F(x))."""

    @abstractmethod
    def logpdf(self, x: Array) -> Array:
        """Return log f(x), the logarithm of the density."""

    def with_moments(self, mean: float, std: float) -> "Marginal":
        """Return the member of this family that has these moments. By default it is shifted and scaled."""
        scale = std / self.std
        return Rescaled(self, mean - scale * self.mean, scale)

    def for_derivatives(self) -> "Marginal":
        """Return this distribution, or a quicker and smoother approximation. It plays no part in pf."""
        return self

    @property
    def has_moving_edge(self) -> bool:
        """Whether a change of the moments moves an end of the range at which there is density."""
        return False

    def _keep_characteristic(self, characteristic: float | None, fractile: float | None) -> None:
        """Set the characteristic value, from the value itself or from its fractile."""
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
    """The variable shift + scale·X, where X is another variable and the scale is positive."""

    def __init__(self, original: Marginal, shift: float, scale: float) -> None:
        self._original, self._shift, self._scale = original, shift, scale
        self.mean, self.std = shift + scale * original.mean, scale * original.std
        self.parameters = {"original": original, "shift": shift, "scale": scale}

    def from_normal(self, z: Array) -> Array:
        return self._shift + self._scale * self._original.from_normal(z)

    def to_normal(self, x: Array) -> Array:
        return self._original.to_normal((x - self._shift) / self._scale)

    def logpdf(self, x: Array) -> Array:
        return self._original.logpdf((x - self._shift) / self._scale) - math.log(self._scale)


def quantile(marginal: Marginal, fractile: float) -> float:
    """Return the value that the variable stays below with the probability `fractile`."""
    if marginal.std == 0:
        return marginal.mean
    return float(marginal.from_normal(scipy.special.ndtri(np.array([fractile])))[0])


def doubts_about(marginal: Marginal) -> tuple[Notice, ...]:
    """Return the warnings that a fit left for the study to give, since only it knows the variable's name."""
    return marginal._doubts


def has_density_at_an_edge(marginal: Marginal) -> bool:
    """Return whether the density is still appreciable at z = ±6, as it is where it ends in a step."""
    with np.errstate(all="ignore"):
        low, middle, high = marginal.logpdf(marginal.from_normal(np.array([-6.0, 0.0, 6.0])))
    return bool(np.fmax(low, high) > middle + math.log(VANISHING_DENSITY))


def checked_fractile(fractile: object) -> float:
    value = number("fractile", fractile)
    if not 0 < value < 1:
        raise StudyError(f"fractile should be above 0 and below 1, such as 0.05 for 5%, not {value:g}")
    return value


def number(name: str, value: object, *, positive: bool = False, infinite: bool = False) -> float:
    """Return the value as a float, or refuse it by its name. It may be infinite only if that is allowed."""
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
    """Return Φ⁻¹(F), from the smaller of the probabilities F `below` and 1 − F `above`."""
    return np.where(below < above, scipy.special.ndtri(below), -scipy.special.ndtri(above))


def quantiles_from_tails(z: Array, lower: Callable[[Array], Array], upper: Callable[[Array], Array]) -> Array:
    """Return F⁻¹(Φ(z)), given the quantile as a function of the probability below it and of that above it."""
    tail, is_low = scipy.special.ndtr(-np.abs(z)), z < 0
    x = np.empty_like(tail)
    for quantile_of, is_chosen in (lower, is_low), (upper, ~is_low):
        if is_chosen.any():
            x[is_chosen] = quantile_of(tail[is_chosen])
    return x
