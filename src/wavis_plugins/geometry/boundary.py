"""The design point of one failure mode, by regression on the values of g that are already known."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from wavis_plugins.geometry.samples import independent_count, unit_vector
from wavis_plugins.host.contracts import Array

PredictedG: TypeAlias = Callable[[Array], Array]
"""A smooth function with the sign of g, which costs no call."""

STEPS = 4
# The regression uses this many calls, those nearest to the mode.
NEIGHBOURS_PER_VARIABLE = 20
FEWEST_NEIGHBOURS = 40
MOST_NEIGHBOURS = 800
# In very many dimensions it needs a call for each variable all the same, and so many more.
SPARE_NEIGHBOURS = 300
# Fewer calls than this leave nothing to judge the four trend terms by.
FEWEST_CALLS = 8
# A fit that places the boundary no better than this, in standard deviations, does not give β.
TOLERATED_MISFIT = 0.1
# Only a fit that is better than this may turn the direction far from the mean of the failures.
TURNING_MISFIT = 0.3
# A direction must explain this share of an ample sample's squared mean, less so many times its chance part.
EXPLAINED_SHARE, CHANCE_FACTOR = 0.85, 4
# So much of a mode's weight may be strays from another, which lie far short of its boundary.
STRAY_SHARE = 0.03
SIGNAL_TO_NOISE_GRID = np.logspace(-4, 10, 57)


@dataclass(frozen=True, eq=False)
class Boundary:
    """The plane u·direction = beta, beyond which the mode fails."""

    direction: Array
    beta: float
    is_fitted: bool = False
    """Whether the values of g place it. Otherwise it only cuts off the failures that were seen."""

    @property
    def point(self) -> Array:
        return self.beta * self.direction


def fit_boundary(failures: Array, weights: Array, u: Array, g: Array, *, is_ample: bool) -> Boundary:
    """Start from the mean of the failures, and take Newton steps on a local paraboloid fitted to (u, g).

    An ample sample has a mean that is known well, and a step that leaves much of it unexplained is refused.
    """
    weights = weights / weights.sum()
    mean, least_depth = weights @ failures, 0.0
    if is_ample:
        by_chance = weights @ ((failures - mean) ** 2).sum(axis=1) / independent_count(failures, weights)
        least_depth = math.sqrt(EXPLAINED_SHARE * max(float(mean @ mean - CHANCE_FACTOR * by_chance), 0))

    def shallowest(direction: Array) -> float:
        return float(np.quantile(failures @ direction, STRAY_SHARE, weights=weights, method="inverted_cdf"))

    direction = unit_vector(mean)
    beta, is_fitted = shallowest(direction), False
    for _ in range(STEPS if len(g) >= FEWEST_CALLS else 0):
        step = _newton_step(direction, beta, u, g)
        if step is None or step[0] @ mean < least_depth:
            break
        direction, fitted_beta, misfit = step
        is_fitted = misfit < TOLERATED_MISFIT
        beta = fitted_beta if is_fitted else shallowest(direction)
    # Fewer calls than variables fit many planes equally well.
    return Boundary(direction, beta, is_fitted and len(g) > len(direction))


def _newton_step(direction: Array, beta: float, u: Array, g: Array) -> tuple[Array, float, float] | None:
    """Fit g ≈ level − slope·t + bend·t² + tilt·v + curl·|v|², with t along the direction and v across it."""
    offsets = u - beta * direction
    squared = np.einsum("ij,ij->i", offsets, offsets)
    most = max(MOST_NEIGHBOURS, len(direction) + SPARE_NEIGHBOURS)
    count = int(np.clip(NEIGHBOURS_PER_VARIABLE * len(direction), FEWEST_NEIGHBOURS, most))
    near = np.argsort(squared)[:count]
    offsets, squared, typical = offsets[near], squared[near], np.median(np.abs(g[near]))
    if typical == 0 or np.ptp(g[near]) == 0:
        return None
    t = offsets @ direction
    across = offsets - np.outer(t, direction)
    trend = np.column_stack([np.ones_like(t), -t, t**2, squared - t**2])
    # Calls far from the boundary, in place or in value, say little about it.
    values = np.clip(g[near] / typical, -1e6, 1e6)
    weights = 1 / (1 + (squared / max(np.median(squared), 1e-12)) ** 2) / (1 + (values / 4) ** 2)
    (level, slope, _, curl), tilt, noise = _regression(trend, across, values, weights)
    steepness = float(np.hypot(slope, np.linalg.norm(tilt)))
    if steepness <= 1e-9:
        return None
    if slope < steepness / 2:  # too far off for a Newton step: only turn
        return (
            (unit_vector(slope * direction - tilt), beta, np.inf)
            if noise < steepness * TURNING_MISFIT
            else None
        )
    reach = beta + float(np.clip(level / slope, -1, 1))
    # A boundary that curls away from the origin makes the plain HL-RF step overshoot.
    sideways = -reach * tilt / max(slope + 2 * reach * curl, slope)
    along = reach + (tilt @ sideways + curl * sideways @ sideways) / slope
    turned = unit_vector(direction - tilt / max(slope + 2 * reach * curl, slope))
    return turned, float(turned @ (along * direction + sideways)), noise / steepness


def _regression(free: Array, shrunk: Array, values: Array, weights: Array) -> tuple[Array, Array, float]:
    """Weighted least squares, with the ridge on `shrunk` that has the greatest marginal likelihood.

    Returns both sets of coefficients and the deviation of the noise.
    """
    root = np.sqrt(weights / weights.mean())
    free, shrunk, values = free * root[:, None], shrunk * root[:, None], values * root
    solve_free = np.linalg.pinv(free, rcond=1e-9)
    features, target = shrunk - free @ (solve_free @ shrunk), values - free @ (solve_free @ values)
    left, singular, right = _singular_values(features)
    projected = left.T @ target
    unexplained = float(np.sum((target - left @ projected) ** 2))
    gains = SIGNAL_TO_NOISE_GRID[:, None] * singular**2 / len(values)
    freedom = len(values) - free.shape[1]
    variances = ((projected**2 / (1 + gains)).sum(axis=1) + unexplained) / freedom + 1e-24
    best = np.argmin(freedom * np.log(variances) + np.log1p(gains).sum(axis=1))
    ridge = len(values) / SIGNAL_TO_NOISE_GRID[best]
    slopes = right.T @ (projected * singular / (singular**2 + ridge))
    return solve_free @ (values - shrunk @ slopes), slopes, float(np.sqrt(variances[best]))


def _singular_values(matrix: Array) -> tuple[Array, Array, Array]:
    """A thin SVD through the smaller Gram matrix, which is several times faster. It drops the tiny values."""
    if len(matrix) < matrix.shape[1]:
        left, singular, right = _singular_values(matrix.T)
        return right.T, singular, left.T
    squares, right = np.linalg.eigh(matrix.T @ matrix)
    kept = squares > 1e-12 * squares[-1] + 1e-20
    singular = np.sqrt(squares[kept])
    return matrix @ right[:, kept] / singular, singular, right[:, kept].T
