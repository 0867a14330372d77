"""Averaging each call over the free variables, which the limit state reads and the solver does not.

A call fixes the responses, so the free variables v can be drawn many times at no cost. The indicator of
failure at u is then replaced by the smoother f(u) = P(failure | u) ≈ Σ wⱼ · 1[g(u, vⱼ) ≤ 0].
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from wavis_plugins.estimation.defensive import SamplingDensity
from wavis_plugins.host.contracts import Array, Indices

# The points are joined with their draws in blocks of about so many numbers, to bound the memory.
NUMBERS_AT_ONCE = 2_000_000


@dataclass(frozen=True, eq=False)
class FreeDraws:
    """Draws of the averaged `axes` for each of a set of points. Those points lack these axes."""

    axes: Indices
    u: Array
    """The draws vⱼ, as an array of (points, draws, axes)."""
    weights: Array
    """Their weights wⱼ, as an array of (points, draws)."""

    def __getitem__(self, rows: Indices | slice) -> "FreeDraws":
        return FreeDraws(self.axes, self.u[rows], self.weights[rows])

    def whole_points(self, others: Array) -> Array:
        """Join each of the points `others` with each of its draws in turn."""
        if not len(self.axes):
            return others
        dim = others.shape[1] + len(self.axes)
        whole = np.empty((*self.weights.shape, dim))
        whole[:, :, np.delete(np.arange(dim), self.axes)] = others[:, None]
        whole[:, :, self.axes] = self.u
        return whole.reshape(-1, dim)

    def blocks(self, others: Array) -> Sequence[slice]:
        """Split the points into blocks whose whole points fit in memory."""
        size = NUMBERS_AT_ONCE // (self.weights.shape[1] * others.shape[1]) if len(self.axes) else len(others)
        size = max(size, 1)
        return [slice(start, start + size) for start in range(0, len(others), size)]

    def pick_one(self, sizes: Array, rng: np.random.Generator) -> tuple["FreeDraws", Indices]:
        """Pick one draw for each point, with a probability ∝ wⱼ · sizeⱼ. Return them and their positions."""
        rows = np.arange(len(sizes))
        chosen = np.zeros_like(rows)
        if sizes.shape[1] > 1:
            sums = np.cumsum(self.weights * (sizes + 1e-300), axis=1)
            chosen = (sums < sums[:, -1:] * rng.random((len(sums), 1))).sum(axis=1)
        return FreeDraws(self.axes, self.u[rows, chosen][:, None], np.ones((len(rows), 1))), chosen


@dataclass(frozen=True, eq=False)
class Averaging:
    """How the averaged `axes` are drawn."""

    axes: Indices
    density: SamplingDensity | None = None
    """Their importance density. None means that the event does not read them, so one plain draw is enough."""
    direction: Array | None = None
    """The direction in these axes in which the failures lie."""

    def draws(self, points: int, size: int, rng: np.random.Generator) -> FreeDraws:
        """Give each of so many points `size` draws, which are stratified along the direction."""
        if self.density is None or self.direction is None or not points:
            u = rng.standard_normal((points, 1, len(self.axes)))
            return FreeDraws(self.axes, u, np.ones((points, 1)))
        u, weights = self.density.draw(points * size, rng, evenly=True)
        rows = rng.permuted(np.argsort(u @ self.direction).reshape(size, points), axis=1).T
        return FreeDraws(self.axes, u[rows], weights[rows] / size)

    def without_averaged_axes(self, u: Array) -> Array:
        return np.delete(u, self.axes, axis=1) if len(self.axes) else u
