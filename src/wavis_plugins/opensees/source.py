"""A script's file, as every language's reader describes it. Positions are offsets into its text."""

import bisect
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal, NamedTuple

from wavis_plugins.toolkit import line_at

Scope = Literal["top", "loop", "local"]
"""`top` includes branches. `loop` is whatever else sets a global name, and `local` all the rest."""


class Value(NamedTuple):
    """An argument, or the right-hand side of an assignment."""

    start: int
    end: int
    reads: frozenset[str]


class Assignment(NamedTuple):
    name: str
    scope: Scope
    start: int
    value: Value
    end: int | None
    """Where another statement can follow. None for an entry of a dict, a default and the like."""


class Command(NamedTuple):
    name: str
    start: int
    arguments: Sequence[Value]


@dataclass(frozen=True)
class Source:
    path: Path
    text: str
    code: str
    """The text, with blanks for its comments."""
    assignments: Sequence[Assignment]
    commands: Sequence[Command]
    cells: Sequence[int] = ()
    """Of a notebook: the first line of each code cell."""
    must_be_written: bool = False
    """The file is not this text in UTF-8."""

    def where(self, position: int) -> str:
        return place_of(self.path, line_at(self.text, position), self.cells)

    def number(self, value: Value) -> float | None:
        try:
            return float(self.text[value.start : value.end])
        except ValueError:
            return None


def place_of(path: Path, line: int, cells: Sequence[int] = ()) -> str:
    if not cells:
        return f"{path.name}, line {line}"
    cell = bisect.bisect(cells, line)
    return f"{path.name}, code cell {cell}, line {line - cells[cell - 1] + 1}"


def blanked(text: str, spans: Sequence[tuple[int, int]]) -> str:
    characters = list(text)
    for start, end in spans:
        characters[start:end] = [c if c == "\n" else " " for c in text[start:end]]
    return "".join(characters)
