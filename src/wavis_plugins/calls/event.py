"""An event: one limit state failing, with each parameter at a value or drawn at random.

It is the `LimitState` that a sampler sees, and all the events of a study share one door to the solver.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Protocol, Self, runtime_checkable

import numpy as np
from numpy.typing import ArrayLike

from wavis_plugins.calls.door import Door
from wavis_plugins.errors import StudyError
from wavis_plugins.events.call_log import CallLog, Rows
from wavis_plugins.events.limit import Limit, by_name
from wavis_plugins.host.contracts import Array, History, Indices, Mask
from wavis_plugins.host.system import critical

# Later calls gather where g is near 0, so only about so many first ones show how large g usually is.
TYPICAL_CALLS = 32


@runtime_checkable
class Drawn(Protocol):
    """A parameter's value where it is random: the intensity under a hazard, or a year of a span."""

    def from_normal(self, z: Array, /) -> Array: ...

    def to_normal(self, values: Array, /) -> Array: ...

    def includes(self, values: Array, /) -> Mask: ...


@dataclass(frozen=True, eq=False)
class EventHistory(History):
    event: "Event"


@dataclass(frozen=True, eq=False)
class Training:
    """Every call that a surrogate can learn from: an earlier study's, and then this one's."""

    history: History
    """With u in the event's axes, and g at each call's own values of the parameters that the solver reads."""
    inputs: Array
    values: Mapping[str, Any]
    """The responses, and the variables that the limit state reads."""
    earlier: int
    is_alike: Mask
    """Which calls were made at this study's constants, and within the ranges of its parameters."""


@dataclass(frozen=True, eq=False)
class Event:
    """Its axes are those of the variables, and then one for each parameter that is drawn."""

    door: Door
    limit: Limit
    at: Mapping[str, float | Drawn] = field(default_factory=dict)
    level: float = 0.0
    """It is the event g <= level."""
    is_flipped: bool = False
    """It is the complement instead, which its history and its samples then call failure."""
    is_other_bound: bool = False
    """A call with no value lies on the other side than `on_error` says."""

    @property
    def solver_setting(self) -> tuple[Any, ...]:
        """Events with the same setting are served by the same calls."""
        return tuple(item for item in self.at.items() if item[0] not in self.door.space.free)

    @property
    def prior(self) -> "Event":
        """Without whatever is given."""
        return self

    def flipped(self) -> Self:
        return replace(self, is_flipped=not self.is_flipped)

    def other_bound(self) -> Self:
        return replace(self, is_other_bound=not self.is_other_bound)

    def held(self, z: float) -> Self:
        """With each parameter that is drawn at the value that is so many standard deviations out."""
        fixed = {name: float(hazard.from_normal(np.array([z]))[0]) for name, hazard in self._drawn.items()}
        return replace(self, at={**self.at, **fixed}) if fixed else self

    def seen_in(self, history: History) -> "Event":
        return history.event if isinstance(history, EventHistory) else self

    # Its axes.

    @cached_property
    def _drawn(self) -> dict[str, Drawn]:
        return {name: given for name, given in self.at.items() if isinstance(given, Drawn)}

    @cached_property
    def _fixed(self) -> dict[str, float]:
        """The coordinates of the other parameters."""
        parameters = self.door.space.parameters
        fixed = {name: value for name, value in self.at.items() if not isinstance(value, Drawn)}
        return {
            name: float(parameters[name].coordinate(np.array([value], float))[0])
            for name, value in fixed.items()
        }

    @property
    def dim(self) -> int:
        return self.door.space.dim + len(self._drawn)

    @property
    def steps(self) -> Mapping[int, Array]:
        return self.door.space.variables.steps

    @property
    def skews(self) -> Array:
        return np.append(self.door.space.variables.skews, np.zeros(len(self._drawn)))

    @property
    def solver_axes(self) -> Indices:
        return self.door.space.solver_axes

    @property
    def averaged_axes(self) -> Indices:
        """Those that can be drawn again for one call."""
        space = self.door.space
        drawn = [space.dim + axis for axis, name in enumerate(self._drawn) if name in space.free]
        return np.array([*space.averaged_axes, *drawn], dtype=np.intp)

    @property
    def free(self) -> Collection[str]:
        """The variables and parameters that its limit state reads, and for which a surrogate has no axis."""
        return self.door.space.free & self.limit.names

    def points(self, u: Array) -> Array:
        space = self.door.space
        if not space.parameters:
            return u
        points = np.empty((len(u), space.width))
        points[:, : space.dim] = u[:, : space.dim]
        for name, coordinate in self._fixed.items():
            points[:, space.column[name]] = coordinate
        for axis, (name, hazard) in enumerate(self._drawn.items(), start=space.dim):
            points[:, space.column[name]] = space.parameters[name].coordinate(hazard.from_normal(u[:, axis]))
        return points

    def _in_own_axes(self, points: Array) -> Array:
        space = self.door.space
        drawn = [
            hazard.to_normal(space.parameters[name].value(points[:, space.column[name]]))
            for name, hazard in self._drawn.items()
        ]
        return np.column_stack([points[:, : space.dim], *drawn]) if drawn else points[:, : space.dim]

    def to_standard(self, x: Mapping[str, float] | ArrayLike) -> Array:
        if isinstance(x, Mapping):
            x = {name: value for name, value in x.items() if name not in self.at}
        u = self.door.space.variables.to_standard(x)
        return np.concatenate([u, np.zeros((*u.shape[:-1], len(self._drawn)))], axis=-1)

    def correlate(self, u: Array) -> Array:
        space = self.door.space
        z = space.variables.dependence.amplitudes(u[:, : space.dim])
        return np.hstack([z, u[:, space.dim :]]) if self._drawn else z

    # What the responses mean for it.

    @property
    def known(self) -> Collection[str]:
        return self.door.model.known

    def values(self, u: Array) -> dict[str, Any]:
        """Of the variables that its limit state reads."""
        return self.door.space.values(self.points(u), self.limit.names)

    def _values(self, points: Array, responses: Array) -> dict[str, Any]:
        door = self.door
        if not door.model.limits and not door.model.evidence:
            return dict(zip(door.names, responses.T, strict=True))
        return door.space.values(points, self.limit.names) | by_name(door.names, responses)

    def _components(self, points: Array, responses: Array, u: Array) -> Array:
        """`u` are the same points in its own axes."""
        components = self.limit(self._values(points, responses), len(points)) - self.level
        is_lost = np.isnan(responses[:, : len(self.door.returned)]).all(axis=1) & self.limit.needs_the_call
        components[np.isnan(components).any(axis=1) | is_lost] = np.nan
        return components

    @property
    def no_value_fails(self) -> bool:
        return (self.door.on_error != "count-as-safe") != self.is_other_bound

    @property
    def has_bounds(self) -> bool:
        """Whether a call has had no value that may belong on either side."""
        return self.door.on_error != "collapse" and bool(self.door.messages(self.limit))

    def margins(self, u: Array, responses: Array) -> Array:
        """Give g at each point from the responses there, with NaN where there is no value."""
        return critical(self._components(self.points(u), responses, u), self.limit.cut_sets)

    def holds(self, u: Array, responses: Array, *, no_value_fails: bool | None = None) -> Mask:
        """Whether the event holds at each point, given the responses there."""
        g = self.margins(u, responses)
        side = self.no_value_fails if no_value_fails is None else no_value_fails
        return np.where(np.isnan(g), side, g <= 0) != self.is_flipped

    # Its calls.

    @property
    def calls(self) -> int:
        """Of the whole study so far."""
        return len(self.door.points)

    @property
    def remaining(self) -> int:
        return self.door.remaining

    @property
    def batch_size(self) -> int:
        return self.door.batch_size

    @property
    def target_cov(self) -> float | None:
        return self.door.target_cov

    def __call__(self, u: ArrayLike) -> Array:
        points = np.atleast_2d(np.asarray(u, dtype=float))
        if points.size == 0:
            return np.empty(0)
        if points.shape[1:] != (self.dim,) or not np.isfinite(points).all():
            raise StudyError(
                f"limit_state takes finite points shaped (points, {self.dim}), not {points.shape}"
            )
        self._log.catch_up()
        self.door(self.points(points))
        return self._sided(self._log.catch_up(points), self._log.calls.unsolved[-len(points) :])

    def call_each(self, asked: Sequence[tuple["Event", Array]]) -> None:
        """Points of several events, in one batch."""
        self.door(np.concatenate([event.points(u) for event, u in asked]))

    def revisit(self, rows: Indices) -> None:
        """Call an earlier study's points again. Only the settings of the evidence cost calls."""
        earlier = self.door.earlier
        points, self.door.earlier = earlier.points[rows], earlier.without(rows)
        self.door(points)

    def begin(self) -> None:
        """Make its history start at the medians, as a sampler expects."""
        u = self.history.u
        if not len(u) or u[0].any():
            vars(self)["_log"] = _Log(self, len(self.door.batch_ends))
            self(np.zeros(self.dim))

    @cached_property
    def _log(self) -> "_Log":
        return _Log(self, 0)

    @property
    def history(self) -> History:
        """Of the calls that serve it."""
        self._log.catch_up()
        return self._history_of(self._log.calls)

    def positions(self, rows: Indices) -> Indices:
        """In its history, of these rows of the door's."""
        self._log.catch_up()
        return np.searchsorted(self._log.rows.array[:, 0], rows)

    def _history_of(self, calls: CallLog) -> History:
        own = calls.history
        g = self._sided(own.g, own.no_value)
        return EventHistory(own.u, g, own.components, own.no_value, own.cut_sets, self)

    def _sided(self, g: Array, no_value: Mask) -> Array:
        if self.is_other_bound:
            g = np.where(no_value, -g, g)
        return np.where(g == 0, np.finfo(float).tiny, -g) if self.is_flipped else g

    def _empty_log(self) -> CallLog:
        return CallLog(self.dim, list(self.limit.margins), self.limit.cut_sets, self.door.on_error)

    def _includes(self, name: str, points: Array) -> Mask:
        space = self.door.space
        return self._drawn[name].includes(space.parameters[name].value(points[:, space.column[name]]))

    def _at_own_free_values(self, points: Array) -> Array:
        """A parameter that is drawn keeps the call's value, or takes the nearest that it can."""
        space = self.door.space
        if not (free := self.at.keys() & space.free):
            return points
        points, own = points.copy(), self.points(self._in_own_axes(points))
        for name in free:
            rows = ~self._includes(name, points) if name in self._drawn else slice(None)
            points[rows, space.column[name]] = own[rows, space.column[name]]
        return points

    # What a surrogate of it learns from.

    @property
    def input_steps(self) -> Mapping[int, Array]:
        return self.door.space.input_steps

    @property
    def spans_a_parameter(self) -> bool:
        return bool(self.solver_setting)

    def inputs(self, u: Array) -> Array:
        return self.door.earlier.padded(self.door.space.inputs(self.points(u)))

    def training(self) -> Training:
        door, earlier = self.door, self.door.earlier
        if door.model.evidence.is_at_a_setting(self.limit):
            earlier = earlier.without(np.arange(len(earlier.points)))
        points = self._at_own_free_values(np.concatenate([earlier.points, door.points]))
        responses = np.concatenate([earlier.responses, door.responses])
        u = self._in_own_axes(points)
        components = self._components(points, responses, u)
        calls = self._empty_log()
        for rows in slice(1), slice(1, TYPICAL_CALLS), slice(TYPICAL_CALLS, None):
            if len(u[rows]):
                calls.append(u[rows], components[rows])
        inputs = np.concatenate([earlier.inputs, earlier.padded(door.space.inputs(door.points))])
        is_alike = np.append(earlier.is_alike, np.ones(len(door.points), dtype=bool))
        values = self._values(points, responses)
        return Training(self._history_of(calls), inputs, values, len(earlier.points), is_alike)


class _Log:
    """The calls that serve an event, from one of the door's batches on."""

    def __init__(self, event: Event, first_batch: int) -> None:
        self._event, self._batches, space = event, first_batch, event.door.space
        self.calls, self.rows = event._empty_log(), Rows(1)
        self._solved_at = {space.column[n]: at for n, at in event._fixed.items() if n not in space.free}

    def catch_up(self, asked: Array | None = None) -> Array:
        """It gives g in the last batch. `asked` are that batch's points, which a hazard would blur."""
        event, ends, g = self._event, self._event.door.batch_ends, np.empty(0)
        for batch in range(self._batches, len(ends)):
            rows = np.arange(ends[batch - 1] if batch else 0, ends[batch])
            for column, coordinate in self._solved_at.items():
                rows = rows[event.door.points[rows, column] == coordinate]
            for name in event._drawn.keys() - event.door.space.free:
                rows = rows[event._includes(name, event.door.points[rows])]
            if len(rows):
                points = event._at_own_free_values(event.door.points[rows])
                u = event._in_own_axes(points) if asked is None else asked
                g = self.calls.append(u, event._components(points, event.door.responses[rows], u))
                self.rows.append(rows[:, None].astype(float))
        self._batches = len(ends)
        return g
