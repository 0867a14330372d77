"""A Gaussian process, given noisy values at the calls."""

import numpy as np
import scipy

from wavis_plugins.builtin.surrogates.covariance import Covariance, matern, trend_features
from wavis_plugins.geometry.samples import squared_distances
from wavis_plugins.host.contracts import Array

# As many rows as keep a block of the kernel in the processor's cache.
ENTRIES_AT_ONCE = 60_000


class Posterior:
    """`root` is the lower Cholesky factor of the values' covariance, their noise included."""

    def __init__(self, u: Array, y: Array, covariance: Covariance, root: Array) -> None:
        self.covariance = covariance
        self._whitener = np.asfortranarray(scipy.linalg.lapack.dtrtri(root, lower=True)[0])
        self._whitened = self._whitener @ y
        self._scaled, self._features = covariance.scaled(u), np.asfortranarray(self._weighted_features(u))

    def predict(self, u: Array) -> tuple[Array, Array]:
        """The mean and the deviation."""
        mean, variance = np.empty((2, len(u)))
        size = max(ENTRIES_AT_ONCE // len(self._scaled), 1)
        for start in range(0, len(u), size):
            block = slice(start, start + size)
            squared, whitened, prior = self._against_calls(u[block])
            mean[block] = whitened @ self._whitened
            variance[block] = np.maximum(prior - np.einsum("ij,ij->i", whitened, whitened), 1e-13 * prior)
            variance[block] *= self._variance_scale(squared)
        return mean, np.sqrt(variance)

    def correlations(self, u: Array) -> Array:
        """Between the errors at the points."""
        _, whitened, prior = self._against_calls(u)
        scaled, features = self.covariance.scaled(u), self._weighted_features(u)
        matrix = matern(squared_distances(scaled, scaled)) + features @ features.T - whitened @ whitened.T
        variances = np.maximum(np.diag(matrix) + self.covariance.noises[0], 1e-11 * prior)
        np.fill_diagonal(matrix, variances)
        return np.clip(matrix / np.sqrt(np.outer(variances, variances)), -1, 1)

    def _variance_scale(self, squared: Array) -> Array | float:
        """For points at these squared distances from the calls, which it may overwrite."""
        return 1.0

    def _weighted_features(self, u: Array) -> Array:
        weights = np.sqrt(self.covariance.trend_weights)
        return np.hstack(
            [weight * features for weight, features in zip(weights, trend_features(u), strict=True)]
        )

    def _against_calls(self, u: Array) -> tuple[Array, Array, Array]:
        blas = scipy.linalg.blas
        squared = squared_distances(self.covariance.scaled(u), self._scaled)
        features, cross = self._weighted_features(u), matern(squared)
        cross = blas.dgemm(1.0, self._features, features.T, beta=1.0, c=cross.T, overwrite_c=True)
        whitened = blas.dtrmm(1.0, self._whitener, cross, lower=True, overwrite_b=True).T
        return squared, whitened, 1 + self.covariance.noises[0] + np.einsum("ij,ij->i", features, features)
