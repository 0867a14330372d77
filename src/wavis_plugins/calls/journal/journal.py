"""Keeping every finished call of one solver, for the study that resumes and for any other that can learn."""

import logging
import os
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing, suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from wavis_plugins.calls.journal.admission import Admission, Today, Verifier, answers_of, folder_of
from wavis_plugins.calls.journal.answers import Answers, is_doubted
from wavis_plugins.calls.journal.earlier import Inputs, Stored
from wavis_plugins.calls.journal.file import JournalFile, StoredCall
from wavis_plugins.calls.journal.input_files import InputFiles
from wavis_plugins.calls.model import Model
from wavis_plugins.calls.solver import Outcome, Runner, nan_message
from wavis_plugins.errors import JournalError, StudyError, WavisError, listed
from wavis_plugins.host.contracts import Array
from wavis_plugins.host.notices import Rejection
from wavis_plugins.host.remarks import Remarks
from wavis_plugins.sandbox import scratch

# A resumed study's result is that of an unbroken one, so what only resuming brings is said here.
log = logging.getLogger(__name__)


def stored_fingerprint(path: str | os.PathLike[str] | None) -> str | None:
    """Of the model whose calls the journal holds. None if there is none to read."""
    with suppress(JournalError):
        if path and Path(path).exists():
            with JournalFile(Path(path), write=False) as file:
                return file.facts().get("model") if file.count() else None
    return None


class ReplayParted(WavisError):
    """A resumed study asks for other points than it stored. It begins again, and learns from those."""


class Solved(NamedTuple):
    """One call, or with a table for `x` those of a vectorized batch."""

    x: Array
    outcome: Outcome
    stage: str


class Journal:
    """Without a file, it keeps nothing."""

    def __init__(self) -> None:
        self.facts: dict[str, Any] = {}
        self.reused = 0
        self.stage = "N"
        self.study: str | None = None
        self.first_row = 0
        """The calls before this row teach the study's surrogate."""
        self.earlier: list[Stored] = []
        self.fresh_remarks: Remarks | None = None
        """What today's model says at the medians, where that replaces what the journal has of them."""
        self._model: Model | None = None
        self._today: Today | None = None
        self._stored_groups: list[Stored] = []
        self._rows, self._may_part = 0, False
        self._file: JournalFile | None = None
        self._answers = Answers()
        self._inputs: InputFiles | None = None
        self._has_stored = False

    @property
    def path(self) -> Path | None:
        return self._file.path if self._file else None

    @property
    def is_outdated(self) -> bool:
        """Whether a file of the model was edited while the study ran. Nothing is stored from then on."""
        return bool(self._inputs and self._inputs.is_edit_certain)

    @property
    def notices(self) -> list[str]:
        if not self._inputs or not self._inputs.edited:
            return []
        cure = "Run the study again."
        if self._file:
            cure = (
                "The journal holds only the calls from before that. Undo the change and run the study again "
                "to resume it, or keep the change and run it with a new journal."
            )
        edited = listed(sorted(self._inputs.edited))
        return [
            Rejection(
                "file-edited",
                f"The model reads {edited}, which changed while the study ran, so the calls are those of two "
                f"models. {cure}",
            )
        ]

    @property
    def files_read(self) -> set[str]:
        return self._inputs.paths if self._inputs else set()

    def note_files_read(self, others: Iterable[str]) -> None:
        """With those of the calls, and from the journal's own folder, so that an export can spare them."""
        if self._file:
            names = set(self.facts.get("read", []))
            for file in {*others, *self.files_read}:
                with suppress(ValueError):  # on another drive
                    names.add(os.path.relpath(file, self._file.path.parent))
            self.note(read=sorted(names))

    def start(self, store: Path | None, model: Model, verifier: Verifier, files_read: frozenset[str]) -> None:
        """Begin to watch the model's files, and take up the file `store` if its calls are this model's."""
        scratch.listen()
        self._model, self._inputs = model, InputFiles(folder_of(model), {})
        if store:
            self._today = Today(model, files_read - {os.path.abspath(store)})  # noqa: PTH100
            self._open(store, self._today, verifier)

    def _open(self, path: Path, today: Today, verifier: Verifier) -> None:
        self._file = file = JournalFile(path, write=True)  # so that Ctrl-C during the checks can name it
        try:
            rows = file.count()
            facts: dict[str, Any] = {"final_rows": rows} | (file.facts() if rows else {"studies": {}})
            admission = Admission(file, facts, today, verifier) if rows else None
            file.migrate()
        except Exception:
            file.close()
            self._file = None
            raise
        self._rows, self.facts = rows, facts
        self._inputs = InputFiles(folder_of(today.model), facts.get("files", {}))
        self._inputs.leave_out(path)
        self.note(**self._facts_of(today), final_rows=facts["final_rows"])
        if not admission or (verifier.is_wanted and admission.verdict.outcomes):
            self.note(snapshot=today.snapshot.fact)
        if admission:
            self._accept(admission)

    def _facts_of(self, today: Today) -> dict[str, Any]:
        inputs, own = self.facts.get("inputs", []), Inputs.of(today.model.solver).fact
        return {
            "model": today.fingerprint,
            "value files": self.facts.get("value files", {}) | today.value_files(),
            "inputs": inputs if own in inputs else [*inputs, own],
        }

    def _accept(self, admission: Admission) -> None:
        self._stored_groups, self.fresh_remarks = admission.groups, admission.at_medians
        if not admission.groups:
            log.info("No call in the journal %s has all the responses that this study reads.", self.path)
        if admission.verdict.solves_more:
            log.info(
                "A stored call that had no value ends otherwise now, so all such calls will be made again."
            )
            self.doubt_calls_without_value()
        for outcome in admission.verdict.outcomes:
            self._note_files(outcome)

    def begin(self, study: str, *, learns: bool, has_parted: bool = False) -> None:
        """Replay this study's own calls. If it `learns`, those stored before it began teach it."""
        # The calls of a format 1 journal are those of one study, which may be this one.
        begun = self.facts.get("studies", {study: 0})
        first_row = self._rows if has_parted else begun.get(study, self._rows)
        self.note(studies=begun | {study: first_row})
        self.study, self.reused, self.stage = study, 0, "N"
        self.first_row = first_row if learns else 0
        self._may_part = learns and first_row < self._rows
        if self._model:
            self._answers = answers_of(self._stored_groups, self.facts, self._model)
        self.earlier = []
        for group in self._stored_groups:
            kept = [
                (row, call)
                for row, call in zip(group.rows, group.calls, strict=True)
                if row < self.first_row and not is_doubted(row, call, self.facts.get("doubted_rows", 0))
            ]
            self.earlier += [Stored(group.inputs, *zip(*kept, strict=True))] if kept else []

    def doubt_calls_without_value(self) -> None:
        """Those stored so far will not answer for a later study."""
        if self._file:
            self.note(doubted_rows=self._file.count())

    def note(self, **facts: Any) -> None:
        self.facts |= facts
        if self._file and not self.is_outdated:
            self._file.set_facts(facts)

    def solve(
        self, runner: Runner, x: Array, needs_value: bool, retry_in: str | None
    ) -> Iterator[tuple[Any, Outcome]]:
        """As `Runner.solve`. A new outcome is stored before anybody sees it.

        `needs_value` is for a study that stops without one. It will be mended, so no failure is kept or
        replayed. `retry_in` names the stage that pays for a further try, which no earlier one answers.
        """
        missing = np.arange(len(x))
        if self._answers:
            stored = [self._stored(row, needs_value, is_retry=retry_in is not None) for row in x]
            usable = {row: outcome for row, outcome in enumerate(stored) if outcome}
            if self._may_part and not all(map(self._answers.has_seen, x)):
                self._require_replayed()
            self.reused += len(usable)
            yield from usable.items()
            missing = np.setdiff1d(missing, list(usable))
        if len(missing):
            for rows, outcome in runner.solve(x[missing]):
                if outcome.values is not None or not (needs_value or outcome.stops):
                    self._keep([Solved(x[missing[rows]], outcome, retry_in or self.stage)])
                yield missing[rows], outcome

    def _require_replayed(self) -> None:
        """A study that was killed or cut short asks for a new point only once it has had all its own."""
        self._may_part = False
        if any(tries.row >= self.first_row and not tries.replayed for tries in self._answers):
            log.warning(
                "This study needs other calls than the one in the journal %s, so it learns from those calls "
                "and does not resume.",
                self.path,
            )
            raise ReplayParted

    def until_solved(self, runner: Runner, x: Array, pauses: Array, stage: str) -> list[Outcome]:
        """The tries at one point, each after its pause, up to the first with a value.

        Without one the study stops, so none is kept.
        """
        stored, outcomes, tries = self._answers.at(x), [], len(pauses)
        while stored and (outcome := stored.following()):
            outcomes.append(outcome)
            if outcome.values is not None:
                self.reused += len(outcomes[-tries:])
                return outcomes[-tries:]
        if self._may_part and not self._answers.has_seen(x):
            self._require_replayed()
        outcomes = []
        for pause in pauses:
            time.sleep(pause)
            [(_, outcome)] = runner.solve(x[None])
            outcomes.append(outcome)
            if outcome.values is not None:
                self._keep([Solved(x, each, stage) for each in outcomes])
                break
        return outcomes

    def _stored(self, x: Array, needs_value: bool, *, is_retry: bool) -> Outcome | None:
        tries = self._answers.at(x)
        if tries is None:
            return None
        if needs_value:
            tries.replayed = len(tries.outcomes)
            return tries.solved
        return tries.following() or (None if is_retry else tries.outcomes[-1])

    def _keep(self, calls: Sequence[Solved]) -> None:
        for call in calls:
            self._note_files(call.outcome)
        if not (self._inputs and self._inputs.edited):
            self._record(calls)

    def _note_files(self, outcome: Outcome) -> None:
        if outcome.files and self._inputs and not self.is_outdated:
            if self._inputs.take(outcome.files):
                self.note(files=dict(self._inputs.digests))
            if self.is_outdated:
                log.warning("The estimate will be rejected. %s", self.notices[0])

    def _note_own_changes(self, *, with_files: bool) -> None:
        """Record what the calls themselves change, so that a later study does not take that for an edit."""
        if self._file and self._today:
            known = set(self.facts.get("changed by the calls", []))
            if changed := self._today.snapshot.changed_since(with_files=with_files) - known:
                self.facts["changed by the calls"] = sorted(known | changed)
                self._file.set_facts({"changed by the calls": sorted(known | changed)})

    def _record(self, calls: Sequence[Solved]) -> None:
        if self._file:
            rows = (row for call in calls for row in self._stored_calls(*call))
            self._file.append(rows, sum(call.outcome.seconds for call in calls))
            if not self._has_stored:
                self._has_stored = True
                self._note_own_changes(with_files=True)

    def _stored_calls(self, x: Array, outcome: Outcome, stage: str) -> Iterator[StoredCall]:
        assert self._model
        model, x, names = self._model, np.atleast_2d(x), list(outcome.values or {})
        seed, inputs = self.facts["seed"], self.facts["inputs"].index(Inputs.of(model.solver).fact)
        if outcome.values is None:
            yield StoredCall(seed, stage, x[0].tolist(), None, outcome.message, outcome.seconds, inputs)
            return
        values = np.reshape(list(outcome.values.values()), (len(names), len(x))).T
        derived: dict[str, Array] = {}
        with suppress(StudyError, KeyError):  # the call is kept, and the study then says what is wrong
            for columns in model.derived(x, names, values) if model.limits else ():
                derived |= columns
        seconds = outcome.seconds / len(x)
        for index, (row, is_void) in enumerate(zip(values, model.solver.has_no_value(values), strict=True)):
            call = StoredCall(seed, stage, x[index].tolist(), None, outcome.message, seconds, inputs)
            if is_void:
                yield call._replace(message=nan_message(names[np.isnan(row).argmax()]))
            else:
                own = {name: float(column[index]) for name, column in derived.items()}
                yield call._replace(
                    responses=dict(zip(names, row.tolist(), strict=True)), derived=own or None
                )

    def rescue(self, error: BaseException) -> None:
        """Store any calls that were held back, as the study ends with this error. This journal holds none."""

    def close(self) -> None:
        if self._file:
            with closing(self._file), suppress(Exception):  # this must not cost the study its answer
                self._note_own_changes(with_files=False)
