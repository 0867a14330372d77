"""What a study's surrogates say of each goal, at no cost in calls."""

from typing import NamedTuple

import numpy as np

from wavis_plugins.calls.event import Event
from wavis_plugins.geometry.wide_draws import FEW_DIMENSIONS
from wavis_plugins.host.contracts import Estimate, FailureSample
from wavis_plugins.learning.event_surrogate import EventSurrogate
from wavis_plugins.learning.fits import Fits
from wavis_plugins.learning.goal import Goal
from wavis_plugins.learning.joint_surrogate import surrogate_of
from wavis_plugins.learning.particles import Particles, simulate

# For a study's only event. One among several gets half as many.
PARTICLES, FINAL_PARTICLES = 512, 1500
SIDE_DRAWS, MOST_SWEEPS = 128, 50


class Look(NamedTuple):
    goal: Goal
    """Facing its rarer event."""
    surrogate: EventSurrogate
    particles: Particles

    @property
    def pf(self) -> float:
        """Good to a factor of two, at best."""
        return self.goal.pf(min(float(self.particles.failing.sum()), 1.0))

    @property
    def unit_error(self) -> float:
        """What a single call of the M stage would leave, on the goal's own scale."""
        scale = self.goal.scale(self.particles.probability)
        return float(self.particles.errors.sum() / scale) if scale else np.inf


class Surrogates:
    def __init__(self, fits: Fits, rng: np.random.Generator) -> None:
        self._fits, self._rng = fits, rng
        self.are_used = False

    def of(self, event: Event) -> EventSurrogate:
        """Fitted to all the calls so far."""
        self.are_used = True
        return surrogate_of(event, self._fits)

    def unsearched(self, event: Event) -> EventSurrogate:
        """Quicker to make, and good only for its predictions of g."""
        self.are_used = True
        return EventSurrogate(event, self._fits, is_searched=False)

    def _facing(self, goal: Goal) -> tuple[Goal, EventSurrogate]:
        surrogate = self.of(goal.event)
        if not goal.may_turn:
            return goal, surrogate
        draws = self._rng.standard_normal((SIDE_DRAWS, goal.event.dim))
        facing = goal.facing(float(np.mean(surrogate.predicted_g(draws) <= 0)))
        return facing, surrogate if facing is goal else self.of(facing.event)

    def look(self, goal: Goal) -> Look:
        """Where its event may hold."""
        facing, surrogate = self._facing(goal)
        return Look(
            facing, surrogate, simulate(surrogate, PARTICLES // (1 + goal.is_one_of_a_range), self._rng)
        )

    def sample(self, goal: Goal) -> tuple[Goal, FailureSample]:
        """The goal, facing its rarer event, and a sample of that as the surrogates expect it."""
        goal, surrogate = self._facing(goal)
        dim, count = goal.event.dim, FINAL_PARTICLES // (1 + goal.is_one_of_a_range)
        if surrogate.has_seen_a_failure:
            sweeps = 0 if dim <= FEW_DIMENSIONS else min(dim // 2, MOST_SWEEPS)
            particles = simulate(surrogate, count, self._rng, margin=1.0, sweeps=sweeps)
            if (weights := particles.weights * surrogate.failure_probability(particles.u)).any():
                estimate = Estimate(min(float(weights.sum()), 1.0))
                return goal, FailureSample(particles.u, weights, guide=surrogate, estimate=estimate)
        if goal.is_complement:  # safety too rare to find is still looked for
            return goal, FailureSample(self._rng.standard_normal((count, dim)), guide=surrogate, estimate=0.0)
        return goal, FailureSample(np.empty((0, dim)), estimate=0.0)
