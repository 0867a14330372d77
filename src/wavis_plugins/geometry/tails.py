"""Points that put variables far out in their tails, to find one that makes the model fail by itself.

`correlate` maps points u to the variables' normal scores z, as `LimitState.correlate` does. It need not be
linear. Variables are visited in groups. A group is a row of signs, one for each axis: +1 asks for z = +depth,
−1 asks for z = −depth, and 0 leaves that variable free.
"""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np
import scipy

from wavis_plugins.host.contracts import Array, Indices

Correlate: TypeAlias = Callable[[Array], Array]

# The step of the finite differences. A power of two keeps them exact for a linear map.
DIFFERENCE_STEP = 2.0**-14
# A variable within so many standard deviations of the depth that was asked for has reached it.
DEPTH_TOLERANCE = 0.01
# The calls are transformed in blocks of this size, to bound the memory.
ROWS_AT_ONCE = 10_000


def tail_groups(axes: Indices, dim: int, count: int, rng: np.random.Generator) -> Array:
    """Deal the axes into `count` groups with random signs, and follow each group by its mirror image.

    The 2·count rows visit both tails of every one of the axes. `count` is at most the number of axes.
    """
    groups = np.zeros((count, dim))
    groups[np.arange(len(axes)) % count, axes] = rng.choice([-1, 1], len(axes))
    return np.stack([groups, -groups], axis=1).reshape(-1, dim)


def halved_groups(groups: Array) -> Array:
    """Split each group in two, to find which variable caused a surprise. A group of one is dropped."""
    groups = groups[np.count_nonzero(groups, axis=1) > 1]
    is_odd = np.cumsum(groups != 0, axis=1) % 2 == 1
    return np.stack([groups * is_odd, groups * ~is_odd], axis=1).reshape(-1, groups.shape[1])


def tail_points(correlate: Correlate, groups: Array, depth: float) -> Array:
    """Return for each group the likeliest point: minimise |u| subject to zᵢ(u) = signᵢ · depth.

    One step from the origin, u = J⁺·(sign · depth − z(0)) with the Jacobian J, is exact for a linear map.
    The search goes on only for the groups that this step leaves short of their depth.
    """
    origin = np.zeros(groups.shape[1])
    scores = _unscaled(correlate, len(origin))
    jacobian, wanted = _jacobian(scores, origin), depth * groups - scores(origin[None])
    u = np.zeros(groups.shape)
    for row, members in enumerate(groups != 0):
        u[row] = np.linalg.lstsq(jacobian[members], wanted[row, members])[0]
    misses = np.abs(groups * (scores(u) - depth * groups)).max(axis=1)
    for row in np.flatnonzero(misses > DEPTH_TOLERANCE).tolist():
        u[row] = _nearest_with_scores(scores, depth * groups[row], u[row])
    return u


def depths_reached(correlate: Correlate, u: Array) -> Array:
    """Return for each axis how far the points go into both of its tails: min(max z, −min z), at least 0."""
    scores = _unscaled(correlate, u.shape[1])
    deepest = np.zeros((2, u.shape[1]))
    for start in range(0, len(u), ROWS_AT_ONCE):
        z = scores(u[start : start + ROWS_AT_ONCE])
        deepest = np.maximum(deepest, [z.max(axis=0), -z.min(axis=0)])
    return deepest.min(axis=0)


def _unscaled(correlate: Correlate, dim: int) -> Correlate:
    """Return the map with every column in standard deviations.

    The terms of a random field come as zᵢ = sᵢ·uᵢ. Such a column shows by the same ratio zᵢ/uᵢ at two
    unrelated points, and is divided by it. Every other column is standard normal already.
    """
    probes = np.array([np.cos(np.arange(1, dim + 1)), np.sin(np.arange(1, dim + 1))])
    first, second = correlate(probes) / probes
    scales = np.where(np.isclose(first, second, atol=0), first, 1)
    return lambda u: correlate(u) / scales


def _jacobian(scores: Correlate, u: Array) -> Array:
    """Return ∂zᵢ/∂uⱼ at one point, by forward differences."""
    return (scores(u + DIFFERENCE_STEP * np.eye(len(u))) - scores(u[None])).T / DIFFERENCE_STEP


def _nearest_with_scores(scores: Correlate, wanted: Array, start: Array) -> Array:
    """Minimise |u| where z equals the entries of `wanted` that are not 0. Return `start` if that fails."""
    members = wanted != 0

    def misses(u: Array) -> Array:
        return (scores(u[None])[0] - wanted)[members]

    constraint = {"type": "eq", "fun": misses, "jac": lambda u: _jacobian(scores, u)[members]}
    found = scipy.optimize.minimize(
        lambda u: (u @ u / 2, u), start, jac=True, method="SLSQP", constraints=constraint
    ).x
    return found if np.abs(misses(found)).max() < np.abs(misses(start)).max() else start
