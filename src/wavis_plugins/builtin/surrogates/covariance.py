"""The Gaussian process's prior, and the fit of its parameters by marginal likelihood.

The covariance is a Matérn 5/2 kernel with a length for each variable, plus polynomial trends and two
kinds of noise, each with its own weight. The overall scale is profiled out.
"""

import math
from dataclasses import dataclass

import numpy as np
import scipy

from wavis_plugins.geometry.samples import squared_distances
from wavis_plugins.host.contracts import Array

TRENDS = 5
# Keeps the Cholesky factorisation sound, as a share of the diagonal.
JITTER = 1e-11
# A matrix that this much cannot mend has a diagonal that is not positive.
MOST_JITTER = 1e6
LOG_LENGTH_BOUNDS = math.log(0.15), math.log(1000)
LOG_TREND_BOUNDS, LOG_NOISE_BOUNDS = (-14.0, 12.0), (-22.0, 6.0)
# The prior deviation of the log lengths about their mean. It keeps many lengths from overfitting few calls.
LENGTH_SPREAD = 1.5
# A new ridge direction's length, and the optimiser's unit for one as a share of its length.
FIRST_RIDGE, RIDGE_UNIT = 0.1, 0.3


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


def diagonal(matrix: Array) -> Array:
    """As a view that can be written to."""
    return np.einsum("ii->i", matrix)


def cholesky(matrix: Array) -> Array:
    """The lower factor. It raises the matrix's diagonal as far as that needs."""
    jitter = JITTER
    while jitter < MOST_JITTER:
        diagonal(matrix)[:] *= 1 + jitter
        root, failed = scipy.linalg.lapack.dpotrf(matrix.T, lower=True)
        if not failed:
            return root
        jitter *= 100
    raise np.linalg.LinAlgError(
        "kriging could not be fitted, as its covariance is singular. Try another surrogate"
    )


@dataclass(frozen=True, eq=False)
class Covariance:
    logs: Array
    """The logarithms of the lengths, the trends' weights, and the even and the uneven noise."""
    ridges: Array
    """Columns: mixtures of the variables along which g bends, each over its length. There may be none."""

    @classmethod
    def initial(cls, dim: int) -> "Covariance":
        logs = np.array([*[math.log(4 * math.sqrt(dim))] * dim, 0, 0, -2, -4, -2, -10, -7])
        return cls(logs, np.empty((dim, 0)))

    def with_uneven_noise(self, log: float) -> "Covariance":
        return Covariance(np.append(self.logs[:-1], log), self.ridges)

    def scaled(self, u: Array) -> Array:
        """The coordinates in which the kernel measures distance."""
        along_variables = u * (math.sqrt(5) * np.exp(-self.logs[: -TRENDS - 2]))
        return np.hstack([along_variables, u @ self.ridges]) if self.ridges.size else along_variables

    @property
    def trend_weights(self) -> Array:
        return np.exp(self.logs[-TRENDS - 2 : -2])

    @property
    def noises(self) -> Array:
        return np.exp(self.logs[-2:])


class Likelihood:
    """Of values at the points `u`, whose uneven noise has variances in proportion to `remoteness`."""

    def __init__(self, u: Array, remoteness: Array) -> None:
        self.u, self.remoteness = u, remoteness
        self._trends = np.array([(features @ features.T).ravel() for features in trend_features(u)])

    def matrix(self, covariance: Covariance) -> Array:
        """The calls' covariance."""
        scaled = covariance.scaled(self.u)
        return self._completed(covariance, matern(squared_distances(scaled, scaled)))

    def factor(self, covariance: Covariance) -> Array:
        return cholesky(self.matrix(covariance))

    def _completed(self, covariance: Covariance, kernel: Array) -> Array:
        kernel += (covariance.trend_weights @ self._trends).reshape(kernel.shape)
        diagonal(kernel)[:] += covariance.noises[0] + covariance.noises[1] * self.remoteness
        return kernel

    def maximised(self, start: Covariance, y: Array, evaluations: int) -> tuple[Covariance, float]:
        """The best parameters near `start`, and their negative log posterior."""
        bounds = [LOG_LENGTH_BOUNDS] * self.u.shape[1] + [LOG_TREND_BOUNDS] * TRENDS + [LOG_NOISE_BOUNDS] * 2
        units = RIDGE_UNIT * np.linalg.norm(start.ridges, axis=0)

        def unpacked(flat: Array) -> Covariance:
            return Covariance(flat[: len(bounds)], flat[len(bounds) :].reshape(start.ridges.shape) * units)

        def scaled_loss(flat: Array) -> tuple[float, Array]:
            """So that a first step of 1 is sensible."""
            value, of_logs, of_ridges = self.loss(unpacked(flat), y)
            return value * 10 / len(y), np.append(of_logs, of_ridges * units) * 10 / len(y)

        found = scipy.optimize.minimize(
            scaled_loss,
            np.append(start.logs, start.ridges / units),
            jac=True,
            method="L-BFGS-B",
            bounds=bounds + [(-np.inf, np.inf)] * start.ridges.size,
            options={"maxfun": evaluations, "maxls": 5, "ftol": 1e-5},
        )
        return unpacked(found.x), float(found.fun) * len(y) / 10

    def loss(self, covariance: Covariance, y: Array) -> tuple[float, Array, Array]:
        """The negative log posterior, and its gradients by the logarithms and by the ridges."""
        dim, scaled = self.u.shape[1], covariance.scaled(self.u)
        value, pull, laplacian = self._differentiated(covariance, y)
        spread = covariance.logs[:dim] - covariance.logs[:dim].mean()
        pushed = laplacian @ scaled
        of_logs = np.concatenate(
            [
                (scaled * pushed).sum(axis=0)[:dim] + spread / LENGTH_SPREAD**2,
                covariance.trend_weights * (self._trends @ pull.ravel()) / 2,
                covariance.noises * [np.trace(pull), np.diag(pull) @ self.remoteness] / 2,
            ]
        )
        return value + float(spread @ spread) / 2 / LENGTH_SPREAD**2, of_logs, -self.u.T @ pushed[:, dim:]

    def with_new_ridge(self, covariance: Covariance, y: Array) -> Covariance:
        """A slight one, in the direction that gains the most likelihood for the calls' spread along it."""
        _, _, laplacian = self._differentiated(covariance, y)
        direction = np.linalg.eigh(self.u.T @ laplacian @ self.u)[1][:, -1]
        return Covariance(covariance.logs, np.column_stack([covariance.ridges, FIRST_RIDGE * direction]))

    def _differentiated(self, covariance: Covariance, y: Array) -> tuple[float, Array, Array]:
        """The negative log likelihood, twice its gradient by the matrix, and L, with −Lz that by z."""
        scaled = covariance.scaled(self.u)
        squared = squared_distances(scaled, scaled)
        # The kernel and its slope share their terms, and the exponential is the dearest step.
        distance = np.sqrt(squared)
        decay = np.exp(-distance)
        distance += 1
        slope = np.multiply(distance, decay, out=distance)
        squared *= decay
        squared *= 1 / 3
        root = cholesky(self._completed(covariance, np.add(squared, slope, out=squared)))
        alpha = scipy.linalg.lapack.dpotrs(root, y, lower=True)[0]
        variance = max(float(y @ alpha) / len(y), 1e-20)
        inverse = scipy.linalg.lapack.dpotri(root, lower=True)[0]
        lower = scipy.linalg.blas.dsyr(-1 / variance, alpha, lower=True, a=inverse, overwrite_a=True)
        pull = np.add(lower, lower.T, out=decay)
        diagonal(pull)[:] /= 2
        slope *= -1 / 3
        laplacian = np.multiply(pull, slope, out=slope)
        diagonal(laplacian)[:] -= laplacian.sum(axis=1)
        return len(y) * math.log(variance) / 2 + np.log(np.diag(root)).sum(), pull, laplacian
