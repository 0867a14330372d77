"""What the pipeline needs of a question: its parameters, its limit states, and how it draws its answer."""

from collections.abc import Mapping
from numbers import Integral
from typing import Any

import numpy as np

from wavis_plugins.calls.assembly import GivenLimit
from wavis_plugins.calls.model import Model
from wavis_plugins.errors import StudyError
from wavis_plugins.results.answer import Answer
from wavis_plugins.study.analysis import Analysis
from wavis_plugins.study.arguments import Arguments
from wavis_plugins.study.limit_states import limits_of
from wavis_plugins.variables.marginals import number
from wavis_plugins.variables.parameter import Parameter

MOST_VALUES = 200


class Question:
    """Making one checks the question's own arguments."""

    def __init__(self, arguments: Arguments) -> None:
        self.limits: Mapping[str, GivenLimit]
        self.limits, self.target_betas = limits_of(arguments)
        self.parameters: dict[str, Parameter] = {}
        self.yearly: list[str] = []
        """The variables that are drawn afresh each year."""
        self.label = ""
        """What tells it from another question of the same limit states and parameters."""

    @property
    def takes_low_fidelity(self) -> bool:
        return False

    def replaces(self, name: str) -> bool:
        """Whether the user means the parameter of this name to take the place of a variable."""
        return False

    def check(self, model: Model) -> None:
        """Raise for a model that it cannot be asked of."""

    def answer(self, analysis: Analysis) -> Answer:
        raise NotImplementedError


def _only_entry(given: Any, example: str) -> tuple[str, list[float]]:
    """The name and the numbers of `over`. A whole number stays one."""
    if not isinstance(given, Mapping) or len(given) != 1:
        raise StudyError(f"should name one parameter, as in {example}, not {given!r:.60}")
    [(name, values)] = given.items()
    if not isinstance(name, str) or isinstance(values, str | bytes | Mapping) or not np.iterable(values):
        raise StudyError(f"should give a name and a list of numbers, as in {example}, not {given!r:.60}")
    checked = [(value, number(f"each value of {name}", value)) for value in values]
    return name, [int(value) if isinstance(value, Integral) else finite for value, finite in checked]


def listed_values(over: Any, fewest: int) -> tuple[str, list[float]]:
    name, values = _only_entry(over, '{"years": [10, 25, 50]}')
    if not fewest <= len(values) <= MOST_VALUES:
        raise StudyError(f"{name} should have {fewest} to {MOST_VALUES} values, not {len(values)}")
    for value in (value for position, value in enumerate(values) if value in values[:position]):
        raise StudyError(f"the value {value:.12g} of {name} is given twice")
    return name, values
