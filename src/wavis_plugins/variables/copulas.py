"""Copulas: how the normal scores of several variables depend on each other."""

from collections.abc import Sequence
from typing import Protocol

import numpy as np

from wavis_plugins.host.contracts import Array


class Copula(Protocol):
    """A smooth one-to-one map from independent standard normal values u to the normal scores z of a group.

    Each z alone is standard normal. Every array has a row for each point and a column for each of `names`.
    """

    names: Sequence[str]

    def to_scores(self, u: Array) -> Array:
        """Return z(u)."""

    def to_standard(self, z: Array) -> Array:
        """Return u(z)."""

    def gradient_in_scores(self, u: Array, gradient: Array) -> Array:
        """Return ∂h/∂zᵢ = Σₖ ∂h/∂uₖ · ∂uₖ/∂zᵢ at the points u, where `gradient` is ∂h/∂u."""

    def log_density_derivatives(self, u: Array) -> tuple[Array, Array]:
        """Return ∂ log p/∂zᵢ and ∂² log p/∂zᵢ² at the points u, where p is the joint density of z."""


class GaussianCopula:
    """The copula of the Nataf transform: z = R^½ u, where R is the correlation matrix of z.

    R^½ is the symmetric root. Unlike Cholesky's, it does not depend on the order of the variables.
    """

    def __init__(self, names: Sequence[str], correlation: Array) -> None:
        self.names = names
        values, vectors = np.linalg.eigh(correlation)
        self._root = (vectors * np.sqrt(values)) @ vectors.T
        self._inverse_root = (vectors / np.sqrt(values)) @ vectors.T

    def to_scores(self, u: Array) -> Array:
        return u @ self._root

    def to_standard(self, z: Array) -> Array:
        return z @ self._inverse_root

    def gradient_in_scores(self, u: Array, gradient: Array) -> Array:
        return gradient @ self._inverse_root

    def log_density_derivatives(self, u: Array) -> tuple[Array, Array]:
        """Return −R⁻¹z, and the diagonal of −R⁻¹ for each point."""
        diagonal = (self._inverse_root**2).sum(axis=0)
        return -u @ self._inverse_root, np.broadcast_to(-diagonal, u.shape)
