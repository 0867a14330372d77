"""A Gaussian mixture, fitted by weighted expectation maximisation."""

import math
from functools import partial
from typing import Any

import numpy as np
import scipy

from wavis_plugins import Density, FailureSample
from wavis_plugins.builtin.estimators.frames import fit_by_mode
from wavis_plugins.builtin.estimators.tuning import Tuning
from wavis_plugins.toolkit import Array, Count, Mixture, squared_distances, subsample

# The points and the iterations are limited, since a rough fit serves importance sampling as well.
MOST_POINTS, ITERATIONS = 2000, 25


class GaussianMixture:
    """A mixture of normal densities: up to `components` on each failure mode, chosen by the BIC."""

    tuning = Tuning()

    def __init__(self, components: Count = 3) -> None:
        self.components = components

    def fit(self, sample: FailureSample, rng: np.random.Generator) -> Density:
        return fit_by_mode(sample, partial(self._fit_shape, rng=rng), self.tuning)

    def _fit_shape(self, points: Array, weights: Array, count: float, rng: np.random.Generator) -> Density:
        """Choose the number of components by BIC = parameters·log n − 2·log likelihood, with n = `count`."""
        kept, weights = subsample(weights, MOST_POINTS)
        points, dim = points[kept], points.shape[1]
        parameters = 1 + dim + dim * (dim + 1) / 2
        sizes = range(1, max(min(self.components, int(count / parameters), len(points)), 1) + 1)

        def bic(mixture: Mixture) -> float:
            log_likelihood = count * weights @ mixture.logpdf(points)
            return len(mixture.parts) * parameters * math.log(count) - 2 * log_likelihood

        best = min((self._maximise(points, weights, count, size, rng) for size in sizes), key=bic)
        parts: list[Any] = best.parts
        widened = [
            scipy.stats.multivariate_normal(part.mean, self.tuning.widening * part.cov) for part in parts
        ]
        return Mixture(widened, best.shares, dim)

    def _maximise(
        self, points: Array, weights: Array, count: float, size: int, rng: np.random.Generator
    ) -> Mixture:
        """Fit `size` normal densities by expectation maximisation, starting from random points."""
        dim, prior = points.shape[1], self.tuning.prior_points
        seeds = points[rng.choice(len(points), size, replace=False, p=weights)]
        responsibilities = np.eye(size)[squared_distances(points, seeds).argmin(axis=1)].T
        for _ in range(ITERATIONS if size > 1 else 1):
            parts, shares = [], []
            for own in responsibilities * weights:
                if own.sum() > 1e-9:
                    mean = own @ points / own.sum()
                    scatter = count * ((points - mean).T * own) @ (points - mean) + prior * np.eye(dim)
                    parts.append(scipy.stats.multivariate_normal(mean, scatter / (count * own.sum() + prior)))
                    shares.append(own.sum())
            mixture = Mixture(parts, shares, dim)
            responsibilities = scipy.special.softmax(mixture.log_terms(points), axis=0)
        return mixture
