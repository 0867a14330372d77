"""One Markov chain on the prior, confined to where g is low enough."""

import math
from typing import Protocol

import numpy as np

from wavis_plugins.contracts import Array

# Up to this dimension a chain is a plain random walk. Above it, a random walk hardly moves.
FEW_DIMENSIONS = 3
# A wild step size could be refused for ever, and each refusal is free.
MOST_FREE_REFUSALS = 200


class Proposal(Protocol):
    """The steps of one chain."""

    across: float
    """The size of the step in the directions that the random walk leaves alone, in (0, 1]."""

    def step(self, rng: np.random.Generator) -> Array:
        """The next step of the random walk."""

    def observe(self, position: Array) -> None:
        """Learn from the random walk's position after each step, taken or refused."""

    def observe_call(self, accepted: bool) -> None:
        """Learn from the solver's verdict."""


def walk_dimension(dim: int) -> int:
    return dim if dim <= FEW_DIMENSIONS else 1


class Chain:
    """In many dimensions, it walks along `direction` and moves across it by Crank–Nicolson steps.

    Those leave the prior unchanged, so only the walk enters the density ratio.
    """

    def __init__(self, u: Array, g: float, direction: Array, proposal: Proposal) -> None:
        self.points, self.values, self.visits = [u], [g], [1]
        self.proposal = proposal
        self.turn(direction)

    def turn(self, direction: Array) -> None:
        self._basis = np.eye(len(direction)) if len(direction) <= FEW_DIMENSIONS else direction[:, None]

    def candidate(self, rng: np.random.Generator) -> Array:
        """The next point that is worth a call: the density ratio (eq. 7) is tested first, for nothing."""
        u = self.points[-1]
        position = u @ self._basis
        for _ in range(MOST_FREE_REFUSALS):
            moved = position + self.proposal.step(rng)
            if -rng.exponential() < (position @ position - moved @ moved) / 2:
                break
            self._stay()
        else:
            moved = position
        size = self.proposal.across
        mixed = math.sqrt(1 - size**2) * u + size * rng.standard_normal(len(u))
        return mixed + self._basis @ (moved - mixed @ self._basis)

    def settle(self, u: Array, g: float, level: float) -> None:
        self.proposal.observe_call(g <= level)
        if g > level:
            self._stay()
            return
        self.points.append(u)
        self.values.append(g)
        self.visits.append(1)
        self.proposal.observe(u @ self._basis)

    def _stay(self) -> None:
        self.visits[-1] += 1
        self.proposal.observe(self.points[-1] @ self._basis)

    def forget(self) -> None:
        """Drop the burn-in."""
        self.points, self.values, self.visits = self.points[-1:], self.values[-1:], [1]
