"""The argument `vary`, and the formulas that read its parameters."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from wavis_plugins.calls.model import Model
from wavis_plugins.errors import StudyError, explained, located, unknown
from wavis_plugins.host import options
from wavis_plugins.reading.formula import Formula
from wavis_plugins.reading.operations import CONSTANTS
from wavis_plugins.variables.discrete import Discrete
from wavis_plugins.variables.marginals import number
from wavis_plugins.variables.parameter import Parameter
from wavis_plugins.variables.random_parameters import Scattered

MOST_PARAMETERS = 10
KEYS = ("range", "std", "cov", "values")


def parameters_of(vary: Any) -> dict[str, Parameter]:
    with located("vary"):
        if not isinstance(vary, Mapping) or not vary or not all(isinstance(name, str) for name in vary):
            raise StudyError(f'should name each parameter, as in {{"area": (500, 3000)}}, not {vary!r:.60}')
        if len(vary) > MOST_PARAMETERS:
            raise StudyError(f"{len(vary)} parameters are more than the limit of {MOST_PARAMETERS}")
        return {name: _parameter(name, given) for name, given in vary.items()}


def _parameter(name: str, given: Any) -> Parameter:
    table = {"values": given.values} if isinstance(given, Discrete) else given
    table = table if isinstance(table, Mapping) else {"range": given}
    for key in table.keys() - set(KEYS):
        raise StudyError(f"{name}: {unknown('key', key, KEYS)}")
    if "values" in table:
        with located(name):
            values = Discrete(table["values"]).values
        if len(table) > 1 or len(values) < 2 or isinstance(values[0], str):
            raise StudyError(f"{name}: a choice is two numbers or more, as values, and nothing else")
        return Parameter(min(values), max(values), sorted(values))
    ends = table.get("range")
    if isinstance(ends, str | bytes | Mapping) or not np.iterable(ends):
        raise StudyError(f"{name} should have a list of numbers, the two ends of a range, not {ends!r:.60}")
    ends = [number(f"each value of {name}", end) for end in ends]
    if len(ends) != 2 or ends[0] == ends[1]:
        hint = ". For a choice, give Discrete, or in a study file values" * (len(ends) > 2)
        raise StudyError(f"{name} should have the two ends of a range, not {ends!r:.60}{hint}")
    std, cov = (number(f"{name}.{key}", table.get(key, 0)) for key in ("std", "cov"))
    if min(std, cov) < 0 or (std and cov) or (cov and min(ends) <= 0 <= max(ends)):
        raise StudyError(f"{name}: give a std or a cov above 0, and a cov only for a range without 0")
    return Scattered(min(ends), max(ends), std, cov) if std or cov else Parameter(min(ends), max(ends))


def require_read(model: Model, key: str, names: Any) -> None:
    read = {name for limit in model.limits for name in limit.names}
    for name in (n for n in names if n not in read and not options.is_read(model.solver.evaluator, n)):
        raise StudyError(
            f"{key}: neither the model nor a limit state reads {name}, so it would have no effect"
        )


class OfParameters:
    """A formula or a function of the parameters and the constants, such as a cost."""

    def __init__(self, key: str, given: Any) -> None:
        self.key, self.text = (
            key,
            given if isinstance(given, str) else getattr(given, "__name__", "a function"),
        )
        self._constants: Mapping[str, Any] = {}
        with located(key):
            if not isinstance(given, str) and not callable(given):
                raise StudyError(f"should be a formula or a function, not {given!r:.60}")
            self._given: Formula | Callable[..., Any] = Formula(given) if isinstance(given, str) else given

    def check(self, model: Model) -> None:
        self._constants, given = model.variables.constants, self._given
        known = {*model.space.parameters, *self._constants}
        if isinstance(given, Formula):
            self._names = set(given.names) - (CONSTANTS.keys() - model.known)
        else:
            taken, takes_any = options.parameters(given)
            self._names = {n for n, p in taken.items() if n in known or p.default is p.empty}
            self._names |= set(model.space.parameters) if takes_any else set()
        for name in sorted(self._names - known):
            if name in model.variables.names:
                raise StudyError(
                    f"{self.key}: it reads the random variable {name}. Write a number, such as its mean"
                )
            raise StudyError(f"{self.key}: {unknown('parameter or constant', name, known)}")

    def __call__(self, values: Mapping[str, Any]) -> Any:
        taken = {name: value for name, value in {**self._constants, **values}.items() if name in self._names}
        try:
            found = self._given(taken) if isinstance(self._given, Formula) else self._given(**taken)
            found = found if isinstance(found, bool | np.bool_) else float(found)
        except Exception as error:
            raise StudyError(f"{self.key}: at {dict(values)}: {explained(error)}") from error
        if not np.isfinite(found):
            raise StudyError(f"{self.key}: it has no value at {dict(values)}")
        return found
