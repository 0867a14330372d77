"""Running a script in this process, as `python script.py` would."""

import ast
import builtins
import functools
import importlib
import io
import itertools
import sys
import traceback
import warnings
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout, suppress
from importlib.util import find_spec
from pathlib import Path
from types import ModuleType
from typing import Any, TextIO

from wavis_plugins import ModelError, WavisError
from wavis_plugins.contracts import Rejection
from wavis_plugins.opensees.children.launches import launches
from wavis_plugins.opensees.domain import end
from wavis_plugins.opensees.language import HOOK, PLOT_GUARD, Job
from wavis_plugins.opensees.library import load_opensees
from wavis_plugins.opensees.python.hooks import hooks
from wavis_plugins.opensees.python.plots import GuardedPlots, nothing, show_nothing
from wavis_plugins.opensees.python.syntax import as_python_reads
from wavis_plugins.opensees.queries import Query
from wavis_plugins.opensees.source import Source, place_of
from wavis_plugins.toolkit import (
    MARK,
    comes_of_a_mistake,
    described,
    instructions,
    is_library,
    listed,
    unguarded,
)

MAIN = "__main__"


class PythonSession:
    def __init__(self, script: Source) -> None:
        self._script = script
        self._main = ModuleType(MAIN)
        self._modules_before = 0

    def names(self, wanted: Collection[str]) -> dict[str, Any]:
        """The script's own, and then those of the modules that it has imported."""
        found = {}
        for name in wanted:
            spelt = as_python_reads(name)
            for space in self._namespaces():
                if not callable(space.get(spelt, print)):
                    found[name] = space[spelt]
                    break
        return found

    def _namespaces(self) -> Iterator[dict[str, Any]]:
        yield vars(self._main)
        yield from (vars(sys.modules[name]) for name in self._users_modules())

    def _users_modules(self) -> list[str]:
        # From the end, since in a fork it costs a copy of a page to touch each of the others.
        new = list(itertools.islice(reversed(sys.modules), max(len(sys.modules) - self._modules_before, 0)))
        return [name for name in reversed(new) if _is_the_users(sys.modules[name])]

    def run(self, job: Job) -> str:
        printed: list[str] = []
        with (
            self._as_main(job),
            hooks().watching(job.watch) as domains,
            launches().briefed(job.children.briefing),
            redirect_stdout(_Tee(sys.stdout, printed)),
            redirect_stderr(_Tee(sys.stderr, printed)),
        ):
            self._execute(job)
            end(job.watch, [*domains(), *job.children.domains()])
            if failed := {name for name, process in launches().started if process.poll()}:
                job.watch.notices.add(
                    Rejection(
                        "program-failed",
                        f"The script starts {listed(sorted(failed))}, which exits with an error. The script "
                        "goes on, so it may read an old result. Have it raise an error then, as "
                        "subprocess.run(..., check=True) does.",
                    )
                )
            for space in self._namespaces():  # so that `recorded` finds what they hold back
                for file in (value for value in space.values() if isinstance(value, io.IOBase)):
                    with suppress(OSError, ValueError):
                        file.flush()
        return "".join(printed)

    def _execute(self, job: Job) -> None:
        with warnings.catch_warnings(action="ignore"):
            tree = ast.parse(job.text, job.script)
            code = compile(GuardedPlots(tree).visit(tree), job.script, "exec")
        try:
            exec(code, vars(self._main))
        except SystemExit as ending:
            if ending.code:
                raise
        except Exception as error:
            if isinstance(error, WavisError) or not self._script.cells:
                raise
            words = f"{described(error)} ({self._place_of(error, job)})"
            raise ModelError(words + MARK if comes_of_a_mistake(error) else words) from error

    def _place_of(self, error: Exception, job: Job) -> str:
        frames = traceback.extract_tb(error.__traceback__)
        line = [frame.lineno or 1 for frame in frames if frame.filename == str(job.script)][-1]
        return place_of(job.script, line, self._script.cells)

    @contextmanager
    def _plotting(self, job: Job, is_own_function: bool) -> Iterator[None]:
        """A plot's error is passed over, unless an analysis or a result may be among what it cut short."""
        before = job.watch.analyses
        try:
            yield
        except Exception as error:
            frames = traceback.extract_tb(error.__traceback__)[2:]
            ran_own_code = not is_own_function and not all(is_library(frame.filename) for frame in frames)
            is_safe = job.watch.analyses == before and not ran_own_code and (before or not is_own_function)
            if isinstance(error, WavisError) or not is_safe or _may_have_set_a_result(error):
                raise

    def _shell(self, job: Job) -> Any:
        from wavis_plugins.opensees.python.shell import Shell

        with unguarded():
            return Shell(self._main, job.watch, job.children.folder)

    @contextmanager
    def _as_main(self, job: Job) -> Iterator[None]:
        """Afterwards all is as it was, for a plugin that makes several calls in one process."""
        self._main.__file__, self._modules_before = str(job.script), len(sys.modules)
        before = sys.modules[MAIN], sys.path, sys.argv, sys.stdin, dict(vars(builtins))
        sys.modules[MAIN], sys.argv, sys.stdin = self._main, [str(job.script)], _Keyboard(job.answer)
        sys.path = [str(Path.cwd() if self._script.cells else job.script.parent), *sys.path]
        vars(builtins).update({HOOK: job.replacement, "input": lambda prompt="": job.answer(str(prompt))})
        vars(builtins)[PLOT_GUARD] = functools.partial(self._plotting, job)
        if self._script.cells or "get_ipython" in job.text:
            vars(builtins).update(display=nothing, get_ipython=functools.cache(lambda: self._shell(job)))
        finders = set(sys.path_importer_cache)
        for agent in hooks().agents.values():
            agent.ask([Query("wipe")])
        try:
            yield
        finally:
            for name in self._users_modules():  # Python runs a module once, and it may build the model
                del sys.modules[name]
            sys.modules[MAIN], sys.path, sys.argv, sys.stdin, built_in = before
            vars(builtins).update(built_in)
            for folder in sys.path_importer_cache.keys() - finders:  # they remember what a folder held
                del sys.path_importer_cache[folder]
            if "matplotlib.pyplot" in sys.modules:
                sys.modules["matplotlib.pyplot"].close("all")


class _Tee(io.TextIOBase):
    encoding = "utf-8"

    def __init__(self, stream: TextIO, kept: list[str]) -> None:
        self._stream, self._kept = stream, kept

    def write(self, text: str) -> int:
        self._kept.append(text)
        return self._stream.write(text)

    def fileno(self) -> int:
        return self._stream.fileno()

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)


class _Keyboard(io.StringIO):
    def __init__(self, answer: Callable[[str], str]) -> None:
        super().__init__()
        self._answer = answer

    def readline(self, size: int | None = -1, /) -> str:  # type: ignore[override]
        line = self._answer("")
        return line and f"{line}\n"


def _may_have_set_a_result(error: Exception) -> bool:
    """Tell whether the error cut short a function of the user's that assigns a global name."""
    codes = [frame.f_code for frame, _ in traceback.walk_tb(error.__traceback__)][2:]
    own = (code for code in codes if not is_library(code.co_filename))
    return any(step.opname == "STORE_GLOBAL" for code in own for step in instructions(code))


def _is_the_users(module: ModuleType | None) -> bool:
    names = getattr(module, "__dict__", {})
    file = names.get("__file__") or next(iter(names.get("__path__") or []), None)
    return not is_library(file) and not str(file).endswith((".so", ".pyd"))


def make_unattended(libraries: list[str], *, has_magics: bool) -> None:
    """Import the script's libraries once and ahead of any time-out, and let no plot wait for a person."""
    hooks()  # first, since a library may bind OpenSees's commands as it is imported
    if any(name.startswith("openseespy") for name in libraries):
        load_opensees()
    if has_magics:
        importlib.import_module("wavis_plugins.opensees.python.shell")
    for name in dict.fromkeys(libraries):
        with suppress(Exception):  # the script will meet the same error, and may expect it
            spec = find_spec(name.partition(".")[0])
            if spec and spec.origin and is_library(spec.origin):
                importlib.import_module(name)
    show_nothing()
