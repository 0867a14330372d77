"""One Markov chain on the standard normal density φ, confined to where g is below a threshold."""

import math
from typing import Protocol

import numpy as np

from wavis_plugins.toolkit import Array, crank_nicolson, unit_vector

# A refusal by the density costs no call, so a wild step size could otherwise be refused for ever.
MOST_FREE_REFUSALS = 200
# Nearer to its axis than this, a chain has no distance from it to walk in.
ON_AXIS = 1e-3


class Proposal(Protocol):
    """Proposes the steps of one chain, and may learn from them."""

    across: float
    """The size of an `AxialChain`'s step across its axis, in (0, 1]."""

    def step(self, rng: np.random.Generator) -> Array:
        """Return the next step of the random walk."""

    def observe(self, position: Array) -> None:
        """Learn from the random walk's position after each step, taken or refused."""

    def observe_across(self, accepted: bool) -> None:
        """Learn from whether the solver's g accepted a step across the axis."""


class Chain:
    """A Metropolis random walk on φ. It keeps its distinct `points`, and the steps that it spent at each."""

    def __init__(self, u: Array, proposal: Proposal) -> None:
        self.points, self.visits = [u], [1]
        self._proposal = proposal

    def candidate(self, rng: np.random.Generator) -> Array:
        """Return the next point that is worth a call. The ratio φ(new)/φ(old) is tested first, at no call."""
        position = self._position(self.points[-1])
        for _ in range(MOST_FREE_REFUSALS):
            moved = position + self._proposal.step(rng)
            if -rng.exponential() < self._log_density(moved) - self._log_density(position):
                return moved
            self._stay()
        return position

    def settle(self, u: Array, accepted: bool) -> None:
        """Move to the candidate u if its g was below the threshold, and otherwise stay."""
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

    def _log_density(self, position: Array) -> float:
        return -float(position @ position) / 2


class AxialChain(Chain):
    """A chain for many dimensions, which walks in the depth along `direction` and the distance from it.

    Every other call is a Crank–Nicolson step across the axis instead. Such a step leaves φ unchanged, so it
    can be large in any dimension.
    """

    WALK_DIMENSION = 2

    def __init__(self, u: Array, proposal: Proposal) -> None:
        super().__init__(u, proposal)
        self.direction = unit_vector(u)
        self._is_walking = True

    def candidate(self, rng: np.random.Generator) -> Array:
        u = self.points[-1]
        depth, radius = self._position(u)
        across = crank_nicolson(u, self._proposal.across, rng)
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

    def _log_density(self, position: Array) -> float:
        """The depth is standard normal. The distance from the axis is χ with dim − 1 degrees of freedom."""
        if position[1] <= 0:
            return -math.inf
        return super()._log_density(position) + (len(self.direction) - 2) * math.log(position[1])
