"""A Gaussian mixture, fitted by weighted expectation maximisation."""

import math
from functools import partial

import numpy as np

from wavis_plugins.builtin.estimators.frames import fit_by_mode
from wavis_plugins.geometry.normal import Mixture, standard_normal_logpdf
from wavis_plugins.geometry.samples import squared_distances, subsample
from wavis_plugins.host.contracts import Array, Density, FailureSample
from wavis_plugins.host.options import Count

MOST_POINTS = 2000
ITERATIONS = 25
# The mode's own spread counts for this many points in each component, so that none collapses.
PRIOR_POINTS = 3.0
# Importance sampling loses little by a density that is too wide, and much by one that is too narrow.
WIDENING = 1.3


class GaussianMixture:
    """A mixture of normal densities: up to `components` on each failure mode, chosen by the BIC."""

    def __init__(self, components: Count = 3) -> None:
        self.components = components

    def fit(self, sample: FailureSample, rng: np.random.Generator) -> Density:
        return fit_by_mode(sample, partial(self._fit_shape, rng=rng))

    def _fit_shape(self, points: Array, weights: Array, count: float, rng: np.random.Generator) -> Density:
        kept, weights = subsample(weights, MOST_POINTS)
        points, dim = points[kept], points.shape[1]
        parameters = 1 + dim + dim * (dim + 1) / 2
        sizes = range(1, max(min(self.components, int(count / parameters), len(points)), 1) + 1)

        def bic(mixture: Mixture) -> float:
            return len(mixture.parts) * parameters * math.log(count) - 2 * count * weights @ mixture.logpdf(
                points
            )

        best = min((_maximise(points, weights, count, size, rng) for size in sizes), key=bic)
        widened = [
            Ellipsoid(part.mean, WIDENING * part.covariance)
            for part in best.parts
            if isinstance(part, Ellipsoid)
        ]
        return Mixture(widened, best.shares, dim)


class Ellipsoid:
    """A normal density with a full covariance."""

    def __init__(self, mean: Array, covariance: Array) -> None:
        self.mean, self.covariance = mean, covariance
        self._root = np.linalg.cholesky(covariance)

    def logpdf(self, points: Array) -> Array:
        return (
            standard_normal_logpdf((points - self.mean) @ np.linalg.inv(self._root).T)
            - np.log(np.diag(self._root)).sum()
        )

    def rvs(self, *, size: int, random_state: np.random.Generator) -> Array:
        return self.mean + random_state.standard_normal((size, len(self.mean))) @ self._root.T


def _maximise(points: Array, weights: Array, count: float, size: int, rng: np.random.Generator) -> Mixture:
    dim = points.shape[1]
    seeds = points[rng.choice(len(points), size, replace=False, p=weights)]
    responsibilities = np.eye(size)[squared_distances(points, seeds).argmin(axis=1)].T
    for _ in range(ITERATIONS if size > 1 else 1):
        parts, shares = [], []
        for own in responsibilities * weights:
            if own.sum() > 1e-9:
                mean = own @ points / own.sum()
                scatter = count * ((points - mean).T * own) @ (points - mean) + PRIOR_POINTS * np.eye(dim)
                parts.append(Ellipsoid(mean, scatter / (count * own.sum() + PRIOR_POINTS)))
                shares.append(own.sum())
        mixture = Mixture(parts, shares, dim)
        terms = mixture.log_terms(points)
        responsibilities = np.exp(terms - np.logaddexp.reduce(terms, axis=0))
    return mixture
