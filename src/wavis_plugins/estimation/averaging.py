"""Averaging each call over the free variables, which turns the indicator of failure into a smooth f."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from wavis_plugins.estimation.defensive import SamplingDensity
from wavis_plugins.host.contracts import Array, Indices

# A function of the points is worked out for about so many numbers at a time.
NUMBERS_AT_ONCE = 2_000_000


@dataclass(frozen=True, eq=False)
class FreeDraws:
    """Some draws of the averaged axes for each of a set of points, which lack those axes."""

    axes: Indices
    u: Array
    """As (points, draws, axes)."""
    weights: Array
    """As (points, draws). Their sum of products with a function estimates its mean."""

    def __getitem__(self, rows: Indices | slice) -> "FreeDraws":
        return FreeDraws(self.axes, self.u[rows], self.weights[rows])

    def whole_points(self, others: Array) -> Array:
        """Whole points: each of `others` with each of its draws in turn."""
        if not len(self.axes):
            return others
        dim = others.shape[1] + len(self.axes)
        joint = np.empty((*self.weights.shape, dim))
        joint[:, :, np.delete(np.arange(dim), self.axes)], joint[:, :, self.axes] = others[:, None], self.u
        return joint.reshape(-1, dim)

    def blocks(self, others: Array) -> Sequence[slice]:
        size = (
            max(NUMBERS_AT_ONCE // (self.weights.shape[1] * others.shape[1]), 1)
            if len(self.axes)
            else len(others)
        )
        return [slice(start, start + size) for start in range(0, len(others), max(size, 1))]

    def pick_one(self, sizes: Array, rng: np.random.Generator) -> tuple["FreeDraws", Indices]:
        """For each point, one draw in proportion to its weight times these, and its position."""
        rows, sums = np.arange(len(sizes)), np.cumsum(self.weights * (sizes + 1e-300), axis=1)
        chosen = (
            (sums < sums[:, -1:] * rng.random((len(sums), 1))).sum(axis=1) if sizes.shape[1] > 1 else 0 * rows
        )
        return FreeDraws(self.axes, self.u[rows, chosen][:, None], np.ones((len(rows), 1))), chosen


@dataclass(frozen=True, eq=False)
class Averaging:
    """With no `density` the event does not read these axes, so one plain draw of them is enough."""

    axes: Indices
    density: SamplingDensity | None = None
    direction: Array | None = None
    """In which the failures lie."""

    def draws(self, points: int, size: int, rng: np.random.Generator) -> FreeDraws:
        """Each point's are stratified along the direction."""
        if self.density is None or self.direction is None or not points:
            return FreeDraws(
                self.axes, rng.standard_normal((points, 1, len(self.axes))), np.ones((points, 1))
            )
        u, weights = self.density.draw(points * size, rng, evenly=True)
        dealt = rng.permuted(np.argsort(u @ self.direction).reshape(size, points), axis=1).T
        return FreeDraws(self.axes, u[dealt], weights[dealt] / size)

    def without_averaged_axes(self, u: Array) -> Array:
        """Whole points, less the averaged axes."""
        return np.delete(u, self.axes, axis=1) if len(self.axes) else u
