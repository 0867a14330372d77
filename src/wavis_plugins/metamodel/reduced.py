"""The host's side of a reduced model: fitting it, and holding it against the study's other surrogate."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from wavis_plugins.host.choice import Choice
from wavis_plugins.host.contracts import Array, Indices
from wavis_plugins.host.dataset import Dataset, Fit, Focus, Inputs
from wavis_plugins.host.scenarios import Scenarios, TimeHistoryFit
from wavis_plugins.host.time_history import TimeHistory
from wavis_plugins.metamodel.predictors import CheckedPredictor

# The two surrogates are compared again when the calls have grown by this factor, on so many responses.
GROWTH, COMPARED_RESPONSES = 2.0, 3
# A response counts only up to the size that this share of the calls stay under. A collapse has any size.
USUAL_SHARE = 0.8

FitResponses = Callable[[Dataset], Mapping[str, CheckedPredictor]]


class Challenger(NamedTuple):
    """A surrogate that learns from time histories."""

    choice: Choice
    must_win: bool
    """Whether it is used only where it predicts unseen calls better. If not, the user has named it."""


class Comparison(NamedTuple):
    """How the two surrogates predicted calls that neither had seen."""

    calls: int
    """How many calls there were, the unseen ones included."""
    errors: tuple[float, float]
    """The mean `relative_errors` of the reduced model, and of the other surrogate."""
    is_used: bool
    response: str
    """The largest of the responses that were compared. The fields below are of it."""
    unseen: Array
    """Three rows: the solver's values, the reduced model's, and the other surrogate's."""
    example: tuple[TimeHistory, TimeHistory] | None
    """The solver's history and the reduced model's, in a strong call with a typical error."""


def relative_errors(predicted: Array, actual: Array) -> Array:
    """Return 2·|a − b| / (|a| + |b|). It is about |log(a/b)| for a small error, and never over 2."""
    return 2 * np.abs(predicted - actual) / np.maximum(np.abs(predicted) + np.abs(actual), 1e-300)


class ReducedFits:
    """The challenger's fit to one dataset, which is made when it is first needed."""

    def __init__(
        self, challenger: Challenger, dataset: Dataset, fit_responses: FitResponses, rng: np.random.Generator
    ) -> None:
        self.challenger, self.dataset, self._fit_responses, self._rng = (
            challenger,
            dataset,
            fit_responses,
            rng,
        )
        self.comparisons: dict[frozenset[str], Comparison] = {}
        """The latest one for each set of responses that a limit state reads."""
        self._previous = Fit({})
        self._last: tuple[Array, Scenarios] | None = None

    def updated(self, dataset: Dataset) -> "ReducedFits":
        """Return the fit to a larger dataset, which starts from this one."""
        newer = ReducedFits(self.challenger, dataset, self._fit_responses, self._rng)
        newer._previous, newer.comparisons = vars(self).get("fit") or self._previous, dict(self.comparisons)
        return newer

    @cached_property
    def fit(self) -> TimeHistoryFit | None:
        choice = self.challenger.choice
        with choice.blamed():
            fit = choice.plugin.fit_dataset(self.dataset, Focus(previous=self._previous), self._rng)
        return fit if isinstance(fit, TimeHistoryFit) else None

    def serves(self, names: Collection[str]) -> bool:
        """Tell whether it is to predict these responses of the solver, which are used together."""
        key = frozenset(names)
        known = self.comparisons.get(key)
        is_due = not known or len(self.dataset) >= GROWTH * known.calls
        if not (key and self.dataset.histories) or (known and not known.is_used and not is_due):
            return False
        if not self.fit or not key.issubset(self.fit.names):
            return False
        if is_due:
            self.comparisons[key] = self._compared(self.fit, key)
        return self.comparisons[key].is_used

    def _compared(self, fit: TimeHistoryFit, names: Collection[str]) -> Comparison:
        """Fit the other surrogate without the calls that the reduced model has not seen, and test both."""
        with self.challenger.choice.blamed():
            rows, scenarios = fit.unseen()
        every = self.dataset.responses
        largest = sorted(sorted(names), key=lambda name: -np.median(np.nan_to_num(np.abs(every[name]))))
        dataset = replace(
            self.dataset, responses={name: every[name] for name in largest[:COMPARED_RESPONSES]}
        )
        others = self._fit_responses(dataset.take(np.setdiff1d(np.arange(len(dataset)), rows)))
        unseen, tables, errors = dataset.take(list(rows)), [], []
        for name, actual in unseen.responses.items():
            tables.append(
                np.array([actual, scenarios.values[name][0], others[name].predict(unseen.inputs)[0]])
            )
            usual = np.quantile(np.nan_to_num(np.abs(every[name])), USUAL_SHARE)
            clipped = tables[-1][:, np.isfinite(actual)].clip(-usual, usual)
            errors.append(relative_errors(clipped[1:], clipped[0]))
        own, other = (np.hstack(errors).sum(axis=1) / max(np.hstack(errors).shape[1], 1)).tolist()
        has_value = np.isfinite(tables[0][0])
        table, is_used = tables[0][:, has_value], own < other or not self.challenger.must_win
        example = self._example(fit, largest[0], np.compress(has_value, rows), table)
        return Comparison(len(dataset), (own, other), is_used, largest[0], table, example)

    def _example(
        self, fit: TimeHistoryFit, entry: str, rows: Indices, table: Array
    ) -> tuple[TimeHistory, TimeHistory] | None:
        """Return both histories of the call whose error is the median of the stronger half."""
        stronger = np.argsort(np.abs(table[0]))[len(rows) // 2 :]
        if not len(stronger):
            return None
        row = int(
            rows[stronger[np.argsort(relative_errors(table[1], table[0])[stronger])[len(stronger) // 2]]]
        )
        kept = self.dataset.histories.get(row, {})
        name = entry if entry in kept else entry.rpartition("[")[0]
        with self.challenger.choice.blamed():
            return (kept[name], fit.histories(row)[name]) if name in kept else None

    def scenarios(self, points: Array, inputs: Inputs) -> Scenarios:
        """Predict these points. The last are remembered, since several limit states ask for the same."""
        assert self.fit
        if self._last is None or not np.array_equal(self._last[0], points):
            with self.challenger.choice.blamed():
                self._last = points.copy(), self.fit.scenarios(inputs)
        return self._last[1]
