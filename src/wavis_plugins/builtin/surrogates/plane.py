"""The plane across which g jumps from one piece to another, as when a member snaps through."""

from typing import NamedTuple, Self

import numpy as np

from wavis_plugins.builtin.surrogates.classifier import MOST_SWEEPS, Sites
from wavis_plugins.builtin.surrogates.kernel import REACH
from wavis_plugins.toolkit import Array, Indices

# The prior deviation of the coefficients, against a noise of 1, so that the plane may be all but sharp.
PRIOR = 300.0
# A plane that puts a larger share of the calls on the wrong side is not where g jumps.
MOST_ERRORS = 0.02


class Plane(NamedTuple):
    """The coefficients of a probit regression of the calls' sides, with their covariance."""

    coefficients: Array
    covariance: Array

    @classmethod
    def fitted(cls, inputs: Array, sides: Indices) -> Self | None:
        """Fit the sides, 0 or 1, by expectation propagation. Return None if no plane parts them."""
        if not 0 < sides.sum() < len(sides):
            return None
        features, signs = _features(inputs), 2.0 * sides - 1
        sites = Sites(PRIOR * signs, np.full(len(inputs), 100 * PRIOR**2))
        for _ in range(MOST_SWEEPS):
            weighted = features.T / (sites.variances + 1)
            covariance = np.linalg.inv(weighted @ features + np.eye(len(weighted)) / PRIOR**2)
            coefficients = covariance @ weighted @ sites.values
            means, variances = features @ coefficients, np.einsum("ij,ij->i", features @ covariance, features)
            of_others = np.maximum(1 - variances / (sites.variances + 1), 1e-9)
            left_out = sites.values + (means - sites.values) / of_others
            sites = sites.towards(Sites.matching(signs, left_out, variances / of_others + 1))
        if np.mean(signs * means <= 0) > MOST_ERRORS or not coefficients[1:].any():
            return None
        return cls(coefficients, np.asarray(covariance, dtype=float))

    def distances(self, inputs: Array) -> tuple[Array, Array]:
        """Return each row's signed distance from the plane, and the plane's error at the nearest place."""
        steepness = float(np.linalg.norm(self.coefficients[1:]))
        distances = _features(inputs) @ self.coefficients / steepness
        nearest = _features(inputs - np.outer(distances, self.coefficients[1:] / steepness))
        return distances, np.sqrt(np.einsum("ij,ij->i", nearest @ self.covariance, nearest) + 1) / steepness


def _features(inputs: Array) -> Array:
    return np.hstack([np.full((len(inputs), 1), REACH), inputs])
