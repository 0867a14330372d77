"""Each variable's share of the blame for failure, like FORM's α²."""

from collections.abc import Sequence

import numpy as np
import scipy

from wavis_plugins.geometry.boundary import Boundary
from wavis_plugins.host.contracts import Array
from wavis_plugins.variables.joint import Variables

# An excess of variance smaller than this many standard errors is taken for chance.
SIGNIFICANT = 2.5


def factors_of_sample(u: Array, weights: Array, variables: Variables) -> Array:
    """How far failure moves each variable from its prior: the squared shift, plus any gain in variance.

    For a plane this is α². Opposite modes cancel in the shift, and show in the variance. With
    correlation, the shift is that of R⁻¹z, so a variable that g ignores gets nothing. A squared shift is
    twice the Kullback–Leibler divergence from the prior, so that is the measure of a discrete variable.
    """
    y = variables.decorrelate(u)
    mean = weights @ y
    squares = (y - mean) ** 2
    variance = weights @ squares
    shift = np.maximum(mean**2 - weights**2 @ squares, 0)  # less what chance alone gives
    gain = variance - variables.dependence.precisions()
    gain[gain < SIGNIFICANT * np.sqrt(weights**2 @ (squares - variance) ** 2)] = 0
    by_axis = shift + gain
    for name, variable in variables.discrete.items():
        divergence = scipy.special.rel_entr(
            value_shares(name, u, weights, variables), variable.probabilities
        ).sum()
        by_chance = (len(variable.values) - 1) * weights @ weights
        by_axis[variables.dependence.axes[name]] = max(2 * divergence - by_chance, 0)
    return _as_shares(_by_variable(by_axis, u, weights, variables))


def factors_of_planes(planes: Sequence[Boundary], shares: Array, variables: Variables) -> Array:
    gradients = variables.decorrelate(np.array([plane.direction for plane in planes]))
    by_axis = shares @ np.array([_as_shares(gradient**2) for gradient in gradients])
    return _as_shares(_by_variable(by_axis, np.array([plane.point for plane in planes]), shares, variables))


def value_shares(name: str, u: Array, weights: Array, variables: Variables) -> Array:
    """Of the failures, for each value of a discrete variable."""
    variable = variables.discrete[name]
    positions = variable.from_normal(u[:, variables.dependence.axes[name][0]]).astype(int)
    return _as_shares(np.maximum(np.bincount(positions, weights, len(variable.values)), 0))


def _by_variable(by_axis: Array, u: Array, weights: Array, variables: Variables) -> Array:
    """A field has the sum of its axes. Tied variables split theirs by how far each moves at failure."""
    axes = variables.dependence.axes
    totals = {name: by_axis[axes[name]].sum() for name in variables.names}
    for names, expansion in variables.dependence.ties:
        moves = _as_shares((weights @ u[:, axes[names[0]]] @ expansion.terms) ** 2)
        totals |= dict(zip(names, totals[names[0]] * moves, strict=True))
    return np.array(list(totals.values()))


def _as_shares(values: Array) -> Array:
    return values / values.sum() if values.sum() > 0 else np.full(len(values), 1 / len(values))
