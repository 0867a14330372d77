"""Calls of earlier studies as a dataset of today's, which may have other distributions and constants."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from wavis_plugins.calls.journal.earlier import Stored
from wavis_plugins.calls.model import Model
from wavis_plugins.host.contracts import Array, Mask
from wavis_plugins.host.dataset import Dataset, Inputs
from wavis_plugins.host.time_history import Histories
from wavis_plugins.variables.parameter import REACH

# An earlier call further out than this, in today's standard deviations, would only bend the surrogate.
FURTHEST = 8.0


class EarlierCalls(NamedTuple):
    """Calls in the user's units that all set the same inputs."""

    inputs: Mapping[str, Any]
    """A table for each input, with a row for each call."""
    responses: Mapping[str, Array]
    histories: Mapping[int, Histories] = {}
    """By the positions of the calls that have any."""

    @classmethod
    def from_journal(cls, stored: Stored) -> "EarlierCalls":
        """Read one group of a journal's calls."""
        found = [call.responses or {} for call in stored.calls]
        names = dict.fromkeys(name for each in found for name in each)
        responses = {name: np.array([each.get(name, np.nan) for each in found]) for name in names}
        histories = {row: call.histories for row, call in enumerate(stored.calls) if call.histories}
        return cls(stored.named(), responses, histories)


def earlier_dataset(
    groups: Sequence[EarlierCalls], model: Model, names: Sequence[str], called: Array
) -> Dataset:
    """Return the calls with these responses, less any at the points that today's study has `called`.

    The standardised inputs get one more column for each constant that had other values then, and one for each
    group that left to the model a number which today's study sets. Of each point only the last try counts.
    """
    space, constants = model.space, model.variables.constants
    held = sorted(constants.keys() & model.solver_names)
    labels = [*held, *["a number that was left to the model"] * len(groups)]
    points, offsets = [np.empty((0, space.width))], [np.empty((0, len(labels)))]
    responses, histories = [np.empty((0, len(names)))], dict[int, Histories]()
    for index, (inputs, values, kept) in enumerate(groups):
        first = sum(map(len, points))
        histories |= {first + row: own for row, own in kept.items()}
        count = max(map(len, [*inputs.values(), *values.values()]), default=0)
        points.append(space.points_of(inputs, count))
        offsets.append(np.zeros((count, len(labels))))
        for column, name in enumerate(held):
            offsets[-1][:, column] = _offset(inputs[name], constants[name]) if name in inputs else 0
        offsets[-1][:, len(held) + index] = inputs.keys() != model.solver_names
        responses.append(np.transpose([values.get(name, np.full(count, np.nan)) for name in names]))
    every, apart = np.concatenate(points), np.concatenate(offsets)
    rows = np.flatnonzero(is_within_reach(every, model) & ~np.isnan(apart).any(axis=1))

    seen = np.hstack([space.inputs(every[rows]).standardised, apart[rows]])
    is_kept = np.isin(range(len(seen)), len(seen) - 1 - np.unique(seen[::-1], axis=0, return_index=True)[1])
    for own in np.pad(space.inputs(called).standardised, ((0, 0), (0, len(labels)))):
        is_kept &= ~np.isclose(seen, own, 0, 1e-9).all(axis=1)
    rows = rows[is_kept]

    dataset = space.dataset(every[rows], dict(zip(names, np.concatenate(responses)[rows].T, strict=True)))
    differs = apart[rows].any(axis=0)
    apart, labels = apart[rows][:, differs], np.compress(differs, labels).tolist()
    scaled = apart / np.sqrt(np.square(apart).sum(axis=0) / (apart != 0).sum(axis=0))
    shifts = {name: column for name, column in zip(labels, apart.T, strict=True) if name in held}
    inputs = Inputs(
        np.hstack([dataset.inputs.standardised, scaled]),
        [*dataset.inputs.labels, *labels],
        partial(_shifted, dataset.inputs, shifts),
    )
    is_in_range = np.abs(dataset.points[:, space.dim :]).max(axis=1, initial=0) < 1.001 * REACH
    is_comparable = is_in_range & ~apart.any(axis=1)
    return replace(
        dataset,
        inputs=inputs,
        is_earlier=np.ones(len(rows), bool),
        is_comparable=is_comparable,
        histories={new: histories[old] for new, old in enumerate(rows.tolist()) if old in histories},
    )


def is_within_reach(points: Array, model: Model) -> Mask:
    """Tell which points of earlier calls are near enough to today's medians to teach the surrogate."""
    dim = model.space.dim
    with np.errstate(invalid="ignore"):
        scores = np.hstack([model.variables.transform.normal_scores(points[:, :dim]), points[:, dim:]])
    return np.asarray((np.abs(scores) < FURTHEST).all(axis=1))


def _shifted(inputs: Inputs, shifts: Mapping[str, Array]) -> dict[str, Any]:
    return {**inputs, **{name: inputs[name] + shift for name, shift in shifts.items()}}


def _offset(table: Any, constant: Any) -> Array:
    """Return by how much each call's value exceeded the constant, or NaN if that is not one number."""
    if isinstance(constant, str) or table.dtype.kind not in "fi" or table.shape[1] > 1:
        return np.where((table == constant).all(axis=1), 0.0, np.nan)
    return table[:, 0] - float(constant)
