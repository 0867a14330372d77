"""The calls of one request: their values, and why any has none."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from wavis_plugins.calls.caller import Caller
from wavis_plugins.calls.solver import Outcome, Solver, nan_message
from wavis_plugins.errors import ModelError, listed
from wavis_plugins.host.contracts import Array, Indices
from wavis_plugins.host.mistakes import NO_COLLAPSE, is_mistake
from wavis_plugins.host.remarks import Remarks
from wavis_plugins.host.time_history import Histories


class Batch:
    """The calls at the points `u`, which are made as the batch is created.

    `values` has a row for each point and a column for each of `names`, with NaN where a call gave no value.
    With `needs_values`, such a call stops the study instead.
    """

    def __init__(
        self, caller: Caller, u: Array, names: Sequence[str], solver: Solver, *, needs_values: bool
    ) -> None:
        self.u, self.values = u, np.full((len(u), len(names)), np.nan)
        self.lost: dict[int, str] = {}
        """The message of each row that has no value. A retry that succeeds removes its row."""
        self.pictured: dict[int, Remarks] = {}
        """The remarks of each row that has something for the report to draw."""
        self.histories: dict[int, Histories] = {}
        """The time histories of each row that has any."""
        self._caller, self._names, self._needs_values = caller, names, needs_values
        self._x, self._solver = caller.space.to_user(u), solver
        caller.announce(u)
        self._take(np.arange(len(u)), caller.outcomes(self._x, needs_value=needs_values))

    def retry(self, rows: list[int]) -> None:
        """Try these rows again, as far as the budget has room."""
        if rows := rows[: self._caller.allowance.for_retries]:
            self._take(np.array(rows), self._caller.retried(self._x[rows]))

    def _take(self, asked: Indices, outcomes: Iterable[tuple[Any, Outcome]]) -> None:
        """Enter the outcomes of the rows that were `asked` for."""
        names = self._names
        for positions, outcome in outcomes:
            rows = asked[positions]
            if outcome.histories:
                self.histories.update(zip(np.atleast_1d(rows).tolist(), outcome.histories, strict=True))
            if outcome.values is not None and outcome.values.keys() != set(names):
                outcome = Outcome(
                    None,
                    f"the model returned {listed(outcome.values)}, not {listed(names)}. "
                    "Return the same names in every call",
                )
            if outcome.values is None:
                for row in np.atleast_1d(rows):
                    self._lose(int(row), outcome.message, stops=self._caller.stops_at(outcome))
                continue
            self.values[rows] = np.transpose([outcome.values[name] for name in names])
            if outcome.remarks and (outcome.remarks.traces or outcome.remarks.displacements):
                self.pictured[int(rows)] = outcome.remarks
        gaps = self._solver.has_no_value(self.values[asked])
        for row in asked[gaps].tolist():
            if row not in self.lost:
                self._lose(row, nan_message(names[np.isnan(self.values[row]).argmax()]))
            self.values[row] = np.nan
        if self.lost:
            for row in asked[~gaps].tolist():
                self.lost.pop(row, None)

    def _lose(self, row: int, message: str, *, stops: bool = False) -> None:
        """Record that a row has no value, or stop the study if it cannot go on without one."""
        if self._needs_values or stops:
            if is_mistake(message) and not self._needs_values:
                reason, _, printed = message.partition("\n")
                message = f"{reason}\n{NO_COLLAPSE}\n{printed}".rstrip()
            raise ModelError(f"the model gave no value at {self._caller.shown(self.u[row])}: {message}")
        self.lost[row] = message
