"""The Gaussian process's prior, and the fit of its parameters by marginal likelihood.

The covariance is a Matérn 5/2 kernel with a length for each variable, plus polynomial trends and two
kinds of noise, each with its own weight. The overall scale is profiled out.
"""

import math
from dataclasses import dataclass

import numpy as np
import scipy

from wavis_plugins.contracts import Array
from wavis_plugins.geometry.samples import squared_distances

TRENDS = 5
# Keeps the Cholesky factorisation sound, as a share of the diagonal.
JITTER = 1e-11
LOG_LENGTH_BOUNDS = math.log(0.15), math.log(1000)
LOG_TREND_BOUNDS, LOG_NOISE_BOUNDS = (-14.0, 12.0), (-22.0, 6.0)
# The prior deviation of the log lengths about their mean. It keeps many lengths from overfitting few calls.
LENGTH_SPREAD = 1.5


def trend_features(u: Array) -> list[Array]:
    """A constant; each variable's first three powers; and the squared distance from the origin."""
    scaled = u / 3
    squares = scaled * scaled
    radial = (squares.sum(axis=1, keepdims=True) - u.shape[1] / 9) / math.sqrt(u.shape[1])
    return [np.ones((len(u), 1)), scaled, squares - 1 / 9, squares * scaled, radial]


def matern(squared: Array) -> Array:
    """Of distances that are already scaled by √5 over the lengths."""
    distance = np.sqrt(squared)
    value = squared / 3
    value += distance
    value += 1
    value *= np.exp(np.negative(distance, out=distance), out=distance)
    return value


def cholesky(matrix: Array) -> Array:
    """The lower factor. It raises the matrix's diagonal as far as that needs."""
    jitter = JITTER
    while True:
        matrix[np.diag_indices_from(matrix)] *= 1 + jitter
        root, failed = scipy.linalg.lapack.dpotrf(matrix, lower=True)
        if not failed:
            return root
        jitter *= 100


@dataclass(frozen=True, eq=False)
class Covariance:
    logs: Array
    """The logarithms of the lengths, the trends' weights, and the even and the uneven noise."""

    @classmethod
    def initial(cls, dim: int) -> "Covariance":
        return cls(np.array([*[math.log(4 * math.sqrt(dim))] * dim, 0, 0, -2, -4, -2, -10, -7]))

    @property
    def stretch(self) -> Array:
        return math.sqrt(5) * np.exp(-self.logs[: -TRENDS - 2])

    @property
    def trend_weights(self) -> Array:
        return np.exp(self.logs[-TRENDS - 2 : -2])

    @property
    def noises(self) -> Array:
        return np.exp(self.logs[-2:])


class Likelihood:
    """Of values at the points `u`, whose uneven noise has variances in proportion to `remoteness`."""

    def __init__(self, u: Array, remoteness: Array) -> None:
        self.u, self._remoteness = u, remoteness
        self._trends = np.array([(features @ features.T).ravel() for features in trend_features(u)])

    def matrix(self, covariance: Covariance) -> Array:
        """The calls' covariance."""
        scaled = self.u * covariance.stretch
        return self._matrix(covariance, squared_distances(scaled, scaled))

    def factor(self, covariance: Covariance) -> Array:
        return cholesky(self.matrix(covariance))

    def _matrix(self, covariance: Covariance, squared: Array) -> Array:
        matrix = matern(squared) + (covariance.trend_weights @ self._trends).reshape(squared.shape)
        matrix[np.diag_indices_from(matrix)] += covariance.noises[0] + covariance.noises[1] * self._remoteness
        return matrix

    def maximised(self, start: Covariance, y: Array, evaluations: int) -> tuple[Covariance, float]:
        """The best parameters near `start`, and their negative log posterior."""
        bounds = [LOG_LENGTH_BOUNDS] * self.u.shape[1] + [LOG_TREND_BOUNDS] * TRENDS + [LOG_NOISE_BOUNDS] * 2
        found = scipy.optimize.minimize(
            self.loss,
            start.logs,
            args=(y,),
            jac=True,
            method="L-BFGS-B",
            bounds=bounds,
            options={"maxfun": evaluations, "maxls": 5, "ftol": 1e-5},
        )
        return Covariance(found.x), float(found.fun) * len(y) / 10

    def loss(self, logs: Array, y: Array) -> tuple[float, Array]:
        """The negative log posterior and its gradient, scaled so that a first step of 1 is sensible."""
        covariance, count = Covariance(logs), len(y)
        scaled = self.u * covariance.stretch
        squared = squared_distances(scaled, scaled)
        root = cholesky(self._matrix(covariance, squared))
        alpha = scipy.linalg.cho_solve((root, True), y, check_finite=False)
        variance = max(float(y @ alpha) / count, 1e-20)
        inverse = scipy.linalg.lapack.dpotri(root, lower=True)[0]
        pull = inverse + inverse.T - np.diag(np.diag(inverse)) - np.outer(alpha, alpha / variance)
        distance = np.sqrt(squared)
        of_lengths = pull * (1 + distance) * np.exp(-distance) / 3
        spread = logs[: -TRENDS - 2] - logs[: -TRENDS - 2].mean()
        gradient = np.concatenate(
            [
                of_lengths.sum(axis=1) @ scaled**2
                - (scaled * (of_lengths @ scaled)).sum(axis=0)
                + spread / LENGTH_SPREAD**2,
                covariance.trend_weights * (self._trends @ pull.ravel()) / 2,
                covariance.noises * [np.trace(pull), np.diag(pull) @ self._remoteness] / 2,
            ]
        )
        value = (
            count * math.log(variance) / 2
            + np.log(np.diag(root)).sum()
            + spread @ spread / 2 / LENGTH_SPREAD**2
        )
        return value * 10 / count, gradient * 10 / count
