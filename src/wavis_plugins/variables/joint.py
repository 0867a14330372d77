"""A study's variables together: the Nataf map between standard normal space and the user's units."""

from collections.abc import Iterator, Mapping
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from wavis_plugins.errors import StudyError, listed, located, unknown
from wavis_plugins.host.contracts import Array
from wavis_plugins.host.notices import notify
from wavis_plugins.variables.correlation import field_correlation, normal_correlation, tied_groups
from wavis_plugins.variables.dependence import Block, Dependence
from wavis_plugins.variables.discrete import Discrete, steps_of
from wavis_plugins.variables.expansion import Expansion
from wavis_plugins.variables.field import Field, correlation_within
from wavis_plugins.variables.from_scipy import from_scipy, is_scipy_distribution
from wavis_plugins.variables.layout import Layout
from wavis_plugins.variables.marginals import LARGEST_Z, Marginal, doubts_about, number
from wavis_plugins.variables.notes import Noted

MOST_VARIABLES = 5000


class Variables:
    """Random variables joined by a Gaussian copula, and constants."""

    def __init__(self, given: Mapping[str, Any], correlation: Any = None, kind: str = "pearson") -> None:
        count = sum(len(value.points) if isinstance(value, Field) else 1 for value in given.values())
        if count > MOST_VARIABLES:
            counted = ", with each point of a field," * (count > len(given))
            raise StudyError(f"variables: {count}{counted} are more than the limit of {MOST_VARIABLES}")
        distributed: dict[str, Marginal] = {}
        self.constants: dict[str, Any] = {}
        self.notes = {n: (each.unit, each.source) for n, each in given.items() if isinstance(each, Noted)}
        for name, value in given.items():
            with located(f"variables.{name}"):
                self._add(name, value, distributed)
        for name, marginal in distributed.items():
            for doubt in doubts_about(marginal):
                notify(doubt.after(f"variables.{name}"))
        self.marginals = {name: marginal for name, marginal in distributed.items() if marginal.std != 0}
        """A field's is that of each of its points."""
        if not self.marginals:
            raise StudyError("variables: give at least one random variable")
        self.names = list(self.marginals)
        fields = {name: value for name, value in given.items() if isinstance(value, Field)}
        self.fields = {name: field for name, field in fields.items() if name in self.marginals}
        self.discrete = {name: m for name, m in self.marginals.items() if isinstance(m, Discrete)}
        self.layout = Layout(
            self.names,
            {name: len(field.points) for name, field in fields.items()},
            {name: list(each.values) for name, each in self.discrete.items()},
        )
        self.correlation: Array | None = None
        """Among `names`, in normal space. None where the variables are independent."""
        if correlation is not None and not (isinstance(correlation, Mapping) and not correlation):
            with located("correlation"):
                self.correlation = normal_correlation(
                    distributed, correlation, kind, {*self.fields, *self.discrete}
                )
        self.dependence = self._dependence(kind)
        self.dim = self.dependence.dim
        self.steps = {int(self.dependence.axes[name][0]): steps_of(m) for name, m in self.discrete.items()}
        """By the axis of each discrete variable."""

    def _add(self, name: str, value: Any, distributed: dict[str, Marginal]) -> None:
        if not isinstance(name, str) or not name:
            raise StudyError("a variable's name should be text")
        if isinstance(value, Real):
            finite = number("a constant", value)
            self.constants[name] = value if isinstance(value, int) else finite  # a count stays a count
            return
        marginal = value.distribution if isinstance(value, Field) else value
        if not isinstance(marginal, Marginal):
            if not is_scipy_distribution(value):
                raise StudyError(f"should be a distribution or a number, not {value!r:.60}")
            marginal = from_scipy(value)
        distributed[name] = marginal
        if marginal.std == 0:
            self.constants[name] = marginal.values[0] if isinstance(marginal, Discrete) else marginal.mean

    def _dependence(self, kind: str) -> Dependence:
        blocks = list(self._blocks_of_fields(kind))
        if self.correlation is None:
            return Dependence(self.layout.columns, blocks, [], None)
        for group in tied_groups(self.correlation):
            names = [self.names[index] for index in group]
            with located("correlation"):
                among = self.correlation[np.ix_(group, group)]
                blocks.append(Block(names, Expansion(among, f"the values among {listed(names)}")))
        apart = {
            *self.fields,
            *self.discrete,
            *(n for block in blocks for n in block.names),
        }
        rest = np.flatnonzero([name not in apart for name in self.names])
        names = [self.names[index] for index in rest]
        return Dependence(self.layout.columns, blocks, names, self.correlation[np.ix_(rest, rest)])

    def _blocks_of_fields(self, kind: str) -> Iterator[Block]:
        for name, field in self.fields.items():
            if field.length and len(field.points) > 1:
                with located(f"variables.{name}"):
                    normal = field_correlation(field.distribution, correlation_within(field), kind)
                    yield Block([name], Expansion(normal, f"the correlations within {name}"))

    @property
    def single_axes(self) -> dict[str, int]:
        """Of the variables that are one continuous value, and tied to no other."""
        others = {*self.fields, *self.discrete, *(n for block in self.dependence.ties for n in block.names)}
        return {name: int(self.dependence.axes[name][0]) for name in self.names if name not in others}

    @cached_property
    def skews(self) -> Array:
        """For each axis, the c of the parabola z + c·z² through three of its variable's quantiles."""
        skews, axes = np.zeros(self.dim), self.dependence.axes
        independent = [name for name, field in self.fields.items() if not field.length]
        for name in [*self.single_axes, *independent]:
            low, middle, high = self.marginals[name].from_normal(np.array([-1.0, 0.0, 1.0]))
            skews[axes[name]] = round((low + high - 2 * middle) / (high - low), 6) if high > low else 0
        return skews

    def correlate(self, u: Array) -> Array:
        return self.dependence.correlate(u)

    def decorrelate(self, z: Array) -> Array:
        return self.dependence.decorrelate(z)

    def to_user(self, u: Array) -> Array:
        """Rows of x, as `layout` has them."""
        z = np.clip(self.dependence.normals(u), -LARGEST_Z, LARGEST_Z)
        with np.errstate(over="ignore"):
            return self._mapped(z, "from_normal")

    def _mapped(self, rows: Array, method: str) -> Array:
        mapped = np.empty_like(rows)
        for marginal, span in zip(self.marginals.values(), self.layout.columns.values(), strict=True):
            own = rows[:, span]
            mapped[:, span] = getattr(marginal, method)(own.reshape(-1)).reshape(own.shape)
        return mapped

    def to_standard(self, x: Mapping[str, Any] | ArrayLike) -> Array:
        """One point or several rows. A variable left out of a mapping is at its median."""
        if (
            getattr(x, "ndim", 0) == 1
            and hasattr(x, "items")
            and any(isinstance(key, str) for key, _ in x.items())
        ):
            x = dict(x.items())  # a labelled series
        if isinstance(x, Mapping):
            x = self._row(x)
        elif self.discrete:
            raise StudyError(f"with a discrete variable, give a point by name: {listed(self.names)}")
        rows, headings = np.atleast_2d(np.asarray(x, dtype=float)), self.layout.headings()
        if rows.shape[1:] != (len(headings),):
            raise StudyError(f"a point should have one value for each of {listed(headings)}")
        with np.errstate(all="ignore"):
            z = self._mapped(rows, "to_normal")
        for row, column in np.argwhere(~np.isfinite(z))[:1]:
            raise StudyError(f"{headings[column]} = {rows[row, column]:g} is outside that variable's range")
        return self.dependence.standard(z).reshape(*np.shape(x)[:-1], *[self.dim] * bool(np.ndim(x)))

    def _row(self, point: Mapping[str, Any]) -> Array:
        [row] = self.to_user(np.zeros((1, self.dim)))
        for name, value in point.items():
            if name not in self.marginals and name not in self.constants:
                raise StudyError(unknown("variable", name, self.names))
            try:
                if name in self.marginals:
                    row[self.layout.columns[name]] = (
                        self.discrete[name].values.index(value) if name in self.discrete else value
                    )
            except (TypeError, ValueError):
                raise StudyError(f"{value!r:.60} is not a value that {name} can have") from None
        return row

    def named(self, x: Array) -> dict[str, Any]:
        """One point's random variables, as plain Python values."""
        return self.layout.of_point(x.tolist())
