"""Partial factors: the ratios between a design point and a design code's characteristic values."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from wavis_plugins.host.contracts import Array
from wavis_plugins.variables.joint import Variables
from wavis_plugins.variables.marginals import quantile

# A variable whose |α| is below this may seem to act either way, since the design point is not exact.
SMALLEST_CLEAR_ALPHA = 0.05


def partial_factors(u: Array, x: Mapping[str, Any], beta: float, variables: Variables) -> dict[str, float]:
    """Return γ = x_d / x_k for each load, and γ = x_k / x_d for each resistance.

    x_d is the variable's value at the design point, which is `u` and `x`, and x_k is its characteristic
    value. A load brings failure nearer as it grows in size. That is read from the sign of αᵢ = ∂(α·u)/∂zᵢ,
    where α = u/β is the unit normal of the limit state and zᵢ is the variable's normal score. Where αᵢ is too
    small to tell, a load is a variable whose characteristic value lies further from 0 than its median.
    """
    normal = np.sign(beta) * u / (np.linalg.norm(u) or 1)
    [alphas] = variables.transform.gradient_in_scores(u[None], normal[None])
    single_axes = variables.transform.single_axes
    factors = {}
    for name, marginal in variables.marginals.items():
        characteristic = marginal.characteristic
        if characteristic is None or name in variables.fields or not x[name] * characteristic > 0:
            continue
        median = quantile(marginal, 0.5)
        if name in single_axes:
            alpha = alphas[single_axes[name]]
        else:
            alpha = np.sign(beta) * (x[name] - median) / marginal.std
        is_clear = abs(alpha) >= SMALLEST_CLEAR_ALPHA or characteristic == median
        towards_failure = alpha if is_clear else characteristic - median
        is_load = towards_failure * characteristic > 0
        factors[name] = x[name] / characteristic if is_load else characteristic / x[name]
    return factors
