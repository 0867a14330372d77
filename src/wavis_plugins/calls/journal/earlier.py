"""Stored calls in groups, each with the description of its inputs that any later study needs to read it."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from wavis_plugins.calls.journal.file import StoredCall
from wavis_plugins.calls.model import Model
from wavis_plugins.calls.solver import Solver
from wavis_plugins.variables.layout import Layout


class Inputs(NamedTuple):
    """What the columns of x were in one study, its constants, and the names that its solver was not given."""

    layout: Layout
    constants: Mapping[str, Any]
    free: frozenset[str]

    @classmethod
    def of(cls, solver: Solver) -> "Inputs":
        """Describe the inputs of today's solver."""
        return cls(solver.layout, solver.constants, solver.free)

    @classmethod
    def read(cls, fact: Mapping[str, Any]) -> "Inputs":
        """Read an entry of the journal's fact `inputs`."""
        layout = Layout(fact["variables"], fact["points"], fact["values"])
        return cls(layout, fact["constants"], frozenset(fact["free"]))

    @property
    def fact(self) -> dict[str, Any]:
        """The entry for the journal's fact `inputs`."""
        return {
            "variables": list(self.layout.names),
            "points": dict(self.layout.points),
            "values": {name: list(values) for name, values in self.layout.values.items()},
            "constants": dict(self.constants),
            "free": sorted(self.free),
        }

    @property
    def shapes(self) -> dict[str, int | None]:
        """For each name that the solver is given, the number of points of a field, or else None."""
        names = {*self.layout.names, *self.constants} - self.free
        return {name: self.layout.points.get(name) for name in names}

    def can_teach(self, solver: Solver) -> bool:
        """Tell whether calls with these inputs can teach a study of this solver.

        They cannot if they set something that the solver is no longer given, since no surrogate would see it.
        """
        return self.shapes.items() <= Inputs.of(solver).shapes.items()


class Stored(NamedTuple):
    """Stored calls that have the same inputs, with their rows in the journal."""

    inputs: Inputs
    rows: Sequence[int]
    calls: Sequence[StoredCall]

    def named(self) -> dict[str, Any]:
        """Give what the solver was given, as an array of shape (calls, columns) for each name."""
        inputs, x = self.inputs, np.array([call.x for call in self.calls])
        named = inputs.layout.arguments(x, inputs.constants, as_rows=True)
        tables = {name: np.asarray(named[name]) for name in inputs.shapes}
        return {n: t.reshape(len(x), -1) if t.ndim else np.full((len(x), 1), t) for n, t in tables.items()}

    def as_today(self, model: Model) -> Iterator[tuple[int, StoredCall]]:
        """Give each call that this study could ask for, with its row, and with x in this study's layout."""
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
