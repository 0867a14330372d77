"""Running a script again and again in one process, each time as `python script.py` would."""

import builtins
import importlib
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from importlib.machinery import ModuleSpec
from importlib.util import find_spec, spec_from_file_location
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

from wavis_plugins.host.fingerprint import is_library
from wavis_plugins.reading.python_sources import MAIN, Sources


class ScriptRunner:
    """It is also the finder and the loader of the script's sibling modules, whose code it is given."""

    def __init__(self, sources: Sources, codes: Mapping[str, CodeType]) -> None:
        self._codes = codes
        self._files = {
            name: Path.cwd() / s.path.relative_to(sources.folder) for name, s in sources.modules.items()
        }
        self._folder = Path.cwd()

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        if name == MAIN or name not in self._codes:
            return None
        file = self._files[name]
        package = [str(file.parent)] if file.name == "__init__.py" else None
        return spec_from_file_location(name, file, loader=self, submodule_search_locations=package)  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        exec(self._codes[module.__name__], vars(module))

    def namespaces(self) -> list[dict[str, Any]]:
        """The script's, and those of the siblings that it has imported."""
        return [vars(sys.modules[name]) for name in self._codes if name in sys.modules]

    @contextmanager
    def running(self) -> Iterator[None]:
        """Run the script. Inside the block it has ended, and its names are still there."""
        module = ModuleType(MAIN)
        module.__file__ = str(self._files[MAIN])
        modules, path, argv = dict(sys.modules), sys.path, sys.argv
        sys.modules[MAIN], sys.path, sys.argv = module, [str(self._folder), *path], [module.__file__]
        sys.meta_path.insert(0, self)
        try:
            try:
                exec(self._codes[MAIN], vars(module))
            except SystemExit as ending:
                if ending.code:
                    raise
            yield
        finally:
            sys.meta_path.remove(self)
            sys.modules[MAIN], sys.path, sys.argv = modules[MAIN], path, argv
            # Python runs a module once, and a sibling may be what builds the model.
            for name in sys.modules.keys() - modules.keys():
                if _is_the_users(sys.modules[name]):
                    del sys.modules[name]
            vars(module).clear()  # closes the files that the script left open
            if "matplotlib.pyplot" in sys.modules:
                sys.modules["matplotlib.pyplot"].close("all")


def _is_the_users(module: ModuleType | None) -> bool:
    names = getattr(module, "__dict__", {})
    file = names.get("__file__") or next(iter(names.get("__path__") or []), None)
    return not is_library(file) and not str(file).endswith((".so", ".pyd"))


def make_unattended(libraries: list[str]) -> None:
    """Import the script's libraries ahead of any time-out, and keep it from waiting for a person."""
    for name in dict.fromkeys(libraries):
        with suppress(Exception):  # the script will meet the same error, and may expect it
            spec = find_spec(name.partition(".")[0])
            if spec and spec.origin and is_library(spec.origin) and not name.startswith("openseespy"):
                importlib.import_module(name)

    def nothing(*arguments: Any, **options: Any) -> str:
        return ""

    builtins.input = nothing
    for module, functions in {"matplotlib": ["use"], "matplotlib.pyplot": ["show", "pause"]}.items():
        for function in functions if module in sys.modules else []:
            setattr(sys.modules[module], function, nothing)
