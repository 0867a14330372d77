"""The columns of the inputs in a table of runs, and the digits to which each is written."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from operator import attrgetter, itemgetter
from typing import Any

import numpy as np

from wavis_plugins.calls.model import Model
from wavis_plugins.host.contracts import Array
from wavis_plugins.seismic.suite import ScaledRecord
from wavis_plugins.variables.parameter import REACH

# A spreadsheet saves so many digits of any number as they are, and a person can type them.
DIGITS = 6
# A float holds no more digits than these.
MOST_DIGITS = 17
# Rounding to this share of a standard deviation adds less than 0.1% to a variable's variance.
COARSEST_STEP = 0.1
SCALE_FACTOR = attrgetter("factor")

Run = tuple[float | str, ...]
"""The inputs of one run as the table has them, with a value for each column."""


@dataclass(frozen=True)
class Column:
    """One input of the solver, or one point of a field, or the scale factor of a record."""

    heading: str
    name: str
    digits: int
    listed: Sequence[Any] = ()
    """The only values that the study gives it, if it is discrete or constant."""
    part: Callable[[Any], Any] = lambda value: value
    """Takes this column's part of the input's value."""

    @property
    def is_text(self) -> bool:
        return any(isinstance(value, str) for value in self.listed)

    def rounded(self, value: float | str) -> float | str:
        """Return the value as the table has it."""
        return str(value) if isinstance(value, str) else float(f"{value:.{self.digits}g}") + 0.0

    def meant(self, value: float | str) -> float | str:
        """Return the listed value for which a cell stands, or else the cell's own value."""
        return next((each for each in self.listed if self.rounded(each) == self.rounded(value)), value)


class Columns:
    """The inputs that a model's solver reads, in the order of the study's variables."""

    def __init__(self, model: Model) -> None:
        self._model = model
        names = dict.fromkeys([*model.space.layout.names, *model.solver.constants])
        self.all = [column for name in names if name not in model.solver.free for column in _of(model, name)]

    @property
    def headings(self) -> list[str]:
        return [column.heading for column in self.all]

    def rounded(self, values: Sequence[float | str]) -> Run:
        """Return the run with these inputs."""
        return tuple(column.rounded(value) for column, value in zip(self.all, values, strict=True))

    def runs(self, x: Array) -> list[Run]:
        """Return the run for each row of x."""
        solver = self._model.solver
        calls = (solver.layout.arguments(row, solver.constants, as_rows=False) for row in x.tolist())
        return [self.rounded([column.part(call[column.name]) for column in self.all]) for call in calls]

    def tables(self, rows: Sequence[Sequence[float | str]]) -> Mapping[str, Any]:
        """Return a table of each input's values, with a row for each of these rows of cells."""
        by_name: dict[str, list[list[Any]]] = {}
        for index, column in enumerate(self.all):
            values = [column.meant(row[index]) for row in rows]
            if column.part is SCALE_FACTOR:  # a record that was scaled otherwise is none of this study's
                [records] = by_name[column.name]
                for row, (record, factor) in enumerate(zip(records, values, strict=True)):
                    if factor != getattr(record, "factor", None):
                        records[row] = ""
            else:
                by_name.setdefault(column.name, []).append(values)
        return {name: np.transpose(values) for name, values in by_name.items()}

    def as_solved(self, points: Array) -> Array:
        """Move each point to where its rounded inputs lie, since that is where the solver was run.

        A parameter keeps its coordinate, by which a question knows the calls that were made for it.
        """
        space = self._model.space
        transform, x = space.variables.transform, space.to_user(points)
        rounded = {}
        for column in self.all:
            if column.name in space.variables.marginals and not column.listed and column.name not in rounded:
                values = x[:, space.layout.columns[column.name]]
                rounded[column.name] = np.vectorize(column.rounded, otypes=[float])(values)
        z, moved = (
            transform.normal_scores(points[:, : space.dim]).copy(),
            transform.scores_of(rounded, len(x)),
        )
        for name in rounded:
            span = space.layout.columns[name]
            # A value that is rounded to the very end of its range has no score.
            z[:, span] = np.where(np.isfinite(moved[:, span]), moved[:, span], z[:, span])
        return np.hstack([transform.from_normal_scores(z), points[:, space.dim :]])


def _of(model: Model, name: str) -> list[Column]:
    """Return the columns of one input: one for each point of a field, and two for a record."""
    layout, constants = model.space.layout, model.solver.constants
    listed = [constants[name]] if name in constants else layout.values.get(name, ())
    digits = _digits_to_tell_apart(listed) if listed else _digits_to_show_the_scatter(model, name)
    if name in layout.points:
        return [
            Column(f"{name}[{i}]", name, digits, listed, itemgetter(i)) for i in range(layout.points[name])
        ]
    columns = [Column(name, name, digits, listed)]
    if listed and isinstance(listed[0], ScaledRecord):
        factors = [record.factor for record in listed]
        columns.append(Column(f"{name}.factor", name, _digits_to_tell_apart(factors), factors, SCALE_FACTOR))
    return columns


def _digits_to_tell_apart(values: Sequence[Any]) -> int:
    numbers = {value for value in values if not isinstance(value, str)}
    for digits in range(DIGITS, MOST_DIGITS):
        if len({f"{number:.{digits}g}" for number in numbers}) == len(numbers):
            return digits
    return MOST_DIGITS


def _digits_to_show_the_scatter(model: Model, name: str) -> int:
    """Return six, or more for an input that varies so little that six digits would hide how it does."""
    if name in model.space.parameters:
        low, high = model.space.parameters[name].low, model.space.parameters[name].high
        deviation = (high - low) / (2 * REACH)
    else:
        low, high = model.variables.marginals[name].from_normal(np.array([-1.0, 1.0]))
        deviation = (high - low) / 2
    if not deviation > 0:
        return DIGITS
    first_place = math.floor(math.log10(max(abs(low), abs(high))))
    last_place = math.floor(math.log10(COARSEST_STEP * deviation))
    return min(max(first_place - last_place + 1, DIGITS), MOST_DIGITS)
