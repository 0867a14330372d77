"""The plane across which g jumps."""

from dataclasses import dataclass

import numpy as np

from wavis_plugins.builtin.surrogates.sites import Sites
from wavis_plugins.host.contracts import Array, Indices

# The prior deviation of the coefficients, against a noise of 1: the plane may be all but sharp.
PRIOR = 300.0
# The constant's feature, since the plane lies some standard deviations out.
REACH = 3.0
SWEEPS = 30
MOST_ERRORS = 0.02


def _features(u: Array) -> Array:
    return np.hstack([np.full((len(u), 1), REACH), u])


@dataclass(frozen=True, eq=False)
class Gate:
    """By probit regression. The covariance is that of the coefficients."""

    coefficients: Array
    covariance: Array

    @classmethod
    def fitted(cls, u: Array, sides: Indices) -> "Gate | None":
        """None where no plane parts the sides."""
        if not 0 < sides.sum() < len(sides):
            return None
        features, signs = _features(u), 2.0 * sides - 1
        sites = Sites(PRIOR * signs, np.full(len(u), 100 * PRIOR**2))
        for _ in range(SWEEPS):
            weighted = features.T / (sites.variances + 1)
            covariance = np.linalg.inv(weighted @ features + np.eye(len(weighted)) / PRIOR**2)
            coefficients = covariance @ weighted @ sites.values
            means, variances = features @ coefficients, np.einsum("ij,ij->i", features @ covariance, features)
            others = np.maximum(1 - variances / (sites.variances + 1), 1e-9)
            left_out = sites.values + (means - sites.values) / others
            sites = sites.towards(Sites.matching(signs, left_out, variances / others + 1))
        is_sound = np.mean(signs * means <= 0) <= MOST_ERRORS and coefficients[1:].any()
        return cls(coefficients, np.asarray(covariance, dtype=float)) if is_sound else None

    def distances(self, u: Array) -> tuple[Array, Array]:
        """From the plane, and the plane's own error at the nearest place on it."""
        steepness = float(np.linalg.norm(self.coefficients[1:]))
        distances = _features(u) @ self.coefficients / steepness
        feet = _features(u - np.outer(distances, self.coefficients[1:] / steepness))
        return distances, np.sqrt(np.einsum("ij,ij->i", feet @ self.covariance, feet) + 1) / steepness
