"""Making calls through the journal, and charging the retries among them to the stage that pays."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from wavis_plugins.calls.allowance import Allowance
from wavis_plugins.calls.doubts import doubts_at_medians, doubts_of_call
from wavis_plugins.calls.journal.journal import Journal
from wavis_plugins.calls.model import Model
from wavis_plugins.calls.observations import Observations
from wavis_plugins.calls.solver import Outcome, Runner
from wavis_plugins.errors import ModelError, RefusedModelError
from wavis_plugins.events.event import OnError
from wavis_plugins.host.contracts import Array
from wavis_plugins.host.mistakes import is_mistake
from wavis_plugins.host.notices import refuse_if_rejected
from wavis_plugins.variables.layout import shown_point
from wavis_plugins.variables.space import Space

# With no value at the medians in so many tries, the solver's failure is not transient.
TRIES_AT_MEDIANS = 4
# A solver that goes down midway is given longer: these tries, over as long as its calls have taken so far.
TRIES_IN_AN_OUTAGE, LONGEST_OUTAGE_SECONDS = 16, 600
MOST_SHOWN_REPLACEMENTS = 12


@dataclass
class Caller:
    """This makes a study's calls through its journal, and keeps count of their retries, time and files."""

    space: Space
    runner: Runner
    journal: Journal
    observations: Observations
    on_calls: Callable[[int], None]
    around_calls: Callable[[], AbstractContextManager[object]]
    model: Model
    on_error: OnError
    allowance: Allowance = field(default_factory=lambda: Allowance(0))
    largest_batch: int | None = None
    retries: int = 0
    diverged: int = 0
    """The number of calls that gave a value although an analysis did not converge."""
    seconds: float = 0.0
    files_read: set[str] = field(default_factory=set)
    medians: Array = field(init=False)
    """The point of the first call that gave a value."""

    def outcomes(
        self, x: Array, *, needs_value: bool = False, retry_in: str | None = None
    ) -> Iterator[tuple[Any, Outcome]]:
        """Make the calls at the rows of `x`, in batches of `largest_batch` at most. See `Journal.solve`."""
        self.journal.expect(x)
        step = self.largest_batch or max(len(x), 1)
        with self.around_calls():
            for start in range(0, len(x), step):
                part = x[start : start + step]
                for rows, outcome in self.journal.solve(self.runner, part, needs_value, retry_in):
                    self._take_note(outcome, part[rows])
                    yield start + rows, outcome

    def announce(self, points: Array) -> None:
        """Tell the journal of the calls that these points will take, with those for the evidence."""
        if self.space.settings and points.shape[1] == self.space.width:
            numbers = range(1 + len(self.space.settings))
            marked = np.vstack([np.column_stack([points, np.full(len(points), each)]) for each in numbers])
            self.journal.expect(self.space.to_user(marked))

    def retried(self, x: Array) -> Iterator[tuple[Any, Outcome]]:
        """Make the calls at the rows of `x` again, and charge them to the stage that pays for retries."""
        self._charge(len(x))
        return self.outcomes(x, retry_in=self._paying_stage)

    def first_call(self, most_calls: int) -> list[Outcome]:
        """Give the tries at the medians, of which the last has a value, or else refuse the study."""
        for u in self.space.medians:
            self.medians, count = u, min(most_calls - self.retries, TRIES_AT_MEDIANS)
            self.announce(u[None])
            try:
                tries = self._at_medians(
                    np.zeros(count), self.journal.stage, _Checking(self.runner, self._check_first_call)
                )
            except _LastingFailure as failure:
                tries = [failure.outcome]
            if (last := tries[-1]).values is not None:
                if not last.remarks and self.journal.fresh_remarks:
                    self._check_first_call(last._replace(remarks=self.journal.fresh_remarks))
                self.retries += len(tries) - 1
                return tries
            self.retries += len(tries)
            if self.retries == most_calls:
                break
        point, cure = self.shown(self.medians), last.remarks.cure if last.remarks else ""
        reason, _, printed = last.message.partition("\n")
        words = "\n".join(filter(None, [reason, cure, printed])) + _list_of_replacements(last)
        raise ModelError(f"the model gave no value at the medians ({point}): {words}")

    def _check_first_call(self, first: Outcome) -> None:
        """Refuse the study on a doubt about its first call, before the journal can store that call."""
        if first.stops and not is_mistake(first.message):
            raise RefusedModelError(first.message + _list_of_replacements(first))
        if first.values is None:
            if first.stops or (first.remarks and first.remarks.cure):
                raise _LastingFailure(first)
        elif first.remarks:
            [x] = self.space.to_user(self.medians[None])
            doubts = doubts_of_call(self.model, x, first) | doubts_at_medians(self.space, first.remarks)
            refuse_if_rejected(doubts)
            first.remarks.notices = doubts  # without those that the user has accepted

    def stops_at(self, outcome: Outcome) -> bool:
        """Tell whether a call that has no value must end the study, since no structure failed in it."""
        return outcome.stops or (self.on_error == "collapse" and is_mistake(outcome.message))

    def require_solver(self) -> None:
        """Stop the study if the medians no longer give a value: every later call would count as failed."""
        if not self.allowance.for_retries:
            return
        pauses = min(self.seconds, LONGEST_OUTAGE_SECONDS) / 2.0 ** np.arange(TRIES_IN_AN_OUTAGE, 0, -1)
        tries = self._at_medians(pauses[: self.allowance.for_retries], self._paying_stage, self.runner)
        self._charge(len(tries))
        if tries[-1].values is None and len(tries) >= TRIES_AT_MEDIANS:
            self.journal.doubt_calls_without_value()
            raise ModelError(
                "the solver has stopped giving values, even at the medians, where it gave one before. "
                f"Run the study again once it is back: {tries[-1].message}"
            )

    def shown(self, u: Array) -> str:
        """Write a point in the user's units, for a message."""
        return shown_point(self.space.named(u))

    @property
    def _paying_stage(self) -> str:
        """The stage that pays for retries. It is the M stage, unless the present one is the last."""
        return self.journal.stage if self.allowance.is_last else "M"

    def _charge(self, retries: int) -> None:
        self.allowance.spend_on_retries(retries)
        self.retries += retries

    def _at_medians(self, pauses: Array, stage: str, runner: Runner) -> list[Outcome]:
        """Try the medians after each of the pauses, until a call has a value."""
        [x] = self.space.to_user(self.medians[None])
        with self.around_calls():
            tries = self.journal.until_solved(runner, x, pauses, stage)
        for outcome in tries:
            self._take_note(outcome, x)
        return tries

    def _take_note(self, outcome: Outcome, x: Array) -> None:
        """Take note of one call, or with a table for `x` of a vectorized batch."""
        self.seconds += outcome.seconds
        self.diverged += outcome.values is not None and bool(outcome.message)
        if outcome.files:
            self.files_read |= outcome.files.inputs
        if outcome.remarks and not outcome.stops:
            self.observations.add_notices(doubts_of_call(self.model, x, outcome))
        self.on_calls(len(np.atleast_2d(x)))


class _LastingFailure(Exception):
    """A call has no value, and another try would end in the same way."""

    def __init__(self, outcome: Outcome) -> None:
        self.outcome = outcome


@dataclass
class _Checking:
    """A runner that first passes each outcome to a function, which may refuse it by raising an error."""

    runner: Runner
    check: Callable[[Outcome], None]

    def solve(self, x: Array) -> Iterator[tuple[int | slice, Outcome]]:
        for rows, outcome in list(self.runner.solve(x)):
            self.check(outcome)
            yield rows, outcome

    def close(self) -> None:
        self.runner.close()


def _list_of_replacements(outcome: Outcome) -> str:
    """List where the variables went, since one in the wrong place often makes the first call fail."""
    replacements = outcome.remarks.replacements[:MOST_SHOWN_REPLACEMENTS] if outcome.remarks else []
    return "\n".join(["", "Check what was replaced:", *map(str, replacements)]) if replacements else ""
