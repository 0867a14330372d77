"""The journal of a study whose calls a table of runs answers."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

from wavis_plugins.calls.by_hand.columns import Columns, Run
from wavis_plugins.calls.by_hand.notes import Attempt
from wavis_plugins.calls.by_hand.table import Row
from wavis_plugins.calls.journal.journal import Journal
from wavis_plugins.calls.solver import Outcome, Runner
from wavis_plugins.errors import WavisError
from wavis_plugins.host.contracts import Array


class RunsNeeded(WavisError):
    """The study has asked for these runs, which the table does not have."""

    def __init__(self, runs: list[Run]) -> None:
        self.runs = runs


class TableReplay(Journal):
    """Answers each call from the table's filled rows, and stops the study at a round that they do not cover.

    Attributes
    ----------
    used : dict
        Its keys are the runs that have answered a call, in order.
    """

    def __init__(self, columns: Columns, rows: Mapping[Run, Row], attempt: Attempt) -> None:
        super().__init__()
        self._columns, self._rows = columns, rows
        self.facts, self.first_row = dict(attempt.facts), len(attempt.teachers)
        self.used: dict[Run, None] = {}

    def expect(self, x: Array) -> None:
        """Raise `RunsNeeded` unless the table has a row for each of these points."""
        runs = dict.fromkeys(self._columns.runs(x))
        self.used |= {run: None for run in runs if run in self._rows}
        if needed := [run for run in runs if run not in self._rows]:
            raise RunsNeeded(needed)

    def solve(
        self, runner: Runner, x: Array, needs_value: bool, retry_in: str | None
    ) -> Iterator[tuple[Any, Outcome]]:
        self.expect(x)
        return enumerate(_outcome(self._rows[run]) for run in self._columns.runs(x))

    def until_solved(self, runner: Runner, x: Array, pauses: Array, stage: str) -> list[Outcome]:
        """Give the table's one answer, which no second try would change."""
        return [outcome for _, outcome in self.solve(runner, x[None], True, None)]


def _outcome(row: Row) -> Outcome:
    assert row.responses
    if all(map(math.isnan, row.responses.values())):
        return Outcome(None, f'line {row.line} of the table says "{row.word}"')
    return Outcome(row.responses)
