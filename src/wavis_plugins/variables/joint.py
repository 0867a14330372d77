"""A study's variables together: the Nataf map between standard normal space and the user's units."""

from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from wavis_plugins.errors import StudyError, listed, located, unknown
from wavis_plugins.host.contracts import Array
from wavis_plugins.host.notices import notify
from wavis_plugins.variables.correlation import normal_correlation
from wavis_plugins.variables.from_scipy import from_scipy, is_scipy_distribution
from wavis_plugins.variables.marginals import LARGEST_Z, Marginal, doubts_about, number

MOST_VARIABLES = 5000


class Variables:
    """Random variables joined by a Gaussian copula, and constants."""

    def __init__(self, given: Mapping[str, Any], correlation: Any = None, kind: str = "pearson") -> None:
        if len(given) > MOST_VARIABLES:
            raise StudyError(f"variables: {len(given)} are more than the limit of {MOST_VARIABLES}")
        self.marginals: dict[str, Marginal] = {}
        self.constants: dict[str, float] = {}
        for name, value in given.items():
            with located(f"variables.{name}"):
                self._add(name, value)
        with_constants = self.marginals
        self.constants |= {name: m.mean for name, m in with_constants.items() if m.std == 0}
        self.marginals = {name: m for name, m in with_constants.items() if m.std != 0}
        if not self.marginals:
            raise StudyError("variables: give at least one random variable")
        self.names = list(self.marginals)
        self.dim = len(self.names)
        self.correlation: Array | None = None
        """In normal space. None where the variables are independent."""
        if correlation is not None and not (isinstance(correlation, Mapping) and not correlation):
            with located("correlation"):
                self.correlation = normal_correlation(with_constants, correlation, kind)
            # The symmetric root ties each u to its own variable, whatever their order.
            values, vectors = np.linalg.eigh(self.correlation)
            self._root = (vectors * np.sqrt(values)) @ vectors.T
            self._inverse_root = (vectors / np.sqrt(values)) @ vectors.T

    def _add(self, name: str, value: Any) -> None:
        if not isinstance(name, str) or not name:
            raise StudyError("a variable's name should be text")
        if isinstance(value, Marginal):
            self.marginals[name] = value
            for doubt in doubts_about(value):
                notify(f"variables.{name}: {doubt}.")
        elif is_scipy_distribution(value):
            self.marginals[name] = from_scipy(value)
        elif isinstance(value, Real):
            finite = number("a constant", value)
            self.constants[name] = value if isinstance(value, int) else finite  # a count stays a count
        else:
            raise StudyError(f"should be a distribution or a number, not {value!r:.60}")

    def correlate(self, u: Array) -> Array:
        """The correlated normal variables z behind each x."""
        return u if self.correlation is None else u @ self._root

    def decorrelate(self, z: Array) -> Array:
        return z if self.correlation is None else z @ self._inverse_root

    def to_user(self, u: Array) -> Array:
        z = np.clip(self.correlate(u), -LARGEST_Z, LARGEST_Z)
        x = np.empty_like(z)
        with np.errstate(over="ignore"):
            for column, marginal in enumerate(self.marginals.values()):
                x[:, column] = marginal.from_normal(z[:, column])
        return x

    def to_standard(self, x: Mapping[str, float] | ArrayLike) -> Array:
        """One point or several rows. A variable left out of a mapping is at its median."""
        if (
            getattr(x, "ndim", 0) == 1
            and hasattr(x, "items")
            and any(isinstance(key, str) for key, _ in x.items())
        ):
            x = dict(x.items())  # a labelled series
        if isinstance(x, Mapping):
            for name in x:
                if name not in self.marginals and name not in self.constants:
                    raise StudyError(unknown("variable", name, self.names))
            medians = self.named(self.to_user(np.zeros((1, self.dim)))[0])
            x = [x.get(name, medians[name]) for name in self.names]
        rows = np.atleast_2d(np.asarray(x, dtype=float))
        if rows.shape[1:] != (self.dim,):
            raise StudyError(f"a point should have one value for each of {listed(self.names)}")
        with np.errstate(all="ignore"):
            z = np.column_stack([m.to_normal(rows[:, i]) for i, m in enumerate(self.marginals.values())])
        for row, column in np.argwhere(~np.isfinite(z))[:1]:
            raise StudyError(f"{self.names[column]} = {rows[row, column]:g} is outside that variable's range")
        return self.decorrelate(z).reshape(np.shape(x))

    def named(self, x: Array) -> dict[str, float]:
        """One point's random variables, as Python floats."""
        return dict(zip(self.names, x.tolist(), strict=True))
