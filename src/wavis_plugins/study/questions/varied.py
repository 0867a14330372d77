"""Reading the argument `vary`, and the costs and constraints that are formulas in its parameters."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np

from wavis_plugins.calls.model import Model
from wavis_plugins.errors import StudyError, explained, located, unknown
from wavis_plugins.host import options
from wavis_plugins.reading.formula import Formula
from wavis_plugins.reading.operations import CONSTANTS
from wavis_plugins.study.questions.question import is_list, numbers_in
from wavis_plugins.study.recording import text_of
from wavis_plugins.variables.discrete import Discrete
from wavis_plugins.variables.marginals import number
from wavis_plugins.variables.parameter import Parameter
from wavis_plugins.variables.random_parameters import Scattered

MOST_PARAMETERS = 10
KEYS = ("range", "std", "cov", "values")


def parameters_of(vary: Any) -> dict[str, Parameter]:
    """Return the parameters that the argument `vary` describes."""
    with located("vary"):
        if not isinstance(vary, Mapping) or not vary or not all(isinstance(name, str) for name in vary):
            raise StudyError(f'should name each parameter, as in {{"area": (500, 3000)}}, not {vary!r:.60}')
        if len(vary) > MOST_PARAMETERS:
            raise StudyError(f"{len(vary)} parameters are more than the limit of {MOST_PARAMETERS}")
        return {name: _parameter(name, given) for name, given in vary.items()}


def _parameter(name: str, given: Any) -> Parameter:
    """Return a range, a range with a scatter, or a choice among listed values."""
    table = {"values": given.values} if isinstance(given, Discrete) else given
    table = table if isinstance(table, Mapping) else {"range": given}
    if strays := [key for key in table if key not in KEYS]:
        raise StudyError(f"{name}: {unknown('key', strays[0], KEYS)}")
    if "values" in table:
        with located(name):
            values = Discrete(table["values"]).values
        if len(table) > 1 or len(values) < 2 or isinstance(values[0], str):
            raise StudyError(f"{name}: a choice is two numbers or more, as values, and nothing else")
        return Parameter(min(values), max(values), sorted(values))
    ends = table.get("range")
    if not is_list(ends):
        raise StudyError(f"{name} should have a list of numbers, the two ends of a range, not {ends!r:.60}")
    ends = numbers_in(f"each value of {name}", ends)
    if len(ends) != 2 or ends[0] == ends[1]:
        hint = ". For a choice, give Discrete, or in a study file values" if len(ends) > 2 else ""
        raise StudyError(f"{name} should have the two ends of a range, not {ends!r:.60}{hint}")
    low, high = sorted(ends)
    std, cov = (number(f"{name}.{key}", table.get(key, 0)) for key in ("std", "cov"))
    if min(std, cov) < 0 or (std and cov) or (cov and low <= 0 <= high):
        raise StudyError(f"{name}: give a std or a cov above 0, and a cov only for a range without 0")
    return Scattered(low, high, std, cov) if std or cov else Parameter(low, high)


def require_read(model: Model, key: str, names: Iterable[str]) -> None:
    """Refuse a parameter that neither the model nor a limit state reads."""
    read = {name for limit in model.limits for name in limit.names}
    for name in names:
        if name not in read and not options.is_read(model.solver.evaluator, name):
            raise StudyError(
                f"{key}: neither the model nor a limit state reads {name}, so it would have no effect"
            )


class DesignFormula:
    """A cost or a constraint: a formula or a function of the parameters and the constants.

    `key` is the argument that gave it, and `text` is how the user wrote it.
    """

    def __init__(self, key: str, given: Any, text: str = "") -> None:
        self.key, self.text = key, text or text_of(given)
        self._constants: Mapping[str, Any] = {}
        self._names: set[str] = set()
        with located(key):
            if not isinstance(given, str) and not callable(given):
                raise StudyError(f"should be a formula or a function, not {given!r:.60}")
            self._given: Formula | Callable[..., Any] = Formula(given) if isinstance(given, str) else given

    def bind(self, model: Model) -> None:
        """Take the model's constants, and refuse any name that is neither one of those nor a parameter."""
        self._constants, given = model.variables.constants, self._given
        known = {*model.space.parameters, *self._constants}
        if isinstance(given, Formula):
            self._names = set(given.names) - (CONSTANTS.keys() - model.known)
        else:
            taken, takes_any = options.parameters(given)
            required = {name for name, each in taken.items() if each.default is each.empty}
            self._names = required | (taken.keys() & known)
            if takes_any:
                self._names |= set(model.space.parameters)
        if strays := sorted(self._names - known):
            if strays[0] in model.variables.names:
                text = f"it reads the random variable {strays[0]}. Write a number, such as its mean"
            else:
                text = unknown("parameter or constant", strays[0], known)
            raise StudyError(f"{self.key}: {text}")

    def __call__(self, values: Mapping[str, Any]) -> Any:
        """Return its value for these values of the parameters: a float, or a bool if it gives one."""
        taken = {name: value for name, value in {**self._constants, **values}.items() if name in self._names}
        try:
            found = self._given(taken) if isinstance(self._given, Formula) else self._given(**taken)
            found = found if isinstance(found, bool | np.bool_) else float(found)
        except Exception as error:
            raise StudyError(f"{self.key}: at {dict(values)}: {explained(error)}") from error
        if not np.isfinite(found):
            raise StudyError(f"{self.key}: it has no value at {dict(values)}")
        return found
