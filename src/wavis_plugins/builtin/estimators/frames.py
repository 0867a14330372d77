"""What lets a nonparametric density work in any dimension.

Each failure mode gets axes of its own. The first few, in which it differs most from the prior, are
left to the estimator. The density is normal in all the others.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy

from wavis_plugins.builtin.estimators.grid_density import GridDensity
from wavis_plugins.geometry.even_draws import sobol_points
from wavis_plugins.geometry.modes import Mode, modes_of
from wavis_plugins.geometry.normal import LOG_TWO_PI, Mixture
from wavis_plugins.geometry.samples import contributing_batches, independent_count, principal_axes
from wavis_plugins.host.contracts import Array, Density, FailureSample, Indices, Mask

MOST_SHAPED_AXES = 3
# A variance that is this many times the prior's, or this part of it, is worth a nonparametric axis.
SHAPED_RATIO = 2.0
# The prior's spread counts for this many points, so that a tiny sample still gives a sound scale.
PRIOR_POINTS = 3.0
# Below 1/2, the weights of a normal density have no finite variance.
LEAST_NORMAL_VARIANCE = 0.55
# Taking shares to this power moves draws to the small modes, whose shares are the least sure.
SHARE_POWER = 0.8
SHARING_BATCHES = 4
# A mode whose squared depth exceeds the largest mode's by this much is a stray chain: φ is 1e-5 times lower.
REMOTE = 23.0


@dataclass(frozen=True, eq=False)
class Frame:
    centre: Array
    axes: Array
    """Orthonormal columns. The first `shaped` are the estimator's."""
    scales: Array
    shaped: int
    rest_scale: float
    """The deviation in every direction that `axes` do not span."""

    def coordinates(self, points: Array) -> Array:
        return (points - self.centre) @ self.axes / self.scales


class FramedDensity:
    """`shape` along a frame's first axes, times a normal density in all other directions."""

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
        frame = self.frame
        along = noise @ frame.axes
        coordinates = along.copy()
        coordinates[:, : frame.shaped] = shaped
        spanned = (coordinates * frame.scales - frame.rest_scale * along) @ frame.axes.T
        return frame.centre + frame.rest_scale * noise + spanned


def fit_by_mode(sample: FailureSample, fit_shape: Callable[[Array, Array, float], Density]) -> Mixture:
    """`fit_shape` gets standardised points, their weights, and how many independent points they are worth."""
    weights = sample.normalized_weights
    modes = modes_of(sample)
    modes = [mode for mode in modes if mode.depth**2 - modes[0].depth ** 2 < REMOTE]
    parts = []
    for mode in modes:
        points, own_weights = sample.points[mode.members], weights[mode.members] / mode.share
        count = independent_count(points, own_weights)
        frame = _frame(mode, points, own_weights, count)
        shape = fit_shape(frame.coordinates(points)[:, : frame.shaped], own_weights, count)
        parts.append(FramedDensity(frame, shape))
    return Mixture(parts, [mode.share**SHARE_POWER for mode in modes], sample.points.shape[1])


def _frame(mode: Mode, points: Array, weights: Array, count: float) -> Frame:
    direction, free = mode.boundary.direction, points.shape[1] - 1
    depths = points @ direction
    # Beyond a plane at β, the prior's spread is near 1/(β + 1).
    depth_variance = _with_prior(weights @ (depths - mode.depth) ** 2, (max(mode.depth, 0) + 1) ** -2, count)
    if free == 0:
        return Frame(mode.centre, direction[:, None], np.sqrt([depth_variance]), 1, 1.0)
    across = points - np.outer(depths, direction)
    mean = weights @ across
    variances, axes = principal_axes(across - mean, weights)
    spanned = min(free, int(np.sum(variances > 1e-12)))
    variances, axes = variances[:spanned], axes[:, :spanned]
    if free == 1:
        return _plane_frame(mode, mean, depth_variance, _with_prior(variances.sum(), 1.0, count))
    # James and Stein: keep only as much of the mean as chance does not explain.
    typical = variances.sum() / free
    kept_mean = mean * max(0.0, 1 - 2 * free * typical / count / max(mean @ mean, 1e-12))
    # In many dimensions, one chain that has not moved gives its own direction a large variance.
    is_shared = contributing_batches(weights[:, None] * ((across - mean) @ axes) ** 2) >= min(
        SHARING_BATCHES, free / 10
    )
    distinct, rest_variance = _distinct_variances(variances, is_shared, mean - kept_mean, free, count)
    order = distinct[np.argsort(-np.abs(np.log(variances[distinct])))]
    variances = _with_prior(variances[order], 1.0, count)
    shaped = min(int(np.sum(np.abs(np.log(variances)) > math.log(SHAPED_RATIO))), MOST_SHAPED_AXES - 1)
    variances[shaped:] = np.maximum(variances[shaped:], LEAST_NORMAL_VARIANCE)
    return Frame(
        mode.centre + kept_mean,
        np.column_stack([direction, axes[:, order]]),
        np.sqrt([depth_variance, *variances]),
        1 + shaped,
        math.sqrt(max(rest_variance, LEAST_NORMAL_VARIANCE)),
    )


def _plane_frame(mode: Mode, mean: Array, depth_variance: float, variance: float) -> Frame:
    """With two variables, both axes are the estimator's."""
    first, second = mode.boundary.direction
    axes = np.array([[first, -second], [second, first]])
    return Frame(mode.centre + mean, axes, np.sqrt([depth_variance, variance]), 2, 1.0)


def _distinct_variances(
    variances: Array, is_shared: Mask, dropped_mean: Array, free: int, count: float
) -> tuple[Indices, float]:
    """Which variances stand out from what chance gives, and the one variance of all other directions."""
    typical = float(variances.sum() + dropped_mean @ dropped_mean) / free
    reach = math.sqrt(free / count) + 1 / math.sqrt(count)  # Marchenko and Pastur's edge, with a margin
    is_distinct = is_shared & (variances > typical * (1 + reach) ** 2)
    is_distinct |= variances < min(typical, 1) * max(1 - reach, 0) ** 2
    others = free - int(is_distinct.sum())
    total = variances[~is_distinct].sum() + dropped_mean @ dropped_mean
    return np.flatnonzero(is_distinct), float(_with_prior(total / max(others, 1), 1.0, count * others))


def _with_prior(variance: Any, prior: float, count: float) -> Any:
    return (count * variance + PRIOR_POINTS * prior) / (count + PRIOR_POINTS)
