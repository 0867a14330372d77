"""The predictions of a Gaussian process whose hyperparameters are given."""

import numpy as np
import scipy

from wavis_plugins.builtin.surrogates.kernel import Hyperparameters, cholesky, matern, trend_features
from wavis_plugins.toolkit import Array, squared_distances

# A block of the kernel with so many entries stays in the processor's cache.
ENTRIES_AT_ONCE = 60_000


class Posterior:
    """A Gaussian process, conditioned on the values y whose kernel matrix is K.

    With k as the kernel between a point and the calls, the mean is kᵀK⁻¹y and the variance is
    k(z, z) − kᵀK⁻¹k. Both come from vectors that are *whitened* by the inverse of K's Cholesky factor.
    """

    def __init__(self, inputs: Array, y: Array, hyper: Hyperparameters, matrix: Array) -> None:
        self.hyper = hyper
        self._whitener = np.asfortranarray(scipy.linalg.lapack.dtrtri(cholesky(matrix), lower=True)[0])
        self._whitened = self._whitener @ y
        self._scaled, self._features = hyper.scaled(inputs), np.asfortranarray(self._trend_features(inputs))
        self._nugget = np.exp(hyper.log_nuggets)[0]

    def predict(self, inputs: Array) -> tuple[Array, Array]:
        """Return the mean and the standard deviation at each row."""
        mean, variance = np.empty((2, len(inputs)))
        size = max(ENTRIES_AT_ONCE // len(self._scaled), 1)
        for start in range(0, len(inputs), size):
            block = slice(start, start + size)
            squared, whitened, prior = self._against_calls(inputs[block])
            mean[block] = whitened @ self._whitened
            variance[block] = np.maximum(prior - np.einsum("ij,ij->i", whitened, whitened), 1e-13 * prior)
            variance[block] *= self._variance_scale(squared)
        return mean, np.sqrt(variance)

    def correlations(self, inputs: Array) -> Array:
        """Return the correlations of the errors at the rows, from the covariance k(z, z′) − kᵀK⁻¹k′."""
        _, whitened, prior = self._against_calls(inputs)
        scaled, features = self.hyper.scaled(inputs), self._trend_features(inputs)
        matrix = matern(squared_distances(scaled, scaled)) + features @ features.T - whitened @ whitened.T
        variances = np.maximum(np.diag(matrix) + self._nugget, 1e-11 * prior)
        np.fill_diagonal(matrix, variances)
        return np.clip(matrix / np.sqrt(np.outer(variances, variances)), -1, 1)

    def _variance_scale(self, squared: Array) -> Array | float:
        """Return σ² for points at these squared distances from the calls, which may be overwritten."""
        return 1.0

    def _trend_features(self, inputs: Array) -> Array:
        """Return √w·φ for all the trends, side by side."""
        pairs = zip(np.sqrt(np.exp(self.hyper.log_trends)), trend_features(inputs), strict=True)
        return np.hstack([weight * features for weight, features in pairs])

    def _against_calls(self, inputs: Array) -> tuple[Array, Array, Array]:
        """Return r² from each row to the calls, the whitened k, and the prior variance k(z, z)."""
        blas = scipy.linalg.blas
        squared = squared_distances(self.hyper.scaled(inputs), self._scaled)
        features, cross = self._trend_features(inputs), matern(squared)
        cross = blas.dgemm(1.0, self._features, features.T, beta=1.0, c=cross.T, overwrite_c=True)
        whitened = blas.dtrmm(1.0, self._whitener, cross, lower=True, overwrite_b=True).T
        return squared, whitened, 1 + self._nugget + np.einsum("ij,ij->i", features, features)
