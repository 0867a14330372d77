"""A table of runs together with its notes: which rows were asked for, and which are the user's own."""

import logging
from collections.abc import Sequence

import numpy as np

from wavis_plugins.calls.by_hand.columns import Columns, Run
from wavis_plugins.calls.by_hand.notes import Attempt, Notes
from wavis_plugins.calls.by_hand.table import Row, RunsTable
from wavis_plugins.calls.earlier import EarlierCalls, is_within_reach
from wavis_plugins.calls.model import Model
from wavis_plugins.errors import StudyError, listed

log = logging.getLogger(__name__)


class Runs:
    """The runs of a model that is solved elsewhere. Making it reads and checks the table."""

    def __init__(self, model: Model) -> None:
        assert model.table
        model.limits_for(model.responses)  # refuses a mistake in g before anybody has run the solver
        self._model, self.path, self.columns = model, model.table, Columns(model)
        self.notes = Notes.read(self.path, self.columns.headings)
        self.table = self._read_table()
        self._require_no_edit()

    @property
    def filled(self) -> dict[Run, Row]:
        return {run: row for run, row in self.table.rows.items() if row.responses}

    @property
    def waiting(self) -> list[Row]:
        """The rows that are not yet filled in."""
        return [row for row in self.table.rows.values() if not row.responses]

    @property
    def own(self) -> list[Run]:
        """The runs that no study asked for."""
        asked = set(self.notes.asked)
        return [run for run in self.table.rows if run not in asked]

    def as_earlier_calls(self, runs: Sequence[Run]) -> list[EarlierCalls]:
        """Return these runs as calls that teach the surrogate, in an order that is not the table's."""
        filled, space = self.filled, self._model.space
        rows = [filled[run] for run in sorted(filled.keys() & runs)]
        if not rows:
            return []
        inputs = self.columns.tables([row.inputs for row in rows])
        values = np.array([list((row.responses or {}).values()) for row in rows])
        is_used = is_within_reach(space.points_of(inputs, len(rows)), self._model)
        if lines := sorted(row.line for row, used in zip(rows, is_used, strict=True) if not used):
            log.warning(
                "%s of %s cannot teach this study: an input is beyond the reach of its distribution. "
                "Check the units.",
                lines_in_words(lines).capitalize(),
                self.path,
            )
        return [EarlierCalls(inputs, dict(zip(self._model.responses, values.T, strict=True)))]

    def ask(self, runs: Sequence[Run], study: str, attempt: Attempt) -> None:
        """Add rows for these runs, and note the attempt of the study that needs them."""
        notes = self.notes
        asked = {*notes.asked, *attempt.runs}
        self.table.add(runs)
        notes.asked = [*(run for run in self.table.rows if run in asked), *runs]
        notes.own = self.own
        notes.attempts.pop(study, None)
        notes.attempts[study] = attempt
        notes.write(self.path)
        self.table = self._read_table()
        if not self.table.rows.keys() >= set(runs):
            raise StudyError(f"{self.path}: the new rows cannot be read. Does a cell lack its closing quote?")

    def _read_table(self) -> RunsTable:
        return RunsTable(self.path, self.columns, self._model.responses, self.notes.asked)

    def _require_no_edit(self) -> None:
        """Refuse a new row that has taken the place of one that was asked for."""
        known, rows = {*self.notes.asked, *self.notes.own}, self.table.rows
        gone = [run for run in map(self.columns.rounded, self.notes.asked) if run not in rows]
        new = [row for run, row in rows.items() if run not in known]
        if not gone or not new:
            return
        pairs = ((row, run) for row in new for run in gone)
        row, run = min(pairs, key=lambda pair: (_difference(pair[0].run, pair[1]), pair[0].line))
        changed = [name for name, a, b in zip(self.columns.headings, row.run, run, strict=True) if a != b]
        others = min(len(gone), len(new)) - 1
        raise StudyError(
            f"{self.path}, line {row.line}: {listed(changed)} was edited"
            + (f", and so were the inputs of {others} more row{'s' if others > 1 else ''}" if others else "")
            + f". The study asked for {self.table.shown(run)}. Put that back with all its digits, which a "
            "spreadsheet saves only if it shows them. If the solver was run with the row as it is now, "
            "keep it, and add the one that was asked for as a new row"
        )


def lines_in_words(lines: Sequence[int]) -> str:
    """Name some lines, as in "lines 3, 7 to 12"."""
    spans = np.split(np.array(lines), np.flatnonzero(np.diff(lines) > 1) + 1)
    words = [f"{span[0]} to {span[-1]}" if len(span) > 1 else str(span[0]) for span in spans]
    return f"line{'s' if len(lines) > 1 else ''} {listed(words)}"


def _difference(run: Run, other: Run) -> float:
    """Sum the relative differences of two runs' inputs, each of which counts for 1 at most."""
    total = 0.0
    for a, b in zip(run, other, strict=True):
        if a != b:
            is_number = isinstance(a, float) and isinstance(b, float)
            total += abs(float(a) - float(b)) / (abs(float(a)) + abs(float(b))) if is_number else 1
    return total
