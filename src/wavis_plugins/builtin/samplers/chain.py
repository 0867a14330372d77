"""One Markov chain on the prior, confined to where g is low enough."""

import math
from typing import Protocol

import numpy as np

from wavis_plugins.geometry.samples import unit_vector
from wavis_plugins.host.contracts import Array

# A wild step size could be refused for ever, and each refusal is free.
MOST_FREE_REFUSALS = 200
ON_AXIS = 1e-3


class Proposal(Protocol):
    """The steps of one chain."""

    across: float
    """The size of an `AxialChain`'s step across its axis, in (0, 1]."""

    def step(self, rng: np.random.Generator) -> Array:
        """The next step of the random walk."""

    def observe(self, position: Array) -> None:
        """Learn from the random walk's position after each step, taken or refused."""

    def observe_across(self, accepted: bool) -> None:
        """Learn from the solver's verdict on a step across the axis."""


class Chain:
    """A random walk on the prior. A call that lands above the level is refused."""

    def __init__(self, u: Array, proposal: Proposal) -> None:
        self.points, self.visits = [u], [1]
        self._proposal = proposal

    def candidate(self, rng: np.random.Generator) -> Array:
        """The next point that is worth a call: the density ratio (eq. 7) is tested first, for nothing."""
        position = self._position(self.points[-1])
        for _ in range(MOST_FREE_REFUSALS):
            moved = position + self._proposal.step(rng)
            if -rng.exponential() < self._log_prior(moved) - self._log_prior(position):
                return moved
            self._stay()
        return position

    def settle(self, u: Array, accepted: bool) -> None:
        if accepted:
            self.points.append(u)
            self.visits.append(0)
        self._stay()

    def forget(self) -> None:
        """Drop the burn-in."""
        self.points, self.visits = self.points[-1:], [1]

    def _stay(self) -> None:
        self.visits[-1] += 1
        self._proposal.observe(self._position(self.points[-1]))

    def _position(self, u: Array) -> Array:
        return u

    def _log_prior(self, position: Array) -> float:
        return -float(position @ position) / 2


class AxialChain(Chain):
    """For many dimensions: the walk is over the depth along `direction` and the distance from that axis.

    Every other call is a Crank–Nicolson step across the axis instead. That leaves the prior unchanged,
    so it can be large in any dimension.
    """

    WALK_DIMENSION = 2

    def __init__(self, u: Array, proposal: Proposal) -> None:
        super().__init__(u, proposal)
        self.direction = unit_vector(u)
        self._is_walking = True

    def candidate(self, rng: np.random.Generator) -> Array:
        u, size = self.points[-1], self._proposal.across
        depth, radius = self._position(u)
        across = math.sqrt(1 - size**2) * u + size * rng.standard_normal(len(u))
        across -= (across @ self.direction) * self.direction
        self._is_walking = not self._is_walking and radius > ON_AXIS
        if self._is_walking:
            depth, radius = super().candidate(rng)
            across = radius * unit_vector(across)
        return depth * self.direction + across

    def settle(self, u: Array, accepted: bool) -> None:
        if not self._is_walking:
            self._proposal.observe_across(accepted)
        super().settle(u, accepted)

    def _position(self, u: Array) -> Array:
        depth = u @ self.direction
        return np.array([depth, math.sqrt(max(float(u @ u - depth**2), 0))])

    def _log_prior(self, position: Array) -> float:
        """The distance from the axis has a χ distribution."""
        if position[1] <= 0:
            return -math.inf
        return super()._log_prior(position) + (len(self.direction) - 2) * math.log(position[1])
