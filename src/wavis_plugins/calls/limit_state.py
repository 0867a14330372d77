"""The one door to the solver."""

import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from wavis_plugins.calls.call_log import CallLog
from wavis_plugins.calls.journal.journal import Journal
from wavis_plugins.calls.model import Model
from wavis_plugins.calls.observations import Observations
from wavis_plugins.calls.solver import Outcome, Runner, nan_message
from wavis_plugins.errors import ModelError, StudyError, listed
from wavis_plugins.host.contracts import Array, History

OnError = Literal["count-as-failure", "count-as-safe", "raise"]


class CountedLimitState:
    """Counts and budgets every call, and never lets a missing value pass for a number."""

    def __init__(
        self,
        model: Model,
        runner: Runner,
        journal: Journal,
        *,
        on_error: OnError,
        batch_size: int,
        on_calls: Callable[[int], None],
        around_calls: Callable[[], AbstractContextManager[object]],
    ) -> None:
        """Make the first call, at the medians. It shows that the model works, and what it returns."""
        self.dim = model.variables.dim
        self.batch_size, self.journal = batch_size, journal
        self.target_cov: float | None = None
        self.seconds = 0.0
        """Spent inside the model."""
        self.messages: dict[int, str] = {}
        """Why a call gave no value, by its position in the history."""
        self._variables, self._runner, self._on_error = model.variables, runner, on_error
        self._on_calls, self._around_calls = on_calls, around_calls
        self._limit, self._budget, self._calls_aside = 1, math.inf, 0
        self.observations = Observations(journal)
        origin = np.zeros((1, self.dim))
        [(_, first)] = self._outcomes(origin, stop_at_failure=True)
        if first.values is None:
            raise ModelError(
                f"the model gave no value at the medians ({self._shown(origin[0])}): {first.message}"
            )
        if first.remarks:
            self.observations.see_medians(first.remarks)
        names = list(first.values)
        self._log = CallLog(self.dim, names, model.system.cut_sets(names), on_error == "count-as-failure")
        self._log.append(origin, np.array([list(first.values.values())]))

    @property
    def count(self) -> int:
        return len(self._log) + self._calls_aside

    @property
    def remaining(self) -> int:
        return self._limit - self.count

    @property
    def history(self) -> History:
        return self._log.history

    def allow(self, calls: int, target_cov: float | None, budget: float = math.inf) -> None:
        """Begin a stage of at most so many further calls. `budget` holds even if `calls` is more."""
        self._budget = budget
        self._limit, self.target_cov = self.count + calls, target_cov

    def to_standard(self, x: Mapping[str, float] | ArrayLike) -> Array:
        return self._variables.to_standard(x)

    def correlate(self, u: Array) -> Array:
        return self._variables.correlate(u)

    def __call__(self, u: ArrayLike) -> Array:
        points = np.atleast_2d(np.asarray(u, dtype=float))
        if points.size == 0:
            return np.empty(0)
        if points.shape[1:] != (self.dim,) or not np.isfinite(points).all():
            raise StudyError(
                f"limit_state takes finite points shaped (points, {self.dim}), not {points.shape}"
            )
        left = min(self.remaining, self._budget - self.count)
        if len(points) > left:
            raise StudyError(f"it asked for {len(points)} calls with {left} left in the budget")
        names = self._log.components
        values = np.full((len(points), len(names)), np.nan)
        traces = {}
        for rows, outcome in self._outcomes(points, stop_at_failure=self._on_error == "raise"):
            if outcome.values is not None and outcome.values.keys() != set(names):
                outcome = Outcome(None, f"the model returned {listed(outcome.values)}, not {listed(names)}")
            if outcome.values is None:
                for row in np.atleast_1d(rows):
                    self._note_no_value(row, points[row], outcome.message)
            else:
                values[rows] = np.transpose([outcome.values[name] for name in names])
                if outcome.remarks and outcome.remarks.traces:
                    traces[int(rows)] = outcome.remarks.traces
        for row in np.flatnonzero(np.isnan(values).any(axis=1)):
            if len(self._log) + row not in self.messages:
                self._note_no_value(row, points[row], nan_message(names[np.isnan(values[row]).argmax()]))
            values[row] = np.nan
        g = self._log.append(points, values)
        for traced in sorted(traces):
            self.observations.see(points[traced], g[traced], traces[traced])
        return g

    def aside(self, u: Array) -> Array:
        """The components at these points, or NaN. The calls are counted, but no method sees them."""
        names = self._log.components
        values = np.full((len(u), len(names)), np.nan)
        self._calls_aside += len(u)
        for rows, outcome in self._outcomes(u, stop_at_failure=False):
            if outcome.values is not None and outcome.values.keys() == set(names):
                values[rows] = np.transpose([outcome.values[name] for name in names])
        return values

    def _outcomes(self, u: Array, *, stop_at_failure: bool) -> Iterator[tuple[Any, Outcome]]:
        x = self._variables.to_user(u)
        with self._around_calls():
            for rows, outcome in self.journal.solve(self._runner, x, retry_failed=stop_at_failure):
                self.seconds += outcome.seconds
                if outcome.remarks:
                    self.observations.hear(outcome.remarks.notices)
                self._on_calls(np.size(rows))
                yield rows, outcome

    def _note_no_value(self, row: int | np.integer, u: Array, message: str) -> None:
        if self._on_error == "raise":
            raise ModelError(f"the model gave no value at {self._shown(u)}: {message}")
        self.messages[len(self._log) + int(row)] = message

    def _shown(self, u: Array) -> str:
        x = self._variables.named(self._variables.to_user(u[None])[0])
        return listed(f"{name} = {value:.6g}" for name, value in x.items())
