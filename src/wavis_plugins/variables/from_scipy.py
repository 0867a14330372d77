"""Taking a distribution that the user gave as one of SciPy's."""

import math
from contextlib import suppress
from typing import Any

import numpy as np
import scipy

from wavis_plugins.errors import StudyError
from wavis_plugins.variables.bounded import Uniform
from wavis_plugins.variables.extremes import Gumbel, Weibull
from wavis_plugins.variables.gamma import Exponential, Gamma
from wavis_plugins.variables.marginals import Marginal
from wavis_plugins.variables.normals import Lognormal, Normal
from wavis_plugins.variables.scipy_marginal import PROBES, SciPyMarginal
from wavis_plugins.variables.truncated_normal import TruncatedNormal

# Two distributions count as the same if they agree on z at these values, to within the rounding of 1 − p.
MATCHED_AT = np.array([-6.4, *PROBES, 6.4])
MATCH_TOLERANCE = 1e-7 + 2e-13 / np.array([math.erfc(abs(z) / math.sqrt(2)) for z in MATCHED_AT])


def from_scipy(distribution: Any) -> Marginal:
    """Return the member of one of our families that equals this distribution, or else wrap it as it is.

    Our families are quicker, and their sensitivities stay within the family.
    """
    if _is_discrete(distribution):
        raise StudyError("a discrete distribution cannot be used. Give its values to Discrete")
    if isinstance(distribution, scipy.stats.rv_continuous) and distribution.numargs:
        raise StudyError(f"scipy.stats.{distribution.name} needs its parameters: {distribution.shapes}")
    general = SciPyMarginal(distribution)
    if type(getattr(distribution, "dist", None)) is type(scipy.stats.truncnorm):
        given = dict(zip(("a", "b", "loc", "scale"), distribution.args, strict=False)) | distribution.kwds
        return TruncatedNormal(given.get("loc", 0), given.get("scale", 1), *distribution.support())
    # An exponential is also a gamma and a Weibull, so there the name decides.
    by_name: dict[str, list[Marginal]] = {"gamma": [Gamma(1, 1)], "weibull_min": [Weibull(1, 1)]}
    others: list[Marginal] = [Normal(0, 1), Uniform(0, 1), Gumbel(0, 1), Lognormal(1, 1), Exponential(1)]
    quantiles = general.from_normal(MATCHED_AT)
    for family in by_name.get(general.name, [*others, Gamma(1, 1), Weibull(1, 1)]):
        with suppress(StudyError):
            candidate = family.with_moments(general.mean, general.std)
            with np.errstate(all="ignore"):
                misses = np.abs(candidate.to_normal(quantiles) - MATCHED_AT)
            if (misses < MATCH_TOLERANCE).all():
                return candidate
    return general


def as_marginal(given: Any) -> Marginal:
    """Return a distribution, ours or SciPy's, as a `Marginal`. Refuse anything else."""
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
