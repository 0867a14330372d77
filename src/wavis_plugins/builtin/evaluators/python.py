"""The evaluator `python`."""

import importlib
from collections.abc import Collection
from pathlib import Path
from typing import Any

from wavis_plugins import StudyError
from wavis_plugins.contracts import WarmsUp
from wavis_plugins.toolkit import (
    EvaluatorTraits,
    Sources,
    depend_on,
    described,
    fingerprint,
    is_read,
    listen,
    load_module,
    located,
    offers,
    recording,
    require_arguments,
    unknown,
)


class PythonFunction:
    """A Python function of the variables. `function` is "model.py:g" or "package.module:g".

    It runs in a worker process, so that a crash costs one call.
    """

    def __init__(self, function: str) -> None:
        source, _, name = function.rpartition(":")
        if not source or not name:
            raise StudyError(f'function should look like "model.py:g", not {function!r}')
        listen()
        with located("function"), recording() as self._loaded:
            module = load_module(Path(source)) if source.endswith(".py") else _imported(source)
            known = [key for key, value in vars(module).items() if callable(value)]
            if name not in known:
                raise StudyError(unknown("function", name, known))
        self.function = getattr(module, name)
        self._location = f"{module.__file__ if source.endswith('.py') else source}:{name}"
        traits = EvaluatorTraits.of(self.function)
        vars(self).update({name: value for name, value in vars(traits).items() if name != "fingerprint"})
        self.isolated = not traits.vectorized if traits.isolated is None else traits.isolated

    def __reduce__(self) -> tuple[Any, ...]:
        # A worker reads the file itself, since what a module holds often cannot be pickled.
        return PythonFunction, (self._location,)

    def fingerprint(self) -> str:
        source, _, name = self._location.rpartition(":")
        return (
            Sources(Path(source)).fingerprint() + name
            if source.endswith(".py")
            else fingerprint(self.function)
        )

    def warm_up(self) -> None:
        if offers(self.function, WarmsUp):
            self.function.warm_up()

    def check_variables(self, names: Collection[str]) -> None:
        require_arguments(self.function, names)

    def reads(self, name: str) -> bool:
        return is_read(self.function, name)

    def __call__(self, /, **variables: Any) -> Any:
        depend_on(self._loaded)
        return self.function(**variables)


def _imported(name: str) -> Any:
    try:
        return importlib.import_module(name)
    except Exception as error:
        raise StudyError(f"cannot import {name}: {described(error)}") from error
