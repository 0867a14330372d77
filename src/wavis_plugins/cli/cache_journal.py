"""The journal that the command line keeps unasked, once calls prove slow. It never gets in the way."""

import itertools
import os
import shlex
import sys
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from wavis_plugins.calls.journal.file import JournalFile
from wavis_plugins.calls.journal.journal import (
    ChangedModelError,
    Journal,
    Solved,
    Verifier,
    changes,
    stored_fingerprint,
)
from wavis_plugins.calls.model import Model
from wavis_plugins.cli.terminal import complain
from wavis_plugins.errors import StudyError
from wavis_plugins.host.fingerprint import digest
from wavis_plugins.study.arguments import Arguments, CurveArguments, DesignArguments
from wavis_plugins.study.resuming import asked, identity
from wavis_plugins.study.study import Study

# Calls are slow once they have taken this long in all, and this long on average.
SLOW_TOTAL_SECONDS, SLOW_CALL_SECONDS = 1.0, 0.01
# Beyond this many quick calls, holding them back is not worth the memory.
MOST_HELD_CALLS = 20_000
# Only the latest so many are searched for the calls of the same model.
MOST_SEARCHED = 100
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


def study_key(study: Study) -> str:
    """A setting that is newer than the first release counts only where it is given, so old keys hold."""
    settings, defaults = study.arguments.settings, Arguments(model="").settings
    given = {name: settings.pop(name) for name in FIRST_SETTINGS}
    given |= {
        name: value for name, value in settings.items() if name != INCIDENTAL and value != defaults[name]
    }
    later = asked(
        study, "" if isinstance(study.arguments, CurveArguments | DesignArguments) else study.question.label
    )
    return digest(
        [identity(study.model), given, study.sampler.label, study.estimator.label, study.seed, *later]
    )[:16]


def _journals(pattern: str = "*") -> list[Path]:
    return sorted(cache_folder().glob(f"{pattern}.wavis"), key=os.path.getmtime, reverse=True)[:MOST_SEARCHED]


def _facts(path: Path) -> dict[str, Any]:
    with suppress(StudyError), JournalFile(path, write=False) as file:
        return file.facts() | {"calls": file.count()}
    return {}


def as_interrupted(study: Study) -> Study:
    """In the form of its unfinished journal, if that is from before the solver gave responses."""
    with suppress(Exception):  # whatever stops this, the study can run without it
        for path in _journals() if study.model.limits else ():
            if (facts := _facts(path)) and "distributions" in facts and not facts.get("finished"):
                older = study.in_form_of(stored_fingerprint(path))
                if path.name.startswith(study_key(older)):
                    return older
    return study


class CacheJournal(Journal):
    def __init__(self, study: Study) -> None:
        super().__init__()
        self._study = study
        self._held: list[Solved] | None = None
        self._count, self._seconds = 0, 0.0

    def start(self, store: Path | None, model: Model, verifier: Verifier | None) -> None:
        self._model = model
        with suppress(Exception):  # whatever stops this, the study can run without it
            self._key = study_key(self._study)
            if not any(self._has_resumed(path, model, verifier) for path in _journals(f"{self._key}-*")):
                self._held, self._inputs = [], self._watching(model, {})
                self.facts |= self._facts_of(model)
                self._point_to_earlier(model)

    def _point_to_earlier(self, model: Model) -> None:
        """It is not taken up unasked, since a seed's result would then depend on what the cache holds."""
        found = [
            (path, facts)
            for path in _journals()
            if (facts := _facts(path)).get("model") == self.facts["model"]
        ]
        for path, facts in found if self._study.has_surrogate else ():
            if not changes(facts, model) and not self._watching(model, facts.get("files", {})).compared()[0]:
                complain(
                    f"A journal has {facts['calls']} earlier calls of this model. "
                    f"To learn from them, add: --store {shlex.quote(str(path))}"
                )
                return

    def _has_resumed(self, path: Path, model: Model, verifier: Verifier | None) -> bool:
        try:
            if _facts(path).get("finished", True):
                return False
            self._open(path, model, verifier)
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
            super().note(**self.facts, final_rows=0)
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
