"""The surrogate of a member of a large system. It reads few variables, which makes it small and quick."""

import itertools
from typing import Self

import numpy as np

from wavis_plugins.builtin.surrogates.regression import Regression
from wavis_plugins.geometry.warps import warps
from wavis_plugins.host.contracts import Array, Indices

MOST_READ, DEGREE, CALLS_A_TERM = 4, 3, 2
# A cubic in the variables that are read must leave under this share of g's variance.
MOST_LEFT = 2e-4
CALLS_A_VARIABLE = 24


class Member:
    """It stands in for a `Component`."""

    process: Regression
    _read: Indices
    is_rough = is_provisional = False

    def __init__(self, u: Array, g: Array, read: Indices, previous: Self | None) -> None:
        self._read, z = read, u[:, read]
        kept = _calls_kept(z, g)
        earlier = previous.process if previous and np.array_equal(previous._read, read) else None
        self.process = Regression(z[kept], g[kept], *warps(g[kept]), earlier)
        self.left_out_scores = np.divide(*self.process.predict(z))
        self.left_out_scores[kept] = self.process.left_out_scores

    def discontinuities(self) -> list[tuple[int, float, float]]:
        return []

    def predict(self, u: Array) -> tuple[Array, Array]:
        return self.process.predict(u[:, self._read])

    def correlations(self, u: Array) -> Array:
        return self.process.correlations(u[:, self._read])


def variables_read(u: Array, g: Array) -> Indices | None:
    """By forward selection. None where a few variables do not explain g."""
    read: list[int] = []
    left = g - g.mean()
    total, powers = left @ left, np.array([u**power for power in range(1, DEGREE + 1)])
    powers -= powers.mean(axis=1, keepdims=True)
    sizes = np.maximum(np.linalg.norm(powers, axis=1), 1e-9)
    while len(read) < MOST_READ:
        gains = np.abs(left @ powers / sizes).max(axis=0)
        gains[read] = -1
        read.append(int(gains.argmax()))
        factors = [np.ones(len(u)), *u[:, read].T]
        terms = np.prod(list(itertools.combinations_with_replacement(factors, DEGREE)), axis=1).T
        if CALLS_A_TERM * terms.shape[1] > len(g):
            return None
        left = g - terms @ np.linalg.lstsq(terms, g, rcond=None)[0]
        if left @ left <= MOST_LEFT * total:
            return np.sort(read)
    return None


def _calls_kept(z: Array, g: Array) -> Indices:
    """Half are the nearest to the boundary, and the others as far from each other as can be."""
    count = min(CALLS_A_VARIABLE * z.shape[1], len(g))
    kept = list(np.argsort(np.abs(g), kind="stable")[: count // 2])
    gaps = ((z[:, None] - z[kept]) ** 2).sum(axis=2).min(axis=1)
    while len(kept) < count and gaps.any():
        kept.append(gaps.argmax())
        gaps = np.minimum(gaps, ((z - z[kept[-1]]) ** 2).sum(axis=1))
    return np.sort(kept)
