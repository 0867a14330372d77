"""The limit state of a study in which a parameter varies, as a whole and through one section."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from wavis_plugins.calls.call_log import CallLog
from wavis_plugins.calls.limit_state import CountedLimitState
from wavis_plugins.errors import StudyError
from wavis_plugins.host.contracts import Array, History, Indices
from wavis_plugins.host.sections import Section
from wavis_plugins.variables.joint import Variables


class Sweep:
    """It takes joint points, and each call is at one value."""

    serves_all = False

    def __init__(self, limit_state: CountedLimitState) -> None:
        self.counted, self.dim = limit_state, limit_state.dim

    def __getattr__(self, name: str) -> Any:
        return getattr(self.counted, name)

    def __call__(self, u: ArrayLike) -> Array:
        return self.counted(u)

    def at(self, section: Section) -> History:
        """A row for each call, in the section's axes. Only those of calls that serve it have its g."""
        history = self._by_call(section)
        g = np.where(history.g == 0, np.finfo(float).tiny, -history.g) if section.is_flipped else history.g
        return replace(history, u=section.own(history.u), g=g)

    def _by_call(self, section: Section) -> History:
        return self.counted.history


class SharedSweep(Sweep):
    """Each call gives its components at all the places, one place after the other.

    Its history has the place that was asked for, and the one nearest to g = 0. More would teach a surrogate
    little, and slow it down.
    """

    serves_all = True

    def __init__(self, limit_state: CountedLimitState, places: Array, logs: Sequence[CallLog]) -> None:
        """There is an empty log for each place, and one more."""
        self.counted, self.dim, self._places = limit_state, limit_state.dim + 1, places
        *self._logs, self._lessons = logs
        self._take(np.array([np.abs(places).argmin()]))

    @property
    def history(self) -> History:
        return self._lessons.history

    def correlate(self, u: Array) -> Array:
        return np.column_stack([self.counted.correlate(u[:, :-1]), u[:, -1]])

    def __call__(self, u: ArrayLike) -> Array:
        joint = np.reshape(np.asarray(u, dtype=float), (-1, self.dim))
        if not len(joint):
            return np.empty(0)
        self.counted(joint[:, :-1])
        return self._take(np.abs(joint[:, -1:] - self._places).argmin(axis=1))

    def _take(self, asked: Indices) -> Array:
        history, calls = self.counted.history, np.arange(len(asked))
        u = history.u[-len(asked) :]
        values = np.transpose([each[-len(u) :] for each in history.components.values()])
        values = values.reshape(len(u), len(self._places), -1)
        g = np.transpose(
            [
                log.append(Section(place).joint(u), values[:, index])
                for index, (log, place) in enumerate(zip(self._logs, self._places, strict=True))
            ]
        )
        nearest = np.abs(g).argmin(axis=1)
        rows = np.append(calls, calls[nearest != asked])
        columns = np.append(asked, nearest[nearest != asked])
        self._lessons.append(np.column_stack([u[rows], self._places[columns]]), values[rows, columns])
        return g[calls, asked]

    def _by_call(self, section: Section) -> History:
        return self._logs[self._places.tolist().index(section.place)].history


class Slice:
    """One section as a limit state of its own, for a method that knows of no parameter."""

    def __init__(self, sweep: Sweep, section: Section, variables: Variables) -> None:
        """`variables` are without the parameter."""
        self._sweep, self._section, self._variables = sweep, section, variables
        self.dim = variables.dim + section.added
        self._rows: list[int] = []
        self._u, self._allowed = np.empty((0, self.dim)), 0

    def __getattr__(self, name: str) -> Any:
        return getattr(self._sweep, name)

    def allow(self, calls: int) -> None:
        """So many further calls. The first of all is at the medians."""
        self._allowed = len(self._rows) + calls
        if not self._rows:
            self(np.zeros(self.dim))

    @property
    def remaining(self) -> int:
        return max(min(self._allowed - len(self._rows), self._sweep.remaining), 0)

    @property
    def history(self) -> History:
        every, rows = self._sweep.at(self._section), self._rows
        components = {name: values[rows] for name, values in every.components.items()}
        return replace(
            every, u=self._u, g=every.g[rows], components=components, no_value=every.no_value[rows]
        )

    def __call__(self, u: ArrayLike) -> Array:
        points = np.atleast_2d(np.asarray(u, dtype=float))
        if points.size == 0:
            return np.empty(0)
        if points.shape[1:] != (self.dim,):
            raise StudyError(f"limit_state takes points shaped (points, {self.dim}), not {points.shape}")
        first = len(self._sweep.counted.history)
        g = self._sweep(self._section.joint(points))
        self._rows += range(first, first + len(points))
        self._u = np.concatenate([self._u, points])
        return g

    def to_standard(self, x: Mapping[str, float] | ArrayLike) -> Array:
        u = self._variables.to_standard(x)
        return np.concatenate([u, np.zeros((*u.shape[:-1], self._section.added))], axis=-1)

    def correlate(self, u: Array) -> Array:
        own = self._variables.dim
        return np.hstack([self._variables.dependence.amplitudes(u[:, :own]), u[:, own:]])
