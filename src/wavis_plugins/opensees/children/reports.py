"""A call's child processes: briefing them, and hearing afterwards what they reported."""

import pickle
import re
import secrets
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from wavis_plugins.contracts import Rejection
from wavis_plugins.opensees.children.briefing import Briefing
from wavis_plugins.opensees.children.commands import program_of
from wavis_plugins.opensees.convergence import Divergence
from wavis_plugins.opensees.domain import Domain
from wavis_plugins.opensees.tcl.agent import Events, error_words
from wavis_plugins.opensees.tcl.values import fields_of
from wavis_plugins.opensees.watch import Stage, Watch
from wavis_plugins.toolkit import ModelInputError, is_mistake, listed, unguarded

MISSING_FILE = re.compile(r"Series\(\) - could not open file (.*)")


class Children:
    def __init__(self, watch: Watch, replacement: Callable[[int, Any], Any], folder: Path) -> None:
        self.folder, self._watch, self._replacement = folder, watch, replacement
        self._briefings: list[Briefing] = []
        self.unfollowed: set[str] = set()

    @property
    def has_any(self) -> bool:
        return bool(self._briefings)

    def briefing(self) -> Briefing:
        """For a process that starts now, and so with the script's names as they are."""
        plan = self._watch.listener.plan(Stage(-1), None)
        if not self._briefings or self._briefings[-1].plan is not plan:
            briefing = Briefing(self.folder / secrets.token_hex(4), plan, self._replacement)
            briefing.write()
            self._briefings.append(briefing)
        return self._briefings[-1]

    def domains(self) -> list[Domain]:
        """One for each OpenSees that they used, which has heard all that it did."""
        with unguarded():
            marks = self.folder.glob("*.launch")
            self.unfollowed.update(mark.read_text(encoding="utf-8") for mark in marks)
            found = [domain for briefing in self._briefings for domain in self._heard(briefing)]
        self._watch.has_other_processes = bool(found)
        return found

    def _heard(self, briefing: Briefing) -> Iterator[Domain]:
        for suffix, hear in ("reports", _hear_python), ("events", self._hear_tcl):
            files = self.folder.glob(f"{briefing.stem.name}.*.{suffix}")
            for file in sorted(files, key=lambda file: file.stat().st_mtime_ns):
                hear(file, domain := Domain(self._watch, None, briefing.plan))
                yield domain

    def _hear_tcl(self, file: Path, domain: Domain) -> None:
        events = Events(domain, None)
        ending: str | None = "ended before its script did"
        # The last line is empty, or else was cut short.
        for event, *fields in map(fields_of, file.read_text("utf-8", "replace").split("\n")[:-1]):
            events.hear(event, fields)
            if event in ("end", "error"):
                words = error_words(*fields) if event == "error" else None
                if words and is_mistake(words) and not self._watch.has_diverged:
                    raise ModelInputError(f"an OpenSees program that the script started stopped: {words}")
                ending = words and f"stopped with an error: {words}"
                break
            elif event == "launch" and (program := program_of(fields[1:])):
                self.unfollowed.add(program.name)
        log = file.with_suffix(".log")
        if log.exists() and (missing := MISSING_FILE.search(log.read_text("utf-8", "replace"))):
            raise ModelInputError(f"timeSeries reads the file {missing[1]}, which is not there")
        if ending:
            self._watch.diverge(Divergence(f"an OpenSees program that the script started {ending}"))

    def doubt(self) -> Rejection:
        return Rejection(
            "unfollowed-program",
            f"The script starts {listed(sorted(self.unfollowed))}, and WavIS cannot see the analyses in "
            "there: it would not notice one that fails to converge, and `peak` leaves their steps out. Have "
            "the script raise an error when one fails.",
        )


def _hear_python(file: Path, domain: Domain) -> None:
    with file.open("rb") as reports, suppress(EOFError, pickle.UnpicklingError):
        while True:
            method, arguments = pickle.load(reports)
            getattr(domain, method)(*arguments)
