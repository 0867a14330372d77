"""A Gaussian process that is fitted to the values of g."""

from typing import NamedTuple, Self

import numpy as np
import scipy

from wavis_plugins.builtin.surrogates.covariance import Covariance, Likelihood
from wavis_plugins.builtin.surrogates.posterior import Posterior
from wavis_plugins.contracts import Array

FIRST_EVALUATIONS, LATER_EVALUATIONS = 40, 10
# Parameters that suited a few calls can be a poor optimum for many, so the fit starts afresh at this growth.
RESTART_GROWTH = 1.9
# The error of a call left out counts in full where it is nearest. The process's own has this share.
OWN_ERROR_SHARE = 0.15
# g is rounded to single precision.
LEAST_VARIANCE = 1e-14


class _Fit(NamedTuple):
    loss: float
    covariance: Covariance
    warp: int


class Regression(Posterior):
    """Fitted to the likeliest row of `warped`, given the sums of each row's log slopes."""

    def __init__(
        self, u: Array, warped: Array, log_slopes: Array, remoteness: Array, previous: Self | None
    ) -> None:
        likelihood = Likelihood(u, remoteness)

        def best_warp(covariance: Covariance) -> int:
            whitened = scipy.linalg.solve_triangular(likelihood.factor(covariance), warped.T, lower=True)
            return int(np.argmin(len(u) * np.log((whitened**2).sum(axis=0) + 1e-300) / 2 - log_slopes))

        def fitted(start: Covariance, warp: int, evaluations: int) -> _Fit:
            covariance, loss = likelihood.maximised(start, warped[warp], evaluations)
            return _Fit(loss - log_slopes[warp], covariance, warp)

        fits = []
        if previous is not None:
            self._restarted_at: int = previous._restarted_at
            fits.append(fitted(previous.covariance, best_warp(previous.covariance), LATER_EVALUATIONS))
        if previous is None or len(u) >= RESTART_GROWTH * self._restarted_at:
            self._restarted_at = len(u)
            start = Covariance.initial(u.shape[1])
            fits += [fitted(start, warp, FIRST_EVALUATIONS) for warp in {0, best_warp(start)}]
        self.loss, covariance, warp = min(fits, key=lambda fit: fit.loss)
        super().__init__(u, warped[warp], covariance, likelihood.factor(covariance))
        self._variance = max(float(self._whitened @ self._whitened) / len(u), LEAST_VARIANCE)
        alpha, precision = self._whitener.T @ self._whitened, (self._whitener**2).sum(axis=0)
        self._surprises = np.column_stack([alpha**2 / precision / self._variance, np.ones(len(u))])
        self.left_out_errors = alpha / precision
        self.left_out_means = warped[warp] - self.left_out_errors
        # A call's uneven noise comes from its own value, which a prediction does not know.
        own = np.maximum(1 / precision - covariance.noises[1] * remoteness, 1e-6 / precision)
        self.left_out_deviations = np.sqrt(self._variance * own)

    def _variance_scale(self, squared: Array) -> Array:
        """By how well the nearby calls are predicted when left out."""
        squared += 1e-12
        nearness = np.reciprocal(squared, out=squared)
        nearness *= nearness
        nearness *= nearness
        surprise, total = (nearness @ self._surprises).T
        return self._variance * (OWN_ERROR_SHARE + (1 - OWN_ERROR_SHARE) * surprise / total)
