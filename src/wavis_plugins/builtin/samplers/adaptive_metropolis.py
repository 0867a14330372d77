"""Haario's adaptive Metropolis sampler, as Wang and Dai use it."""

import math

import numpy as np

from wavis_plugins.builtin.samplers.chain import Proposal
from wavis_plugins.builtin.samplers.chain_sampler import ChainSampler
from wavis_plugins.builtin.samplers.tuning import Tuning
from wavis_plugins.toolkit import Array

# Haario's s_d is this over the dimension, which is the best scale for a normal target (Gelman et al. 1996).
GELMAN_SCALE = 2.4**2
# Haario's ε keeps the covariance positive definite.
EPSILON = 1e-4


class AdaptiveMetropolis(ChainSampler):
    """Markov chains in the failure domain, each learning its step from its past (Haario et al. 2001).

    `step` is the deviation of the first steps. By default, `chains` chains start from a wide
    population. `start`, a failure point in the user's units, with `chains=1` gives the papers' form.
    """

    def proposal(self, dim: int) -> Proposal:
        return HaarioProposal(dim, self.step, self.tuning)


class HaarioProposal:
    """Normal steps whose covariance is that of the chain so far. `size` is the deviation of the first."""

    def __init__(self, dim: int, size: float, tuning: Tuning) -> None:
        self.across, self._tuning = 1.0, tuning
        self._initial = size**2 * np.eye(dim)
        self._scale = GELMAN_SCALE / dim
        self._states = self._calls = 0
        self._mean = np.zeros(dim)
        self.covariance = self._scale * EPSILON * np.eye(dim)
        """Cₜ of eq. 4: s_d·Cov(x₀, …, xₜ₋₁) + s_d·ε·I."""

    def step(self, rng: np.random.Generator) -> Array:
        trust = self._states / (self._states + self._tuning.initial_states)
        covariance = trust * self.covariance + (1 - trust) * self._initial
        return np.linalg.cholesky(covariance) @ rng.standard_normal(len(covariance))

    def observe(self, position: Array) -> None:
        """Update Cₜ by the recursion of eq. 5 and 6, with the mean taken out first to limit rounding."""
        t, offset = self._states, position - self._mean
        if t:
            spread = np.outer(offset, offset) * t / (t + 1) + EPSILON * np.eye(len(offset))
            self.covariance = (t - 1) / t * self.covariance + self._scale / t * spread
        self._mean = self._mean + offset / (t + 1)
        self._states += 1

    def observe_across(self, accepted: bool) -> None:
        self._calls += 1
        change = (accepted - self._tuning.acceptance_across) / math.sqrt(self._calls)
        self.across = min(self.across * math.exp(change), 1.0)
