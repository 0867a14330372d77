"""An event as the function that a sampler calls: the host's `LimitState`."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from wavis_plugins.calls.door import Door
from wavis_plugins.errors import StudyError
from wavis_plugins.events.event import Event
from wavis_plugins.events.history import EventLog, Rows
from wavis_plugins.events.joint_event import JointEvent
from wavis_plugins.host.contracts import Array, History, Indices


class SolverLimitState:
    """Calls the solver through the door, and keeps the history of the calls that serve its event."""

    def __init__(self, event: Event, door: Door) -> None:
        self.event, self._door, self.ledger = event, door, door.ledger
        self.dim, self.skews = event.axes.dim, event.axes.skews
        self.steps: Mapping[int, Array] = event.axes.space.variables.steps
        self.to_standard, self.correlate = event.axes.to_standard, event.axes.correlate
        self.batch_size = door.batch_size
        self._restart(0)

    def _restart(self, first_batch: int) -> None:
        self._log, self._rows, self._batches = EventLog(self.event), Rows(1), first_batch

    @property
    def remaining(self) -> int:
        return self._door.remaining

    @property
    def target_cov(self) -> float | None:
        return self._door.target_cov

    @property
    def history(self) -> History:
        self._catch_up()
        return self._log.history

    def __call__(self, u: ArrayLike) -> Array:
        u = np.atleast_2d(np.asarray(u, dtype=float))
        if u.size == 0:
            return np.empty(0)
        if u.shape[1:] != (self.dim,) or not np.isfinite(u).all():
            raise StudyError(f"limit_state takes finite points shaped (points, {self.dim}), not {u.shape}")
        self._catch_up()
        self._door(self.event.axes.points(u))
        return self._catch_up(u)

    @property
    def has_bounds(self) -> bool:
        """Whether a call has had no value that may belong on either side of the event."""
        event = self.event
        if event.on_error == "collapse" or (isinstance(event, JointEvent) and event.given.is_alone):
            return False
        return bool(self.ledger.messages(event.limit))

    def other_bound(self) -> "SolverLimitState":
        """Return the limit state that counts those calls on the other side."""
        return SolverLimitState(self.event.other_bound(), self._door)

    def start_at_medians(self) -> None:
        """Make the history start at the medians, as a sampler expects. That may cost a call."""
        u, axes = self.history.u, self.event.axes
        medians = axes.from_points(self.ledger.as_solved(axes.points(np.zeros((1, self.dim)))))
        if not len(u) or (u[0].any() and not np.array_equal(u[0], medians[0])):
            self._restart(len(self.ledger.batch_ends))
            self(np.zeros(self.dim))

    def positions(self, rows: Indices) -> Indices:
        """Return where these rows of the ledger stand in the history."""
        self._catch_up()
        return np.searchsorted(self._rows.array[:, 0], rows)

    def _catch_up(self, asked: Array | None = None) -> Array:
        """Add the new batches to the history, and return g in the last.

        `asked` is that batch's u, which cannot be recovered exactly from its points if a parameter is drawn.
        """
        axes, ends, g = self.event.axes, self.ledger.batch_ends, np.empty(0)
        for batch in range(self._batches, len(ends)):
            rows = np.arange(ends[batch - 1] if batch else 0, ends[batch])
            rows = rows[axes.serves(self.ledger.points[rows])]
            if len(rows):
                points = axes.with_own_free_values(self.ledger.points[rows])
                responses = {name: values[rows] for name, values in self.ledger.responses.items()}
                u = axes.from_points(points) if asked is None else asked
                g = self._log.append(u, self.event.components(points, responses, u))
                self._rows.append(rows[:, None].astype(float))
        self._batches = len(ends)
        return g
