"""The one door to the solver."""

import math
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager

import numpy as np

from wavis_plugins.calls.allowance import Allowance
from wavis_plugins.calls.batch import Batch
from wavis_plugins.calls.caller import Caller
from wavis_plugins.calls.journal.earlier import Earlier
from wavis_plugins.calls.journal.journal import Journal
from wavis_plugins.calls.model import Model
from wavis_plugins.calls.observations import Observations
from wavis_plugins.calls.retries import Retries
from wavis_plugins.calls.solver import Remembering, Runner
from wavis_plugins.errors import ModelError, StudyError
from wavis_plugins.events.call_log import OnError, Rows
from wavis_plugins.events.evidence import at_setting
from wavis_plugins.events.limit import Limit
from wavis_plugins.host.contracts import Array, Indices

PARTS_OF_A_STAGE = 16


class Door:
    """Counts and budgets every call, keeps its responses, and lets no missing value pass for a number."""

    def __init__(
        self,
        model: Model,
        runner: Runner,
        journal: Journal,
        *,
        on_error: OnError,
        batch_size: int,
        most_first_calls: int,
        on_calls: Callable[[int], None],
        around_calls: Callable[[], AbstractContextManager[object]],
    ) -> None:
        """Make the first call, at the medians. It shows that the model works, and what it returns."""
        self.model, self.space, self.journal = model, model.space, journal
        self.on_error, self.batch_size = on_error, batch_size
        self.target_cov: float | None = None
        self.lost: dict[int, str] = {}
        """Why the solver gave no value, by the call's row."""
        self.observations = Observations(journal)
        self.batch_ends = [1]
        self._memory = (
            Remembering(runner, model.solver) if model.solver.free >= {*model.variables.names} else None
        )
        self._void: dict[str, dict[int, str]] = {}
        self._asides: list[tuple[int, Array, Array]] = []
        self._held_back = 0
        self._caller = Caller(
            model.space,
            self._memory or runner,
            journal,
            self.observations,
            on_calls,
            around_calls,
            model=model,
            on_error=on_error,
        )
        self._retries = Retries(self._caller)
        *lost, first = self._caller.first_call(1 if on_error == "raise" else most_first_calls)
        if lost:
            self._retries.note_transient(lost[0].message)
        if remarks := first.remarks or journal.fresh_remarks:
            self.observations.see_medians(remarks)
        self.returned = list(first.values or {})
        """The names of one call's responses."""
        self.settings = 1 + len(model.space.settings)
        """The calls that each point takes: its own, and one for each setting of the evidence."""
        settings = [{}, *self.model.evidence.settings]
        self.names = [at_setting(name, setting) for setting in settings for name in self.returned]
        self.lost_under_evidence: list[str] = []
        self.limits = model.limits_for(self.returned)
        self._points, self._responses = Rows(model.space.width), Rows(len(self.names))
        point, responses = self._caller.medians[None], np.array([list((first.values or {}).values())])
        self.earlier = Earlier.of(journal.earlier, model, self.names, point[0])
        self._caller.allowance = Allowance(self.settings)
        responses = np.hstack([responses, *self._under_evidence(point)])
        self._keep(point, responses, needs_value=not model.space.parameters)

    @property
    def points(self) -> Array:
        return self._points.array

    @property
    def responses(self) -> Array:
        """As (calls, responses), with NaN where there is no value."""
        return self._responses.array

    @property
    def count(self) -> int:
        return self.settings * len(self._points) + len(self._asides) + self._caller.retries

    @property
    def solver_calls(self) -> int:
        """Fewer than `count` where the solver reads no random variable, since one call then serves many."""
        if self._memory is None:
            return self.count
        given = self.space.to_user(self.points)[:, self.model.solver.columns]
        return max(self._memory.calls, len({row.tobytes() for row in given}))

    @property
    def remaining(self) -> int:
        """Give the points that may still be called, which are none once a file has been edited."""
        if self.journal.is_outdated:
            return 0
        return max(self._caller.allowance.offered // self.settings - self._held_back, 0)

    @property
    def seconds(self) -> float:
        """Spent inside the model."""
        return self._caller.seconds

    @property
    def files_read(self) -> set[str]:
        """By the calls, those that the journal answered included."""
        return self._caller.files_read | self.journal.files_read

    @property
    def diverged(self) -> int:
        return self._caller.diverged

    @property
    def borrowed(self) -> int:
        """The calls that this stage's retries have taken from the next."""
        return self._caller.allowance.borrowed

    @property
    def has_lost_calls(self) -> bool:
        return bool(self.lost or self._caller.retries)

    @property
    def notices(self) -> list[str]:
        of_retries = self._retries.doubts_of_collapses() if self.on_error == "collapse" else []
        return [*self.journal.notices, *of_retries, *self.observations.notices]

    def messages(self, limit: Limit | None = None) -> dict[int, str]:
        """Why this limit state, or any, has no value, by the call's row."""
        void = [rows for name, rows in self._void.items() if limit is None or name == limit.name]
        return {row: message for rows in [*void, self.lost] for row, message in rows.items()}

    def allow(
        self, calls: int, target_cov: float | None, budget: float = math.inf, loan: int | None = 0
    ) -> None:
        """Begin a stage of at most so many further calls. `budget` holds even if `calls` is more.

        Retries take up to `loan` calls from the next stage, or with None take them from this one.
        """
        self._caller.allowance, self.target_cov = Allowance(calls, budget - self.count, loan), target_cov
        self._keep_back()

    @contextmanager
    def limited(self, calls: float) -> Iterator[None]:
        """Inside the block, at most so many further calls are offered."""
        before = self._held_back
        self._held_back += max(self.remaining - int(calls), 0)
        try:
            yield
        finally:
            self._held_back = before

    def batch_for_retries(self) -> int | None:
        """Once a call has been lost, a stage that would ask for all its calls at once should take these."""
        if self.target_cov is None and self.has_lost_calls:
            return max(self.remaining // PARTS_OF_A_STAGE, self.batch_size)
        return None

    def send_in_batches(self, size: int | None) -> None:
        """From now on, a larger request reaches the solver in parts. Its retries follow the last of them."""
        self._caller.largest_batch = size

    def __call__(self, points: Array) -> Indices:
        """Call the solver at each point. It gives their rows in `points` and `responses`."""
        if len(points) > (left := self._caller.allowance.promised // self.settings):
            raise StudyError(f"it asked for {len(points)} calls with {left} left in the budget")
        rows = len(self._points) + np.arange(len(points))
        if not len(points):
            return rows
        self._caller.allowance.spend(self.settings * len(points))
        batch = Batch(
            self._caller, points, self.returned, self.model.solver, needs_values=self.on_error == "raise"
        )
        if doubtful := sorted(batch.lost.keys() - batch.final):
            self._retries.mend(batch, doubtful, self.points, self.lost)
        responses = np.hstack([batch.values, *self._under_evidence(points)])
        self._keep_back()
        self.lost |= {int(rows[row]): batch.lost[row] for row in sorted(batch.lost)}
        margins = self._keep(points, responses)
        self.batch_ends.append(len(self._points))
        for row in sorted(batch.pictured):
            nearest = np.fmin.reduce([abs(column[row]) for column in margins], initial=np.inf)
            self.observations.see(self.space.inputs(points[[row]])[0], nearest, batch.pictured[row])
        return rows

    def _under_evidence(self, points: Array) -> Iterator[Array]:
        """The responses at each setting."""
        for number in range(1, self.settings):
            marked = np.column_stack([points, np.full(len(points), number)])
            batch = Batch(
                self._caller, marked, self.returned, self.model.solver, needs_values=self.on_error == "raise"
            )
            if doubtful := sorted(batch.lost.keys() - batch.final):
                self._retries.mend(batch, doubtful, marked[:0], ())
            self.lost_under_evidence += batch.lost.values()
            yield batch.values

    def _keep(self, points: Array, responses: Array, *, needs_value: bool = False) -> list[Array]:
        """It gives the margins. A formula with no value voids its own limit state, and no other."""
        first = len(self._points)
        self._points.append(points)
        self._responses.append(responses)
        if not self.model.solver.gives_responses:
            return list(responses.T)
        margins = self.margins(points, responses)
        for limit in self.limits:
            labels = {limit.label(component) for component in limit.margins}
            for label in (
                label for label in margins if label in labels or label.partition(" at ")[0] in labels
            ):
                for row in np.flatnonzero(np.isnan(margins[label])).tolist():
                    if first + row in self.lost:
                        continue
                    message = f"{label} is NaN"
                    if needs_value or self.on_error == "raise":
                        where = "the medians ({})" if needs_value else "{}"
                        point = where.format(self._caller.shown(points[row]))
                        raise ModelError(f"the model gave no value at {point}: {message}")
                    self._void.setdefault(limit.name, {}).setdefault(first + row, message)
        return list(margins.values())

    def margins(self, points: Array, responses: Array) -> dict[str, Array]:
        """The components of every limit state at these calls."""
        return self.model.derived(self.space.to_user(points), self.names, responses)[0]

    def aside(self, points: Array) -> Array:
        """The responses at these points, or NaN. The calls are counted, but no method sees them."""
        values = np.full((len(points), len(self.names)), np.nan)
        self._caller.allowance.spend(len(points))
        for rows, outcome in self._caller.outcomes(self.space.to_user(points)):
            if outcome.values is not None and outcome.values.keys() == set(self.returned):
                values[rows, : len(self.returned)] = np.transpose(
                    [outcome.values[name] for name in self.returned]
                )
        self._asides += [(len(self._points), point, row) for point, row in zip(points, values, strict=True)]
        return values

    def every_call(self) -> tuple[Array, Array]:
        """The points and their responses in order, with the calls aside. A retried point has one row."""
        if not self._asides:
            return self.points, self.responses
        rows, points, values = zip(*self._asides, strict=True)
        return np.insert(self.points, rows, points, axis=0), np.insert(self.responses, rows, values, axis=0)

    def _keep_back(self) -> None:
        self._caller.allowance.keep_back(lambda left: self._retries.reserve(left, self.count))
