"""A unit normal density at one of Chen, Dong and Yan's centres."""

from typing import Literal

import numpy as np
import scipy

from wavis_plugins import Density, FailureSample
from wavis_plugins.toolkit import Array, IsotropicNormal, standard_normal_logpdf, weights_from_logs

Centre = Literal["mean", "weighted", "design-point", "failure-mean", "composite", "optimal"]


class Gaussian:
    """A unit normal density, for one failure mode.

    `center` is "mean" (Chen's ISAG1), "design-point" (M1), "failure-mean" (M2), "composite" (M3),
    "weighted" (M4, ISAG2) or "optimal" (M5).
    """

    def __init__(self, center: Centre = "failure-mean") -> None:
        self.center = center

    def fit(self, sample: FailureSample, rng: np.random.Generator) -> Density:
        return IsotropicNormal(centre_of(sample, self.center))


def centre_of(sample: FailureSample, kind: Centre) -> Array:
    """Return the centre of this kind, from a sample of failures."""
    match kind:
        case "mean":
            return sample.points.mean(axis=0)
        case "weighted":
            return _weighted_by_prior(sample.points)
        case "design-point":
            return sample.points[standard_normal_logpdf(sample.points).argmax()]
        case "failure-mean":
            return sample.normalized_weights @ sample.points
        case "composite":
            return _weighted_by_prior(
                np.array([centre_of(sample, "design-point"), centre_of(sample, "failure-mean")])
            )
        case "optimal":
            return _least_variance(sample)


def _weighted_by_prior(points: Array) -> Array:
    """Return Σ φ(uᵢ)·uᵢ / Σ φ(uᵢ), which is the paper's eq. 14 and 15."""
    return weights_from_logs(standard_normal_logpdf(points)) @ points


def _least_variance(sample: FailureSample) -> Array:
    """Find the centre c of least variance (eq. 8): minimise |c|²/2 + log E[exp(−c·u) | failure]."""
    kept = sample.normalized_weights > 0
    points, log_weights = sample.points[kept], np.log(sample.normalized_weights[kept])

    def log_moment(centre: Array) -> tuple[float, Array]:
        logs = log_weights - points @ centre
        return centre @ centre / 2 + scipy.special.logsumexp(logs), centre - weights_from_logs(logs) @ points

    return scipy.optimize.minimize(
        log_moment, centre_of(sample, "failure-mean"), jac=True, method="L-BFGS-B"
    ).x
