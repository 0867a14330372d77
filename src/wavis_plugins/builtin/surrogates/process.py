"""A Gaussian process."""

from typing import Self

import numpy as np
import scipy

from wavis_plugins.builtin.surrogates.covariance import Covariance, Likelihood, matern, trend_features
from wavis_plugins.contracts import Array
from wavis_plugins.geometry.samples import squared_distances

FIRST_EVALUATIONS, LATER_EVALUATIONS = 40, 10
# Parameters that suited a few calls can be a poor optimum for many, so the fit starts afresh at this growth.
RESTART_GROWTH = 1.9
# As many rows as keep a block of the kernel in the processor's cache.
ENTRIES_AT_ONCE = 60_000
# The error of a call left out counts in full where it is nearest. The process's own has this share.
OWN_ERROR_SHARE = 0.15
# g is rounded to single precision.
LEAST_VARIANCE = 1e-14


class Process:
    """Fitted to the likeliest row of `warped`, given the sums of each row's log slopes."""

    covariance: Covariance

    def __init__(
        self, u: Array, warped: Array, log_slopes: Array, remoteness: Array, previous: Self | None
    ) -> None:
        self._likelihood = Likelihood(u, remoteness)
        self._warped, self._log_slopes = warped, log_slopes
        fits = []
        if previous is not None:
            self._restarted_at: int = previous._restarted_at
            fits.append(
                self._fit(previous.covariance, self._best_warp(previous.covariance), LATER_EVALUATIONS)
            )
        if previous is None or len(u) >= RESTART_GROWTH * self._restarted_at:
            self._restarted_at = len(u)
            start = Covariance.initial(u.shape[1])
            fits += [self._fit(start, warp, FIRST_EVALUATIONS) for warp in {0, self._best_warp(start)}]
        self.loss, self.covariance, warp = min(fits, key=lambda fit: fit[0])
        self._condition(u, self._warped[warp])
        del self._likelihood, self._warped

    def _fit(self, start: Covariance, warp: int, evaluations: int) -> tuple[float, Covariance, int]:
        covariance, loss = self._likelihood.maximised(start, self._warped[warp], evaluations)
        return loss - self._log_slopes[warp], covariance, warp

    def _best_warp(self, covariance: Covariance) -> int:
        whitened = scipy.linalg.solve_triangular(
            self._likelihood.factor(covariance), self._warped.T, lower=True
        )
        return int(
            np.argmin(len(whitened) * np.log((whitened**2).sum(axis=0) + 1e-300) / 2 - self._log_slopes)
        )

    def _condition(self, u: Array, y: Array) -> None:
        root = self._likelihood.factor(self.covariance)
        self._whitener = np.asfortranarray(scipy.linalg.lapack.dtrtri(root, lower=True)[0])
        self._whitened = self._whitener @ y
        self._variance = max(float(self._whitened @ self._whitened) / len(y), LEAST_VARIANCE)
        self._stretch = self.covariance.stretch
        self._scaled, self._features = u * self._stretch, self._weighted_features(u)
        alpha, precision = self._whitener.T @ self._whitened, (self._whitener**2).sum(axis=0)
        self.left_out_errors = alpha / precision
        self._surprises = np.column_stack([alpha**2 / precision / self._variance, np.ones(len(y))])

    def _weighted_features(self, u: Array) -> Array:
        weights = np.sqrt(self.covariance.trend_weights)
        return np.hstack(
            [weight * features for weight, features in zip(weights, trend_features(u), strict=True)]
        )

    def predict(self, u: Array) -> tuple[Array, Array]:
        """The mean, and a deviation that is scaled by how well nearby calls are predicted when left out."""
        mean, variance = np.empty((2, len(u)))
        size = max(ENTRIES_AT_ONCE // len(self._scaled), 1)
        for start in range(0, len(u), size):
            block = slice(start, start + size)
            squared, whitened, prior = self._against_calls(u[block])
            mean[block] = whitened @ self._whitened
            variance[block] = np.maximum(prior - np.einsum("ij,ij->i", whitened, whitened), 1e-13 * prior)
            variance[block] *= self._local_scale(squared)
        return mean, np.sqrt(self._variance * variance)

    def correlations(self, u: Array) -> Array:
        """Between the errors at the points."""
        _, whitened, prior = self._against_calls(u)
        scaled, features = u * self._stretch, self._weighted_features(u)
        matrix = matern(squared_distances(scaled, scaled)) + features @ features.T - whitened @ whitened.T
        variances = np.maximum(np.diag(matrix) + self.covariance.noises[0], 1e-11 * prior)
        np.fill_diagonal(matrix, variances)
        return np.clip(matrix / np.sqrt(np.outer(variances, variances)), -1, 1)

    def _against_calls(self, u: Array) -> tuple[Array, Array, Array]:
        squared, features = squared_distances(u * self._stretch, self._scaled), self._weighted_features(u)
        cross = matern(squared)
        cross += features @ self._features.T
        whitened = scipy.linalg.blas.dtrmm(1.0, self._whitener, cross.T, lower=True, overwrite_b=True).T
        return squared, whitened, 1 + self.covariance.noises[0] + np.einsum("ij,ij->i", features, features)

    def _local_scale(self, squared: Array) -> Array:
        squared += 1e-12
        nearness = np.reciprocal(squared, out=squared)
        nearness *= nearness
        nearness *= nearness
        surprise, total = (nearness @ self._surprises).T
        return OWN_ERROR_SHARE + (1 - OWN_ERROR_SHARE) * surprise / total
