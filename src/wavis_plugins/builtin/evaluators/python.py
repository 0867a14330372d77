"""The evaluator `python`."""

import importlib
from collections.abc import Collection
from pathlib import Path
from typing import Any

from wavis_plugins.builtin.evaluators.sources import Sources
from wavis_plugins.calls.fingerprint import fingerprint
from wavis_plugins.calls.model import require_arguments
from wavis_plugins.errors import StudyError, described, located, unknown
from wavis_plugins.files import load_module

INHERITED = ("variables", "correlation", "correlation_kind", "system", "components", "vectorized", "folder")


class PythonFunction:
    """A Python function of the variables. `function` is "model.py:g" or "package.module:g".

    It runs in a worker process, so that a crash costs one call.
    """

    def __init__(self, function: str) -> None:
        source, _, name = function.rpartition(":")
        if not source or not name:
            raise StudyError(f'function should look like "model.py:g", not {function!r}')
        with located("function"):
            module = load_module(Path(source)) if source.endswith(".py") else _imported(source)
            known = [key for key, value in vars(module).items() if callable(value)]
            if name not in known:
                raise StudyError(unknown("function", name, known))
        self._function = getattr(module, name)
        self._location = f"{module.__file__ if source.endswith('.py') else source}:{name}"
        vars(self).update(
            {key: getattr(self._function, key) for key in INHERITED if hasattr(self._function, key)}
        )
        self.isolated = getattr(self._function, "isolated", not getattr(self, "vectorized", False))

    def __reduce__(self) -> tuple[Any, ...]:
        # A worker reads the file itself, since what a module holds often cannot be pickled.
        return PythonFunction, (self._location,)

    def fingerprint(self) -> str:
        source, _, name = self._location.rpartition(":")
        return (
            Sources(Path(source)).fingerprint() + name
            if source.endswith(".py")
            else fingerprint(self._function)
        )

    def warm_up(self) -> None:
        getattr(self._function, "warm_up", lambda: None)()

    def check_variables(self, names: Collection[str]) -> None:
        require_arguments(self._function, names)

    def __call__(self, /, **variables: Any) -> Any:
        return self._function(**variables)


def _imported(name: str) -> Any:
    try:
        return importlib.import_module(name)
    except Exception as error:
        raise StudyError(f"cannot import {name}: {described(error)}") from error
