"""Splitting a sample of failures into its failure modes."""

from dataclasses import dataclass

import numpy as np

from wavis_plugins.geometry.boundary import Boundary, PredictedG, fit_boundary
from wavis_plugins.geometry.samples import (
    independent_count,
    principal_axes,
    squared_distances,
    subsample,
    unit_vector,
)
from wavis_plugins.host.contracts import Array, FailureSample, History, Indices

MOST_MODES = 16
MOST_CLUSTERED_POINTS = 1200
MOST_RECENT_CALLS = 5000
# Up to this dimension, points are clustered as they are. Above it, in their leading directions.
MOST_UNPROJECTED = 3
MOST_LEADING_DIRECTIONS = 8
# A direction leads when its second moment is above both this and what chance gives; the prior's is 1.
LEADING_MOMENT = 1.5
# Directions closer than about 25 degrees are one mode.
SAME_DIRECTION = 0.9


@dataclass(frozen=True, eq=False)
class Mode:
    boundary: Boundary
    members: Indices
    share: float
    depth: float
    """How far along the boundary's direction the members lie, on average."""

    @property
    def centre(self) -> Array:
        """The members' mean, rid of the noise that it has across the direction."""
        return self.depth * self.boundary.direction


def modes_of(sample: FailureSample) -> list[Mode]:
    return find_modes(sample.points, sample.normalized_weights, sample.history, sample.predicted_g)


def find_modes(
    points: Array,
    weights: Array,
    history: History | None,
    predicted_g: PredictedG | None = None,
    level: float = 0.0,
) -> list[Mode]:
    """The modes of the domain g <= level, largest first. `weights` sum to 1."""
    kept, kept_weights = subsample(weights, MOST_CLUSTERED_POINTS)
    sample = points[kept]
    u, g = np.empty((0, points.shape[1])), np.empty(0)
    if predicted_g is not None:
        # A surrogate's own calls lie on the boundary, where they say nothing of the slope.
        u, g = sample, predicted_g(sample)
    elif history is not None:
        usable = np.flatnonzero(~history.no_value)[-MOST_RECENT_CALLS:]
        u, g = history.u[usable], history.g[usable] - level
    labels = _climb(_leading_coordinates(sample, kept_weights))
    while True:
        boundaries = _boundaries(sample, kept_weights, labels, u, g, is_ample=predicted_g is not None)
        merged = _merge_alike(boundaries)
        if merged.max() + 1 == len(boundaries):
            break
        labels = merged[labels]
    owners = _deepest(points, boundaries)
    owners[kept] = labels
    modes = []
    for label, boundary in enumerate(boundaries):
        members = np.flatnonzero((owners == label) & (weights > 0))
        share = float(weights[members].sum())
        depth = float(weights[members] @ points[members] @ boundary.direction) / share
        modes.append(Mode(boundary, members, share, depth))
    return sorted(modes, key=lambda mode: -mode.share)


def _leading_coordinates(points: Array, weights: Array) -> Array:
    dim = points.shape[1]
    if dim <= MOST_UNPROJECTED:
        return points
    moments, axes = principal_axes(points, weights)
    by_chance = (1 + np.sqrt(dim / independent_count(points, weights))) ** 2  # Marchenko and Pastur
    count = np.clip(np.sum(moments > max(by_chance, LEADING_MOMENT)), 1, MOST_LEADING_DIRECTIONS)
    return points @ axes[:, :count]


def _climb(points: Array) -> Indices:
    """Quick shift: link each point to the nearest likelier one. A long link parts two modes."""
    order = np.argsort(np.einsum("ij,ij->i", points, points))
    distances = squared_distances(points[order], points[order])
    np.copyto(distances, np.inf, where=~np.tri(len(points), k=-1, dtype=bool))
    parents = distances.argmin(axis=1)
    longest_link = 0.7 + 0.4 * points.shape[1]  # points lie further apart in more dimensions
    roots = np.flatnonzero(distances.min(axis=1) > longest_link**2)[:MOST_MODES]
    parents[roots] = roots
    while not np.array_equal(parents, parents[parents]):
        parents = parents[parents]
    labels = np.empty(len(points), dtype=np.intp)
    labels[order] = np.searchsorted(roots, parents)
    return labels


def _boundaries(
    points: Array, weights: Array, labels: Indices, u: Array, g: Array, *, is_ample: bool
) -> list[Boundary]:
    groups = [labels == label for label in range(labels.max() + 1)]
    directions = np.array([unit_vector(weights[group] @ points[group]) for group in groups])
    facing = (u @ directions.T).argmax(axis=1)
    return [
        fit_boundary(points[group], weights[group], u[facing == label], g[facing == label], is_ample=is_ample)
        for label, group in enumerate(groups)
    ]


def _merge_alike(boundaries: list[Boundary]) -> Indices:
    """A new label for each boundary: that of the first one that points the same way."""
    leaders: list[Array] = []
    labels = []
    for boundary in boundaries:
        alike = [i for i, leader in enumerate(leaders) if leader @ boundary.direction > SAME_DIRECTION]
        labels.append(alike[0] if alike else len(leaders))
        if not alike:
            leaders.append(boundary.direction)
    return np.array(labels)


def _deepest(points: Array, boundaries: list[Boundary]) -> Indices:
    return np.argmax([points @ boundary.direction - boundary.beta for boundary in boundaries], axis=0)
