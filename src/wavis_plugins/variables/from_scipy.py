"""SciPy's continuous distributions, frozen or new style, as marginals."""

import math
from contextlib import suppress
from typing import Any

import numpy as np
import scipy

from wavis_plugins.errors import StudyError
from wavis_plugins.host.contracts import Array
from wavis_plugins.variables.bounded import Uniform
from wavis_plugins.variables.extremes import Gumbel, Weibull
from wavis_plugins.variables.gamma import Exponential, Gamma
from wavis_plugins.variables.marginals import VANISHING_DENSITY, Marginal
from wavis_plugins.variables.normals import Lognormal, Normal
from wavis_plugins.variables.scipy_laws import SciPyLaw, TabulatedLaw
from wavis_plugins.variables.truncated_normal import TruncatedNormal

# A result names a distribution by its values at these normal quantiles.
PROBES = np.array([-4.0, -2.0, -0.5, 1.0, 4.0])
# Two distributions are one if they give the same z at these, to within the rounding of 1 − p.
MATCHED_AT = np.array([-6.4, *PROBES, 6.4])
MATCH_TOLERANCE = 1e-7 + 2e-13 / np.array([math.erfc(abs(z) / math.sqrt(2)) for z in MATCHED_AT])


class SciPyMarginal(Marginal):
    """`shift + scale * X` for a SciPy distribution X of none of our families."""

    def __init__(
        self,
        law: SciPyLaw,
        shift: float = 0.0,
        scale: float = 1.0,
        mapping: SciPyLaw | TabulatedLaw | None = None,
    ) -> None:
        self._law, self._mapping, self._shift, self._scale = law, mapping or law, shift, scale
        self.mean, self.std = shift + scale * law.moments[0], scale * law.moments[1]
        own = law.distribution
        self.name = own.dist.name if hasattr(own, "dist") else getattr(own, "name", str(own))
        self.parameters = {"name": self.name, "quantiles": self.from_normal(PROBES).tolist()}

    def from_normal(self, z: Array) -> Array:
        return self._shift + self._scale * self._mapping.from_normal(z)

    def to_normal(self, x: Array) -> Array:
        return self._mapping.to_normal((x - self._shift) / self._scale)

    def logpdf(self, x: Array) -> Array:
        return self._mapping.logpdf((x - self._shift) / self._scale) - math.log(self._scale)

    def with_moments(self, mean: float, std: float) -> Marginal:
        stretch = std / self.std
        shift = mean + stretch * (self._shift - self.mean)
        return SciPyMarginal(self._law, shift, self._scale * stretch, self._mapping)

    def for_derivatives(self) -> Marginal:
        return SciPyMarginal(self._law, self._shift, self._scale, self._law.for_derivatives)

    @property
    def has_moving_edge(self) -> bool:
        own = self._law.distribution
        median = float(self._law.from_normal(np.zeros(1))[0])
        just_inside = [edge + 1e-4 * (median - edge) for edge in own.support() if np.isfinite(edge)]
        return any(own.pdf(x) > VANISHING_DENSITY * own.pdf(median) for x in just_inside)


def from_scipy(distribution: Any) -> Marginal:
    """The distribution as one of our families where it is one, and as itself otherwise."""
    if _is_discrete(distribution):
        raise StudyError("a discrete distribution cannot be used. Give its values to Discrete")
    if isinstance(distribution, scipy.stats.rv_continuous) and distribution.numargs:
        raise StudyError(f"scipy.stats.{distribution.name} needs its parameters: {distribution.shapes}")
    general = SciPyMarginal(SciPyLaw(distribution))
    if type(getattr(distribution, "dist", None)) is type(scipy.stats.truncnorm):
        given = dict(zip(("a", "b", "loc", "scale"), distribution.args, strict=False)) | distribution.kwds
        return TruncatedNormal(given.get("loc", 0), given.get("scale", 1), *distribution.support())
    families: list[Marginal] = [Normal(0, 1), Uniform(0, 1), Gumbel(0, 1), Lognormal(1, 1)]
    # An exponential is also a gamma and a Weibull, so there the name decides.
    namesakes: dict[str, list[Marginal]] = {"gamma": [Gamma(1, 1)], "weibull_min": [Weibull(1, 1)]}
    quantiles = general.from_normal(MATCHED_AT)
    for family in namesakes.get(general.name, [*families, Exponential(1), Gamma(1, 1), Weibull(1, 1)]):
        with suppress(StudyError):
            candidate = family.with_moments(general.mean, general.std)
            with np.errstate(all="ignore"):
                misses = np.abs(candidate.to_normal(quantiles) - MATCHED_AT)
            if (misses < MATCH_TOLERANCE).all():
                return candidate
    return general


def as_marginal(given: Any) -> Marginal:
    if isinstance(given, Marginal):
        return given
    if not is_scipy_distribution(given):
        raise StudyError(f"distribution should be one such as Normal(30, 3), not {given!r:.60}")
    return from_scipy(given)


def is_scipy_distribution(value: object) -> bool:
    return hasattr(value, "support") and hasattr(value, "cdf") and not isinstance(value, type)


def _is_discrete(distribution: Any) -> bool:
    if hasattr(distribution, "ppf"):
        return hasattr(distribution, "pmf")
    return any(base.__name__ == "DiscreteDistribution" for base in type(distribution).__mro__)
