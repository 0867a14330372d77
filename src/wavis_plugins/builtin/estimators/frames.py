"""Axes for each failure mode, which let a nonparametric density work in any dimension.

A mode's first axis points at its design point. That axis, and up to two more in which the failures differ
most from the standard normal, are left to the estimator. The density is normal in all other directions.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy

from wavis_plugins import Density, FailureSample
from wavis_plugins.builtin.estimators.grid_density import GridDensity
from wavis_plugins.builtin.estimators.tuning import Tuning
from wavis_plugins.toolkit import (
    LOG_TWO_PI,
    Array,
    Mixture,
    Mode,
    contributing_batches,
    independent_count,
    modes_of,
    principal_axes,
    sobol_points,
)

# A nonparametric density needs too many points in more dimensions than this.
MOST_SHAPED_AXES = 3
# A mode whose squared depth exceeds the largest mode's by this much is a stray chain: φ is 1e-5 times lower.
REMOTE = 23.0


@dataclass(frozen=True, eq=False)
class Frame:
    """A mode's own coordinates: an origin, some axes, and the standard deviation along each."""

    centre: Array
    axes: Array
    """Orthonormal columns. The estimator shapes the density along the first `shaped` of them."""
    scales: Array
    shaped: int
    rest_scale: float
    """The deviation in every direction that `axes` do not span."""

    def coordinates(self, points: Array) -> Array:
        return (points - self.centre) @ self.axes / self.scales


class FramedDensity:
    """The estimator's density `shape` along a frame's first axes, times a normal density in the rest."""

    def __init__(self, frame: Frame, shape: Density) -> None:
        self.frame, self.shape = frame, shape

    def logpdf(self, points: Array) -> Array:
        frame = self.frame
        dim, spanned = frame.axes.shape
        offsets = points - frame.centre
        along = offsets @ frame.axes
        coordinates = along / frame.scales
        rest = np.einsum("ij,ij->i", offsets, offsets) - np.einsum("ij,ij->i", along, along)
        squares = (coordinates[:, frame.shaped :] ** 2).sum(axis=1) + rest / frame.rest_scale**2
        log_volume = np.log(frame.scales).sum() + (dim - spanned) * math.log(frame.rest_scale)
        normal = -0.5 * (squares + (dim - frame.shaped) * LOG_TWO_PI)
        return self.shape.logpdf(coordinates[:, : frame.shaped]) + normal - log_volume

    def rvs(self, *, size: int, random_state: np.random.Generator) -> Array:
        noise = random_state.standard_normal((size, len(self.frame.centre)))
        return self._placed(self.shape.rvs(size=size, random_state=random_state), noise)

    def even_rvs(self, *, size: int, random_state: np.random.Generator) -> Array:
        shaped = self.frame.shaped
        cube = sobol_points(size, shaped + len(self.frame.centre), random_state)
        if isinstance(self.shape, GridDensity):
            coordinates = self.shape.from_cube(cube[:, :shaped])
        else:
            coordinates = self.shape.rvs(size=size, random_state=random_state)
        return self._placed(coordinates, scipy.special.ndtri(cube[:, shaped:]))

    def _placed(self, shaped: Array, noise: Array) -> Array:
        """Make points u from their shaped coordinates, and standard normal noise for the other directions."""
        frame = self.frame
        along = noise @ frame.axes
        coordinates = along.copy()
        coordinates[:, : frame.shaped] = shaped
        spanned = (coordinates * frame.scales - frame.rest_scale * along) @ frame.axes.T
        return frame.centre + frame.rest_scale * noise + spanned


def fit_by_mode(
    sample: FailureSample, fit_shape: Callable[[Array, Array, float], Density], tuning: Tuning
) -> Mixture:
    """Fit a density to each failure mode in its own frame, and mix them.

    `fit_shape` gets the shaped coordinates, their weights, and how many independent points they are worth.
    """
    weights = sample.normalized_weights
    modes = modes_of(sample)
    modes = [mode for mode in modes if mode.depth**2 - modes[0].depth ** 2 < REMOTE]
    parts = []
    for mode in modes:
        points, own_weights = sample.points[mode.members], weights[mode.members] / mode.share
        count = independent_count(points, own_weights)
        frame = _frame(mode, points, own_weights, count, tuning)
        shape = fit_shape(frame.coordinates(points)[:, : frame.shaped], own_weights, count)
        parts.append(FramedDensity(frame, shape))
    return Mixture(parts, [mode.share**tuning.share_power for mode in modes], sample.points.shape[1])


def _frame(mode: Mode, points: Array, weights: Array, count: float, tuning: Tuning) -> Frame:
    """Choose a mode's axes and scales from its points, which are worth `count` independent ones."""

    def with_prior(variance: Any, prior: float = 1.0, count: float = count) -> Any:
        return (count * variance + tuning.prior_points * prior) / (count + tuning.prior_points)

    direction, free = mode.boundary.direction, points.shape[1] - 1
    depths = points @ direction
    # Beyond a plane at β, the standard deviation of the depth is near 1/(β + 1).
    depth_variance = with_prior(weights @ (depths - mode.depth) ** 2, (max(mode.depth, 0) + 1) ** -2)
    if free == 0:
        return Frame(mode.centre, direction[:, None], np.sqrt([depth_variance]), 1, 1.0)
    across = points - np.outer(depths, direction)
    mean = weights @ across
    variances, axes = principal_axes(across - mean, weights)
    spanned = min(free, int(np.sum(variances > 1e-12)))
    variances, axes = variances[:spanned], axes[:, :spanned]
    if free == 1:  # With two variables, the estimator shapes both axes.
        axes = np.column_stack([direction, [-direction[1], direction[0]]])
        return Frame(mode.centre + mean, axes, np.sqrt([depth_variance, with_prior(variances.sum())]), 2, 1.0)
    # James and Stein's shrinkage keeps only as much of the mean as chance does not explain.
    typical = variances.sum() / free
    kept_mean = mean * max(0.0, 1 - 2 * free * typical / count / max(mean @ mean, 1e-12))
    # In many dimensions, one chain that has not moved gives its own direction a large variance.
    batches = contributing_batches(weights[:, None] * ((across - mean) @ axes) ** 2)
    is_shared = batches >= min(tuning.sharing_batches, free / 10)
    dropped = float((mean - kept_mean) @ (mean - kept_mean))
    # A variance gets an axis if it is beyond what chance gives: Marchenko and Pastur's edges, with a margin.
    typical, reach = (variances.sum() + dropped) / free, math.sqrt(free / count) + 1 / math.sqrt(count)
    is_distinct = is_shared & (variances > typical * (1 + reach) ** 2)
    is_distinct |= variances < min(typical, 1) * max(1 - reach, 0) ** 2
    distinct, others = np.flatnonzero(is_distinct), free - int(is_distinct.sum())
    rest_variance = with_prior(
        (variances[~is_distinct].sum() + dropped) / max(others, 1), count=count * others
    )
    order = distinct[np.argsort(-np.abs(np.log(variances[distinct])))]
    variances = with_prior(variances[order])
    shaped = min(int(np.sum(np.abs(np.log(variances)) > math.log(tuning.shaped_ratio))), MOST_SHAPED_AXES - 1)
    variances[shaped:] = np.maximum(variances[shaped:], tuning.least_normal_variance)
    return Frame(
        mode.centre + kept_mean,
        np.column_stack([direction, axes[:, order]]),
        np.sqrt([depth_variance, *variances]),
        1 + shaped,
        math.sqrt(max(rest_variance, tuning.least_normal_variance)),
    )
