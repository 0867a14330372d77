"""What the evaluator `opensees` needs of a language."""

from collections.abc import Callable, Collection, Sequence
from pathlib import Path
from typing import Any, NamedTuple, Protocol

from wavis_plugins.opensees.children.reports import Children
from wavis_plugins.opensees.flow import Flow
from wavis_plugins.opensees.source import Source
from wavis_plugins.opensees.watch import Watch

HOOK, PLOT_GUARD = "__wavis_value__", "__wavis_plot__"
"""The names that WavIS adds to a Python script's built-ins."""


class Names(Protocol):
    """What can be told of the script's global names without running it."""

    @property
    def stored(self) -> Collection[str]: ...

    @property
    def is_dynamic(self) -> bool:
        """Whether the code may read or set a name in a way that its syntax does not show."""

    def may_read(self, name: str) -> bool: ...

    def may_set(self, name: str) -> bool: ...

    def overwriting_line(self, source: Source, name: str) -> int | None:
        """Where the first value of `name` is replaced before anything could have read it."""


class Job(NamedTuple):
    """One run of a script, in the call's copy of its files."""

    script: Path
    text: str
    watch: Watch
    children: Children
    replacement: Callable[[int, Any], Any]
    """What a hook's name is to hold, from the hook's number and what the script has assigned."""
    answer: Callable[[str], str]
    """The reply to a prompt."""


class Session(Protocol):
    def names(self, wanted: Collection[str]) -> dict[str, Any]:
        """Those of the script's global names that have a value now."""

    def run(self, job: Job) -> str:
        """What the script printed. The watch is told when the script has ended."""


class Language(Protocol):
    needs_a_fresh_process: bool

    @property
    def sources(self) -> Sequence[Source]:
        """The script first."""

    @property
    def names(self) -> Names: ...

    @property
    def flow(self) -> Flow: ...

    def spelt(self, name: str) -> str:
        """A variable's name as the language reads it."""

    def hook(self, name: str, number: int) -> str:
        """The text that, after an assignment, sets the name to `Job.replacement`."""

    def rounding_division(self, file: Path, span: tuple[int, int], value: int) -> str | None:
        """Where the language would round a quotient down, unasked, with this whole number in that span."""

    def fingerprint(self) -> str:
        """Of the sources, less their comments."""

    def warm_up(self) -> None: ...

    def session(self) -> Session: ...
