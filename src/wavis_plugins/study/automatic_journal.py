"""The journal that a study keeps unasked, once its calls prove slow.

It only answers for the very points that the study asks for, and teaches no surrogate. So a seed gives one
result whatever the cache holds. Nothing that goes wrong with it may stop the study.
"""

import functools
import logging
import shlex
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from wavis_plugins.calls.journal.admission import Today, UnfitJournalError, Verifier, folder_of
from wavis_plugins.calls.journal.file import JournalFile
from wavis_plugins.calls.journal.input_files import InputFiles
from wavis_plugins.calls.journal.journal import Journal, Solved
from wavis_plugins.calls.model import Model
from wavis_plugins.errors import JournalError, explained, listed
from wavis_plugins.host.fingerprint import digest
from wavis_plugins.study import cache
from wavis_plugins.study.arguments import Arguments, CurveArguments, DesignArguments
from wavis_plugins.study.resuming import asked, identity
from wavis_plugins.study.setup import Setup

log = logging.getLogger(__name__)

# Calls are slow once they have taken this long in all, and this long on average.
SLOW_TOTAL_SECONDS, SLOW_CALL_SECONDS = 1.0, 0.01
# Beyond this many quick calls, holding them back is not worth the memory.
MOST_HELD_CALLS = 20_000
# Each journal that is tried costs calls, so a study tries no more than these.
MOST_TRIED = 2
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


def study_key(setup: Setup, question: str, model: Mapping[str, Any] | None = None) -> str:
    """Digest all that decides which calls a study makes. `model` is its `identity`, if that is known.

    A setting that is newer than the first release counts only where it is given, so old keys hold.
    """
    settings, defaults = setup.arguments.settings, Arguments(model="").settings
    given = {name: settings.pop(name) for name in FIRST_SETTINGS}
    given |= {
        name: value for name, value in settings.items() if name != INCIDENTAL and value != defaults[name]
    }
    later = asked(setup, "" if isinstance(setup.arguments, CurveArguments | DesignArguments) else question)
    parts = [model or identity(setup.model), given, setup.sampler.label, setup.estimator.label, setup.seed]
    return digest([*parts, *later])[:16]


def unfinished_of_format_1() -> Iterator[Path]:
    for path in cache.journals_of(None):
        facts = cache.facts_of(path)
        if "distributions" in facts and not facts.get("finished"):
            yield path


class AutomaticJournal(Journal):
    def __init__(self, setup: Setup, question: str) -> None:
        super().__init__()
        self._setup, self._question = setup, question
        self._held: list[Solved] | None = []
        """The calls so far, while they are too quick to be worth a file."""
        self._count, self._seconds = 0, 0.0
        self._obstacle: Exception | None = None
        """Why there can be no journal. It is only worth saying if the calls prove slow."""

    @functools.cached_property
    def _identity(self) -> dict[str, Any]:
        assert self._today
        return identity(self._setup.model) | {"model": self._today.fingerprint}

    @functools.cached_property
    def _key(self) -> str:
        return study_key(self._setup, self._question, self._identity)

    @functools.cached_property
    def _family(self) -> str:
        """Studies that share this and a seed begin with the same calls, whatever their budgets."""
        setup = self._setup
        return digest(
            [
                self._identity,
                asked(setup, ""),
                setup.sampler.label,
                setup.arguments.timeout,
                setup.arguments.on_error,
            ]
        )

    def start(self, store: Path | None, model: Model, verifier: Verifier, files_read: frozenset[str]) -> None:
        super().start(None, model, verifier, files_read)
        try:
            self._today = today = Today(model, files_read)
            paths = cache.journals_of(today.fingerprint)
            paths += [path for path in cache.journals_of(None) if path.name.startswith(self._key)]
            found = {path: facts for path in paths if (facts := cache.facts_of(path)).get("calls")}
            for path in self._worth_trying(found, today, is_verified=verifier.is_wanted)[:MOST_TRIED]:
                if self._has_taken_up(path, today, verifier):
                    return
                del found[path]
            self._point_to_earlier(found, today)
        except Exception as error:
            self._obstacle = error

    def _worth_trying(self, found: Mapping[Path, Any], today: Today, *, is_verified: bool) -> list[Path]:
        """List the journals that may hold this study's calls, and that reading alone finds no fault with."""
        own = [path for path in found if path.name.startswith(self._key)]
        if self._setup.seed is None:
            wanted = [path for path in own if not found[path].get("finished", True)]
        else:
            wanted = own + [path for path in found if path not in own and self._is_kin(found[path])]
        faults = {path: _fault(found[path], today, is_verified=is_verified) for path in wanted}
        if wanted and all(faults.values()):
            level = logging.INFO if found[wanted[0]].get("finished") else logging.WARNING
            log.log(level, "Passing over the journal %s (%s).", wanted[0], faults[wanted[0]])
        sound = [path for path in wanted if not faults[path]]
        return sorted(sound, key=lambda path: len(today.snapshot.differences(found[path]).possible))

    def _is_kin(self, facts: Mapping[str, Any]) -> bool:
        """What another study's calls said may be of points that this study does not ask for."""
        is_alike = facts.get("seed") == self._setup.seed and facts.get("family") == self._family
        return is_alike and not facts.get("notices of other calls")

    def _has_taken_up(self, path: Path, today: Today, verifier: Verifier) -> bool:
        try:
            self._open(path, today, verifier)
        except UnfitJournalError as error:
            log.warning("Passing over the journal %s, which %s.", path, error.why)
        except JournalError as error:
            log.warning("Passing over a journal: %s.", error)
        if not self._file:
            return False
        self._held = None
        self.facts.pop("first_stages", None)  # the plan must be that of a study with no journal
        log.info("%s from the journal %s", "Repeating" if self.facts.get("finished") else "Resuming", path)
        return True

    def _point_to_earlier(self, found: Mapping[Path, Any], today: Today) -> None:
        """Say how to use a journal that is not taken up unasked, since the result would depend on it."""
        for path, facts in found.items():
            is_same_study = path.name.startswith(self._key) and self._setup.seed is None
            if not (is_same_study or self._setup.has_surrogate) or _fault(facts, today, is_verified=True):
                continue
            if not is_same_study:
                log.info(
                    "A journal has %d earlier calls of this model. To learn from them, add: --store %s",
                    facts["calls"],
                    shlex.quote(str(path)),
                )
            elif facts.get("finished"):
                log.info(
                    "This study was run before. To repeat that from its journal: --seed %s", facts["seed"]
                )
            return

    def _begin_file(self) -> None:
        held, self._held = self._held, None
        if not held or not self._inputs:
            return
        with self._harmless():
            if self._obstacle or not self._today:
                raise self._obstacle or JournalError("the study had not started")
            facts = self.facts | self._facts_of(self._today)
            facts |= {"snapshot": self._today.snapshot.fact, "family": self._family, "final_rows": 0}
            self._file = JournalFile(cache.new_journal(self._key, self._today.fingerprint), write=True)
            self._inputs.leave_out(self._file.path)
            super().note(**facts)
            super()._record(held)
            log.info("Keeping a journal of the solver calls in %s", self.path)

    def rescue(self, error: BaseException) -> None:
        is_slow = self._seconds >= SLOW_CALL_SECONDS * self._count
        if (is_slow or isinstance(error, KeyboardInterrupt)) and not self.is_outdated:
            self._begin_file()

    def note(self, **facts: Any) -> None:
        with self._harmless():
            super().note(**facts)

    def _record(self, calls: Sequence[Solved]) -> None:
        if self._held is None:
            with self._harmless():
                super()._record(calls)
            return
        for call in calls:
            self._count += len(call.x) if call.x.ndim > 1 else 1
            self._seconds += call.outcome.seconds
        if self._count <= MOST_HELD_CALLS:
            self._held += calls
        if self._seconds >= SLOW_TOTAL_SECONDS and self._seconds >= SLOW_CALL_SECONDS * self._count:
            self._begin_file()

    def doubt_calls_without_value(self) -> None:
        if self._held:
            self._held = [call for call in self._held if call.outcome.values is not None]
        with self._harmless():
            super().doubt_calls_without_value()

    @contextmanager
    def _harmless(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            if self._file:
                with suppress(OSError):
                    self._file.close()
            self._file = None
            log.warning(
                "Going on without a journal, so an interruption will lose calls: %s", explained(error)
            )


def _fault(facts: Mapping[str, Any], today: Today, *, is_verified: bool) -> str:
    """Say why a journal is not to be trusted, at no cost in calls. With no experiment, any sign is enough."""
    differences = today.snapshot.differences(facts)
    changed = today.changes(facts) or differences.certain
    if not changed and not is_verified:
        _, missing = InputFiles(folder_of(today.model), facts.get("files", {})).compared()
        changed = differences.possible + missing
    return f"changed: {listed(changed)}" if changed else ""
