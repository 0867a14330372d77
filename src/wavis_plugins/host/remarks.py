"""What a call may say besides its value: warnings, and pictures for the report.

An evaluator adds to `remarks()`, and the worker that runs it sends them home with the value.
"""

from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True)
class Trace:
    """A response through an analysis."""

    label: str
    against: str
    x: list[float]
    y: list[float]
    read: int | None
    """The position of the value that g took, where it took just one."""


@dataclass(frozen=True)
class Sketch:
    """The model that was analysed."""

    tags: list[int]
    nodes: list[list[float]]
    edges: list[tuple[int, int]]
    """Positions in `nodes`, as are `supports`."""
    supports: list[int]
    caption: str


@dataclass(frozen=True)
class Replacement:
    """A line of the user's files, before and after a variable took its place in it."""

    variables: list[str]
    where: str
    before: str
    after: str
    old: float | None
    new: float | None
    """The two numbers, where they are such."""


@dataclass
class Remarks:
    wants_sketch: bool = False
    notices: set[str] = field(default_factory=set)
    """Each is shown once, so its words should not vary from call to call."""
    traces: list[Trace] = field(default_factory=list)
    sketch: Sketch | None = None
    findings: Any = None
    """Whatever a call of a `Proposes` evaluator wants back."""
    replacements: list[Replacement] = field(default_factory=list)
    divergence: str = ""
    """How an analysis failed to converge, in a call that gives a value all the same."""


_current = Remarks()


def remarks() -> Remarks:
    return _current


def begin_call(*, wants_sketch: bool) -> Remarks:
    global _current
    _current = Remarks(wants_sketch)
    return _current
