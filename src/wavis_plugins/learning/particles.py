"""Points that stand for the domain where a surrogate says that g may fail. They cost no call."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import scipy

from wavis_plugins.geometry.levels import SubsetLevel
from wavis_plugins.host.contracts import Array, Indices
from wavis_plugins.learning.event_surrogate import EventSurrogate

# "May fail" is the mean less so many deviations.
MARGIN = 2.5
P0 = 0.125
RAREST = 1e-15
# Beyond a discontinuity that is nearer the medians than this, the first level has points enough.
NEAREST_HIDDEN, MOST_HIDDEN = 1.5, 4


@dataclass(frozen=True, eq=False)
class Particles:
    u: Array
    weights: Array
    """The prior probability that each point stands for."""
    scores: Array
    """The system's mean over its deviation."""
    critical: Indices
    """The component that decides."""

    @property
    def failing(self) -> Array:
        return self.weights * scipy.special.ndtr(-self.scores)

    @property
    def errors(self) -> Array:
        """Each point's part of ∫φ·√(π(1 − π)), which is the M stage's standard error for one call."""
        return self.weights * np.sqrt(scipy.special.ndtr(self.scores) * scipy.special.ndtr(-self.scores))

    @property
    def probability(self) -> float:
        """Of the domain where the predicted mean fails."""
        return float(self.weights[self.scores <= 0].sum())


@dataclass(frozen=True, eq=False)
class _Tail:
    direction: Array
    depth: float

    @property
    def probability(self) -> float:
        return float(scipy.special.ndtr(-self.depth))

    def moved_in(self, u: Array) -> Array:
        """Takes standard normal points to those of the prior within the tail."""
        along = u @ self.direction
        logs = scipy.special.log_ndtr(-self.depth) + scipy.special.log_ndtr(-along)
        return u - np.outer(scipy.special.ndtri_exp(logs) + along, self.direction)

    def moved_out(self, u: Array) -> Array:
        """And to those of the prior outside it."""
        return _Tail(-self.direction, -self.depth).moved_in(u)


def _hidden_tails(surrogate: EventSurrogate, dim: int) -> list[_Tail]:
    tails = []
    slopes = surrogate.inputs(np.eye(dim)) - surrogate.inputs(np.zeros((1, dim)))
    for column, low, high in surrogate.discontinuities:
        row = slopes[:, column]
        size, side = np.linalg.norm(row), np.sign(low + high)
        depth = min(side * low, side * high) / (size or np.inf)
        if depth > NEAREST_HIDDEN:
            tails.append(_Tail(side * row / size, depth))
    return sorted(tails, key=lambda tail: tail.depth)


def _by_levels(
    g: Callable[[Array], Array],
    dim: int,
    count: int,
    sweeps: int,
    rng: np.random.Generator,
    placed: Callable[[Array], Array],
) -> tuple[Array, Array]:
    """Points where g <= 0, or is lowest, and their weights."""

    def lowest(u: Array) -> Array:
        return g(placed(u))

    u = rng.standard_normal((count, dim))
    level = SubsetLevel.first(u, lowest(u))
    while level.probability > RAREST and np.mean(level.g <= 0) < 1 / 2:
        threshold = level.threshold(P0)
        if threshold is None:
            break
        level = level.next_level(threshold, lowest, count - int(np.sum(level.g <= threshold)), rng)
    last = max(float(np.quantile(level.g, P0)), 0.0)
    if sweeps:
        level = level.next_level(last, lowest, sweeps * int(np.sum(level.g <= last)), rng)
    inside = np.flatnonzero(level.g <= last)
    u = level.u[inside[:: max(len(inside) // count, 1)]]
    return placed(u), np.full(len(u), level.probability * len(inside) / len(level.g) / len(u))


def simulate(
    surrogate: EventSurrogate, count: int, rng: np.random.Generator, margin: float = MARGIN, sweeps: int = 0
) -> Particles:
    """By subset simulation. `sweeps` further steps of the last level's chains make the points less alike."""
    dim = surrogate.event.dim

    def lowest(u: Array) -> Array:
        means, deviations = surrogate.predict(u)
        return surrogate.combined(means - margin * deviations)

    # No slope leads across a discontinuity, so each side gets levels of its own.
    tails = _hidden_tails(surrogate, dim)[:MOST_HIDDEN]

    def short_of_tails(u: Array) -> Array:
        for tail in tails:
            u = tail.moved_out(u)
        return u

    u, weights = _by_levels(lowest, dim, count, sweeps, rng, short_of_tails)
    weights *= math.prod(1 - tail.probability for tail in tails)
    for tail in tails:
        beyond, shares = _by_levels(lowest, dim, count // 2, sweeps, rng, tail.moved_in)
        is_outside = u @ tail.direction <= tail.depth
        u = np.concatenate([u[is_outside], beyond])
        weights = np.concatenate([weights[is_outside], tail.probability * shares])
    means, deviations = surrogate.predict(u)
    scores = surrogate.combined(means / deviations)
    return Particles(u, weights, scores, np.abs(means / deviations - scores[:, None]).argmin(axis=1))
