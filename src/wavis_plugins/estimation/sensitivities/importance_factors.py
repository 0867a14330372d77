"""Importance factors: how much each variable contributes to failure, like FORM's α²."""

from collections.abc import Sequence

import numpy as np
import scipy

from wavis_plugins.geometry.boundary import Boundary
from wavis_plugins.host.contracts import Array
from wavis_plugins.variables.joint import Variables

# A gain of variance that is smaller than this many standard errors is taken for chance.
SIGNIFICANT_ERRORS = 2.5


def importance_from_sample(u: Array, weights: Array, variables: Variables) -> Array:
    """Return each variable's importance, from how far a weighted sample of failures differs from the prior.

    Let sᵢ = ∂ log p/∂zᵢ, where p is the joint density of the normal scores z. For an independent variable
    sᵢ = −uᵢ. With the mean and the variance taken over the failures, the importance is proportional to

        E[sᵢ]² + max(Var[sᵢ] + E[∂sᵢ/∂zᵢ], 0).

    The first term is the shift of the variable, and gives α² for a plane. Opposite failure modes cancel in
    it, and show in the second term, the gain of variance. Both are 0 for a variable that g ignores, whatever
    the copula. A squared shift is twice the Kullback–Leibler divergence from the prior, so that is the
    measure of a discrete variable. What sampling error alone would give is taken off each term.
    """
    slopes, curvatures = variables.transform.log_density_derivatives(u)
    mean = weights @ slopes
    squares = (slopes - mean) ** 2
    variance = weights @ squares
    shift = np.maximum(mean**2 - weights**2 @ squares, 0)
    gain = variance + weights @ curvatures
    gain[gain < SIGNIFICANT_ERRORS * np.sqrt(weights**2 @ (squares + curvatures - gain) ** 2)] = 0
    by_axis = shift + gain
    for name, variable in variables.discrete.items():
        shares = value_shares(name, u, weights, variables)
        divergence = scipy.special.rel_entr(shares, variable.probabilities).sum()
        by_chance = (len(variable.values) - 1) * weights @ weights
        by_axis[variables.transform.axes[name]] = max(2 * divergence - by_chance, 0)
    return _by_variable(by_axis, u, weights, variables)


def importance_from_planes(planes: Sequence[Boundary], shares: Array, variables: Variables) -> Array:
    """Return each variable's importance: (∂(α·u)/∂zᵢ)², scaled to a sum of 1 and averaged over the planes."""
    u = np.array([plane.point for plane in planes])
    slopes = variables.transform.gradient_in_scores(u, np.array([plane.direction for plane in planes]))
    return _by_variable(shares @ np.array([_as_shares(row**2) for row in slopes]), u, shares, variables)


def value_shares(name: str, u: Array, weights: Array, variables: Variables) -> Array:
    """Return the share of a weighted sample that has each value of a discrete variable."""
    positions = variables.transform.columns_of(u, [name])[name][:, 0].astype(int)
    return _as_shares(np.maximum(np.bincount(positions, weights, len(variables.discrete[name].values)), 0))


def _by_variable(by_axis: Array, u: Array, weights: Array, variables: Variables) -> Array:
    """Sum the importance of each variable's axes, and scale the sums to a total of 1.

    Fully correlated variables share their axes. They split that sum by the squares of their mean z at
    failure.
    """
    axes = variables.transform.axes
    totals = np.array([by_axis[axes[name]].sum() for name in variables.names])
    first_axes = np.array([axes[name][0] for name in variables.names])
    for shared_axis in np.flatnonzero(np.bincount(first_axes) > 1):
        rows = np.flatnonzero(first_axes == shared_axis)
        columns = [variables.layout.columns[variables.names[row]].start for row in rows]
        totals[rows] *= _as_shares((weights @ variables.transform.normal_scores(u)[:, columns]) ** 2)
    return _as_shares(totals)


def _as_shares(values: Array) -> Array:
    return values / values.sum() if values.sum() > 0 else np.full(len(values), 1 / len(values))
