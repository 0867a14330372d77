"""Derivatives with respect to one variable's mean and standard deviation, within its family."""

import math
from collections.abc import Callable

import numpy as np

from wavis_plugins.errors import StudyError
from wavis_plugins.host.contracts import Array
from wavis_plugins.variables.gamma import Exponential
from wavis_plugins.variables.marginals import Marginal

# The step of a central difference, in standard deviations.
STEP = 1e-5


def moment_derivatives(marginal: Marginal, x: Array, of: Callable[[Marginal, Array], Array]) -> list[Array]:
    """Return the derivatives of `of(marginal, x)` by the mean and by the standard deviation, with x held.

    An exponential variable has only the first, since its mean sets both moments. There are none if the
    moments are not finite, or are at the edge of what the family can reach.
    """
    mean, std, step = marginal.mean, marginal.std, STEP * marginal.std
    if not math.isfinite(mean + std):
        return []
    try:
        pairs = [(marginal.with_moments(mean - step, std), marginal.with_moments(mean + step, std))]
        if not isinstance(marginal, Exponential):
            pairs.append((marginal.with_moments(mean, std - step), marginal.with_moments(mean, std + step)))
    except (StudyError, ArithmeticError):
        return []
    with np.errstate(all="ignore"):
        return [(of(above, x) - of(below, x)) / (2 * step) for below, above in pairs]
