"""An event together with the evidence, or the evidence alone.

As in Straub and Papaioannou's BUS, the measurements are an event too: their misfit, the length of their
errors in standard deviations, is below a Rayleigh variable. That has the probability exp(−misfit²/2), which
is their likelihood. So every sampler and check of a plain event serves, and pf is a ratio of two such events.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy

from wavis_plugins.events.axes import Axes, Drawn
from wavis_plugins.events.event import Event, OnError, negated
from wavis_plugins.events.evidence import Evidence
from wavis_plugins.events.limit import Limit
from wavis_plugins.host.contracts import Array, Mask
from wavis_plugins.host.system import critical
from wavis_plugins.variables.space import Space

TOLERATED_MISFIT = "the measurements' errors"


def tolerated_misfit(u: Array) -> Array:
    """Return the Rayleigh variable √(−2 log Φ(−u)), from the last axis of a joint event's points."""
    return np.sqrt(-2 * scipy.special.log_ndtr(-u[:, -1]))


class Given(NamedTuple):
    """The evidence of a joint event, and how it is read."""

    evidence: Evidence
    is_alone: bool = False
    """Whether the event is that of the evidence alone, whatever the limit state does."""
    is_lenient: bool = False
    """Whether a call with no value agrees with the evidence. Otherwise it contradicts it."""


class Parts(NamedTuple):
    """The plain events of which a joint one is made."""

    required: list[Event]
    """All of these must hold: the failure, unless the evidence is alone, and then each observation."""
    measured: list[Event]
    """The g of each is the error of a measurement, in its standard deviations."""


@dataclass(frozen=True, eq=False, kw_only=True)
class JointEvent(Event):
    """The event that `prior` holds and that the evidence does. `level` and `is_flipped` are the prior's."""

    given: Given

    @cached_property
    def prior(self) -> Event:
        axes = replace(self.axes, has_misfit=False)
        return Event(axes, self.limit, self.on_error, self.level, self.is_flipped)

    @cached_property
    def parts(self) -> Parts:
        """The plain events of which it is made."""
        axes, evidence = self.prior.axes, self.given.evidence
        on_error: OnError = "count-as-safe" if self.given.is_lenient else "count-as-failure"
        if self.on_error == "collapse":
            on_error = "collapse"
        required = [] if self.given.is_alone else [self.prior]
        required += [Event(axes, limit, on_error, is_flipped=True) for limit in evidence.observed]
        return Parts(required, [Event(axes, limit, self.on_error) for limit in evidence.measured])

    @property
    def free(self) -> Collection[str]:
        required, measured = self.parts
        free = {name for part in [*required, *measured] for name in part.free}
        return free | {TOLERATED_MISFIT} if measured else free

    @property
    def system(self) -> tuple[list[str], list[list[int]]]:
        names = ["g" if part is self.prior else part.limit.name for part in self.parts.required]
        if self.parts.measured:
            names.append("misfit")
        return names, [list(range(len(names)))]

    def components(self, points: Array, responses: Mapping[str, Array], u: Array) -> Array:
        """Return a column for each required part, and one for the misfit. None of them lacks a value."""
        columns = []
        for part in self.parts.required:
            g = critical(part.components(points, responses, u), part.limit.cut_sets)
            g = np.where(np.isnan(g), -np.inf if part.no_value_fails else np.inf, g)
            columns.append(negated(g) if part.is_flipped else g)
        if self.parts.measured:
            errors = np.hstack([part.components(points, responses, u) for part in self.parts.measured])
            unknown = 0 if self.given.is_lenient else np.inf
            misfit = np.hypot.reduce(np.where(np.isnan(errors), unknown, np.abs(errors)), axis=1)
            columns.append(misfit - tolerated_misfit(u))
        return np.transpose(columns)

    def holds(self, u: Array, responses: Mapping[str, Array]) -> Mask:
        return np.asarray((self.components(self.axes.points(u), responses, u) <= 0).all(axis=1))


def evidence_of(event: JointEvent) -> JointEvent:
    """Return the event of the evidence alone. It reads no parameter, so any value of them serves."""
    given = event.given._replace(is_alone=True)
    return replace(event, axes=event.axes.held(0), level=0.0, is_flipped=False, given=given)


def failure_event(
    space: Space, limit: Limit, at: Mapping[str, float | Drawn], on_error: OnError, evidence: Evidence
) -> Event:
    """Return the event that the limit state fails, together with the evidence if there is any."""
    if not evidence:
        return Event(Axes(space, at), limit, on_error)
    return JointEvent(Axes(space, at, bool(evidence.measured)), limit, on_error, given=Given(evidence))
