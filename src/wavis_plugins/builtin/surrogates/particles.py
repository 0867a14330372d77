"""Points that stand for the domain where a guide says that g may fail. They cost no call."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import scipy

from wavis_plugins.builtin.samplers.levels import Level
from wavis_plugins.builtin.samplers.population import FEW_DIMENSIONS, WIDE_SCALE
from wavis_plugins.builtin.surrogates.guide import KrigingGuide
from wavis_plugins.geometry.normal import RoundNormal, log_prior
from wavis_plugins.geometry.samples import effective_count
from wavis_plugins.geometry.slabs import over_values
from wavis_plugins.host.contracts import Array, Indices

# "May fail" is the mean less so many deviations.
DOUBT = 2.5
P0 = 0.125
RAREST = 1e-15
# In few dimensions, wide draws also find the modes that the slope of g does not lead to.
WIDE_DRAWS_A_PARTICLE = 3
# A chain's points are worth about this share of independent ones.
CHAIN_WORTH = 0.1
# Beyond a switch that is nearer the medians than this, the first level has points enough.
NEAREST_HIDDEN, MOST_HIDDEN = 1.5, 4


@dataclass(frozen=True, eq=False)
class Particles:
    u: Array
    masses: Array
    """The prior probability that each point stands for."""
    scores: Array
    """The system's mean over its deviation."""
    critical: Indices
    """The component that decides."""

    @property
    def failing(self) -> Array:
        return self.masses * scipy.special.ndtr(-self.scores)

    @property
    def doubt(self) -> Array:
        """Each point's part of ∫φ·√(π(1 − π)), which is the guided stage's error for one call."""
        return self.masses * np.sqrt(scipy.special.ndtr(self.scores) * scipy.special.ndtr(-self.scores))

    @property
    def unit_cov(self) -> float:
        """The c.o.v. that a single guided call would leave."""
        expected = self.masses[self.scores <= 0].sum()
        return float(self.doubt.sum() / expected) if expected else math.inf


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


def _hidden_tails(guide: KrigingGuide, dim: int) -> list[_Tail]:
    tails = []
    for switch in guide.switches:
        row = guide.inputs(np.eye(dim))[:, switch.axis]
        size, side = np.linalg.norm(row), np.sign(switch.low + switch.high)
        depth = min(side * switch.low, side * switch.high) / (size or np.inf)
        if depth > NEAREST_HIDDEN:
            tails.append(_Tail(side * row / size, depth))
    return sorted(tails, key=lambda tail: tail.depth)


def _by_levels(
    g: Callable[[Array], Array],
    dim: int,
    count: int,
    sweeps: int,
    rng: np.random.Generator,
    placed: Callable[[Array], Array] = np.asarray,
) -> tuple[Array, Array]:
    """Points where g <= 0, or is lowest, and their masses."""

    def lowest(u: Array) -> Array:
        return g(placed(u))

    u = rng.standard_normal((count, dim))
    level = Level.first(u, lowest(u))
    while level.probability > RAREST and np.mean(level.g <= 0) < 1 / 2:
        threshold = level.threshold(P0)
        if threshold is None:
            break
        level = level.next(threshold, lowest, count - int(np.sum(level.g <= threshold)), rng)
    last = max(float(np.quantile(level.g, P0)), 0.0)
    if sweeps:
        level = level.next(last, lowest, sweeps * int(np.sum(level.g <= last)), rng)
    inside = np.flatnonzero(level.g <= last)
    u = level.u[inside[:: max(len(inside) // count, 1)]]
    return placed(u), np.full(len(u), level.probability * len(inside) / len(level.g) / len(u))


def simulate(
    guide: KrigingGuide, dim: int, count: int, rng: np.random.Generator, doubt: float = DOUBT, sweeps: int = 0
) -> Particles:
    """By subset simulation. `sweeps` further steps of the last level's chains make the points less alike."""

    def lowest(u: Array) -> Array:
        means, deviations = guide.predict(u)
        return guide.combined(means - doubt * deviations)

    u, masses = _by_levels(lowest, dim, count, sweeps, rng)
    # No slope leads to the far side of a switch, so that gets levels of its own.
    for tail in _hidden_tails(guide, dim)[:MOST_HIDDEN]:
        beyond, shares = _by_levels(lowest, dim, count // 2, sweeps, rng, tail.moved_in)
        is_outside = u @ tail.direction < tail.depth
        u = np.concatenate([u[is_outside], beyond])
        masses = np.concatenate([masses[is_outside], tail.probability * shares])
    if dim <= FEW_DIMENSIONS:
        wide = over_values(RoundNormal(np.zeros(dim), WIDE_SCALE), guide.inputs.steps)
        draws = wide.rvs(size=WIDE_DRAWS_A_PARTICLE * count, random_state=rng)
        draws = draws[lowest(draws) <= 0]
        weights = np.exp(log_prior(draws) - wide.logpdf(draws)) / (WIDE_DRAWS_A_PARTICLE * count)
        share = effective_count(weights) / (effective_count(weights) + CHAIN_WORTH * len(u))
        u, masses = np.concatenate([u, draws]), np.concatenate([(1 - share) * masses, share * weights])
    means, deviations = guide.predict(u)
    scores = guide.combined(means / deviations)
    return Particles(u, masses, scores, np.abs(means / deviations - scores[:, None]).argmin(axis=1))
