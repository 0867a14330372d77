"""The prior of a Gaussian process, and the fit of its hyperparameters by marginal likelihood.

The covariance of the values at the standardised inputs z and z′ is σ² times

    k(z, z′) = (1 + r + r²/3)·exp(−r) + Σ w·φ(z)·φ(z′) + nugget,
    r² = 5·Σ ((zᵢ − z′ᵢ) / ℓᵢ)² + Σ (a·(z − z′))².

The first term is the Matérn 5/2 kernel, with a length ℓ for each input and perhaps some ridges a. The second
has polynomial trends φ with weights w. The nugget is a constant plus a multiple of the call's remoteness from
g = 0. The variance σ² is profiled out of the likelihood.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
import scipy

from wavis_plugins.toolkit import Array, squared_distances

# The calls lie about so many standard deviations out, where trends of all degrees should be alike in size.
REACH = 3.0
# The shares by which a diagonal is raised in turn. A matrix that these cannot mend is no covariance.
JITTERS = np.logspace(-11, 5, 9)
# The search keeps the logarithms of the hyperparameters where the kernel matrix can be factorised.
LOG_LENGTH_BOUNDS = math.log(0.15), math.log(1000)
LOG_TREND_BOUNDS, LOG_NUGGET_BOUNDS = (-14.0, 12.0), (-22.0, 6.0)
# The prior deviation of the log lengths about their mean. It keeps many lengths from overfitting few calls.
LENGTH_SPREAD = 1.5
# The norm of a new ridge, and the optimiser's unit for a ridge as a share of its norm.
FIRST_RIDGE, RIDGE_UNIT = 0.1, 0.3


def trend_features(inputs: Array) -> list[Array]:
    """Return φ for each trend: a constant, the inputs' first three powers, and the squared radius."""
    scaled, dim = inputs / REACH, inputs.shape[1]
    squares = scaled * scaled
    radial = (squares.sum(axis=1, keepdims=True) - dim / REACH**2) / math.sqrt(dim)
    return [np.ones((len(inputs), 1)), scaled, squares - 1 / REACH**2, squares * scaled, radial]


def matern(squared: Array) -> Array:
    """Return (1 + r + r²/3)·exp(−r) from r². It works in place, as most of a prediction's time is here."""
    distance = np.sqrt(squared)
    value = squared / 3
    value += distance
    value += 1
    value *= np.exp(np.negative(distance, out=distance), out=distance)
    return value


def diagonal(matrix: Array) -> Array:
    """Return the diagonal as a view that can be written to."""
    return np.einsum("ii->i", matrix)


def cholesky(matrix: Array) -> Array:
    """Return the lower Cholesky factor, after raising the matrix's diagonal in place as far as that needs."""
    for jitter in JITTERS:
        diagonal(matrix)[:] *= 1 + jitter
        root, failed = scipy.linalg.lapack.dpotrf(matrix.T, lower=True)
        if not failed:
            return root
    raise np.linalg.LinAlgError(
        "kriging could not be fitted, as its covariance is singular. Try another surrogate"
    )


@dataclass(frozen=True, eq=False)
class Hyperparameters:
    """The logarithms of ℓ, of w and of the nugget's two parts, and the ridges a as columns, if any."""

    log_lengths: Array
    log_trends: Array
    log_nuggets: Array
    ridges: Array

    @classmethod
    def initial(cls, dim: int) -> "Hyperparameters":
        """Start from a nearly linear g with next to no noise."""
        lengths = np.full(dim, math.log(4 * math.sqrt(dim)))
        return cls(lengths, np.array([0.0, 0, -2, -4, -2]), np.array([-10.0, -7]), np.empty((dim, 0)))

    def scaled(self, inputs: Array) -> Array:
        """Return the coordinates in which r is the Euclidean distance."""
        along_inputs = inputs * (math.sqrt(5) * np.exp(-self.log_lengths))
        return np.hstack([along_inputs, inputs @ self.ridges]) if self.ridges.size else along_inputs


class Likelihood:
    """The marginal likelihood of values y at given inputs. With K as their kernel matrix, its loss is

    n/2·log(yᵀK⁻¹y / n) + ½·log det K + ½·Σ ((log ℓ − mean of log ℓ) / LENGTH_SPREAD)².
    """

    def __init__(self, inputs: Array, remoteness: Array) -> None:
        self.inputs, self.remoteness = inputs, remoteness
        self._trends = np.array([(features @ features.T).ravel() for features in trend_features(inputs)])

    def matrix(self, hyper: Hyperparameters) -> Array:
        """Return K."""
        scaled = hyper.scaled(self.inputs)
        return self._add_trends_and_nugget(hyper, matern(squared_distances(scaled, scaled)))

    def _add_trends_and_nugget(self, hyper: Hyperparameters, kernel: Array) -> Array:
        kernel += (np.exp(hyper.log_trends) @ self._trends).reshape(kernel.shape)
        constant, remote = np.exp(hyper.log_nuggets)
        diagonal(kernel)[:] += constant + remote * self.remoteness
        return kernel

    def maximised(self, start: Hyperparameters, y: Array, evaluations: int) -> tuple[Hyperparameters, float]:
        """Return the best hyperparameters that L-BFGS-B finds from `start`, and their loss."""
        dim, trends = len(start.log_lengths), len(start.log_trends)
        bounds = [LOG_LENGTH_BOUNDS] * dim + [LOG_TREND_BOUNDS] * trends + [LOG_NUGGET_BOUNDS] * 2
        units = RIDGE_UNIT * np.linalg.norm(start.ridges, axis=0)

        def unpacked(flat: Array) -> Hyperparameters:
            lengths, weights, nuggets, ridges = np.split(flat, [dim, dim + trends, len(bounds)])
            return Hyperparameters(lengths, weights, nuggets, ridges.reshape(start.ridges.shape) * units)

        def loss_of_ten_calls(flat: Array) -> tuple[float, Array]:
            """On this scale the optimiser's first step, of length 1, is sensible."""
            value, by_logs, by_ridges = self.loss(unpacked(flat), y)
            return value * 10 / len(y), np.append(by_logs, by_ridges * units) * 10 / len(y)

        found = scipy.optimize.minimize(
            loss_of_ten_calls,
            np.concatenate([start.log_lengths, start.log_trends, start.log_nuggets, *start.ridges / units]),
            jac=True,
            method="L-BFGS-B",
            bounds=bounds + [(-np.inf, np.inf)] * start.ridges.size,
            options={"maxfun": evaluations, "maxls": 5, "ftol": 1e-5},
        )
        return unpacked(found.x), float(found.fun) * len(y) / 10

    def loss(self, hyper: Hyperparameters, y: Array) -> tuple[float, Array, Array]:
        """Return the loss, its gradient by the logarithms in their order, and its gradient by the ridges."""
        dim, scaled = self.inputs.shape[1], hyper.scaled(self.inputs)
        value, by_matrix, laplacian = self._differentiated(hyper, y)
        spread = hyper.log_lengths - hyper.log_lengths.mean()
        pushes = laplacian @ scaled
        by_lengths = (scaled * pushes).sum(axis=0)[:dim] + spread / LENGTH_SPREAD**2
        by_trends = np.exp(hyper.log_trends) * (self._trends @ by_matrix.ravel()) / 2
        by_nuggets = np.exp(hyper.log_nuggets) * [by_matrix.trace(), np.diag(by_matrix) @ self.remoteness] / 2
        value += float(spread @ spread) / 2 / LENGTH_SPREAD**2
        return value, np.concatenate([by_lengths, by_trends, by_nuggets]), -self.inputs.T @ pushes[:, dim:]

    def with_new_ridge(self, hyper: Hyperparameters, y: Array) -> Hyperparameters:
        """Add a slight ridge, in the direction in which one gains the most likelihood."""
        _, _, laplacian = self._differentiated(hyper, y)
        direction = np.linalg.eigh(self.inputs.T @ laplacian @ self.inputs)[1][:, -1]
        return replace(hyper, ridges=np.column_stack([hyper.ridges, FIRST_RIDGE * direction]))

    def _differentiated(self, hyper: Hyperparameters, y: Array) -> tuple[float, Array, Array]:
        """Return the loss without its prior, twice its gradient by K, and a matrix L.

        With α = K⁻¹y, twice the gradient by K is K⁻¹ − ααᵀ/σ². The gradient by the scaled inputs S is −LS.
        """
        scaled = hyper.scaled(self.inputs)
        squared = squared_distances(scaled, scaled)
        # The kernel and its slope share (1 + r)·exp(−r). Arrays are reused, as this is most of a fit's time.
        distance = np.sqrt(squared)
        decay = np.exp(-distance)
        distance += 1
        slope = np.multiply(distance, decay, out=distance)
        squared *= decay
        squared *= 1 / 3
        root = cholesky(self._add_trends_and_nugget(hyper, np.add(squared, slope, out=squared)))
        alpha = scipy.linalg.lapack.dpotrs(root, y, lower=True)[0]
        variance = max(float(y @ alpha) / len(y), 1e-20)
        inverse = scipy.linalg.lapack.dpotri(root, lower=True)[0]
        lower = scipy.linalg.blas.dsyr(-1 / variance, alpha, lower=True, a=inverse, overwrite_a=True)
        by_matrix = np.add(lower, lower.T, out=decay)
        diagonal(by_matrix)[:] /= 2
        slope *= -1 / 3
        laplacian = np.multiply(by_matrix, slope, out=slope)
        diagonal(laplacian)[:] -= laplacian.sum(axis=1)
        return len(y) * math.log(variance) / 2 + np.log(np.diag(root)).sum(), by_matrix, laplacian
