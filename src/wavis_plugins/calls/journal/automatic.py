"""The journal that a study keeps in the cache without being asked, once its calls prove slow.

It only answers for the very points that the study asks for, and teaches no surrogate. So a seed gives one
result whatever the cache holds. Nothing that goes wrong with it may stop the study.
"""

import logging
import shlex
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from types import TracebackType
from typing import Any, NamedTuple

from wavis_plugins.calls.journal import cache
from wavis_plugins.calls.journal.admission import CurrentModel, UnfitJournalError, Verifier
from wavis_plugins.calls.journal.file import JournalFile, read_facts
from wavis_plugins.calls.journal.identity import study_digest
from wavis_plugins.calls.journal.journal import Journal, Solved
from wavis_plugins.calls.model import Model
from wavis_plugins.errors import JournalError, explained, listed
from wavis_plugins.host.contracts import Evaluator
from wavis_plugins.host.fingerprint import fingerprint

log = logging.getLogger(__name__)

# Calls are slow once they have taken this long in all, and this long on average.
SLOW_TOTAL_SECONDS, SLOW_CALL_SECONDS = 1.0, 0.01
# Beyond this many quick calls, holding them back is not worth the memory.
MOST_HELD_CALLS = 20_000
# Each journal that is tried costs calls, so a study tries no more than these.
MOST_TRIED = 2

Facts = Mapping[str, Any]


class StudyLabels(NamedTuple):
    """What the automatic journal must know of a study, besides its model."""

    seed: int | None
    """The seed that the user gave, if any."""
    method: Sequence[object]
    """Studies that share this and a seed begin with the same calls, whatever their budgets."""
    settings: Sequence[object]
    """All else that decides which calls the study makes."""
    has_surrogate: bool
    evaluator: Evaluator
    """The model as the user gave it. A journal that holds only g has the fingerprint of this."""


class AutomaticJournal(Journal):
    """A journal that looks for its own file in the cache, and begins a new one once the calls prove slow."""

    def __init__(self, labels: StudyLabels) -> None:
        super().__init__()
        self._labels = labels
        self._study = self._family = ""
        """The digests of the whole study, and of all studies that begin with the same calls."""
        self._files_of_study: frozenset[str] = frozenset()
        self._held: list[Solved] | None = []
        """The calls so far, while they are too quick to be worth a file."""
        self._count, self._seconds = 0, 0.0
        self._obstacle: Exception | None = None
        """Why there can be no journal. It is only worth saying if the calls prove slow."""

    def __exit__(self, kind: object, error: BaseException | None, traceback: TracebackType | None) -> None:
        """Store the calls that were held back, if the user stopped the study or slow calls would be lost."""
        is_slow = self._seconds >= SLOW_CALL_SECONDS * self._count
        if error and (is_slow or isinstance(error, KeyboardInterrupt)) and not self.is_outdated:
            self._begin_file()
        super().__exit__(kind, error, traceback)

    def start(self, model: Model, verifier: Verifier, files_read: frozenset[str]) -> None:
        """Take up a journal in the cache that holds this study's calls, or else point to a useful one."""
        super().start(model, verifier, files_read)
        self._files_of_study = files_read
        try:
            self._current = current = CurrentModel(model, files_read)
            self._family = study_digest(model, *self._labels.method)
            self._study = study_digest(model, *self._labels.method, *self._labels.settings, self._labels.seed)
            fingerprints = {current.fingerprint}
            if self._labels.evaluator is not model.solver.evaluator:
                fingerprints.add(fingerprint(self._labels.evaluator))
            paths = cache.journals_of(fingerprints)
            found = {path: facts for path in paths if (facts := read_facts(path)).get("calls")}
            for path in self._worth_trying(found, current, verify=verifier.is_wanted)[:MOST_TRIED]:
                if self._take_up(path, current, verifier):
                    return
                del found[path]
            self._point_to_earlier(found, current)
        except Exception as error:
            self._obstacle = error

    def note(self, **facts: Any) -> None:
        with self._giving_up_on_error():
            super().note(**facts)

    def doubt_calls_without_value(self) -> None:
        if self._held:
            self._held = [call for call in self._held if call.outcome.values is not None]
        with self._giving_up_on_error():
            super().doubt_calls_without_value()

    def _worth_trying(
        self, found: Mapping[Path, Facts], current: CurrentModel, *, verify: bool
    ) -> list[Path]:
        """List the journals that may hold this study's calls, and in which reading finds no fault."""
        own = [path for path in found if path.name.startswith(self._study)]
        if self._labels.seed is None:
            wanted = [path for path in own if not found[path].get("finished", True)]
        else:
            wanted = own + [path for path in found if path not in own and self._begins_alike(found[path])]
        faults = {path: _fault(found[path], current, verify=verify) for path in wanted}
        if wanted and all(faults.values()):
            level = logging.INFO if found[wanted[0]].get("finished") else logging.WARNING
            log.log(level, "Passing over the journal %s (%s).", wanted[0], faults[wanted[0]])
        sound = [path for path in wanted if not faults[path]]
        return sorted(sound, key=lambda path: len(current.snapshot.differences(found[path]).possible))

    def _begins_alike(self, facts: Facts) -> bool:
        """Tell whether another study began with this one's calls, and had no warning about its own."""
        is_alike = facts.get("seed") == self._labels.seed and facts.get("family") == self._family
        return is_alike and not facts.get("notices of other calls")

    def _take_up(self, path: Path, current: CurrentModel, verifier: Verifier) -> bool:
        """Open a journal of the cache, and tell whether it has passed its checks."""
        try:
            self._open(path, current, verifier)
        except UnfitJournalError as error:
            log.warning("Passing over the journal %s, which %s.", path, error.why)
        except JournalError as error:
            log.warning("Passing over a journal: %s.", error)
        if not self._file:
            return False
        self._held = None
        self._note_files_read(self._files_of_study)
        self.facts.pop("first_stages", None)  # the plan must be that of a study with no journal
        log.info("%s from the journal %s", "Repeating" if self.facts.get("finished") else "Resuming", path)
        return True

    def _point_to_earlier(self, found: Mapping[Path, Facts], current: CurrentModel) -> None:
        """Say how to use a journal that is not taken up unasked, since the result would depend on it."""
        usable = {
            path: facts
            for path, facts in found.items()
            if facts.get("holds only g") or not _fault(facts, current, verify=True)
        }
        if not usable:
            return
        # No study resumes a journal that has no family. Its user must hear of that before paying again.
        path, facts = max(usable.items(), key=lambda item: item[1]["calls"])
        if "family" not in facts and not facts.get("finished"):
            log.warning(
                "A journal has %d calls of this model from an unfinished study, which cannot be resumed. To "
                "use those calls, stop and add --store %s, or in Python store=%r",
                *(facts["calls"], shlex.quote(str(path)), str(path)),
            )
            return
        for path, facts in usable.items():
            if path.name.startswith(self._study) and self._labels.seed is None:
                if facts.get("finished"):
                    log.info(
                        "This study was run before. To repeat that from its journal: --seed %s", facts["seed"]
                    )
                return
            if self._labels.has_surrogate:
                log.info(
                    "A journal has %d earlier calls of this model. To learn from them, add: --store %s",
                    *(facts["calls"], shlex.quote(str(path))),
                )
                return

    def _write(self, calls: Sequence[Solved]) -> None:
        """Write the calls to the file, or hold them back until they prove slow."""
        if self._held is None:
            with self._giving_up_on_error():
                super()._write(calls)
            return
        for call in calls:
            self._count += len(call.x) if call.x.ndim > 1 else 1
            self._seconds += call.outcome.seconds
        if self._count <= MOST_HELD_CALLS:
            self._held += calls
        if self._seconds >= SLOW_TOTAL_SECONDS and self._seconds >= SLOW_CALL_SECONDS * self._count:
            self._begin_file()

    def _begin_file(self) -> None:
        """Make a new file in the cache, and write the calls that were held back."""
        held, self._held = self._held, None
        if not held:
            return
        with self._giving_up_on_error():
            if self._obstacle or not (current := self._current):
                raise self._obstacle or JournalError("the study had not started")
            self._file = file = JournalFile(cache.new_journal(self._study, current.fingerprint), write=True)
            self._input_files.leave_out(file.path)
            facts = self.facts | current.facts_to_store(self.facts)
            super().note(**facts, snapshot=current.snapshot.fact, family=self._family)
            super()._write(held)
            self._note_files_read(self._files_of_study)
            log.info("Keeping a journal of the solver calls in %s", file.path)

    @contextmanager
    def _giving_up_on_error(self) -> Iterator[None]:
        """Let the study go on without a journal if anything fails inside the block."""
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


def _fault(facts: Facts, current: CurrentModel, *, verify: bool) -> str:
    """Say why a journal is not to be trusted, at no cost in calls. With no experiment, any sign is enough."""
    changed = current.changes(facts) or current.snapshot.differences(facts).certain
    if not changed and not verify:
        changed = current.possible_changes(facts)
    return f"changed: {listed(changed)}" if changed else ""
