"""Pockets of failure, to which no slope of g leads: where calls would find one, and how large one may remain.

A pocket is taken to be a ball in two to four of the variables, about any likely point. A ball of radius r
about c in k variables has the probability F(r²), where F is the χ² distribution with k degrees of freedom and
the noncentrality |c|².
"""

import numpy as np
import scipy

from wavis_plugins.geometry.tuning import TUNING
from wavis_plugins.host.contracts import Array

# So many random pockets stand for all, and the calls are chosen among so many random points.
POCKETS, CANDIDATES = 1500, 1000


class Pockets:
    """A random set of the pockets that a model in `dim` variables might have."""

    def __init__(self, dim: int, rng: np.random.Generator) -> None:
        self._sizes = np.minimum(rng.choice([2, 3, 4, 4], POCKETS), dim)
        self._axes = rng.random((POCKETS, dim)).argsort(axis=1).argsort(axis=1) < self._sizes[:, None]
        self._centres = TUNING.pocket_std * rng.standard_normal((POCKETS, dim)) * self._axes
        self._noncentralities = (self._centres**2).sum(axis=1)

    def _squared_distances(self, u: Array) -> Array:
        """Return |u − c|² in each pocket's own variables, with a row for each point."""
        return u**2 @ self._axes.T - 2 * u @ self._centres.T + self._noncentralities

    def largest_unseen(self, u: Array) -> float:
        """Return the probability that pockets must have, for 19 in 20 of them to hold one of these points."""
        nearest = np.maximum(self._squared_distances(u).min(axis=0), 0)
        return float(np.quantile(scipy.special.chndtr(nearest, self._sizes, self._noncentralities), 0.95))

    def probes(self, known: Array, most: int, batch: int, rng: np.random.Generator) -> Array:
        """Choose points in turn, each to hit the most pockets that all before missed, in whole batches."""
        squared_radii = scipy.special.chndtrix(TUNING.pocket_probability, self._sizes, self._noncentralities)
        candidates = TUNING.pocket_std * rng.standard_normal((CANDIDATES, known.shape[1]))
        hits = (self._squared_distances(candidates) < squared_radii).astype(np.float32)
        counts = (self._squared_distances(known) < squared_radii).sum(axis=0)
        # The known calls may have been placed for other random pockets, and then miss a few more of these.
        if np.mean(counts == 0) < 3 * TUNING.missed_pockets:
            return candidates[:0]
        chosen: list[int] = []
        while len(chosen) < most - most % batch:
            if len(chosen) % batch == 0 and np.mean(counts == 0) <= TUNING.missed_pockets:
                break
            # A pocket that was hit keeps a little worth, since it stands for others beside it.
            chosen.append(int(np.argmax(hits @ (0.1**counts).astype(np.float32))))
            counts = counts + hits[chosen[-1]]
        return candidates[chosen]
