"""A problem as the peers get it: g in standard normal space, with its calls counted."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

import wavis_plugins as wavis
from tests import oracles
from wavis_plugins.host.contracts import Array
from wavis_plugins.study.arguments import Arguments
from wavis_plugins.study.preparation import prepare

# The peers make too many calls for OpenSees. The tests hold each structure to these, call by call.
CLOSED_FORMS: dict[str, Callable[..., Array]] = {
    "five-storey-frame": lambda **x: 0.05 - oracles.frame_sway(**x),
    "truss-23": lambda **x: 0.12 - oracles.truss_sag(**x),
    "portal-frame": lambda **x: oracles.portal_load_factor(**x) - 1,
}


class Run(NamedTuple):
    pf: float
    """NaN where the method gave no answer."""
    interval: tuple[float, float] | None
    calls: int


class OutOfCalls(Exception):
    pass


class Counted:
    def __init__(self, name: str, g: Callable[[Array], Array], dim: int, most_calls: int) -> None:
        self.name = name
        self._g, self.dim, self.calls, self._most_calls = g, dim, 0, most_calls
        self.rounds = 0

    def __call__(self, u: Any) -> Array:
        u = np.atleast_2d(np.asarray(u, dtype=float))
        self.calls += len(u)
        self.rounds += 1
        if self.calls > self._most_calls:
            raise OutOfCalls
        with np.errstate(all="ignore"):
            return np.asarray(self._g(u))


def in_standard_space(g: Callable[..., Array], study: Arguments) -> Callable[[Array], Array]:
    """Turn a function of a study's variables, by name, into one of points in standard normal space."""
    variables = prepare(study).model.variables
    return lambda u: g(**dict(zip(variables.names, variables.transform.to_user(u).T, strict=True)))


class StandardProblem(Counted):
    def __init__(self, name: str, most_calls: int) -> None:
        problem = wavis.create("evaluator", name)
        g = in_standard_space(CLOSED_FORMS.get(name, problem), Arguments(name))
        super().__init__(name, g, len(problem.variables), most_calls)
