"""A problem as plain functions of standard normal points, for the references and the peer."""

from functools import cache
from typing import Any

import numpy as np
import scipy

import wavis_plugins as wavis
from benchmarks.existing.problems import PROBLEMS, Problem
from wavis_plugins.host.contracts import Array
from wavis_plugins.reading.formula import Formula
from wavis_plugins.variables.joint import Variables


class Plain:
    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.variables = Variables(problem.variables, problem.options.get("correlation"))

    def random(self, u: Array) -> dict[str, Array]:
        return dict(zip(self.variables.names, self.variables.transform.to_user(u).T, strict=True))

    def _margin(self, formula: str, u: Array, at: Any) -> Array:
        values = self.variables.constants | self.random(u) | at
        taken = {name: value for name, value in values.items() if name != "theta"}
        with np.errstate(all="ignore"):
            return np.clip(Formula(formula).over_calls(values | self.problem.model(**taken)), -1e9, 1e9)

    def g(self, u: Array) -> Array:
        return self._margin(self.problem.g, u, {})

    def margins(self, kind: type, u: Array) -> Array:
        """A row for each thing of this kind that is given."""
        given = [each for each in self.problem.given if isinstance(each, kind)]
        return np.reshape([self._margin(each.margin, u, each.at) for each in given], (len(given), len(u)))

    def likelihood(self, u: Array) -> Array:
        holds = (self.margins(wavis.Observed, u) > 0).all(axis=0)
        return holds * np.exp(-(self.margins(wavis.Measured, u) ** 2).sum(axis=0) / 2)


@cache
def posterior_means(name: str) -> dict[str, float]:
    plain = Plain(PROBLEMS[name])
    u = scipy.special.ndtri(scipy.stats.qmc.Sobol(plain.variables.dim, rng=0).random_base2(21) + 2.0**-40)
    weights = plain.likelihood(u)
    return {key: float(np.average(x, weights=weights)) for key, x in plain.random(u).items()}
