"""The one door to the solver."""

import logging
import math
from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from wavis_plugins.calls.allowance import Allowance
from wavis_plugins.calls.batch import Batch
from wavis_plugins.calls.call_log import CallLog, OnError
from wavis_plugins.calls.caller import Caller
from wavis_plugins.calls.journal.journal import Journal
from wavis_plugins.calls.model import Model
from wavis_plugins.calls.observations import Observations
from wavis_plugins.calls.retries import Retries
from wavis_plugins.calls.solver import Runner
from wavis_plugins.errors import StudyError, listed
from wavis_plugins.host.contracts import Array, History, Mask
from wavis_plugins.host.system import critical

PARTS_OF_A_STAGE = 16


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
        most_first_calls: int,
        on_calls: Callable[[int], None],
        around_calls: Callable[[], AbstractContextManager[object]],
    ) -> None:
        """Make the first call, at the medians. It shows that the model works, and what it returns."""
        self.dim, self.steps = model.variables.dim, model.variables.steps
        self.batch_size, self.journal = batch_size, journal
        self.target_cov: float | None = None
        self.messages: dict[int, str] = {}
        """Why a call gave no value, by its position in the history."""
        self.observations = Observations(journal)
        self._variables, self._needs_values = model.variables, on_error == "raise"
        self._expects_collapses = on_error == "collapse"
        self._asides: list[tuple[int, Array, Array]] = []
        self._caller = Caller(model.variables, runner, journal, self.observations, on_calls, around_calls)
        self._retries = Retries(self._caller)
        *lost, first = self._caller.first_call(1 if self._needs_values else most_first_calls)
        if lost:
            self._retries.note_accident(lost[0].message)
        if first.remarks:
            self.observations.see_medians(first.remarks)
        at_medians = first.values or {}
        names = list(at_medians)
        self._cut_sets = cut_sets = model.system.cut_sets(names)
        if unused := [name for i, name in enumerate(names) if not any(i in cut for cut in cut_sets)]:
            logging.getLogger(__name__).warning("In no cut set, so with no effect on pf: %s.", listed(unused))
        self._log = CallLog(self.dim, names, cut_sets, on_error)
        self._log.append(self._caller.medians[None], np.array([list(at_medians.values())]))

    @property
    def count(self) -> int:
        return len(self._log) + len(self._asides) + self._caller.retries

    @property
    def remaining(self) -> int:
        return self._caller.allowance.offered

    @property
    def skews(self) -> Array:
        return self._variables.skews

    @property
    def seconds(self) -> float:
        """Spent inside the model."""
        return self._caller.seconds

    @property
    def borrowed(self) -> int:
        """The calls that this stage's retries have taken from the next."""
        return self._caller.allowance.borrowed

    @property
    def history(self) -> History:
        return self._log.history

    @property
    def as_solved(self) -> History:
        """The history, in which a collapse is a call with no value too."""
        return replace(self.history, no_value=self._log.unsolved)

    @property
    def notices(self) -> list[str]:
        is_expected = self._expects_collapses and not self._retries.saw_accidents
        of_retries = [] if is_expected else self._retries.notices(len(self.messages))
        return [*self.journal.notices, *of_retries, *self.observations.notices]

    def allow(
        self, calls: int, target_cov: float | None, budget: float = math.inf, loan: int | None = 0
    ) -> None:
        """Begin a stage of at most so many further calls. `budget` holds even if `calls` is more.

        Retries take up to `loan` calls from the next stage, or with None take them from this one.
        """
        self._caller.allowance, self.target_cov = Allowance(calls, budget - self.count, loan), target_cov
        self._keep_back()

    def batch_for_retries(self) -> int | None:
        """Once a call has been lost, a stage that would ask for all its calls at once should take these."""
        if self.target_cov is None and (self.messages or self._caller.retries):
            return max(self.remaining // PARTS_OF_A_STAGE, self.batch_size)
        return None

    def send_in_batches(self, size: int | None) -> None:
        """From now on, a larger request reaches the solver in parts. Its retries follow the last of them."""
        self._caller.largest_batch = size

    def to_standard(self, x: Mapping[str, float] | ArrayLike) -> Array:
        return self._variables.to_standard(x)

    def correlate(self, u: Array) -> Array:
        return self._variables.dependence.amplitudes(u)

    def __call__(self, u: ArrayLike) -> Array:
        points = np.atleast_2d(np.asarray(u, dtype=float))
        if points.size == 0:
            return np.empty(0)
        if points.shape[1:] != (self.dim,) or not np.isfinite(points).all():
            raise StudyError(
                f"limit_state takes finite points shaped (points, {self.dim}), not {points.shape}"
            )
        if len(points) > (left := self._caller.allowance.promised):
            raise StudyError(f"it asked for {len(points)} calls with {left} left in the budget")
        self._caller.allowance.spend(len(points))
        batch = Batch(self._caller, points, self._log.components, needs_values=self._needs_values)
        if doubtful := sorted(batch.lost.keys() - batch.final):
            self._retries.mend(batch, doubtful, self.as_solved)
        self._keep_back()
        self.messages |= {len(self._log) + row: batch.lost[row] for row in sorted(batch.lost)}
        g = self._log.append(points, batch.values)
        for traced in sorted(batch.traces):
            self.observations.see(points[traced], g[traced], batch.traces[traced])
        return g

    def aside(self, u: Array) -> Array:
        """The components at these points, or NaN. The calls are counted, but no method sees them."""
        names = self._log.components
        values = np.full((len(u), len(names)), np.nan)
        self._caller.allowance.spend(len(u))
        for rows, outcome in self._caller.outcomes(self._variables.to_user(u)):
            if outcome.values is not None and outcome.values.keys() == set(names):
                values[rows] = np.transpose([outcome.values[name] for name in names])
        self._asides += [(len(self._log), point, row) for point, row in zip(u, values, strict=True)]
        return values

    def fail_aside(self, u: Array) -> Mask:
        """Whether the model fails there. A call with no value is not tried again, so it is no proof."""
        values = self.aside(u)
        values[np.isnan(values)] = -1 if self._expects_collapses else 1
        return critical(values, self._cut_sets) <= 0

    def every_call(self) -> tuple[Array, Array]:
        """The points and their components in order, with the calls aside. A retried point has one row."""
        u, values = self.history.u, np.transpose(list(self.history.components.values()))
        if self._expects_collapses:
            values[self._log.unsolved] = np.nan
        if not self._asides:
            return u, values
        places, points, rows = zip(*self._asides, strict=True)
        return np.insert(u, places, points, axis=0), np.insert(values, places, rows, axis=0)

    def _keep_back(self) -> None:
        self._caller.allowance.keep_back(lambda left: self._retries.reserve(left, self.count))
