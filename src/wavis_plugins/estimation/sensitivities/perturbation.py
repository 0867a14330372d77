"""How one variable's distribution changes with its mean and its standard deviation."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from wavis_plugins.errors import StudyError
from wavis_plugins.host.contracts import Array
from wavis_plugins.variables.gamma import Exponential
from wavis_plugins.variables.marginals import Marginal

# Of a central difference, in standard deviations.
STEP = 1e-5


@dataclass(frozen=True)
class Perturbation:
    """The neighbours of a marginal in its own family, on both sides of one parameter."""

    below: Marginal
    above: Marginal
    width: float

    def of_log_density(self, x: Array) -> Array:
        return self._difference(lambda marginal: marginal.logpdf(x))

    def of_normal(self, x: Array) -> Array:
        """∂z/∂θ, with x held."""
        return self._difference(lambda marginal: marginal.to_normal(x))

    def _difference(self, function: Callable[[Marginal], Array]) -> Array:
        with np.errstate(all="ignore"):
            return (function(self.above) - function(self.below)) / self.width


def perturbations(marginal: Marginal) -> tuple[Perturbation | None, Perturbation | None]:
    """For the mean and for the standard deviation. None where the family has no such parameter."""
    mean, std, step = marginal.mean, marginal.std, STEP * marginal.std
    if not math.isfinite(mean + std):
        return None, None
    try:
        of_mean = Perturbation(
            marginal.with_moments(mean - step, std), marginal.with_moments(mean + step, std), 2 * step
        )
        of_std = Perturbation(
            marginal.with_moments(mean, std - step), marginal.with_moments(mean, std + step), 2 * step
        )
    except (StudyError, ArithmeticError):  # at the edge of what the family can reach
        return None, None
    return of_mean, None if isinstance(marginal, Exponential) else of_std
