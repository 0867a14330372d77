"""The journal that the command line keeps unasked, once calls prove slow. It never gets in the way."""

import itertools
import os
import sys
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from wavis_plugins.calls.journal.file import JournalFile
from wavis_plugins.calls.journal.journal import ChangedModelError, Journal, Solved, identity
from wavis_plugins.calls.model import Model
from wavis_plugins.calls.solver import Runner
from wavis_plugins.cli.terminal import complain
from wavis_plugins.errors import StudyError
from wavis_plugins.host.fingerprint import digest
from wavis_plugins.study.arguments import Arguments
from wavis_plugins.study.stages import Study

# Calls are slow once they have taken this long in all, and this long on average.
SLOW_TOTAL_SECONDS, SLOW_CALL_SECONDS = 1.0, 0.01
# Beyond this many quick calls, holding them back is not worth the memory.
MOST_HELD_CALLS = 20_000
# This changes where calls run, but not which calls are made.
INCIDENTAL = "workers"
FIRST_SETTINGS = (
    "n",
    "m",
    "budget",
    "target_cov",
    "batch_size",
    "defensive",
    "sensitivity",
    "timeout",
    "on_error",
)


def cache_folder() -> Path:
    usual = {"win32": "AppData/Local", "darwin": "Library/Caches"}.get(sys.platform, ".cache")
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / usual) / "wavis"


def study_key(study: Study, wanted: Mapping[str, Any]) -> str:
    """A setting that is newer than the first release counts only where it is given, so old keys hold."""
    settings, defaults = study.arguments.settings, Arguments(model="").settings
    given = {name: settings.pop(name) for name in FIRST_SETTINGS}
    given |= {
        name: value for name, value in settings.items() if name != INCIDENTAL and value != defaults[name]
    }
    return digest([wanted, given, study.sampler.label, study.estimator.label, study.seed])[:16]


class CacheJournal(Journal):
    def __init__(self, study: Study) -> None:
        super().__init__()
        self._study = study
        self._held: list[Solved] | None = None
        self._count, self._seconds = 0, 0.0

    def start(self, store: Path | None, model: Model, runner: Runner | None) -> None:
        with suppress(Exception):  # whatever stops this, the study can run without it
            self._identity = identity(model)
            self._key = study_key(self._study, self._identity)
            paths = sorted(cache_folder().glob(f"{self._key}-*.wavis"), key=os.path.getmtime, reverse=True)
            if not any(self._has_resumed(path, model, runner) for path in paths):
                self._held, self._inputs = [], self._watching(model, {})

    def _has_resumed(self, path: Path, model: Model, runner: Runner | None) -> bool:
        try:
            with JournalFile(path, write=False) as file:
                if file.facts().get("finished"):
                    return False
            self._open(path, self._identity, model, runner)
        except ChangedModelError as error:
            complain(f"Passing over the unfinished study in {path} (changed: {error.what})")
        except StudyError:
            pass
        else:
            complain(f"Resuming an unfinished study from {path}")
        return self.path is not None

    def keep(self) -> None:
        """Start the file now, with the calls so far."""
        held, self._held = self._held, None
        if not held:
            return
        try:
            paths = (cache_folder() / f"{self._key}-{number}.wavis" for number in itertools.count(1))
            self._file = JournalFile(next(path for path in paths if not path.exists()), write=True)
            super().note(**self._identity, **self.facts, final_rows=0)
            super()._record(held)
        except (StudyError, OSError) as error:
            self._give_up(error)
        else:
            complain(f"Keeping a journal of the solver calls in {self.path}")

    def note(self, **facts: Any) -> None:
        try:
            super().note(**facts)
        except StudyError as error:
            self._give_up(error)

    def _record(self, calls: Sequence[Solved]) -> None:
        if self._held is None:
            try:
                super()._record(calls)
            except StudyError as error:
                self._give_up(error)
            return
        self._count += sum(len(call.x) if call.x.ndim > 1 else 1 for call in calls)
        self._seconds += sum(call.outcome.seconds for call in calls)
        if self._count <= MOST_HELD_CALLS:
            self._held += calls
        if self._seconds >= max(SLOW_TOTAL_SECONDS, SLOW_CALL_SECONDS * self._count):
            self.keep()

    def doubt_calls_without_value(self) -> None:
        if self._held:
            self._held = [call for call in self._held if call.outcome.values is not None]
        super().doubt_calls_without_value()

    def _give_up(self, error: Exception) -> None:
        self.close()
        self._file = None
        complain(f"Going on without a journal: {error}")
