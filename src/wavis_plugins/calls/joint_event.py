"""An event together with the evidence, or the evidence alone.

As in Straub and Papaioannou's BUS, the measurements are an event too: their misfit, the length of their
errors in standard deviations, is below a Rayleigh variable. That has the probability exp(−misfit²/2), which
is their likelihood. So every sampler and check of a plain event serves, and pf is a ratio of two such events.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import scipy
from numpy.typing import ArrayLike

from wavis_plugins.calls.door import Door
from wavis_plugins.calls.event import Event, Training
from wavis_plugins.events.call_log import CallLog
from wavis_plugins.events.limit import Limit
from wavis_plugins.host.contracts import Array, Indices, Mask
from wavis_plugins.host.system import critical

TOLERATED_MISFIT = "the measurements' errors"


def tolerated_misfit(u: Array) -> Array:
    """From the last axis of a joint event's points."""
    return np.sqrt(-2 * scipy.special.log_ndtr(-u[:, -1]))


@dataclass(frozen=True, eq=False)
class JointEvent(Event):
    """With measurements it has one more axis, its last. `is_flipped` and `level` are the prior event's."""

    is_evidence_alone: bool = False
    is_lenient: bool = False
    """A call with no value agrees with what is given. Otherwise it contradicts it."""

    @cached_property
    def prior(self) -> Event:
        return Event(**{field.name: getattr(self, field.name) for field in fields(Event)})

    @cached_property
    def observations(self) -> list[Event]:
        """Give the event that each observation holds."""
        is_other = (self.door.on_error == "count-as-safe") != self.is_lenient
        return [
            Event(self.door, limit, self.at, is_flipped=True, is_other_bound=is_other)
            for limit in self.door.model.evidence.observed
        ]

    @property
    def has_lost_evidence(self) -> bool:
        """Whether some call could not tell if the evidence holds, and is not known to be a collapse."""
        parts = [*self.observations, *self.measurements]
        return self.door.on_error != "collapse" and any(
            part.training().history.no_value.any() for part in parts
        )

    @cached_property
    def measurements(self) -> list[Event]:
        return [Event(self.door, limit, self.at) for limit in self.door.model.evidence.measured]

    def evidence(self) -> Self:
        """It reads no parameter, so any value of them serves."""
        return replace(self.held(0), is_evidence_alone=True, is_flipped=False, level=0.0)

    @property
    def _added(self) -> int:
        return int(bool(self.measurements))

    @property
    def dim(self) -> int:
        return self.prior.dim + self._added

    @property
    def skews(self) -> Array:
        return self._padded(self.prior.skews)

    @property
    def averaged_axes(self) -> Indices:
        return np.append(self.prior.averaged_axes, np.arange(self.prior.dim, self.dim))

    @property
    def free(self) -> Collection[str]:
        parts = [*self.observations, *self.measurements, *[self.prior] * (not self.is_evidence_alone)]
        return {name for part in parts for name in part.free}.union([TOLERATED_MISFIT] * self._added)

    def _padded(self, u: Array) -> Array:
        return np.concatenate([u, np.zeros((*u.shape[:-1], self._added))], axis=-1)

    def points(self, u: Array) -> Array:
        return self.prior.points(u[:, : self.prior.dim])

    def _in_own_axes(self, points: Array) -> Array:
        return self._padded(self.prior._in_own_axes(points))

    def to_standard(self, x: Mapping[str, float] | ArrayLike) -> Array:
        return self._padded(self.prior.to_standard(x))

    def correlate(self, u: Array) -> Array:
        return np.hstack([self.prior.correlate(u[:, : self.prior.dim]), u[:, self.prior.dim :]])

    def _components(self, points: Array, responses: Array, u: Array) -> Array:
        """It holds where all are 0 or less. None lacks a value."""
        columns = []
        for part in [*[self.prior] * (not self.is_evidence_alone), *self.observations]:
            g = critical(part._components(points, responses, u), part.limit.cut_sets)
            g = np.nan_to_num(
                g, nan=-np.inf if part.no_value_fails else np.inf, posinf=np.inf, neginf=-np.inf
            )
            columns.append(np.where(g == 0, np.finfo(float).tiny, -g) if part.is_flipped else g)
        if self.measurements:
            errors = np.hstack([part._components(points, responses, u) for part in self.measurements])
            unknown = 0 if self.is_lenient else np.inf
            misfit = np.hypot.reduce(np.where(np.isnan(errors), unknown, np.abs(errors)), axis=1)
            columns.append(misfit - tolerated_misfit(u))
        return np.transpose(columns)

    def holds(self, u: Array, responses: Array, *, no_value_fails: bool | None = None) -> Mask:
        own = self if no_value_fails in (None, self.no_value_fails) else self.other_bound()
        return np.asarray((own._components(self.points(u), responses, u) <= 0).all(axis=1))

    @property
    def has_bounds(self) -> bool:
        return not self.is_evidence_alone and self.prior.has_bounds

    def _sided(self, g: Array, no_value: Mask) -> Array:
        return g

    def _empty_log(self) -> CallLog:
        names = ["g"] * (not self.is_evidence_alone) + [part.limit.name for part in self.observations]
        names += ["misfit"] * self._added
        return CallLog(self.dim, names, [range(len(names))], self.door.on_error)

    def training(self) -> Training:
        """Its parts have their own surrogates, so this only shows where the calls are."""
        own = self.prior.training()
        return replace(own, history=replace(own.history, u=self._padded(own.history.u)))


def event_of(door: Door, limit: Limit, at: Mapping[str, Any] | None = None) -> Event:
    """That the limit state fails, together with whatever is given."""
    return (JointEvent if door.model.evidence else Event)(door, limit, at or {})
