"""The design point of one failure mode, by regression on the values of g that are already known."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from wavis_plugins.geometry.samples import independent_count, principal_axes, unit_vector
from wavis_plugins.geometry.tuning import TUNING
from wavis_plugins.host.contracts import Array

PredictedG: TypeAlias = Callable[[Array], Array]
"""A surrogate's g at points u: a smooth function with the sign of g, which costs no call."""

# The HL-RF iteration starts at the mean of the failures, so a few steps are enough.
STEPS = 4
# Fewer calls than this leave nothing by which to judge the paraboloid's four free terms.
FEWEST_CALLS = 8
# A fit's misfit is its noise over its slope, in standard deviations. Below the first value the fit gives β.
# Below the second it may still turn the direction far from the mean of the failures.
TOLERATED_MISFIT, TURNING_MISFIT = 0.1, 0.3
# The ratios of signal to noise among which the ridge regression chooses.
SIGNAL_TO_NOISE_GRID = np.logspace(-4, 10, 57)


@dataclass(frozen=True, eq=False)
class Boundary:
    """The plane α·u = β, beyond which a mode fails. `direction` is the unit vector α."""

    direction: Array
    beta: float
    is_fitted: bool = False
    """True if values of g place the plane. Otherwise it only cuts off the failures that were seen."""

    @property
    def point(self) -> Array:
        """The design point, β·α."""
        return self.beta * self.direction


def distances_beyond(points: Array, boundaries: Sequence[Boundary]) -> Array:
    """Return α·u − β, with a row for each plane and a column for each point."""
    return np.array([points @ boundary.direction - boundary.beta for boundary in boundaries])


def fit_boundary(failures: Array, weights: Array, u: Array, g: Array, *, is_ample: bool) -> Boundary:
    """Start from the mean of a mode's failures, and take HL-RF steps on paraboloids fitted to (u, g).

    `is_ample` says that the failures are so many that their mean is known well. A step that leaves much of
    that mean unexplained is then refused.
    """
    weights = weights / weights.sum()
    mean, least_depth = weights @ failures, 0.0
    if is_ample:
        by_chance = weights @ ((failures - mean) ** 2).sum(axis=1) / independent_count(failures, weights)
        least_depth = math.sqrt(
            TUNING.explained_share * max(mean @ mean - TUNING.chance_factor * by_chance, 0)
        )

    def shallowest(direction: Array) -> float:
        depths = failures @ direction
        return float(np.quantile(depths, TUNING.stray_share, weights=weights, method="inverted_cdf"))

    direction = unit_vector(mean)
    beta, is_fitted = shallowest(direction), False
    for _ in range(STEPS):
        step = _hlrf_step(direction, beta, u, g)
        if step is None or step[0] @ mean < least_depth:
            break
        direction, fitted_beta, misfit = step
        is_fitted = misfit < TOLERATED_MISFIT
        beta = fitted_beta if is_fitted else shallowest(direction)
    # Fewer calls than variables fit many planes equally well.
    return Boundary(direction, beta, is_fitted and len(g) > len(direction))


def _hlrf_step(direction: Array, beta: float, u: Array, g: Array) -> tuple[Array, float, float] | None:
    """Return the next α and β, and the fit's misfit. Return None if the calls show no slope.

    About the point β·α, with t the distance along α and v the offset across it, the fit is

        g ≈ level − slope·t + bend·t² + tilt·v + curvature·|v|².
    """
    offsets, dim = u - beta * direction, len(direction)
    squared = np.einsum("ij,ij->i", offsets, offsets)
    near = np.argsort(squared)[: min(TUNING.neighbours_per_variable * dim, dim + TUNING.spare_neighbours)]
    offsets, squared, g = offsets[near], squared[near], g[near]
    if len(g) < FEWEST_CALLS or np.ptp(g) == 0 or (typical := np.median(np.abs(g))) == 0:
        return None
    t = offsets @ direction
    trend = np.column_stack([np.ones_like(t), -t, t**2, squared - t**2])
    # Calls far from the boundary, in place or in value, say little about it.
    values = np.clip(g / typical, -1e6, 1e6)
    weights = 1 / (1 + (squared / max(np.median(squared), 1e-12)) ** 2) / (1 + (values / 4) ** 2)
    across = offsets - np.outer(t, direction)
    (level, slope, _, curvature), tilt, noise = _ridge_regression(trend, across, values, weights)
    steepness = float(np.hypot(slope, np.linalg.norm(tilt)))
    if steepness <= 1e-9:
        return None
    if slope < steepness / 2:  # The gradient is over 60° away, too far for a step, so only turn.
        is_clear = noise < steepness * TURNING_MISFIT
        return (unit_vector(slope * direction - tilt), beta, np.inf) if is_clear else None
    root = beta + float(np.clip(level / slope, -1, 1))
    # A boundary that curves away from the origin would make the plain step, tilt / slope, overshoot.
    turn = -tilt / max(slope + 2 * root * curvature, slope)
    v = root * turn
    on_boundary = (root + (tilt @ v + curvature * v @ v) / slope) * direction + v
    turned = unit_vector(direction + turn)
    return turned, float(turned @ on_boundary), noise / steepness


def _ridge_regression(
    free: Array, shrunk: Array, values: Array, weights: Array
) -> tuple[Array, Array, float]:
    """Fit values ≈ free·a + shrunk·b by weighted least squares, with the penalty λ·|b|².

    λ is that of the greatest marginal likelihood. Return a, b and the standard deviation of the noise.
    """
    root = np.sqrt(weights / weights.mean())
    free, shrunk, values = free * root[:, None], shrunk * root[:, None], values * root
    solve_free = np.linalg.pinv(free, rcond=1e-9)
    # With the free terms projected out, the problem is diagonal in the principal axes of the rest.
    features, target = shrunk - free @ (solve_free @ shrunk), values - free @ (solve_free @ values)
    moments, axes = principal_axes(features, np.ones(len(values)))
    products, penalties = target @ features @ axes, len(values) / SIGNAL_TO_NOISE_GRID[:, None]
    solutions, freedom = products / (moments + penalties), len(values) - free.shape[1]
    variances = np.maximum((target @ target - solutions @ products) / freedom, 1e-24)
    best = np.argmin(freedom * np.log(variances) + np.log1p(moments / penalties).sum(axis=1))
    slopes = axes @ solutions[best]
    return solve_free @ (values - shrunk @ slopes), slopes, math.sqrt(variances[best])
