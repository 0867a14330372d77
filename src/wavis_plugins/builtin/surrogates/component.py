"""The surrogate of one component: a smooth process, or pieces with a process on top if that is likelier."""

from typing import Self

import numpy as np

from wavis_plugins.builtin.surrogates.pieces import Pieces, best_pieces, nearness
from wavis_plugins.builtin.surrogates.process import Process
from wavis_plugins.builtin.surrogates.warps import warps
from wavis_plugins.contracts import Array

MOST_VARIABLES_FOR_PIECES = 12
# A smooth process whose misfit is below this, in units of the typical g, has no kink worth looking for.
SMOOTH_ENOUGH = 0.004
# Pieces that only roughly fit go wild between the calls, so they must cut the smooth misfit to this share.
PROMISING = 0.35
# Pieces are kept without a new search while their misfit grows by less than this factor.
STILL_FITTING = 1.5
# After a search that found nothing, the next waits until the calls have grown by this factor.
SEARCH_GROWTH = 1.25


class Component:
    """Fitted to g in units of its typical size. Only the sign of its mean is that of g."""

    def __init__(self, u: Array, g: Array, previous: Self | None = None) -> None:
        self._smooth: Process | None = previous._smooth if previous else None
        self._leftover: Process | None = previous._leftover if previous else None
        self._next_search: float = previous._next_search if previous else 0
        # Calls far from the boundary may be noise: that is how a pole or a far kink does no harm.
        remoteness = np.arcsinh(g) ** 2
        known = previous._pieces if previous else None
        self._pieces: Pieces | None = known and known.refitted(u, g)
        if known and self._pieces and self._pieces.misfit < STILL_FITTING * known.misfit:
            self.process = self._fit_leftover(u, self._pieces, remoteness)
            return
        self.process = self._smooth = Process(u, *warps(g), remoteness, self._smooth)
        self._pieces = None
        misfit = float(np.sqrt(np.average(self._smooth.left_out_errors**2, weights=nearness(g))))
        if u.shape[1] > MOST_VARIABLES_FOR_PIECES or misfit < SMOOTH_ENOUGH or len(g) < self._next_search:
            return
        pieces = best_pieces(u, g, known)
        if pieces and pieces.misfit < PROMISING * misfit:
            leftover = self._fit_leftover(u, pieces, remoteness)
            if leftover.loss + pieces.penalty < self._smooth.loss:
                self.process, self._pieces = leftover, pieces
        elif not known:
            self._next_search = SEARCH_GROWTH * len(g)

    def _fit_leftover(self, u: Array, pieces: Pieces, remoteness: Array) -> Process:
        self._leftover = Process(u, pieces.residuals[None], np.zeros(1), remoteness, self._leftover)
        return self._leftover

    def predict(self, u: Array) -> tuple[Array, Array]:
        mean, deviation = self.process.predict(u)
        return self._pieces.added_to(u, mean, deviation) if self._pieces else (mean, deviation)
