"""The record of a study's calls. Anybody may read it, and only the door adds to it."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from wavis_plugins.calls.by_hand.columns import Columns
from wavis_plugins.calls.earlier import EarlierCalls, earlier_dataset
from wavis_plugins.calls.model import Model
from wavis_plugins.events.axes import Drawn
from wavis_plugins.events.event import Event, OnError
from wavis_plugins.events.evidence import at_setting
from wavis_plugins.events.history import Rows
from wavis_plugins.events.joint_event import failure_event
from wavis_plugins.events.limit import Limit
from wavis_plugins.host.contracts import Array
from wavis_plugins.host.dataset import Dataset
from wavis_plugins.host.time_history import MOST_CALLS_WITH_HISTORIES, Histories


class Ledger:
    """The points that were called, their responses, and why any has no value."""

    def __init__(
        self,
        model: Model,
        returned: Sequence[str],
        on_error: OnError,
        earlier: Sequence[EarlierCalls],
        first_points: Array,
    ) -> None:
        """`returned` names the responses of one call. A point also has them at each setting."""
        self.model, self.on_error, self.limits = model, on_error, model.limits_for(returned)
        self._names = [at_setting(name, each) for each in [{}, *model.evidence.settings] for name in returned]
        self._columns = Columns(model) if model.table else None
        self.earlier = earlier_dataset(earlier, model, self._names, self.as_solved(first_points))
        """The calls of earlier studies. They only teach the surrogate."""
        self.batch_ends: list[int] = []
        self._points, self._responses = Rows(model.space.width), Rows(len(self._names))
        self._outside: list[tuple[int, Array, Array]] = []
        self._lost: dict[int, str] = {}
        self._histories: dict[int, Histories] = {}
        self._undefined: dict[str, dict[int, str]] = {}
        self._dataset, self._dataset_of = self.earlier, (self.earlier, 0)

    @property
    def points(self) -> Array:
        """A row for each of this study's calls, in order. A point that was tried again has one row."""
        return self._points.array

    @property
    def responses(self) -> dict[str, Array]:
        """The responses at those points, with NaN where there is no value."""
        return self._by_name(self._responses.array)

    @property
    def dataset(self) -> Dataset:
        """The earlier calls and then this study's. It is the same object until there are new calls."""
        if self._dataset_of != (self.earlier, len(self._points)):
            self._dataset_of = self.earlier, len(self._points)
            own = self.model.space.dataset(self.points, self.responses, self.earlier.inputs.labels)
            own = replace(own, histories=dict(self._histories))
            self._dataset = self.earlier.followed_by(own) if len(self.earlier) else own
        return self._dataset

    def as_solved(self, points: Array) -> Array:
        """Return the points at which the solver is run for these. A table of runs rounds their inputs."""
        return self._columns.as_solved(points) if self._columns and len(points) else points

    def event(self, limit: Limit, at: Mapping[str, float | Drawn] | None = None) -> Event:
        """Return the event that the limit state fails at these parameters, together with any evidence."""
        return failure_event(self.model.space, limit, at or {}, self.on_error, self.model.evidence)

    def messages(self, limit: Limit | None = None) -> dict[int, str]:
        """Return why this limit state, or any, has no value, by the row of the call."""
        undefined = [rows for name, rows in self._undefined.items() if limit is None or name == limit.name]
        return {row: message for rows in [*undefined, self._lost] for row, message in rows.items()}

    def derived(self, points: Array, responses: Mapping[str, Array]) -> tuple[dict[str, Array], ...]:
        """Return the components of every limit state at these calls, and the responses that are formulas."""
        return self.model.derived(self.model.space.to_user(points), responses)

    def every_call(self) -> tuple[Array, dict[str, Array]]:
        """Return the points and their responses in order, with the calls outside the estimate among them."""
        if not self._outside:
            return self.points, self.responses
        rows, points, values = zip(*self._outside, strict=True)
        responses = np.insert(self._responses.array, rows, values, axis=0)
        return np.insert(self.points, rows, points, axis=0), self._by_name(responses)

    def add(
        self, points: Array, responses: Array, lost: Mapping[int, str], histories: Mapping[int, Histories]
    ) -> dict[str, Array]:
        """Record a batch, and return its components. `lost` says why the solver gave no value, by row.

        A formula that is NaN leaves its own limit state without a value, and no other.
        """
        first, points = len(self._points), self.as_solved(points)
        self._points.append(points)
        self._responses.append(responses)
        self.batch_ends.append(len(self._points))
        self._lost |= {first + row: lost[row] for row in sorted(lost)}
        room = max(MOST_CALLS_WITH_HISTORIES - len(self.earlier.histories) - len(self._histories), 0)
        self._histories |= {first + row: histories[row] for row in sorted(histories)[:room] if histories[row]}
        if not self.model.solver.gives_responses:
            return self._by_name(responses)
        margins = self.derived(points, self._by_name(responses))[0]
        for limit in self.limits:
            labels = {limit.label(component) for component in limit.margins}
            for label, g in margins.items():
                if label in labels or label.partition(" at ")[0] in labels:
                    for row in set(np.flatnonzero(np.isnan(g)).tolist()) - lost.keys():
                        self._undefined.setdefault(limit.name, {}).setdefault(first + row, f"{label} is NaN")
        return margins

    def add_outside(self, points: Array, responses: Array) -> dict[str, Array]:
        """Record calls that no method sees, and return their responses by name."""
        points = self.as_solved(points)
        self._outside += [(len(self._points), *call) for call in zip(points, responses, strict=True)]
        return self._by_name(responses)

    def _by_name(self, responses: Array) -> dict[str, Array]:
        return dict(zip(self._names, responses.T, strict=True))
