"""Wang and Dai's nonlinear wavelet density."""

from typing import Annotated

import numpy as np
import pywt
from annotated_types import Ge, Le

from wavis_plugins import Density, FailureSample, StudyError
from wavis_plugins.builtin.estimators.frames import fit_by_mode
from wavis_plugins.builtin.estimators.grid_density import GridDensity
from wavis_plugins.builtin.estimators.tuning import Tuning
from wavis_plugins.toolkit import Array, unknown

# Levels of detail between the coarse space and the bins, by dimension: the grid must fit in memory.
LEVELS = {1: 4, 2: 3, 3: 2}
# The smallest coarse cell in standard deviations, by dimension, for the same reason.
FINEST_COARSE_CELL = {1: 0.2, 2: 0.5, 3: 1.0}
# Coarse cells of margin on each side of the sample, and the furthest standardised point that is binned.
MARGIN = 2
FURTHEST = 8.0


class Wavelet:
    """Wang and Dai's density: a soft-thresholded tensor-product wavelet expansion of the failures.

    `wavelet` is an orthogonal family of PyWavelets. `threshold` is a share of the largest detail
    coefficient. The estimate is averaged over `shifts` placings of the grid.
    """

    tuning = Tuning()

    def __init__(
        self,
        wavelet: str = "db4",
        threshold: Annotated[float, Ge(0), Le(1)] = 0.6,
        shifts: Annotated[int, Ge(1), Le(64)] = 8,
    ) -> None:
        orthogonal = [name for name in pywt.wavelist(kind="discrete") if pywt.Wavelet(name).orthogonal]
        if wavelet not in orthogonal:
            raise StudyError(unknown("orthogonal wavelet", wavelet, orthogonal))
        self.wavelet, self.threshold, self.shifts = wavelet, threshold, shifts

    def fit(self, sample: FailureSample, rng: np.random.Generator) -> Density:
        return fit_by_mode(sample, self._fit_shape, self.tuning)

    def _fit_shape(self, points: Array, weights: Array, count: float) -> Density:
        """Bin the points on a fine grid, and smooth that histogram by its thresholded wavelet expansion."""
        dim = points.shape[1]
        coarse_cell = max(self.tuning.coarse_cell * count ** (-1 / (dim + 4)), FINEST_COARSE_CELL[dim])
        levels = LEVELS[dim]
        cell = coarse_cell / 2**levels
        points = np.clip(points, -FURTHEST, FURTHEST)
        corner = points.min(axis=0) - MARGIN * coarse_cell - cell / 2  # no point on a cell's edge
        cells = ((points - corner) / cell).astype(np.intp)
        bins = np.zeros(cells.max(axis=0) + 1 + MARGIN * 2**levels)
        np.add.at(bins, tuple(cells.T), weights)
        masses = np.zeros_like(bins)
        for shift in range(min(self.shifts, 2 ** (levels * dim))):
            # Odd strides put the placings on a lattice, rather than all on one diagonal.
            offsets = [
                (shift * (2 * axis + 1) * max(2**levels // self.shifts, 1)) % 2**levels for axis in range(dim)
            ]
            padded = np.pad(bins, [(offset, 0) for offset in offsets])
            expansion = thresholded_expansion(padded, self.wavelet, levels, self.threshold)
            masses += np.maximum(expansion[tuple(slice(offset, None) for offset in offsets)], 0)
        return GridDensity(masses, corner, cell)


def thresholded_expansion(bins: Array, wavelet: str, levels: int, threshold: float) -> Array:
    """Return eq. 21 on a grid: the coarse space plus the soft-thresholded details, up to the level j₁."""
    approximation, shapes, details = bins, [], []
    for _ in range(levels):
        shapes.append(approximation.shape)
        details.append(pywt.dwtn(approximation, wavelet, mode="zero"))
        approximation = details[-1].pop("a" * bins.ndim)
    details.reverse()
    energies = [sum(float(np.sum(d**2)) for d in level.values()) for level in details]
    kept = details[: finest_level(energies) + 1]
    cut = threshold * max(np.abs(d).max() for level in kept for d in level.values())
    for level, shape in enumerate(reversed(shapes)):
        shrunk = {key: soft_threshold(d, cut) for key, d in kept[level].items()} if level < len(kept) else {}
        approximation = pywt.idwtn({"a" * bins.ndim: approximation, **shrunk}, wavelet, mode="zero")
        approximation = approximation[tuple(map(slice, shape))]
    return approximation


def soft_threshold(details: Array, cut: float) -> Array:
    """Return sign(d)·max(|d| − λ, 0), which is the paper's eq. 15, corrected."""
    return np.sign(details) * np.maximum(np.abs(details) - cut, 0)


def finest_level(scalogram: list[float]) -> int:
    """Return j₁ of eq. 24: the level after which the energy starts to grow, as sampling noise does."""
    growing = np.flatnonzero(np.diff(scalogram) > 0)
    return int(growing[0]) if len(growing) else len(scalogram) - 1
