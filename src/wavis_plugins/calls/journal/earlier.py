"""Stored calls in the terms of today's study, which may have other distributions, constants and questions."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np

from wavis_plugins.calls.journal.file import StoredCall
from wavis_plugins.calls.model import Model
from wavis_plugins.calls.solver import Solver
from wavis_plugins.host.contracts import Array, Indices, Mask
from wavis_plugins.variables.layout import Layout
from wavis_plugins.variables.parameter import REACH


class Inputs(NamedTuple):
    """What one study's rows of x mean."""

    layout: Layout
    constants: Mapping[str, Any]
    free: frozenset[str]

    @classmethod
    def of(cls, solver: Solver) -> "Inputs":
        return cls(solver.layout, solver.constants, solver.free)

    @classmethod
    def read(cls, fact: Mapping[str, Any]) -> "Inputs":
        layout = Layout(fact["variables"], fact["points"], fact["values"])
        return cls(layout, fact["constants"], frozenset(fact["free"]))

    @property
    def fact(self) -> dict[str, Any]:
        return {
            "variables": list(self.layout.names),
            "points": dict(self.layout.points),
            "values": {name: list(values) for name, values in self.layout.values.items()},
            "constants": dict(self.constants),
            "free": sorted(self.free),
        }

    @property
    def shapes(self) -> dict[str, int | None]:
        """Of all that the solver is given. A field's is its number of points."""
        names = {*self.layout.names, *self.constants} - self.free
        return {name: self.layout.points.get(name) for name in names}

    def can_teach(self, solver: Solver) -> bool:
        """Not if they set something that the solver is no longer given, since no surrogate would see that."""
        return self.shapes.items() <= Inputs.of(solver).shapes.items()


class Stored(NamedTuple):
    """The calls that have the same inputs."""

    inputs: Inputs
    rows: Sequence[int]
    calls: Sequence[StoredCall]

    def named(self) -> dict[str, Any]:
        """What the solver was given, as a table for each name with a row a call."""
        inputs, x = self.inputs, np.array([call.x for call in self.calls])
        named = inputs.layout.arguments(x, inputs.constants, as_rows=True)
        tables = {name: np.asarray(named[name]) for name in inputs.shapes}
        return {n: t.reshape(len(x), -1) if t.ndim else np.full((len(x), 1), t) for n, t in tables.items()}

    def as_today(self, model: Model) -> Iterator[tuple[int, StoredCall]]:
        """Those that today's study could ask for, each with its x as that study would have it."""
        layout, named = model.space.layout, self.named()
        x = np.tile(model.space.to_user(model.space.medians[:1]), (len(self.calls), 1))
        is_same = np.full(len(x), named.keys() == model.solver_names)
        for name, table in named.items():
            if name in layout.columns:
                x[:, layout.columns[name]] = layout.stored(name, table)
            else:
                is_same &= (table == model.variables.constants[name]).all(axis=1)
        for index in np.flatnonzero(is_same & ~np.isnan(x).any(axis=1)).tolist():
            yield self.rows[index], self.calls[index]._replace(x=x[index].tolist())


@dataclass(frozen=True, eq=False)
class Earlier:
    """Calls of earlier studies. They only teach the surrogate, so they bring no bias."""

    points: Array
    responses: Array
    inputs: Array
    """For a surrogate. There is one more for each constant that had other values then, and for each earlier
    study that left to the model a number which this one sets.
    """
    is_alike: Mask
    """Which were made at this study's constants, and within the ranges of its parameters."""

    @classmethod
    def of(cls, stored: Sequence[Stored], model: Model, names: Sequence[str], medians: Array) -> Self:
        """Of each point only the last try counts, and none at `medians`, which this study has called."""
        space, constants = model.space, model.variables.constants
        held = sorted(constants.keys() & model.solver_names)
        points, offsets = [np.empty((0, space.width))], [np.empty((0, len(held) + len(stored)))]
        responses = [np.empty((0, len(names)))]
        for index, group in enumerate(stored):
            named = group.named()
            own, is_held = space.points_of(named, len(group.calls))
            points.append(own)
            apart = np.zeros((len(is_held), len(held) + len(stored)))
            for column, name in enumerate(held):
                apart[:, column] = _offset(named[name], constants[name]) if name in named else 0
            apart[:, len(held) + index] = named.keys() != model.solver_names
            offsets.append(apart[is_held])
            found = [[(call.responses or {}).get(name, np.nan) for name in names] for call in group.calls]
            responses.append(np.array(found)[is_held])
        every, apart_by = np.concatenate(points), np.concatenate(offsets)
        inputs = np.hstack([space.inputs(every), apart_by])
        is_new = ~np.isclose(
            inputs, [*space.inputs(medians[None])[0], *[0] * apart_by.shape[1]], 0, 1e-9
        ).all(axis=1)
        last = len(inputs) - 1 - np.unique(inputs[::-1], axis=0, return_index=True)[1]
        kept = np.intersect1d(last, np.flatnonzero(is_new & ~np.isnan(inputs).any(axis=1)))
        every, apart_by = every[kept], apart_by[kept][:, apart_by[kept].any(axis=0)]
        is_alike = np.abs(every[:, space.dim :]).max(axis=1, initial=0) < 1.001 * REACH
        is_alike &= ~apart_by.any(axis=1)
        scaled = apart_by / np.sqrt(np.square(apart_by).sum(axis=0) / (apart_by != 0).sum(axis=0))
        return cls(every, np.concatenate(responses)[kept], np.hstack([space.inputs(every), scaled]), is_alike)

    def without(self, rows: Indices) -> Self:
        arrays: list[Any] = [self.points, self.responses, self.inputs, self.is_alike]
        return type(self)(*(np.delete(array, rows, axis=0) for array in arrays))

    def padded(self, inputs: Array) -> Array:
        """Those of this study's points, which are at its own constants."""
        added = self.inputs.shape[1] - inputs.shape[1]
        return np.pad(inputs, ((0, 0), (0, added))) if added else inputs


def _offset(table: Any, constant: Any) -> Array:
    """NaN for a call that differs by more than one number."""
    if isinstance(constant, str) or table.dtype.kind not in "fi" or table.shape[1] > 1:
        return np.where((table == constant).all(axis=1), 0.0, np.nan)
    return table[:, 0] - float(constant)
