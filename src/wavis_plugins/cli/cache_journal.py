"""The journal that the command line keeps unasked, once calls prove slow. It never gets in the way."""

import itertools
import os
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any

from wavis_plugins.calls.journal.file import JournalFile
from wavis_plugins.calls.journal.journal import Journal, identity
from wavis_plugins.calls.solver import Outcome
from wavis_plugins.cli.terminal import complain
from wavis_plugins.errors import StudyError
from wavis_plugins.host.contracts import Array
from wavis_plugins.host.fingerprint import digest
from wavis_plugins.study.stages import Study

# Calls are slow once they have taken this long in all, and this long on average.
SLOW_TOTAL_SECONDS, SLOW_CALL_SECONDS = 1.0, 0.01
# Beyond this many quick calls, holding them back is not worth the memory.
MOST_HELD_CALLS = 20_000
# This changes where calls run, but not which calls are made.
INCIDENTAL = "workers"


def cache_folder() -> Path:
    usual = {"win32": "AppData/Local", "darwin": "Library/Caches"}.get(sys.platform, ".cache")
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / usual) / "wavis"


class CacheJournal(Journal):
    def __init__(self, study: Study) -> None:
        super().__init__()
        self._held: list[tuple[Array, Outcome, str]] | None = []
        self._count, self._seconds = 0, 0.0
        with suppress(Exception):  # whatever stops this, the study can run without it
            self._look_up(study)

    def _look_up(self, study: Study) -> None:
        self._held, self._identity = None, identity(study.model)
        settings = {name: value for name, value in study.arguments.settings.items() if name != INCIDENTAL}
        self._key = digest(
            [self._identity, settings, study.sampler.label, study.estimator.label, study.seed]
        )[:16]
        self._held = []
        for path in sorted(cache_folder().glob(f"{self._key}-*.wavis")):
            with suppress(StudyError):
                with JournalFile(path, write=False) as file:
                    if file.facts().get("finished"):
                        continue
                self.open(path, self._identity)
                self._held = None
                complain(f"Resuming an unfinished study from {path}")
                return

    def keep(self) -> None:
        """Start the file now, with the calls so far."""
        held, self._held = self._held, None
        if not held:
            return
        try:
            paths = (cache_folder() / f"{self._key}-{number}.wavis" for number in itertools.count(1))
            facts = self.facts
            self.open(next(path for path in paths if not path.exists()), self._identity)
            super().note(**facts)
            if self._file:
                self._file.append(
                    (call for each in held for call in self._stored_calls(*each)), self._seconds
                )
        except (StudyError, OSError) as error:
            self._give_up(error)
        else:
            complain(f"Keeping a journal of the solver calls in {self.path}")

    def note(self, **facts: Any) -> None:
        try:
            super().note(**facts)
        except StudyError as error:
            self._give_up(error)

    def _record(self, x: Array, outcome: Outcome) -> None:
        if self._held is None:
            try:
                super()._record(x, outcome)
            except StudyError as error:
                self._give_up(error)
            return
        self._count, self._seconds = (
            self._count + (len(x) if x.ndim > 1 else 1),
            self._seconds + outcome.seconds,
        )
        if self._count <= MOST_HELD_CALLS:
            self._held.append((x, outcome, self.stage))
        if self._seconds >= max(SLOW_TOTAL_SECONDS, SLOW_CALL_SECONDS * self._count):
            self.keep()

    def _give_up(self, error: Exception) -> None:
        self.close()
        self._file = None
        complain(f"Going on without a journal: {error}")
