"""Tcl, as the evaluator `opensees` sees it."""

import importlib.util
import re
import shutil
import sys
from collections.abc import Collection, Iterator
from functools import cached_property
from pathlib import Path

from wavis_plugins import StudyError
from wavis_plugins.opensees.finder import Finder, can_name_a_file
from wavis_plugins.opensees.flow import Flow
from wavis_plugins.opensees.source import Source
from wavis_plugins.opensees.tcl.flow import steps_of
from wavis_plugins.opensees.tcl.integers import rounding_division
from wavis_plugins.opensees.tcl.session import TclSession
from wavis_plugins.opensees.tcl.syntax import read_tcl
from wavis_plugins.toolkit import digest

MOST_FILES = 500
# `python -m opensees`, less its optional viewer, whose import would be most of a call's start.
LAUNCH = "import runpy, sys; sys.modules['veux'] = None; runpy.run_module('opensees', run_name='__main__')"
PYPI_INTERPRETER = [sys.executable, "-P", "-c", LAUNCH]
TCL_FILE = re.compile(r"(?<![\w.+$-])[\w.+-]+\.tcl\b", re.IGNORECASE)
# With any of these, the code may read a name in a way that its syntax does not show.
DYNAMIC = re.compile(r"\b(upvar|subst|eval|info (?:globals|vars))\b|\[set \w*\$|source \S*\$")


class Tcl:
    needs_a_fresh_process = False
    """Its interpreter is a new one in each call."""

    def __init__(self, script: Path, folder: Path, interpreter: list[str] | None) -> None:
        self.sources = [read_tcl(script)]
        finder = Finder(script, folder)
        for source in self.sources:  # it grows meanwhile
            for path in _sourced(source, finder, folder):
                if len(self.sources) < MOST_FILES and all(path != known.path for known in self.sources):
                    self.sources.append(read_tcl(path))
        self._interpreter = _located(interpreter)
        self._divisions: dict[tuple[Path, tuple[int, int], int], str | None] = {}

    @property
    def names(self) -> "Tcl":
        return self

    @property
    def stored(self) -> Collection[str]:
        return {a.name for source in self.sources for a in source.assignments if a.scope != "local"}

    @property
    def is_dynamic(self) -> bool:
        return any(DYNAMIC.search(source.code) for source in self.sources)

    def _mentions(self, name: str) -> int:
        word = re.compile(rf"(?<!\w){re.escape(name)}(?!\w)")
        return sum(len(word.findall(source.code)) for source in self.sources)

    def may_read(self, name: str) -> bool:
        assigned = sum(a.name == name for source in self.sources for a in source.assignments)
        return self._mentions(name) > assigned or self.is_dynamic

    def may_set(self, name: str) -> bool:
        return self._mentions(name) > 0

    def overwriting_line(self, source: Source, name: str) -> int | None:
        """The call itself reports a second assignment."""
        return None

    @cached_property
    def flow(self) -> Flow:
        return Flow(steps_of(self.sources))

    def spelt(self, name: str) -> str:
        return name

    def hook(self, name: str, number: int) -> str:
        return f"; set {name} [::wavis::call value {number} ${{{name}}}]"

    def rounding_division(self, file: Path, span: tuple[int, int], value: int) -> str | None:
        if (key := (file, span, value)) not in self._divisions:
            self._divisions[key] = rounding_division(self.sources, *key)
        return self._divisions[key]

    def fingerprint(self) -> str:
        lines = (line for source in self.sources for line in source.code.split("\n"))
        return digest(filter(None, (" ".join(line.split()).rstrip("; ") for line in lines)))

    def warm_up(self) -> None:
        pass

    def session(self) -> TclSession:
        return TclSession(self._interpreter)


def _sourced(source: Source, finder: Finder, folder: Path) -> Iterator[Path]:
    """A path that is worked out as the script runs is found by the file's name."""
    for command in source.commands:
        if command.name == "source" and command.arguments:
            written = source.text[command.arguments[-1].start : command.arguments[-1].end].strip('"{}')
            if found := finder.beside(written, [folder]):
                yield from found
                continue
            for name in filter(can_name_a_file, TCL_FILE.findall(written) or TCL_FILE.findall(source.code)):
                near = finder.beside(name, [source.path.parent])
                yield from near or finder.anywhere(
                    name, looks_up=".." in source.code or "dirname" in source.code
                )


def _located(interpreter: list[str] | None) -> list[str]:
    name, *arguments = interpreter or ["OpenSees"]
    if found := shutil.which(name):
        return [str(Path(found).absolute()), *arguments]
    if interpreter:
        raise StudyError(f"interpreter: there is no program {name!r} that can be run")
    if importlib.util.find_spec("opensees") is None:
        raise StudyError(
            "a Tcl script needs OpenSees on the PATH, or the option interpreter, or WavIS's extra: "
            "pip install '.[tcl]'"
        )
    return PYPI_INTERPRETER
