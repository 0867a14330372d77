"""SciPy's continuous distributions, frozen or new style, as marginals."""

import math
from contextlib import suppress
from typing import Any

import numpy as np
import scipy

from wavis_plugins.errors import StudyError
from wavis_plugins.host.contracts import Array
from wavis_plugins.variables.marginals import (
    Exponential,
    Gamma,
    Gumbel,
    Lognormal,
    Marginal,
    Normal,
    Uniform,
    Weibull,
    normal_from_tails,
)
from wavis_plugins.variables.truncated_normal import TruncatedNormal

# Two distributions that agree at these normal quantiles are taken to be one.
PROBES = np.array([-4.0, -2.0, -0.5, 1.0, 4.0])
# SciPy inverts some tails through 1 − p, which is exactly 1 below this.
SMALLEST_SAFE_TAIL = 2e-16
# A density that falls to 0 at an edge is this far below its central value just inside it.
VANISHING_DENSITY = 1e-3


class SciPyMarginal(Marginal):
    """`shift + scale * X` for a SciPy distribution X of none of our families."""

    def __init__(self, distribution: Any, shift: float = 0.0, scale: float = 1.0) -> None:
        self._distribution, self._shift, self._scale = distribution, shift, scale
        is_frozen = hasattr(distribution, "ppf")
        methods = (
            ("ppf", "isf", "sf", "std") if is_frozen else ("icdf", "iccdf", "ccdf", "standard_deviation")
        )
        self._quantile, self._upper_quantile, self._survival, std = (
            getattr(distribution, m) for m in methods
        )
        median = self._quantile(0.5)
        if np.ndim(median) or not np.isfinite(median):
            raise StudyError("the SciPy distribution should be a single one, with valid parameters")
        self.mean, self.std = shift + scale * float(distribution.mean()), scale * float(std())
        self.name = distribution.dist.name if hasattr(distribution, "dist") else str(distribution)
        self.parameters = {"name": self.name, "quantiles": self.from_normal(PROBES).tolist()}

    def from_normal(self, z: Array) -> Array:
        x = np.empty_like(z)
        for side, invert in (z < 0, self._quantile), (z >= 0, self._upper_quantile):
            if side.any():
                tail = scipy.special.ndtr(-np.abs(z[side]))
                values = np.asarray(invert(tail))
                if not np.isfinite(values).all():
                    values = np.where(
                        np.isfinite(values), values, invert(np.maximum(tail, SMALLEST_SAFE_TAIL))
                    )
                x[side] = values
        return self._shift + self._scale * x

    def to_normal(self, x: Array) -> Array:
        own = (x - self._shift) / self._scale
        return normal_from_tails(self._distribution.cdf(own), self._survival(own))

    def logpdf(self, x: Array) -> Array:
        return self._distribution.logpdf((x - self._shift) / self._scale) - math.log(self._scale)

    def with_moments(self, mean: float, std: float) -> Marginal:
        stretch = std / self.std
        shift = mean + stretch * (self._shift - self.mean)
        return SciPyMarginal(self._distribution, shift, self._scale * stretch)

    @property
    def has_moving_edge(self) -> bool:
        own = self._distribution
        median = float(self._quantile(0.5))
        just_inside = [edge + 1e-4 * (median - edge) for edge in own.support() if np.isfinite(edge)]
        return any(own.pdf(x) > VANISHING_DENSITY * own.pdf(median) for x in just_inside)


def from_scipy(distribution: Any) -> Marginal:
    """The distribution as one of our families where it is one, and as itself otherwise."""
    if _is_discrete(distribution):
        raise StudyError("a discrete distribution cannot be used. Give a continuous one")
    if isinstance(distribution, scipy.stats.rv_continuous) and distribution.numargs:
        raise StudyError(f"scipy.stats.{distribution.name} needs its parameters: {distribution.shapes}")
    general = SciPyMarginal(distribution)
    if general.name == "truncnorm":
        given = dict(zip(("a", "b", "loc", "scale"), distribution.args, strict=False)) | distribution.kwds
        return TruncatedNormal(given.get("loc", 0), given.get("scale", 1), *distribution.support())
    families: list[Marginal] = [Normal(0, 1), Uniform(0, 1), Gumbel(0, 1), Lognormal(1, 1)]
    # An exponential is also a gamma and a Weibull, so there the name decides.
    namesakes: dict[str, list[Marginal]] = {"gamma": [Gamma(1, 1)], "weibull_min": [Weibull(1, 1)]}
    for family in namesakes.get(general.name, [*families, Exponential(1), Gamma(1, 1), Weibull(1, 1)]):
        with suppress(StudyError):
            candidate = family.with_moments(general.mean, general.std)
            difference = candidate.from_normal(PROBES) - general.parameters["quantiles"]
            if np.abs(difference).max() < 1e-8 * general.std:
                return candidate
    return general


def is_scipy_distribution(value: object) -> bool:
    return hasattr(value, "support") and hasattr(value, "cdf") and not isinstance(value, type)


def _is_discrete(distribution: Any) -> bool:
    if hasattr(distribution, "ppf"):
        return hasattr(distribution, "pmf")
    return any(base.__name__ == "DiscreteDistribution" for base in type(distribution).__mro__)
