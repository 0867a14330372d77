"""A study's random variables and constants, checked and gathered in one object."""

from collections.abc import Mapping
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from wavis_plugins.errors import StudyError, listed, located, unknown
from wavis_plugins.host.contracts import Array
from wavis_plugins.host.notices import notify
from wavis_plugins.variables.copulas import GaussianCopula
from wavis_plugins.variables.correlation import (
    correlated_groups,
    field_correlation,
    is_singular,
    normal_correlation,
)
from wavis_plugins.variables.discrete import Discrete, steps_of
from wavis_plugins.variables.expansion import Expansion
from wavis_plugins.variables.field import Field, correlation_within
from wavis_plugins.variables.from_scipy import from_scipy, is_scipy_distribution
from wavis_plugins.variables.layout import Layout
from wavis_plugins.variables.marginals import Marginal, doubts_about, number
from wavis_plugins.variables.notes import Noted
from wavis_plugins.variables.transform import Transform

MOST_VARIABLES = 5000


class Variables:
    """What the variables of a study are. Their `transform` maps them to standard normal space and back.

    `kind` says what the given correlations measure: "pearson", "spearman" or "copula".
    """

    def __init__(self, given: Mapping[str, Any], correlation: Any = None, kind: str = "pearson") -> None:
        count = sum(len(value.points) if isinstance(value, Field) else 1 for value in given.values())
        if count > MOST_VARIABLES:
            counted = ", with each point of a field," if count > len(given) else ""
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
        """The distribution of each random variable. For a field, it is that of each point."""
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
        """The Gaussian copula's matrix, if any, for reports and digests. Compute with `transform`."""
        if correlation is not None and not (isinstance(correlation, Mapping) and not correlation):
            with located("correlation"):
                self.correlation = normal_correlation(
                    distributed, correlation, kind, {*self.fields, *self.discrete}
                )
        self.transform = self._transform(kind)
        self.dim = self.transform.dim
        self.steps = {int(self.transform.axes[name][0]): steps_of(m) for name, m in self.discrete.items()}
        """For the axis of each discrete variable, the u at which it passes from one value to the next."""

    def _add(self, name: str, value: Any, distributed: dict[str, Marginal]) -> None:
        """Check one entry, and file it as a constant, a distribution, or both if it has no spread."""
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

    def _transform(self, kind: str) -> Transform:
        """Give each correlated group a copula. Expand a field, or a group whose matrix is singular."""
        copulas, expansions = [], []
        for name, field in self.fields.items():
            if field.length and len(field.points) > 1:
                with located(f"variables.{name}"):
                    matrix = field_correlation(field.distribution, correlation_within(field), kind)
                    expansions.append(Expansion([name], matrix, f"the correlations within {name}"))
        if self.correlation is not None:
            for group in correlated_groups(self.correlation):
                names, matrix = [self.names[index] for index in group], self.correlation[np.ix_(group, group)]
                if is_singular(matrix):
                    with located("correlation"):
                        expansions.append(Expansion(names, matrix, f"the values among {listed(names)}"))
                else:
                    copulas.append(GaussianCopula(names, matrix))
        return Transform(self.marginals, self.layout, copulas, expansions)

    @cached_property
    def skews(self) -> Array:
        """For each axis, the c of the parabola z + c·z² through three of its variable's quantiles."""
        skews = np.zeros(self.dim)
        independent_fields = [name for name, field in self.fields.items() if not field.length]
        for name in [*self.transform.single_axes, *independent_fields]:
            low, middle, high = self.marginals[name].from_normal(np.array([-1.0, 0.0, 1.0]))
            if high > low:
                skews[self.transform.axes[name]] = round((low + high - 2 * middle) / (high - low), 6)
        return skews

    def to_standard(self, x: Mapping[str, Any] | ArrayLike) -> Array:
        """Check a point or rows of points that the user gave, and return them as u.

        A variable that is left out of a mapping is at its median.
        """
        is_series = getattr(x, "ndim", 0) == 1 and hasattr(x, "items")
        if is_series and any(isinstance(key, str) for key, _ in x.items()):  # type: ignore[union-attr]
            x = dict(x.items())  # type: ignore[union-attr]
        if isinstance(x, Mapping):
            x = self._row(x)
        elif self.discrete:
            raise StudyError(f"with a discrete variable, give a point by name: {listed(self.names)}")
        rows, headings = np.atleast_2d(np.asarray(x, dtype=float)), self.layout.headings()
        if rows.shape[1:] != (len(headings),):
            raise StudyError(f"a point should have one value for each of {listed(headings)}")
        z = self.transform.scores_of({n: rows[:, span] for n, span in self.layout.columns.items()}, len(rows))
        if not np.isfinite(z).all():
            row, column = np.argwhere(~np.isfinite(z))[0]
            raise StudyError(f"{headings[column]} = {rows[row, column]:g} is outside that variable's range")
        u = self.transform.from_normal_scores(z)
        return u.reshape(*np.shape(x)[:-1], self.dim) if np.ndim(x) else u.reshape(())

    def _row(self, point: Mapping[str, Any]) -> Array:
        """Return the row of x that has these values, and the medians elsewhere."""
        [row] = self.transform.to_user(self.transform.from_normal_scores(np.zeros((1, self.layout.width))))
        for name, value in point.items():
            if name not in self.marginals and name not in self.constants:
                raise StudyError(unknown("variable", name, self.names))
            try:
                if name in self.discrete:
                    row[self.layout.columns[name]] = self.discrete[name].values.index(value)
                elif name in self.marginals:
                    row[self.layout.columns[name]] = value
            except (TypeError, ValueError):
                raise StudyError(f"{value!r:.60} is not a value that {name} can have") from None
        return row

    def named(self, u: Array) -> dict[str, Any]:
        """Return the random variables at one point u, as plain Python values in the user's units."""
        return self.layout.of_point(self.transform.to_user(u[None])[0].tolist())
