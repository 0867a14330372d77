"""Statistics of weighted samples, whose points may depend on their neighbours as in a Markov chain."""

import numpy as np

from wavis_plugins.host.contracts import Array, Indices

# A chain is cut into so many batches: enough for a variance, and each long enough to be nearly independent.
BATCHES = 12


def effective_count(weights: Array) -> float:
    """Return Kish's effective size of an independent weighted sample, (Σw)² / Σw²."""
    largest = weights.max(initial=0)
    return float((weights / largest).sum() ** 2 / ((weights / largest) ** 2).sum()) if largest > 0 else 0.0


def independent_count(points: Array, weights: Array) -> float:
    """Return how many independent points the sample is worth. `weights` sum to 1.

    It is the variance of a coordinate over that of its mean, by batch means, as a median over the axes.
    """
    most = effective_count(weights)
    if len(points) < 2 * BATCHES:
        return max(most / 2, 1.0)
    centred = points - weights @ points
    variance = weights @ centred**2
    variance_of_mean = (_batch_sums(weights[:, None] * centred) ** 2).sum(axis=0)
    varying = variance_of_mean > 1e-200 * variance
    if not varying.any():
        return 1.0
    return float(np.clip(np.median(variance[varying] / variance_of_mean[varying]), 1, most))


def contributing_batches(terms: Array) -> Array:
    """Return for each column of terms the effective number of batches that its sum comes from."""
    sums = _batch_sums(terms)
    return sums.sum(axis=0) ** 2 / np.maximum((sums**2).sum(axis=0), 1e-300)


def _batch_sums(terms: Array) -> Array:
    starts = np.linspace(0, len(terms), min(BATCHES, len(terms)), endpoint=False).astype(int)
    return np.add.reduceat(terms, starts)


def subsample(weights: Array, most: int) -> tuple[Indices, Array]:
    """Choose at most so many points by systematic resampling. Return their positions and new weights."""
    kept = np.flatnonzero(weights)
    if len(kept) <= most:
        return kept, weights[kept] / weights[kept].sum()
    cumulative = np.cumsum(weights)
    drawn = np.searchsorted(cumulative, (np.arange(most) + 0.5) / most * cumulative[-1])
    kept, counts = np.unique(drawn, return_counts=True)
    return kept, counts / most


def principal_axes(points: Array, weights: Array) -> tuple[Array, Array]:
    """Return the eigenvalues of Σ w·u·uᵀ, largest first, and its eigenvectors as columns."""
    scaled = points * np.sqrt(weights)[:, None]
    if len(points) < points.shape[1]:
        _, singular, rows = np.linalg.svd(scaled, full_matrices=False)
        moments, axes = singular**2, rows.T
    else:
        moments, axes = np.linalg.eigh(scaled.T @ scaled)
        moments, axes = np.maximum(moments[::-1], 0), axes[:, ::-1]
    # LAPACK's choice of sign may change with the last digit, so each axis is turned towards a fixed vector.
    return moments, axes * np.where(np.cos(np.arange(len(axes))) @ axes < 0, -1, 1)


def squared_distances(first: Array, second: Array) -> Array:
    """Return |a − b|² for every row a of `first` and every row b of `second`."""
    # It is the one matrix product [a, |a|², 1]·[−2b, 1, |b|²], which is far quicker than SciPy's cdist.
    left, right = (np.ones((len(rows), rows.shape[1] + 2)) for rows in (first, second))
    left[:, :-2], left[:, -2] = first, np.einsum("ij,ij->i", first, first)
    right[:, :-2], right[:, -1] = -2 * second, np.einsum("ij,ij->i", second, second)
    distances = left @ right.T
    return np.maximum(distances, 0, out=distances)


def typical_size(values: Array) -> float:
    """Return the median of the absolute values that are finite and not 0, or 1 if there is none."""
    sizes = np.abs(values[np.isfinite(values) & (values != 0)])
    return float(np.median(sizes)) if len(sizes) else 1.0


def unit_vector(vector: Array) -> Array:
    """Scale a vector to length 1. A zero vector gives the first axis."""
    length = np.linalg.norm(vector)
    return vector / length if length > 0 else np.eye(1, len(vector))[0]


def furthest_apart(points: Array, count: int, known: Array | None = None) -> list[int]:
    """Choose so many points in turn, each the furthest from those before and from `known` or the origin."""
    gaps = squared_distances(points, 0 * points[:1] if known is None else known).min(axis=1)
    chosen = []
    for _ in range(count):
        chosen.append(int(gaps.argmax()))
        gaps = np.minimum(gaps, ((points - points[chosen[-1]]) ** 2).sum(axis=1))
    return chosen
