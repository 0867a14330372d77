"""Candidates: many importance draws at no call, among which the second stage chooses its solver calls.

Candidate i has the weight wᵢ = φ(uᵢ) / (N·h(uᵢ)), where h is the density of the N draws. The surrogate
predicts that it fails with the probability f̂ᵢ, and so that pf = Σ wᵢ·f̂ᵢ. The calls then correct that sum.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import scipy

from wavis_plugins.estimation.averaging import Averaging, FreeDraws
from wavis_plugins.estimation.defensive import SamplingDensity
from wavis_plugins.estimation.target import probabilities_of
from wavis_plugins.estimation.tuning import TRUST, TUNING
from wavis_plugins.host.contracts import Array, Guide

# Quasi-random draws show no error by themselves, so they are made in this many independent sets.
REPLICATES = 8
# So many candidates are enough to see how a refitted surrogate differs.
SUBSAMPLE_SIZE = 8192
NO_AVERAGING = Averaging(np.empty(0, dtype=np.intp))


def draw_candidates(density: SamplingDensity, size: int, rng: np.random.Generator) -> tuple[Array, Array]:
    """Return quasi-random points, and their weights wᵢ."""
    replicates = [density.draw(size // REPLICATES, rng, evenly=True) for _ in range(REPLICATES)]
    u, weights = map(np.concatenate, zip(*replicates, strict=True))
    return u, weights / len(u)


@dataclass(frozen=True, eq=False)
class Candidates:
    """Weighted points, with their draws of the free variables and the surrogate's predictions."""

    u: Array
    weights: Array
    draws: FreeDraws
    probabilities: Array
    """The surrogate's probability of failure π, as an array of (candidates, draws)."""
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
        """Draw the free variables for these points, and predict them all."""
        draws = averaging.draws(len(u), TUNING.draws_per_candidate, rng)
        return cls(u, weights, draws, probabilities_of(guide, u, draws), guide)

    def predicted_by(self, guide: Guide) -> Self:
        """Return the same candidates with another surrogate's predictions."""
        if guide is self.guide:
            return self
        return replace(self, probabilities=probabilities_of(guide, self.u, self.draws), guide=guide)

    @cached_property
    def expected(self) -> Array:
        """Each candidate's f̂, which is the mean of π over the free variables."""
        return (self.draws.weights * self.probabilities).sum(axis=1)

    @cached_property
    def deviations(self) -> Array:
        """The standard deviation σ of each f about f̂."""
        return self._predicted_deviations()

    def _predicted_deviations(self) -> Array:
        """Return the mean of √(π·(1 − π)) over the free variables."""
        own = (self.draws.weights * np.sqrt(self.probabilities * (1 - self.probabilities))).sum(axis=1)
        if self.probabilities.shape[1] == 1:
            return own
        # A few draws seldom meet a sharp boundary. So half of the total is spread in proportion to
        # φ(Φ⁻¹(f̂)), which is the slope that f has when the free variable is a normal capacity.
        slopes = np.exp(-(scipy.special.ndtri(np.clip(self.expected, 1e-30, 0.9)) ** 2) / 2)
        return (own + slopes * (self.weights @ own) / (self.weights @ slopes)) / 2

    @property
    def pf(self) -> float:
        return float(self.weights @ self.expected)

    @property
    def variance(self) -> float:
        """The sampling variance of `pf`, from the scatter of the replicates."""
        estimates = REPLICATES * (self.weights * self.expected).reshape(REPLICATES, -1).sum(axis=1)
        return float(estimates.var(ddof=1)) / REPLICATES

    @property
    def unit_error(self) -> float:
        """Σ wᵢ·σᵢ. After n well placed calls, the standard error of pf is this over √n."""
        return float(self.weights @ self.deviations)

    def whole_points(self, rng: np.random.Generator) -> tuple[Array, Array]:
        """Complete each candidate by one of its draws, chosen towards failure. Return the points and π."""
        one, chosen = self.draws.pick_one(self.probabilities, rng)
        return one.whole_points(self.u), self.probabilities[np.arange(len(chosen)), chosen]

    def subsample(self) -> Self:
        """Return every k-th candidate, with k times its weight."""
        step = math.ceil(len(self.u) / SUBSAMPLE_SIZE)
        u, weights = self.u[::step], step * self.weights[::step]
        return type(self)(u, weights, self.draws[::step], self.probabilities[::step], self.guide)

    def call_shares(self, blind_share: float, as_drawn: bool) -> Array:
        """Return each candidate's share of the calls, in proportion to wᵢ·σᵢ for the least variance.

        `blind_share` of the calls ignore the surrogate, in case it is sure and wrong. They follow the
        weights, or with `as_drawn` they are spread equally over the candidates.
        """
        guided = self.weights * self.deviations
        blind = np.minimum(self.weights * len(self.u), TUNING.heaviest_blind_weight * self.pf)
        blind = np.ones(len(self.u)) if as_drawn or not blind.any() else blind + 1e-6 * blind.mean()
        if not guided.any():
            return blind / blind.sum()
        return blind_share * blind / blind.sum() + (1 - blind_share) * guided / guided.sum()


class DensityCandidates(Candidates):
    """Candidates from a density that was fitted to the failures, so that a heavy one seldom fails."""

    @cached_property
    def deviations(self) -> Array:
        """The surrogate's σ, which is discounted at heavy candidates if the surrogate is vague.

        A candidate whose φ/h is 1/k times that of a typical failure is taken to fail with the probability
        k·f̂. The mean square of f − f̂ is then σ²·(k + (1 − k)·f̂), which is little changed unless f̂ is small.
        """
        predicted = self._predicted_deviations()
        if self.weights @ predicted <= TRUST.vague_unit_cov * self.pf:
            return predicted
        typical = TRUST.typical_failure_weight * self.pf / len(self.u)
        discount = typical / np.maximum(self.weights, typical)
        return predicted * np.sqrt(discount + (1 - discount) * self.expected)


def inclusion_probabilities(wishes: Array) -> Array:
    """Return min(c·wishᵢ, 1), with c such that the sum is kept. No candidate can be called twice."""
    calls, ranked = wishes.sum(), np.sort(wishes)[::-1]
    count = math.ceil(calls)
    # The factor c if the k largest are capped, for each k. The first that needs no further cap is right.
    factors = (calls - np.arange(count)) / np.cumsum(ranked[::-1])[::-1][:count]
    return np.minimum(wishes * factors[np.argmax(factors * ranked[:count] <= 1)], 1)
