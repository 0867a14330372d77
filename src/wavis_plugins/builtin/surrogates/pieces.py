"""A g that is made of a few simple pieces, as when mechanisms compete.

A Gaussian process is smooth, so it models only what such a trend leaves over.
"""

import itertools
import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from wavis_plugins.geometry.samples import squared_distances
from wavis_plugins.host.contracts import Array, Indices

Joint = Literal["min", "max"]

JOINTS: tuple[Joint, ...] = ("min", "max")
MOST_PIECES = 4
STARTS, ITERATIONS = 12, 7
CALLS_A_PARAMETER = 2.5
# Calls whose g is within this of 0, in units of its typical size, weigh alike. Others weigh less.
NEAR = 0.3
ROUNDING = 1e-6


def _features(u: Array, curved: bool) -> Array:
    return np.hstack([np.ones((len(u), 1)), u, u**2 / 3] if curved else [np.ones((len(u), 1)), u])


def nearness(g: Array) -> Array:
    return 1 / (NEAR**2 + g**2)


@dataclass(frozen=True, eq=False)
class Pieces:
    joint: Joint
    curved: bool
    coefficients: Array
    """One row a piece."""
    labels: Indices
    residuals: Array
    misfit: float

    @property
    def penalty(self) -> float:
        """Schwarz's, for the coefficients."""
        return self.coefficients.size * math.log(len(self.labels)) / 2

    def values(self, u: Array) -> Array:
        return _features(u, self.curved) @ self.coefficients.T

    def added_to(self, u: Array, leftover: Array, deviation: Array) -> tuple[Array, Array]:
        values = self.values(u) + leftover[:, None]
        return values.min(axis=1) if self.joint == "min" else values.max(axis=1), deviation

    def refitted(self, u: Array, g: Array) -> "Pieces | None":
        return _alternate(u, g, self.joint, self.curved, len(self.coefficients), self.labels_of(u))

    def labels_of(self, u: Array) -> Indices:
        return _assigned(self.joint, self.values(u).T[None])


def best_pieces(u: Array, g: Array, previous: Pieces | None) -> Pieces | None:
    rng = np.random.default_rng(len(g))  # a guide is a function of the calls alone
    candidates = []
    for count in range(2, MOST_PIECES + 1):
        if CALLS_A_PARAMETER * count * (1 + u.shape[1]) > len(g):
            break
        starts = _starts(u, g, count, rng)
        if previous is not None and len(previous.coefficients) == count:
            starts[:1] = previous.labels_of(u)
        elif previous is not None and len(previous.coefficients) < count:
            # Half of the starts keep what is known, and give a new piece to the calls that it fits worst.
            [labels] = previous.labels_of(u)
            worst = np.argsort(-np.abs(g - previous.values(u)[np.arange(len(g)), labels]))
            for attempt, start in enumerate(starts[: STARTS // 2], start=1):
                start[:] = labels
                start[worst[: attempt * (u.shape[1] + 1) // 2]] = count - 1
        for joint, curved in itertools.product(JOINTS, (False, True)):
            if CALLS_A_PARAMETER * count * (1 + u.shape[1] * (1 + curved)) <= len(g):
                candidates.append(_alternate(u, g, joint, curved, count, starts))

    def badness(pieces: Pieces) -> float:
        return len(g) * math.log(pieces.misfit) + 2 * pieces.penalty

    return min(filter(None, candidates), key=badness, default=None)


def _starts(u: Array, g: Array, count: int, rng: np.random.Generator) -> Indices:
    """Random splits of the calls, some by place and some by value too."""
    starts = []
    for attempt in range(STARTS):
        points = np.column_stack([u, g * 3 * (attempt % 2) * math.sqrt(u.shape[1])])
        starts.append(
            squared_distances(points, points[rng.choice(len(g), count, replace=False)]).argmin(axis=1)
        )
    return np.array(starts)


def _assigned(joint: Joint, values: Array) -> Indices:
    """From values shaped (starts, pieces, calls)."""
    return np.argmin(values if joint == "min" else -values, axis=1)


def _alternate(u: Array, g: Array, joint: Joint, curved: bool, count: int, labels: Indices) -> Pieces | None:
    """Magnani and Boyd's alternation of least squares and assignment, from all the starts at once."""
    features, weights = _features(u, curved), nearness(g)
    size = features.shape[1]
    products = (features[:, :, None] * features[:, None, :]).reshape(len(g), -1)
    for _ in range(ITERATIONS):
        members = (labels[:, None, :] == np.arange(count)[:, None]) * weights
        normal = (members @ products).reshape(len(labels), count, size, size) + 1e-8 * np.eye(size)
        coefficients = np.linalg.solve(normal, ((members * g) @ features)[..., None])[..., 0]
        values = coefficients @ features.T
        labels = _assigned(joint, values)
    residuals = g - np.take_along_axis(values, labels[:, None, :], axis=1)[:, 0]
    misfits = np.sqrt(residuals**2 @ weights / weights.sum())
    # A piece with hardly more calls than coefficients fits anything, and says nothing true elsewhere.
    misfits[(labels[:, None, :] == np.arange(count)[:, None]).sum(axis=2).min(axis=1) <= 1.5 * size] = np.inf
    best = int(misfits.argmin())
    if np.isinf(misfits[best]):
        return None
    return Pieces(
        joint,
        curved,
        coefficients[best],
        labels[best],
        residuals[best],
        max(float(misfits[best]), ROUNDING),
    )
