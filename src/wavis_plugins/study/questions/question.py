"""The base class of the questions, and the helpers that several of them share."""

from collections.abc import Mapping
from dataclasses import replace
from numbers import Integral
from typing import Any

import numpy as np

from wavis_plugins.calls.assembly import GivenLimit
from wavis_plugins.calls.model import Model
from wavis_plugins.errors import StudyError, located
from wavis_plugins.events.event import Event
from wavis_plugins.results.answer import Answer
from wavis_plugins.study.analysis import Analysis
from wavis_plugins.study.arguments import Arguments
from wavis_plugins.study.limit_states import limits_of
from wavis_plugins.variables.marginals import number
from wavis_plugins.variables.parameter import Parameter

# A curve has no more points than these, and a study no more quantiles.
MOST_VALUES = 200


class Question:
    """What the user asks of a model. A subclass checks its arguments when made, and gives the `answer`."""

    def __init__(self, arguments: Arguments) -> None:
        self.limits: Mapping[str, GivenLimit]
        self.limits, self.target_betas = limits_of(arguments)
        self.parameters: dict[str, Parameter] = {}
        """The inputs that the question varies."""
        self.yearly: list[str] = []
        """The variables that are drawn afresh each year."""
        self.label = ""
        """A text by which a journal tells it from another question with the same limits and parameters."""

    @property
    def takes_low_fidelity(self) -> bool:
        """Whether a low-fidelity model can help to answer it."""
        return False

    def replaces(self, name: str) -> bool:
        """Tell whether the user means the parameter of this name to take the place of a variable."""
        return False

    def check(self, model: Model) -> None:
        """Raise a `StudyError` if the question cannot be asked of this model."""

    def answer(self, analysis: Analysis) -> Answer:
        """Ask the analysis for the probabilities of some goals, and draw the answer from them."""
        raise NotImplementedError


def event_at(event: Event, name: str, value: float) -> Event:
    """Return the same event at another value of its only parameter."""
    return replace(event, axes=replace(event.axes, at={name: value}))


def is_list(given: Any) -> bool:
    """Tell whether an argument is a list, a tuple, an array or the like."""
    return np.iterable(given) and not isinstance(given, str | bytes | Mapping)


def numbers_in(what: str, given: Any) -> list[float]:
    """Check one number or a list of them, and return a list. An error calls each number `what`."""
    return [number(what, each) for each in (given if is_list(given) else [given])]


def listed_values(over: Any, fewest: int) -> tuple[str, list[float]]:
    """Return the parameter's name and its values from the argument `over`. A whole number stays an int."""
    example = f'as in {{"years": [10, 25, 50]}}, not {over!r:.60}'
    with located("over"):
        if not isinstance(over, Mapping) or len(over) != 1:
            raise StudyError(f"should name one parameter, {example}")
        [(name, given)] = over.items()
        if not isinstance(name, str) or not is_list(given):
            raise StudyError(f"should give a name and a list of numbers, {example}")
        given = list(given)
        pairs = zip(given, numbers_in(f"each value of {name}", given), strict=True)
        values = [int(value) if isinstance(value, Integral) else checked for value, checked in pairs]
        if not fewest <= len(values) <= MOST_VALUES:
            raise StudyError(f"{name} should have {fewest} to {MOST_VALUES} values, not {len(values)}")
        if repeated := [value for value in values if values.count(value) > 1]:
            raise StudyError(f"the value {repeated[0]:.12g} of {name} is given twice")
    return name, values
