"""Candidates: many draws that cost no call, each with its weight and the surrogate's prediction."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import scipy

from wavis_plugins.estimation.averaging import Averaging, FreeDraws
from wavis_plugins.estimation.defensive import SamplingDensity
from wavis_plugins.estimation.target import probabilities_of
from wavis_plugins.host.contracts import Array, Guide

# They are drawn in this many independent parts, whose spread gives their own error.
REPLICATES = 8
# Of the free variables. The error that so few leave is part of that spread.
DRAWS_A_CANDIDATE = 16
# The calls that ignore the surrogate follow the weights, up to this many times pf.
HEAVIEST_BLIND_WEIGHT = 4
# A newer surrogate is tried on this many of them.
TRIED_POINTS = 8192
NO_AVERAGING = Averaging(np.empty(0, dtype=np.intp))


def draw_candidates(density: SamplingDensity, size: int, rng: np.random.Generator) -> tuple[Array, Array]:
    """Quasi-random points, and their weights φ/h over their number."""
    parts = [density.draw(size // REPLICATES, rng, evenly=True) for _ in range(REPLICATES)]
    u, weights = map(np.concatenate, zip(*parts, strict=True))
    return u, weights / len(u)


@dataclass(frozen=True, eq=False)
class Candidates:
    u: Array
    weights: Array
    draws: FreeDraws
    probabilities: Array
    """π, as (candidates, draws)."""
    guide: Guide

    @classmethod
    def of(
        cls,
        u: Array,
        weights: Array,
        guide: Guide,
        rng: np.random.Generator,
        averaging: Averaging = NO_AVERAGING,
    ) -> Self:
        draws = averaging.draws(len(u), DRAWS_A_CANDIDATE, rng)
        return cls(u, weights, draws, probabilities_of(guide, u, draws), guide)

    def predicted_by(self, guide: Guide) -> Self:
        if guide is self.guide:
            return self
        return replace(self, probabilities=probabilities_of(guide, self.u, self.draws), guide=guide)

    @cached_property
    def expected(self) -> Array:
        """f̂."""
        return (self.draws.weights * self.probabilities).sum(axis=1)

    @cached_property
    def deviations(self) -> Array:
        """The predictive standard deviation of f."""
        own = (self.draws.weights * np.sqrt(self.probabilities * (1 - self.probabilities))).sum(axis=1)
        if self.probabilities.shape[1] == 1:
            return own
        # Few draws seldom meet a sharp boundary, so half is spread as f's slope is under a normal capacity.
        slopes = np.exp(-(scipy.special.ndtri(np.clip(self.expected, 1e-30, 0.9)) ** 2) / 2)
        return (own + slopes * (self.weights @ own) / (self.weights @ slopes)) / 2

    @property
    def pf(self) -> float:
        return float(self.weights @ self.expected)

    @property
    def variance(self) -> float:
        parts = REPLICATES * (self.weights * self.expected).reshape(REPLICATES, -1).sum(axis=1)
        return float(parts.var(ddof=1)) / REPLICATES

    @property
    def unit_error(self) -> float:
        """The standard error that a single call would leave."""
        return float(self.weights @ self.deviations)

    def whole_points(self, rng: np.random.Generator) -> tuple[Array, Array]:
        """A whole point for each, towards failure in the free variables, and π there."""
        one, chosen = self.draws.pick_one(self.probabilities, rng)
        return one.whole_points(self.u), self.probabilities[np.arange(len(chosen)), chosen]

    def subsample(self) -> "Candidates":
        """Every so many of them: enough to try a newer surrogate on."""
        rows = slice(None, None, step := math.ceil(len(self.u) / TRIED_POINTS))
        return Candidates(
            self.u[rows], step * self.weights[rows], self.draws[rows], self.probabilities[rows], self.guide
        )

    def call_shares(self, blind_share: float, as_drawn: bool) -> Array:
        """Each one's part of the calls. `blind_share` of those ignore the surrogate."""
        guided = self.weights * self.deviations
        blind = np.minimum(self.weights * len(self.u), HEAVIEST_BLIND_WEIGHT * self.pf)
        blind = np.ones(len(self.u)) if as_drawn or not blind.any() else blind + 1e-6 * blind.mean()
        if not guided.any():
            return blind / blind.sum()
        return blind_share * blind / blind.sum() + (1 - blind_share) * guided / guided.sum()


def inclusion_probabilities(wishes: Array) -> Array:
    """In proportion to the wishes and with their sum, but none above 1."""
    calls, ranked = wishes.sum(), np.sort(wishes)[::-1]
    count = math.ceil(calls)
    factors = (calls - np.arange(count)) / np.cumsum(ranked[::-1])[::-1][:count]
    return np.minimum(wishes * factors[np.argmax(factors * ranked[:count] <= 1)], 1)
