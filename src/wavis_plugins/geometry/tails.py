"""The tails of single variables: how far points reach into them, and a density that covers them."""

from collections.abc import Callable, Collection

import numpy as np

from wavis_plugins.geometry.normal import standard_normal_logpdf
from wavis_plugins.host.contracts import Array

# A mean nearer 0 than this is taken for the sample's noise, which would add up over many variables.
LEAST_SHIFT = 0.35
# Of the draws, spread evenly over the variables, since a sample misses some of many modes.
EVEN_SHARE = 0.5
ROWS_AT_ONCE = 10_000


def depth_reached(u: Array, correlate: Callable[[Array], Array], discrete: Collection[int]) -> float | None:
    """How far the points go into the least visited tail of a continuous variable, in standard deviations."""
    deepest = np.zeros((2, u.shape[1]))
    for block in np.array_split(u, len(u) // ROWS_AT_ONCE + 1):
        z = correlate(block)
        deepest = np.maximum(deepest, [z.max(axis=0), -z.min(axis=0)])
    depths = np.delete(deepest, list(discrete), axis=1)
    return float(depths.min()) if depths.size else None


class OneInItsTail:
    """For failure by the worst of many variables: unit normals about one centre, each moved along an axis."""

    def __init__(self, points: Array, weights: Array) -> None:
        dim, rows = points.shape[1], np.arange(len(points))
        centre = weights @ points
        for _ in range(2):
            offsets = np.hstack([points - centre, centre - points])
            worst = offsets.argmax(axis=1)
            self._depth = float(weights @ offsets[rows, worst])
            seen = np.bincount(worst, weights, 2 * dim).reshape(2, dim)
            centre = weights @ points - self._depth * (seen[0] - seen[1])
            centre *= np.abs(centre) > LEAST_SHIFT
        self._centre = centre
        self._shares = ((1 - EVEN_SHARE) * seen + EVEN_SHARE * seen.mean(axis=1, keepdims=True)).ravel()

    def logpdf(self, points: Array) -> Array:
        offsets = points - self._centre
        tilts = np.exp(np.clip(self._depth * offsets, -300, 300))
        up, down = np.split(self._shares, 2)
        return standard_normal_logpdf(offsets) - self._depth**2 / 2 + np.log(tilts @ up + (1 / tilts) @ down)

    def rvs(self, *, size: int, random_state: np.random.Generator) -> Array:
        dim = len(self._centre)
        points = self._centre + random_state.standard_normal((size, dim))
        side, axis = np.divmod(random_state.choice(2 * dim, size, p=self._shares), dim)
        points[np.arange(size), axis] += self._depth * (1 - 2 * side)
        return points
