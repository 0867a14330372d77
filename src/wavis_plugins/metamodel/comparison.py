"""Holding a reduced model against the study's other surrogate, on calls that neither has seen."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from wavis_plugins.host.contracts import Array, Indices
from wavis_plugins.host.dataset import Dataset
from wavis_plugins.host.scenarios import TimeHistoryFit
from wavis_plugins.host.time_history import TimeHistory
from wavis_plugins.metamodel.predictors import CheckedPredictor

# Only so many responses are compared, the largest first, since the other surrogate needs a fit for each.
COMPARED_RESPONSES = 3
# A response counts only up to the size that this share of the calls stay under. A collapse has any size.
USUAL_SHARE = 0.8

FitResponses = Callable[[Dataset], Mapping[str, CheckedPredictor]]


class Comparison(NamedTuple):
    """How the two surrogates predicted the unseen calls."""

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


def compared(
    fit: TimeHistoryFit, dataset: Dataset, names: Collection[str], fit_other: FitResponses, *, must_win: bool
) -> Comparison:
    """Fit the other surrogate without the calls that the reduced model has not seen, and test both."""
    rows, scenarios = fit.unseen()
    sizes = {name: np.nan_to_num(np.abs(dataset.responses[name])) for name in sorted(names)}
    largest = sorted(sizes, key=lambda name: -np.median(sizes[name]))[:COMPARED_RESPONSES]
    dataset = replace(dataset, responses={name: dataset.responses[name] for name in largest})
    others, unseen = (
        fit_other(dataset.take(np.setdiff1d(np.arange(len(dataset)), rows))),
        dataset.take(list(rows)),
    )
    tables, errors = [], []
    for name, actual in unseen.responses.items():
        table = np.array([actual, scenarios.values[name][0], others[name].predict(unseen.inputs)[0]])
        tables.append(table[:, np.isfinite(actual)])
        usual = np.quantile(sizes[name], USUAL_SHARE)
        clipped = tables[-1].clip(-usual, usual)
        errors.append(relative_errors(clipped[1:], clipped[0]))
    own, other = (np.hstack(errors).sum(axis=1) / max(np.hstack(errors).shape[1], 1)).tolist()
    with_values = np.compress(np.isfinite(unseen.responses[largest[0]]), rows)
    example = _example(fit, dataset, largest[0], with_values, tables[0])
    return Comparison(len(dataset), (own, other), own < other or not must_win, largest[0], tables[0], example)


def _example(
    fit: TimeHistoryFit, dataset: Dataset, entry: str, rows: Indices, table: Array
) -> tuple[TimeHistory, TimeHistory] | None:
    """Return both histories of the call whose error is the median of the stronger half."""
    stronger = np.argsort(np.abs(table[0]))[len(rows) // 2 :]
    if not len(stronger):
        return None
    by_error = stronger[np.argsort(relative_errors(table[1], table[0])[stronger])]
    row = int(rows[by_error[len(by_error) // 2]])
    kept = dataset.histories.get(row, {})
    name = entry if entry in kept else entry.rpartition("[")[0]
    return (kept[name], fit.histories(row)[name]) if name in kept else None
