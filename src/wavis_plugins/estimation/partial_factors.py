"""The factors between a design code's characteristic values and a design point."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from wavis_plugins.host.contracts import Array
from wavis_plugins.variables.joint import Variables
from wavis_plugins.variables.marginals import quantile

# A variable with less of the design point's direction than this may seem to act either way.
FAINT_PULL = 0.05


def partial_factors(u: Array, x: Mapping[str, Any], beta: float, variables: Variables) -> dict[str, float]:
    """Design value over characteristic value for a load, and its inverse for a resistance.

    A load is a variable that brings failure nearer as it grows in size.
    """
    pulls = np.sign(beta) * variables.decorrelate(u[None])[0] / (np.linalg.norm(u) or 1)
    singles, factors = variables.single_axes, {}
    for name, marginal in variables.marginals.items():
        usual = marginal.characteristic
        if usual is None or name in variables.fields or not x[name] * usual > 0:
            continue
        median = quantile(marginal, 0.5)
        pull = pulls[singles[name]] if name in singles else np.sign(beta) * (x[name] - median) / marginal.std
        towards_failure = pull if abs(pull) >= FAINT_PULL else (usual - median) or pull
        factors[name] = x[name] / usual if towards_failure * usual > 0 else usual / x[name]
    return factors
