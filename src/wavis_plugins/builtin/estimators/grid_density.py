"""A density that is constant on each cell of a grid, so that its pdf and its draws are both exact."""

import numpy as np

from wavis_plugins.toolkit import Array


class GridDensity:
    """A histogram with these `masses`, on cubes of side `cell` that start at `corner`."""

    def __init__(self, masses: Array, corner: Array, cell: float) -> None:
        self._masses = masses / masses.sum()
        by_axis = [self._masses.sum(axis=tuple(range(axis + 1, masses.ndim))) for axis in range(masses.ndim)]
        self._edges = [np.concatenate([[0], np.cumsum(marginal)]) for marginal in by_axis]
        self._corner, self._cell = corner, cell

    def logpdf(self, points: Array) -> Array:
        cells = np.floor((points - self._corner) / self._cell)
        inside = ((cells >= 0) & (cells < self._masses.shape)).all(axis=1)
        masses = np.zeros(len(points))
        masses[inside] = self._masses[tuple(cells[inside].astype(np.intp).T)]
        with np.errstate(divide="ignore"):
            return np.log(masses) - self._masses.ndim * np.log(self._cell)

    def rvs(self, *, size: int, random_state: np.random.Generator) -> Array:
        return self.from_cube(random_state.random((size, self._masses.ndim)))

    def from_cube(self, cube: Array) -> Array:
        """Turn uniform points into draws by Rosenblatt's inverse, one axis at a time given those before."""
        flat, position = np.zeros(len(cube), dtype=np.intp), np.empty_like(cube)
        for axis, (cells, edges) in enumerate(zip(self._masses.shape, self._edges, strict=True)):
            first = flat * cells
            level = edges[first] + cube[:, axis] * (edges[first + cells] - edges[first])
            flat = np.clip(np.searchsorted(edges, level, side="right") - 1, first, first + cells - 1)
            within = (level - edges[flat]) / np.maximum(edges[flat + 1] - edges[flat], 1e-300)
            position[:, axis] = flat - first + np.clip(within, 1e-9, 1 - 1e-9)
        return self._corner + position * self._cell
