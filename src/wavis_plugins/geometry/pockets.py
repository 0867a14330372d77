"""Pockets of failure that no slope leads to: where calls would find them, and how large one may remain.

A pocket is taken to be a ball in two to four of the variables, about any likely point.
"""

import numpy as np
import scipy

from wavis_plugins.host.contracts import Array

POCKETS, CANDIDATES = 1500, 1000
# The calls are placed to hit pockets of this probability, until all but this share of them are hit.
SOUGHT_PROBABILITY, MISSED_SHARE = 0.03, 0.04
# Such pockets reach further out than the prior's own draws do.
SCALE = 1.15


class Pockets:
    def __init__(self, dim: int, rng: np.random.Generator) -> None:
        self._sizes = np.minimum(rng.choice([2, 3, 4, 4], POCKETS), dim)
        self._axes = rng.random((POCKETS, dim)).argsort(axis=1).argsort(axis=1) < self._sizes[:, None]
        self._centres = SCALE * rng.standard_normal((POCKETS, dim)) * self._axes
        self._depths = (self._centres**2).sum(axis=1)

    def _squared_distances(self, u: Array) -> Array:
        squared = u**2 @ self._axes.T
        squared -= 2 * u @ self._centres.T
        squared += self._depths
        return squared

    def largest_unseen(self, u: Array) -> float:
        """The probability that a pocket must hold, for 19 in 20 such to have one of these points."""
        nearest = np.maximum(self._squared_distances(u).min(axis=0), 0)
        return float(np.quantile(scipy.special.chndtr(nearest, self._sizes, self._depths), 0.95))

    def probes(self, known: Array, most: int, batch: int, rng: np.random.Generator) -> Array:
        """Greedily, in whole batches, the points that hit the most pockets that the known ones missed."""
        reach = scipy.special.chndtrix(SOUGHT_PROBABILITY, self._sizes, self._depths)
        candidates = SCALE * rng.standard_normal((CANDIDATES, known.shape[1]))
        hits = (self._squared_distances(candidates) < reach).astype(np.float32)
        counts, chosen = (self._squared_distances(known) < reach).sum(axis=0), list[int]()
        # Calls that were placed for other random pockets miss a few more of these.
        if np.mean(counts == 0) < 3 * MISSED_SHARE:
            return candidates[:0]
        # A pocket that was hit keeps a little worth, since it stands for others beside it.
        while len(chosen) < most - most % batch and (
            len(chosen) % batch or np.mean(counts == 0) > MISSED_SHARE
        ):
            chosen.append(int(np.argmax(hits @ (0.1**counts).astype(np.float32))))
            counts = counts + hits[chosen[-1]]
        return candidates[chosen]
