"""A density that is constant on each cell of a grid, so that its pdf and its draws are both exact."""

import numpy as np

from wavis_plugins.contracts import Array


class GridDensity:
    def __init__(self, masses: Array, corner: Array, cell: float) -> None:
        self._masses = masses / masses.sum()
        self._cumulative = np.cumsum(self._masses)
        self._corner, self._cell = corner, cell

    def logpdf(self, points: Array) -> Array:
        cells = np.floor((points - self._corner) / self._cell)
        inside = ((cells >= 0) & (cells < self._masses.shape)).all(axis=1)
        masses = np.zeros(len(points))
        masses[inside] = self._masses[tuple(cells[inside].astype(np.intp).T)]
        with np.errstate(divide="ignore"):
            return np.log(masses) - self._masses.ndim * np.log(self._cell)

    def rvs(self, *, size: int, random_state: np.random.Generator) -> Array:
        flat = np.searchsorted(
            self._cumulative, random_state.random(size) * self._cumulative[-1], side="right"
        )
        cells = np.column_stack(np.unravel_index(flat, self._masses.shape))
        return self._corner + (cells + random_state.random(cells.shape)) * self._cell
