"""Pockets of failure, to which no slope of g leads: where calls would find one, and how large one may remain.

A pocket is taken to be a ball in two to four of the variables, about any likely point. A ball of radius r
about c in k variables has the probability F(r²), where F is the χ² distribution with k degrees of freedom and
the noncentrality |c|².
"""

from functools import cached_property

import numpy as np
import scipy

from wavis_plugins.geometry.samples import unit_vector
from wavis_plugins.geometry.tuning import SEARCH
from wavis_plugins.host.contracts import Array, Mask

# So many random pockets stand for all, and the calls are chosen among so many random points.
POCKETS, CANDIDATES = 1500, 1000
# A pocket that was hit keeps this share of its worth, since it stands for others beside it.
WORTH_OF_A_HIT_POCKET = 0.1


class Pockets:
    """A random set of the pockets that a model in `dim` variables might have."""

    def __init__(self, dim: int, rng: np.random.Generator) -> None:
        self._sizes = np.minimum(rng.choice([2, 3, 4, 4], POCKETS), dim)
        self._axes = rng.random((POCKETS, dim)).argsort(axis=1).argsort(axis=1) < self._sizes[:, None]
        self._centres = SEARCH.pocket_std * rng.standard_normal((POCKETS, dim)) * self._axes
        self._noncentralities = (self._centres**2).sum(axis=1)

    def _squared_distances(self, u: Array) -> Array:
        """Return |u − c|² in each pocket's own variables, with a row for each point."""
        return u**2 @ self._axes.T - 2 * u @ self._centres.T + self._noncentralities

    def largest_unseen(self, u: Array) -> float:
        """Return the probability that pockets must have, for 19 in 20 of them to hold one of these points."""
        nearest = np.maximum(self._squared_distances(u).min(axis=0), 0)
        return float(np.quantile(scipy.special.chndtr(nearest, self._sizes, self._noncentralities), 0.95))

    def _hits(self, u: Array) -> Mask:
        """Tell which of the pockets that are searched for hold each point."""
        return self._squared_distances(u) < self._squared_radii

    @cached_property
    def _squared_radii(self) -> Array:
        return scipy.special.chndtrix(SEARCH.pocket_probability, self._sizes, self._noncentralities)

    def moved_across(self, known: Array, starts: Array, rng: np.random.Generator) -> Array:
        """Move each start at right angles to its direction, to hit the most pockets that are left."""
        counts, chosen = self._hits(known).sum(axis=0), starts.copy()
        for row, direction in enumerate(map(unit_vector, starts)):
            moves = SEARCH.pocket_std * rng.standard_normal((CANDIDATES // 10, len(direction)))
            candidates = starts[row] + moves - np.outer(moves @ direction, direction)
            hits = self._hits(candidates)
            best = np.argmax(hits @ WORTH_OF_A_HIT_POCKET**counts)
            chosen[row], counts = candidates[best], counts + hits[best]
        return chosen

    def probes(self, known: Array, most: int, rng: np.random.Generator) -> Array:
        """Choose points in turn, each to hit the most pockets that all before missed, until few are left."""
        candidates = SEARCH.pocket_std * rng.standard_normal((CANDIDATES, known.shape[1]))
        hits, counts = self._hits(candidates).astype(np.float32), self._hits(known).sum(axis=0)
        # The known calls may have been placed for other pockets or other distributions, and so miss more.
        if np.mean(counts == 0) < SEARCH.tolerated_pockets:
            return candidates[:0]
        chosen: list[int] = []
        while len(chosen) < most and np.mean(counts == 0) > SEARCH.missed_pockets:
            chosen.append(int(np.argmax(hits @ (WORTH_OF_A_HIT_POCKET**counts).astype(np.float32))))
            counts = counts + hits[chosen[-1]]
        return candidates[chosen]
