"""The failure modes of a sample of failures.

The failures are clustered, a plane is fitted to each cluster, and clusters whose planes point the same way
are merged.
"""

from dataclasses import dataclass

import numpy as np

from wavis_plugins.geometry.boundary import Boundary, PredictedG, distances_beyond, fit_boundary
from wavis_plugins.geometry.samples import (
    independent_count,
    principal_axes,
    squared_distances,
    subsample,
    unit_vector,
)
from wavis_plugins.geometry.tuning import TUNING
from wavis_plugins.host.contracts import Array, FailureSample, History, Indices

# These bound the time: the modes, the failures that are clustered, and the latest calls that are fitted.
MOST_MODES, MOST_CLUSTERED_POINTS, MOST_RECENT_CALLS = 16, 1200, 5000
# Distances say little in many dimensions. So above the first number of them, the points are clustered along
# their leading directions, and along at most the second number of those.
MOST_UNPROJECTED, MOST_LEADING_DIRECTIONS = 3, 8
# Directions with a larger cosine, which is an angle under about 25°, are one mode.
SAME_DIRECTION = 0.9


@dataclass(frozen=True, eq=False)
class Mode:
    """One failure mode: its plane, the positions of its points in the sample, and their share of pf."""

    boundary: Boundary
    members: Indices
    share: float
    depth: float
    """The mean of α·u over the members."""

    @property
    def centre(self) -> Array:
        """The members' mean, projected on α to remove the noise in all other directions."""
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
    """Return the modes of the domain g ≤ level, largest first. `weights` sum to 1.

    The planes are fitted to `predicted_g` if it is given, or else to the calls of `history`. With neither,
    each plane faces the mean of its failures.
    """
    kept, kept_weights = subsample(weights, MOST_CLUSTERED_POINTS)
    sample = points[kept]
    u, g = np.empty((0, points.shape[1])), np.empty(0)
    if predicted_g is not None:
        # A surrogate's own calls lie on the boundary, where they say nothing of the slope.
        u, g = sample, predicted_g(sample)
    elif history is not None:
        usable = np.flatnonzero(~history.no_value)[-MOST_RECENT_CALLS:]
        u, g = history.u[usable], history.g[usable] - level
    labels = _clusters(_leading_coordinates(sample, kept_weights))
    while True:
        boundaries = _boundaries(sample, kept_weights, labels, u, g, is_ample=predicted_g is not None)
        directions = np.array([boundary.direction for boundary in boundaries])
        first_alike = (directions @ directions.T > SAME_DIRECTION).argmax(axis=1)
        merged = np.unique(first_alike, return_inverse=True)[1]
        if merged.max() + 1 == len(boundaries):
            break
        labels = merged[labels]
    # A point that was not clustered belongs to the plane that it lies furthest beyond.
    owners = distances_beyond(points, boundaries).argmax(axis=0)
    owners[kept] = labels
    modes = []
    for label, boundary in enumerate(boundaries):
        members = np.flatnonzero((owners == label) & (weights > 0))
        share = float(weights[members].sum())
        depth = float(weights[members] @ points[members] @ boundary.direction) / share
        modes.append(Mode(boundary, members, share, depth))
    return sorted(modes, key=lambda mode: -mode.share)


def _leading_coordinates(points: Array, weights: Array) -> Array:
    """Project the points on the principal axes whose second moments stand out from the standard normal's."""
    dim = points.shape[1]
    if dim <= MOST_UNPROJECTED:
        return points
    moments, axes = principal_axes(points, weights)
    # Among n points, chance alone gives moments up to (1 + √(dim/n))², after Marchenko and Pastur.
    by_chance = (1 + np.sqrt(dim / independent_count(points, weights))) ** 2
    count = np.clip(np.sum(moments > max(by_chance, TUNING.leading_moment)), 1, MOST_LEADING_DIRECTIONS)
    return points @ axes[:, :count]


def _clusters(points: Array) -> Indices:
    """Label the points by quick shift: link each to the nearest likelier one, and cut the long links."""
    order = np.argsort(np.einsum("ij,ij->i", points, points))
    distances = squared_distances(points[order], points[order])
    np.copyto(distances, np.inf, where=~np.tri(len(points), k=-1, dtype=bool))
    parents = distances.argmin(axis=1)
    longest_link = TUNING.longest_link + TUNING.link_per_axis * points.shape[1]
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
    """Fit a plane to each cluster, from those values (u, g) that lie most nearly in its direction."""
    groups = [labels == label for label in range(labels.max() + 1)]
    directions = np.array([unit_vector(weights[group] @ points[group]) for group in groups])
    facing = (u @ directions.T).argmax(axis=1)
    return [
        fit_boundary(points[group], weights[group], u[facing == label], g[facing == label], is_ample=is_ample)
        for label, group in enumerate(groups)
    ]
