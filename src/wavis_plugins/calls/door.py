"""The one door to the solver."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from wavis_plugins.calls.allowance import Allowance
from wavis_plugins.calls.batch import Batch
from wavis_plugins.calls.caller import Caller
from wavis_plugins.calls.earlier import EarlierCalls
from wavis_plugins.calls.journal.journal import Journal
from wavis_plugins.calls.ledger import Ledger
from wavis_plugins.calls.model import Model
from wavis_plugins.calls.observations import Observations
from wavis_plugins.calls.retries import Retries
from wavis_plugins.calls.solver import Remembering, Runner
from wavis_plugins.errors import ModelError, StudyError
from wavis_plugins.events.event import OnError
from wavis_plugins.host.contracts import Array, Indices

# Once a call has been lost, a stage sends its calls in so many parts, to leave room for retries.
PARTS_OF_A_STAGE = 16


class SolverReport(NamedTuple):
    """What the calls so far have shown besides their values."""

    calls: int
    """Fewer than the door's count if the solver reads no random variable, since one call then serves many."""
    reused: int
    diverged: int
    seconds: float
    files_read: set[str]
    notices: list[str]
    observations: Observations
    lost_under_evidence: list[str]
    """Why calls at the settings of the evidence gave no value."""
    is_outdated: bool
    """Whether a file of the model was edited while the study ran."""


class Door:
    """Counts and budgets every call, writes it in the ledger, and lets no missing value pass for a number."""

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
        earlier: Sequence[EarlierCalls] = (),
    ) -> None:
        """Make the first call, at the medians. It shows that the model works, and what it returns.

        With `most_first_calls` of 0 no call is ever made, and the earlier calls show that instead.
        """
        self.journal, self.batch_size, self._on_error = journal, batch_size, on_error
        self.target_cov: float | None = None
        self.rounds = int(most_first_calls > 0)
        """The batches so far whose points were chosen together. A retry belongs to its first round."""
        self.rounds_left = math.inf
        self.before_a_round: Callable[[], None] = lambda: None
        self._observations = Observations(journal)
        reads_no_variable = model.solver.free >= {*model.variables.names}
        self._memory = Remembering(runner, model.solver) if reads_no_variable else None
        self._caller = Caller(
            model.space,
            self._memory or runner,
            journal,
            self._observations,
            on_calls,
            around_calls,
            model=model,
            on_error=on_error,
        )
        self._retries = Retries(self._caller)
        self._calls_a_point = 1 + len(model.space.settings)
        self._lost_rows: set[int] = set()
        self._lost_under_evidence: list[str] = []
        self._other_calls = self._held_back = 0
        earlier = [*earlier, *map(EarlierCalls.from_journal, journal.earlier)]
        if not most_first_calls:
            self._returned = list(model.responses) or max(
                (list(each.responses) for each in earlier[::-1]), key=len
            )
            self.ledger = Ledger(model, self._returned, on_error, earlier, model.space.medians[:0])
            return
        *lost, first = self._caller.first_call(1 if on_error == "raise" else most_first_calls)
        if lost:
            self._retries.note_transient(lost[0].message)
        if remarks := first.remarks or journal.fresh_remarks:
            self._observations.see_medians(remarks)
        point, values = self._caller.medians[None], first.values or {}
        self._returned = list(values)
        self.ledger = Ledger(model, self._returned, on_error, earlier, point)
        self._caller.allowance = Allowance(self._calls_a_point)
        responses = np.hstack([[list(values.values())], *self._under_evidence(point)])
        self.ledger.add(point, responses, {}, dict(enumerate(first.histories)))
        if on_error == "raise" or not model.space.parameters:
            self._require_values("the medians ({})")

    @property
    def count(self) -> int:
        """The calls so far, with the retries and those outside the estimate."""
        return self._calls_a_point * len(self.ledger.points) + self._other_calls + self._caller.retries

    @property
    def remaining(self) -> int:
        """The points that may still be called, or none after the last round or an edit of the model."""
        if self.journal.is_outdated or self.rounds_left < 1:
            return 0
        return max(self._caller.allowance.offered // self._calls_a_point - self._held_back, 0)

    @property
    def borrowed(self) -> int:
        """The calls that this stage's retries have taken from the next."""
        return self._caller.allowance.borrowed

    def report(self) -> SolverReport:
        """Return what the calls so far have shown besides their values."""
        caller, journal, calls = self._caller, self.journal, self.count
        if self._memory:
            given = caller.space.to_user(self.ledger.points)[:, caller.model.solver.columns]
            calls = max(self._memory.calls, len({row.tobytes() for row in given}))
        of_retries = self._retries.doubts_of_collapses() if self._on_error == "collapse" else []
        return SolverReport(
            calls=calls,
            reused=min(journal.reused, calls),
            diverged=caller.diverged,
            seconds=caller.seconds,
            files_read=caller.files_read | journal.files_read,
            notices=[*journal.notices, *of_retries, *self._observations.notices],
            observations=self._observations,
            lost_under_evidence=self._lost_under_evidence,
            is_outdated=journal.is_outdated,
        )

    def allow(
        self, calls: int, target_cov: float | None, budget: float = math.inf, loan: int | None = 0
    ) -> None:
        """Begin a stage of at most so many further calls. `budget` holds even if `calls` is more.

        Retries take up to `loan` calls from the next stage, or with None take them from this one.
        """
        self._caller.allowance, self.target_cov = Allowance(calls, budget - self.count, loan), target_cov
        self._keep_back_for_retries()

    @contextmanager
    def limited(self, calls: float) -> Iterator[None]:
        """Offer at most so many further calls inside the block, and a like share of the rounds."""
        before, held, rounds_held = self._held_back, max(self.remaining - int(calls), 0), 0
        if held and math.isfinite(self.rounds_left):
            rounds_held = math.ceil(self.rounds_left * held / self.remaining)
        self._held_back, self.rounds_left = before + held, self.rounds_left - rounds_held
        try:
            yield
        finally:
            self._held_back, self.rounds_left = before, self.rounds_left + rounds_held

    def send_in_batches(self, size: int | None) -> int | None:
        """Send any larger request in parts of this size, and return the size that a stage should ask in.

        That is None if a stage may ask for all its calls at once, which it may not once a call has been lost.
        """
        self._caller.largest_batch = size
        if not size and self.target_cov is None and (self._lost_rows or self._caller.retries):
            return max(self.remaining // PARTS_OF_A_STAGE, self.batch_size)
        return size

    def __call__(self, points: Array) -> Indices:
        """Call the solver at each point, and return their rows in the ledger."""
        if len(points) > (left := self._caller.allowance.promised // self._calls_a_point):
            raise StudyError(f"it asked for {len(points)} calls with {left} left in the budget")
        rows = len(self.ledger.points) + np.arange(len(points))
        if not len(points):
            return rows
        self._begin_a_round(self._calls_a_point * len(points))
        batch = self._solved(points, self.ledger.points, self._lost_rows)
        responses = np.hstack([batch.values, *self._under_evidence(points)])
        self._keep_back_for_retries()
        self._lost_rows.update(rows[list(batch.lost)].tolist())
        margins = self.ledger.add(points, responses, batch.lost, batch.histories)
        if self._on_error == "raise":
            self._require_values("{}")
        for row in sorted(batch.pictured):
            nearest = np.fmin.reduce([abs(g[row]) for g in margins.values()], initial=np.inf)
            [inputs] = self._caller.space.inputs(points[[row]]).standardised
            self._observations.see(inputs, nearest, batch.pictured[row])
        return rows

    def call_outside_the_estimate(self, points: Array) -> dict[str, Array]:
        """Return the responses at these points, or NaN. The calls are counted, but no method sees them."""
        names = self._returned
        values = np.full((len(points), self._calls_a_point * len(names)), np.nan)
        self._spend_outside(len(points))
        for rows, outcome in self._caller.outcomes(self._caller.space.to_user(points)):
            if outcome.values is not None and outcome.values.keys() == set(names):
                values[rows, : len(names)] = np.transpose([outcome.values[name] for name in names])
        return self.ledger.add_outside(points, values)

    def complete_earlier_calls(self, rows: Indices) -> None:
        """Call these points of the earlier studies at the settings of today's evidence, which they lack."""
        earlier = self.ledger.earlier
        self._spend_outside((self._calls_a_point - 1) * len(rows))
        values = np.transpose(list(earlier.responses.values()))
        values[rows, len(self._returned) :] = np.hstack(list(self._under_evidence(earlier.points[rows])))
        self.ledger.earlier = replace(earlier, responses=dict(zip(earlier.responses, values.T, strict=True)))

    def _spend_outside(self, calls: int) -> None:
        self._begin_a_round(calls)
        self._other_calls += calls

    def _begin_a_round(self, calls: int) -> None:
        self.before_a_round()
        self._caller.allowance.spend(calls)
        self.rounds, self.rounds_left = self.rounds + 1, self.rounds_left - 1

    def _solved(self, points: Array, before: Array, lost_before: set[int]) -> Batch:
        """Call the points, and try again those whose failure may be transient."""
        solver = self._caller.model.solver
        batch = Batch(self._caller, points, self._returned, solver, needs_values=self._on_error == "raise")
        if batch.lost:
            self._retries.mend(batch, sorted(batch.lost), before, lost_before)
        return batch

    def _under_evidence(self, points: Array) -> Iterator[Array]:
        """Give the responses of the points at each setting of the evidence."""
        for number in range(1, self._calls_a_point):
            marked = np.column_stack([points, np.full(len(points), number)])
            batch = self._solved(marked, marked[:0], set())
            self._lost_under_evidence += batch.lost.values()
            yield batch.values

    def _require_values(self, where: str) -> None:
        """Stop the study if the formula of a limit state has had no value."""
        if messages := self.ledger.messages():
            point = where.format(self._caller.shown(self.ledger.points[min(messages)]))
            raise ModelError(f"the model gave no value at {point}: {messages[min(messages)]}")

    def _keep_back_for_retries(self) -> None:
        self._caller.allowance.keep_back(lambda left: self._retries.reserve(left, self.count))
