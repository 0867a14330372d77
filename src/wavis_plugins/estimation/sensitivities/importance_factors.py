"""Each variable's share of the blame for failure, like FORM's α²."""

from collections.abc import Sequence

import numpy as np

from wavis_plugins.geometry.boundary import Boundary
from wavis_plugins.host.contracts import Array
from wavis_plugins.variables.joint import Variables

# An excess of variance smaller than this many standard errors is taken for chance.
SIGNIFICANT = 2.5


def factors_of_sample(u: Array, weights: Array, variables: Variables) -> Array:
    """How far failure moves each variable from its prior: the squared shift, plus any gain in variance.

    For a plane this is α². Opposite modes cancel in the shift, and show in the variance. With
    correlation, the shift is that of R⁻¹z, so a variable that g ignores gets nothing.
    """
    y = variables.decorrelate(u)
    prior_variance = 1 if variables.correlation is None else np.diag(np.linalg.inv(variables.correlation))
    mean = weights @ y
    squares = (y - mean) ** 2
    variance = weights @ squares
    shift = np.maximum(mean**2 - weights**2 @ squares, 0)  # less what chance alone gives
    gain = variance - prior_variance
    gain[gain < SIGNIFICANT * np.sqrt(weights**2 @ (squares - variance) ** 2)] = 0
    return _as_shares(shift + gain)


def factors_of_planes(planes: Sequence[Boundary], shares: Array, variables: Variables) -> Array:
    gradients = variables.decorrelate(np.array([plane.direction for plane in planes]))
    return _as_shares(shares @ np.array([_as_shares(gradient**2) for gradient in gradients]))


def _as_shares(values: Array) -> Array:
    return values / values.sum() if values.sum() > 0 else np.full(len(values), 1 / len(values))
