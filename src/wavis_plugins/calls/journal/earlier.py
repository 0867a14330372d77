"""Stored calls in the terms of today's study, which may have other distributions, constants and questions."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from wavis_plugins.calls.journal.file import StoredCall
from wavis_plugins.calls.model import Model
from wavis_plugins.calls.solver import Solver
from wavis_plugins.variables.layout import Layout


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
