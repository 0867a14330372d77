"""In a script's child process, what stands in for a `Domain`: it keeps the agent's reports in a file."""

import os
import pickle
import secrets
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from wavis_plugins.opensees.children.briefing import Briefing
from wavis_plugins.opensees.convergence import Span
from wavis_plugins.opensees.files import READERS
from wavis_plugins.opensees.python.hooks import hooks
from wavis_plugins.opensees.queries import Query
from wavis_plugins.opensees.series import listed_series
from wavis_plugins.opensees.watch import Plan
from wavis_plugins.toolkit import unguarded


class Reporter:
    """Each report is written at once, since a pool kills its processes when it closes."""

    def __init__(self, briefing: Briefing) -> None:
        self._plan = briefing.plan
        with unguarded():
            self._file = briefing.file(f"{os.getpid()}-{secrets.token_hex(4)}.reports").open(
                "wb", buffering=0
            )

    def _report(self, method: str, *arguments: Any) -> None:
        self._file.write(pickle.dumps((method, arguments)))

    def tell(self, command: str, arguments: Sequence[Any], folder: Path) -> None:
        if command in READERS:
            listed_series(command, arguments, folder)
        self._report("tell", command, arguments, folder.absolute())

    def begin(self) -> Plan:
        self._report("begin")
        return self._plan

    def stepped(self, answers: Iterable[Sequence[Any]]) -> None:
        self._report("stepped", answers)

    def analyzed(self, status: int, steps: int, span: Span, went_on: bool) -> None:
        self._report("analyzed", status, steps, span, went_on)

    def look(self, query: Query, answer: Any) -> None:
        """g cannot read this process's names, so what it asks is of no concern."""

    def has_looked(self, meanwhile: bool, since: bool) -> None:
        """As for `look`."""

    def has_reactions(self, are_current: bool) -> None:
        """Nothing is asked here but the plan, which works them out."""


def report_to(briefing: Briefing) -> None:
    hooks().follow(lambda _: Reporter(briefing))
