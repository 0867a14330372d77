"""Weighted points that stand for the domain where a surrogate says that g may fail. They cost no call."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import scipy

from wavis_plugins.events.axes import Axes
from wavis_plugins.geometry.discrete_axes import covering_discrete_values
from wavis_plugins.geometry.levels import SubsetLevel
from wavis_plugins.geometry.normal import IsotropicNormal, standard_normal_logpdf
from wavis_plugins.geometry.samples import effective_count
from wavis_plugins.geometry.tuning import TUNING as GEOMETRY
from wavis_plugins.geometry.wide_draws import FEW_DIMENSIONS
from wavis_plugins.host.contracts import Array, Indices
from wavis_plugins.metamodel.event_surrogate import EventSurrogate
from wavis_plugins.metamodel.tuning import TUNING

# The levels go no further than this probability, and no more jumps than these get levels of their own.
RAREST, MOST_HIDDEN_JUMPS = 1e-15, 4


@dataclass(frozen=True, eq=False)
class Particles:
    """Points u from subset simulation on a surrogate."""

    u: Array
    weights: Array
    """The probability that each point stands for."""
    scores: Array
    """The system's mean over its standard deviation."""
    critical: Indices
    """The component that decides at each point."""

    @property
    def failing(self) -> Array:
        """Each point's part of pf = ∫ φ·π du."""
        return self.weights * scipy.special.ndtr(-self.scores)

    @property
    def errors(self) -> Array:
        """Each point's part of ∫ φ·√(π(1 − π)) du, the standard error that one call of the M stage leaves."""
        return self.weights * np.sqrt(scipy.special.ndtr(self.scores) * scipy.special.ndtr(-self.scores))

    @property
    def probability(self) -> float:
        """The probability of the domain where the predicted mean fails."""
        return float(self.weights[self.scores <= 0].sum())


@dataclass(frozen=True, eq=False)
class _HalfSpace:
    """The points with u·direction > depth."""

    direction: Array
    depth: float

    @property
    def probability(self) -> float:
        return float(scipy.special.ndtr(-self.depth))

    def moved_in(self, u: Array) -> Array:
        """Map standard normal points to points that are standard normal given that they lie inside."""
        along = u @ self.direction
        logs = scipy.special.log_ndtr(-self.depth) + scipy.special.log_ndtr(-along)
        return u - np.outer(scipy.special.ndtri_exp(logs) + along, self.direction)

    def moved_out(self, u: Array) -> Array:
        """Map standard normal points to points that are standard normal given that they lie outside."""
        return _HalfSpace(-self.direction, -self.depth).moved_in(u)


def _beyond_jumps(surrogate: EventSurrogate) -> list[_HalfSpace]:
    """Return about the far side of each jump that few plain draws would cross, the likeliest first.

    The half spaces only divide the work, so their planes need not follow a nonlinear transform exactly.
    """
    if not surrogate.traits.jumps:
        return []
    dim, found = surrogate.event.axes.dim, []
    slopes = surrogate.inputs(np.eye(dim)).standardised - surrogate.inputs(np.zeros((1, dim))).standardised
    for column, low, high in surrogate.traits.jumps:
        size, side = np.linalg.norm(slopes[:, column]), np.sign(low + high)
        depth = min(side * low, side * high) / (size or np.inf)
        if depth > TUNING.hidden_depth:
            found.append(_HalfSpace(side * slopes[:, column] / size, depth))
    return sorted(found, key=lambda each: each.depth)[:MOST_HIDDEN_JUMPS]


def _by_levels(
    g: Callable[[Array], Array], first: Array, sweeps: int, rng: np.random.Generator
) -> tuple[Array, Array]:
    """Return points where g ≤ 0, or else where it is lowest, and their weights."""
    level, count = SubsetLevel.first(first, g(first)), len(first)
    while level.probability > RAREST and np.mean(level.g <= 0) < 1 / 2:
        threshold = level.threshold(TUNING.level_share)
        if threshold is None:
            break
        level = level.next_level(threshold, g, count - int(np.sum(level.g <= threshold)), rng)
    last = max(float(np.quantile(level.g, TUNING.level_share)), 0.0)
    if sweeps:
        level = level.next_level(last, g, sweeps * int(np.sum(level.g <= last)), rng)
    inside = np.flatnonzero(level.g <= last)
    u = level.u[inside[:: max(len(inside) // count, 1)]]
    return u, np.full(len(u), level.probability * len(inside) / len(level.g) / len(u))


def _by_wide_draws(
    g: Callable[[Array], Array], axes: Axes, count: int, rng: np.random.Generator
) -> tuple[Array, Array]:
    """Return the draws of a wide normal density at which g ≤ 0, and their weights."""
    normal, size = IsotropicNormal(np.zeros(axes.dim), GEOMETRY.wide_std), TUNING.wide_draws_per_point * count
    density = covering_discrete_values(normal, axes.space.variables.steps)
    u = density.rvs(size=size, random_state=rng)
    u = u[g(u) <= 0]
    return u, np.exp(standard_normal_logpdf(u) - density.logpdf(u)) / size


def simulate(
    surrogate: EventSurrogate, count: int, rng: np.random.Generator, doubt: float, sweeps: int = 0
) -> Particles:
    """Run subset simulation on μ − doubt·s, with `count` points a level.

    `sweeps` further steps of the last level's chains make the points less alike. No slope leads across a
    jump, so its far side gets levels of its own. In few dimensions, wide draws find the modes to which no
    slope leads either.
    """
    half_spaces, dim = _beyond_jumps(surrogate), surrogate.event.axes.dim

    def lowest(u: Array) -> Array:
        means, deviations = surrogate.predict(u)
        return surrogate.combined(means - doubt * deviations)

    def within(placed: Callable[[Array], Array], size: int) -> tuple[Array, Array]:
        u, weights = _by_levels(lambda u: lowest(placed(u)), rng.standard_normal((size, dim)), sweeps, rng)
        return placed(u), weights

    def short_of_jumps(u: Array) -> Array:
        for each in half_spaces:
            u = each.moved_out(u)
        return u

    u, weights = within(short_of_jumps, count)
    weights *= math.prod(1 - each.probability for each in half_spaces)
    for each in half_spaces:
        beyond, shares = within(each.moved_in, count // 2)
        is_outside = u @ each.direction <= each.depth
        u = np.concatenate([u[is_outside], beyond])
        weights = np.concatenate([weights[is_outside], each.probability * shares])
    if dim <= FEW_DIMENSIONS:
        wide, wide_weights = _by_wide_draws(lowest, surrogate.event.axes, count, rng)
        worth = effective_count(wide_weights)
        share = worth / (worth + TUNING.chain_worth * len(u))
        u, weights = np.concatenate([u, wide]), np.concatenate([(1 - share) * weights, share * wide_weights])
    scores = np.divide(*surrogate.predict(u))
    of_system = surrogate.combined(scores)
    return Particles(u, weights, of_system, np.abs(scores - of_system[:, None]).argmin(axis=1))
