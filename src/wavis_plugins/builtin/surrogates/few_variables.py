"""The few variables that one member of a large system reads. They make its surrogate small and quick."""

import itertools

import numpy as np

from wavis_plugins.host.contracts import Array, Indices

MOST_READ, DEGREE, CALLS_A_TERM = 4, 3, 2
# A cubic in the variables that are read must leave under this share of g's variance.
MOST_LEFT = 2e-4
CALLS_A_VARIABLE = 24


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


def calls_kept(z: Array, g: Array) -> Indices:
    """Half are the nearest to the boundary, and the others as far from each other as can be."""
    count = min(CALLS_A_VARIABLE * z.shape[1], len(g))
    kept = list(np.argsort(np.abs(g), kind="stable")[: count // 2])
    gaps = ((z[:, None] - z[kept]) ** 2).sum(axis=2).min(axis=1)
    while len(kept) < count and gaps.any():
        kept.append(gaps.argmax())
        gaps = np.minimum(gaps, ((z - z[kept[-1]]) ** 2).sum(axis=1))
    return np.sort(kept)
