"""Haario's adaptive Metropolis sampler, as Wang and Dai use it."""

import math

import numpy as np

from wavis_plugins.builtin.samplers.chain import Proposal
from wavis_plugins.builtin.samplers.chain_sampler import ChainSampler
from wavis_plugins.host.contracts import Array

GELMAN_SCALE = 2.4**2
EPSILON = 1e-4
# C₀ counts for this many states, so that a few early refusals do not freeze the chain.
INITIAL_STATES = 20
# The step across the axis is tuned to this acceptance, by ever smaller changes.
TARGET_ACCEPTANCE = 0.4


class AdaptiveMetropolis(ChainSampler):
    """Markov chains in the failure domain, each learning its step from its past (Haario et al. 2001).

    `step` is the deviation of the first steps. By default, `chains` chains start from a wide
    population. `start`, a failure point in the user's units, with `chains=1` gives the papers' form.
    """

    def proposal(self, dim: int) -> Proposal:
        return HaarioProposal(dim, self.step)


class HaarioProposal:
    def __init__(self, dim: int, size: float) -> None:
        self.across = 1.0
        self._initial = size**2 * np.eye(dim)
        self._scale = GELMAN_SCALE / dim
        self._states = self._calls = 0
        self._mean = np.zeros(dim)
        self.covariance = self._scale * EPSILON * np.eye(dim)
        """Cₜ of eq. 4: s_d·Cov(x₀, …, xₜ₋₁) + s_d·ε·I."""

    def step(self, rng: np.random.Generator) -> Array:
        trust = self._states / (self._states + INITIAL_STATES)
        covariance = trust * self.covariance + (1 - trust) * self._initial
        return np.linalg.cholesky(covariance) @ rng.standard_normal(len(covariance))

    def observe(self, position: Array) -> None:
        """The recursion of eq. 5 and 6, with the mean taken out first to spare the rounding."""
        t, offset = self._states, position - self._mean
        if t:
            spread = np.outer(offset, offset) * t / (t + 1) + EPSILON * np.eye(len(offset))
            self.covariance = (t - 1) / t * self.covariance + self._scale / t * spread
        self._mean = self._mean + offset / (t + 1)
        self._states += 1

    def observe_across(self, accepted: bool) -> None:
        self._calls += 1
        self.across = min(
            self.across * math.exp((accepted - TARGET_ACCEPTANCE) / math.sqrt(self._calls)), 1.0
        )
