"""How a row x of numbers, as it is sent and stored, holds the values that the model and the user see."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from wavis_plugins.errors import listed
from wavis_plugins.host.contracts import Array
from wavis_plugins.reading.operations import Item


@dataclass(frozen=True)
class Layout:
    """The columns of x. A field has one for each point, and a discrete variable's holds a list position."""

    names: Sequence[str]
    points: Mapping[str, int] = field(default_factory=dict)
    """The number of points of each field, including one that is constant."""
    values: Mapping[str, Sequence[Any]] = field(default_factory=dict)
    """The values that each discrete variable can have."""

    @cached_property
    def columns(self) -> dict[str, slice]:
        """The columns of each variable."""
        ends = np.cumsum([0, *(self.points.get(name, 1) for name in self.names)]).tolist()
        return dict(zip(self.names, map(slice, ends, ends[1:]), strict=True))

    @cached_property
    def width(self) -> int:
        """The number of columns."""
        return sum(self.points.get(name, 1) for name in self.names)

    def of_point(self, x: Sequence[float]) -> dict[str, Any]:
        """Return one row by name, as plain Python values, with a list for a field."""
        if not self.points and not self.values:
            return dict(zip(self.names, x, strict=True))
        named: dict[str, Any] = {
            name: list(x[span]) if name in self.points else x[span.start]
            for name, span in self.columns.items()
        }
        return named | {name: values[int(named[name])] for name, values in self.values.items()}

    def of_rows(self, x: Array) -> dict[str, Any]:
        """Return several rows by name, as arrays with a row for each call."""
        named: dict[str, Any] = {
            name: x[:, span if name in self.points else span.start].copy()
            for name, span in self.columns.items()
        }
        return named | {name: self.at(name, named[name]) for name in self.values}

    def at(self, name: str, positions: Array) -> Any:
        """Return a discrete variable's values at these positions in its list."""
        values = self.values[name]
        return np.array(values, object if isinstance(values[0], Item) else None)[positions.astype(int)]

    def arguments(self, x: Any, constants: Mapping[str, Any], *, as_rows: bool) -> dict[str, Any]:
        """Return the model's keyword arguments for one row x, or for several if `as_rows`."""
        named = {**(self.of_rows(x) if as_rows else self.of_point(x)), **constants}
        rows = (len(x),) if as_rows else ()
        return named | {name: np.full((*rows, count), named[name]) for name, count in self.points.items()}

    def stored(self, name: str, table: Any) -> Array:
        """Return one variable's columns of x, from a table of its values. An impossible value gives NaN."""
        if name not in self.values:
            return table.astype(float) if table.dtype.kind in "fi" else np.full(table.shape, np.nan)
        positions = {value: position for position, value in enumerate(self.values[name])}
        return np.array([[positions.get(value, np.nan)] for value in table[:, 0].tolist()], dtype=float)

    def headings(self) -> list[str]:
        """Return a heading for each column, such as "fy" or "E[3]"."""
        return [
            f"{name}[{index}]" if name in self.points else name
            for name in self.names
            for index in range(self.points.get(name, 1))
        ]


def shown(value: Any, digits: int = 6) -> str:
    """Write one variable's value on one short line. A field is shown by its range."""
    if isinstance(value, list):
        return f"{min(value):.{digits}g} to {max(value):.{digits}g}"
    return value if isinstance(value, str) else f"{value:.{digits}g}"


def labels(values: Sequence[float]) -> list[str]:
    """Write the values with six digits, or with as many more as tell them apart."""
    digits = next(
        n for n in range(6, 18) if len({f"{v:.{n}g}" for v in values}) >= len(set(map(float, values)))
    )
    return [f"{value:.{digits}g}" for value in values]


def shown_point(point: Mapping[str, Any]) -> str:
    return listed(f"{name} = {shown(value)}" for name, value in point.items())
