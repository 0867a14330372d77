"""The journal keeps every finished call of one solver, so that a study can resume and others can learn."""

import logging
import os
import time
from collections.abc import Iterator, Sequence, Set
from contextlib import closing, suppress
from pathlib import Path
from types import TracebackType
from typing import Any, NamedTuple, Self

import numpy as np

from wavis_plugins.calls.journal.admission import Admission, CurrentModel, Verifier
from wavis_plugins.calls.journal.answers import Answers
from wavis_plugins.calls.journal.earlier import Inputs, Stored
from wavis_plugins.calls.journal.file import JournalFile, StoredCall, read_facts
from wavis_plugins.calls.journal.input_files import InputFiles
from wavis_plugins.calls.model import Model
from wavis_plugins.calls.solver import Outcome, Runner, nan_message
from wavis_plugins.errors import JournalError, StudyError, WavisError, listed
from wavis_plugins.host.contracts import Array
from wavis_plugins.host.notices import Rejection
from wavis_plugins.host.remarks import Remarks
from wavis_plugins.sandbox import scratch

# A resumed study has the result of an unbroken one, so news of the resuming goes to the log instead.
log = logging.getLogger(__name__)


class ReplayParted(WavisError):
    """A resumed study asks for other points than it stored. It begins again, and learns from those."""


class Solved(NamedTuple):
    """One finished call, or a vectorized batch of them if `x` is a table."""

    x: Array
    outcome: Outcome
    stage: str


class Journal:
    """The calls of one study pass through its journal, which answers those that it holds and stores the rest.

    Use it in a ``with`` block: `start` it, `begin` the study, and then `solve`. A journal with no file
    keeps nothing, and only watches for edits to the model's files.

    Attributes
    ----------
    facts : dict
        All that is stored besides the calls. Add to it with `note`.
    earlier : list of Stored
        The calls of earlier studies, which teach this study's surrogate.
    first_row : int
        The row at which this study's own calls begin, or 0 if it does not learn from earlier ones.
    reused : int
        How many calls the journal has answered.
    stage : str
        The stage, "N" or "M", under which new calls are stored.
    fresh_remarks : Remarks or None
        What today's model says at the medians, if that replaces what the journal has stored.
    """

    def __init__(self, path: Path | None = None) -> None:
        self.facts: dict[str, Any] = {}
        self.earlier: list[Stored] = []
        self.first_row = self.reused = 0
        self.stage = "N"
        self.fresh_remarks: Remarks | None = None
        self._path = path
        self._file: JournalFile | None = None
        self._current: CurrentModel | None = None
        self._input_files = InputFiles(Path(), {})
        self._groups: list[Stored] = []
        self._answers = Answers()
        self._stored_rows = 0
        self._is_watching = self._may_part = self._has_written = False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, error: BaseException | None, traceback: TracebackType | None) -> None:
        """Mark the study as finished if it is, and close the file. Ctrl-C gets a note of where that is."""
        if not (file := self._file):
            return
        if isinstance(error, KeyboardInterrupt):
            error.add_note(f"The finished calls are in {file.path}. Run the same study again to resume.")
        with closing(file):
            if error is None:
                self._note_files_read(self.files_read)
                self.note(finished=True)
            with suppress(Exception):  # this must not cost the study its answer
                self._note_changes_by_the_calls(with_files=False)

    @property
    def is_outdated(self) -> bool:
        """Whether a file of the model was edited while the study ran. Nothing is stored from then on."""
        return self._input_files.is_edit_certain

    @property
    def notices(self) -> list[str]:
        """The rejection for a file that was edited while the study ran, if there is such a file."""
        if not self._input_files.edited:
            return []
        cure = "Run the study again."
        if self._file:
            cure = (
                "The journal holds only the calls from before that. Undo the change and run the study again "
                "to resume it, or keep the change and run it with a new journal."
            )
        edited = listed(sorted(self._input_files.edited))
        return [
            Rejection(
                "file-edited",
                f"The model reads {edited}, which changed while the study ran, so the calls are those of two "
                f"models. {cure}",
            )
        ]

    @property
    def files_read(self) -> set[str]:
        """The paths of the files that the calls have read, the stored calls included."""
        return self._input_files.paths

    def start(self, model: Model, verifier: Verifier, files_read: frozenset[str]) -> None:
        """Begin to watch the model's files, and open the journal's file if its calls are this model's.

        `files_read` are the files that were read to prepare the study.
        """
        scratch.listen()
        self._input_files, self._is_watching = InputFiles(model.folder, {}), True
        if self._path:
            self._current = CurrentModel(model, files_read - {os.path.abspath(self._path)})  # noqa: PTH100
            self._open(self._path, self._current, verifier)
            self._note_files_read(files_read)

    def begin(self, study: str, *, learns: bool, has_parted: bool = False) -> None:
        """Begin the study with this digest, or begin it again after `ReplayParted`.

        Its own stored calls will be replayed. If it `learns`, those from before it first began teach it.
        """
        begun = self.facts.get("studies", {})
        first_row = self._stored_rows if has_parted else begun.get(study, self._stored_rows)
        self.note(study=study, studies=begun | {study: first_row}, finished=False)
        self.reused, self.stage = 0, "N"
        self.first_row = first_row if learns else 0
        self._may_part = learns and first_row < self._stored_rows
        doubted = set(self.facts.get("doubted_rows", []))
        self.earlier = _in_rows(self._groups, set(range(self.first_row)) - doubted)
        if self._current:
            self._answers = Answers.of(self._groups, self._current.model, doubted)

    def note(self, **facts: Any) -> None:
        """Store these facts, in the place of any that have the same names."""
        self.facts |= facts
        if self._file and not self.is_outdated:
            self._file.set_facts(facts)

    def doubt_calls_without_value(self) -> None:
        """Have later studies ignore the calls that have had no value so far, as after a solver's outage."""
        if self._file:
            self.note(doubted_rows=self._file.rows_without_value())

    def expect(self, x: Array) -> None:
        """Hear of all the calls of a round, before `solve` gets them in parts. Only a table needs that."""

    def solve(
        self, runner: Runner, x: Array, needs_value: bool, retry_in: str | None
    ) -> Iterator[tuple[Any, Outcome]]:
        """Give each row's outcome, as `Runner.solve` does. A new outcome is stored before it is given.

        Parameters
        ----------
        runner : Runner
            It makes the calls that the journal cannot answer.
        x : array
            The points, one in each row.
        needs_value : bool
            The study stops at a call with no value. The user will then mend the model, so such a call is
            neither stored nor replayed.
        retry_in : str or None
            For a retry, the stage that pays for it. A try that has been replayed does not answer a retry.
        """
        missing = np.arange(len(x))
        if self._answers:
            stored = [self._replayed(point, needs_value, is_retry=retry_in is not None) for point in x]
            answered = {row: outcome for row, outcome in enumerate(stored) if outcome}
            if self._may_part and not all(map(self._answers.has_seen, x)):
                self._require_all_replayed()
            self.reused += len(answered)
            yield from answered.items()
            missing = np.setdiff1d(missing, list(answered))
        if len(missing):
            for rows, outcome in runner.solve(x[missing]):
                if outcome.values is not None or not (needs_value or outcome.stops):
                    self._keep([Solved(x[missing[rows]], outcome, retry_in or self.stage)])
                yield missing[rows], outcome

    def until_solved(self, runner: Runner, x: Array, pauses: Array, stage: str) -> list[Outcome]:
        """Try one point after each of the pauses, in seconds, until it has a value, and give all the tries.

        If no try has a value, the study stops, and none of them is stored.
        """
        stored, outcomes = self._answers.at(x), []
        while stored and (outcome := stored.replay_next()):
            outcomes.append(outcome)
            if outcome.values is not None:
                outcomes = outcomes[-len(pauses) :]
                self.reused += len(outcomes)
                return outcomes
        if self._may_part and not self._answers.has_seen(x):
            self._require_all_replayed()
        outcomes = []
        for pause in pauses:
            time.sleep(pause)
            [(_, outcome)] = runner.solve(x[None])
            outcomes.append(outcome)
            if outcome.values is not None:
                self._keep([Solved(x, each, stage) for each in outcomes])
                break
        return outcomes

    def _open(self, path: Path, current: CurrentModel, verifier: Verifier) -> None:
        """Take up a file. One that is refused is left as it was, in the format that it had."""
        # The file is known from now on, so that Ctrl-C during the checks can name it.
        self._file = file = JournalFile(path, write=True, model=current.model)
        admission = None
        try:
            if file.count():
                admission = Admission(file, current, verify=verifier.is_wanted)
                admission.check_by_experiment(verifier)
            file.make_ready_for_calls()
        except Exception:
            file.close()
            self._file = None
            raise
        self._stored_rows, self.facts = file.count(), file.facts()
        self._input_files = current.input_files(self.facts)
        self._input_files.leave_out(path)
        self.note(**current.facts_to_store(self.facts))
        if not admission or (verifier.is_wanted and admission.findings.outcomes):
            self.note(snapshot=current.snapshot.fact, files_incomplete=False)
        if admission:
            self._adopt(admission, path)

    def _adopt(self, admission: Admission, path: Path) -> None:
        """Take the calls of a journal that has passed its checks, with what the experiment found."""
        self._groups, self.fresh_remarks = admission.groups, admission.remarks_at_medians
        if not admission.groups:
            log.info("No call in the journal %s has all the responses that this study reads.", path)
        elif self.facts.get("doubts to accept"):
            self.note(**{"doubts to accept": {}})
        if admission.findings.solves_more:
            log.info(
                "A stored call that had no value ends otherwise now, so all such calls will be made again."
            )
            self.doubt_calls_without_value()
        for outcome in admission.findings.outcomes:
            self._watch_files(outcome)

    def _replayed(self, x: Array, needs_value: bool, *, is_retry: bool) -> Outcome | None:
        """Give the stored outcome that answers this call, or None if the solver must be called."""
        tries = self._answers.at(x)
        if tries is None:
            return None
        if needs_value:
            tries.replayed = len(tries.outcomes)
            return tries.solved
        return tries.replay_next() or (None if is_retry else tries.outcomes[-1])

    def _require_all_replayed(self) -> None:
        """Raise `ReplayParted` if the study asks for a new point before it has had all its stored ones."""
        self._may_part = False
        if any(tries.row >= self.first_row and not tries.replayed for tries in self._answers):
            log.warning(
                "This study needs other calls than the one in the journal %s, so it learns from those calls "
                "and does not resume.",
                self._path,
            )
            raise ReplayParted

    def _keep(self, calls: Sequence[Solved]) -> None:
        """Store new calls, unless a file of the model may have been edited before they ended."""
        for call in calls:
            self._watch_files(call.outcome)
        if not self._input_files.edited:
            self._write(calls)

    def _write(self, calls: Sequence[Solved]) -> None:
        if not self._file or not self._current:
            return
        model = self._current.model
        inputs = self.facts["inputs"].index(Inputs.of(model.solver).fact)
        rows = (row for call in calls for row in _as_rows(call, model, self.facts["seed"], inputs))
        self._file.append(rows, sum(call.outcome.seconds for call in calls))
        if not self._has_written:
            self._has_written = True
            self._note_changes_by_the_calls(with_files=True)

    def _watch_files(self, outcome: Outcome) -> None:
        """Store the digests of the files that a call read, and say at once if one has been edited."""
        if outcome.files and self._is_watching and not self.is_outdated:
            if self._input_files.add(outcome.files):
                self.note(files=dict(self._input_files.digests))
            if self.is_outdated:
                log.warning("The estimate will be rejected. %s", self.notices[0])

    def _note_files_read(self, files: Set[str]) -> None:
        """Store these paths, from the journal's own folder, so that an export does not overwrite them."""
        if self._file:
            names = set(self.facts.get("read", []))
            for file in files | self.files_read:
                with suppress(ValueError):  # it is on another drive
                    names.add(os.path.relpath(file, self._file.path.parent))
            self.note(read=sorted(names))

    def _note_changes_by_the_calls(self, *, with_files: bool) -> None:
        """Store what the calls themselves change, so that a later study does not take that for an edit."""
        if self._file and self._current:
            known = set(self.facts.get("changed by the calls", []))
            if changed := self._current.snapshot.changed_since(with_files=with_files) - known:
                self.facts["changed by the calls"] = sorted(known | changed)
                self._file.set_facts({"changed by the calls": sorted(known | changed)})


def read_journal(path: Path, model: Model, files_read: frozenset[str], *, verify: bool) -> Journal:
    """Open a journal for a study that makes no call. The solver is not called, and the file is not changed.

    Parameters
    ----------
    path : Path
        The journal's file.
    model : Model
        The study's model.
    files_read : frozenset of str
        The files that were read to prepare the study.
    verify : bool
        If false, the user vouches for a model that may have changed.

    Returns
    -------
    Journal
        It has the stored facts, and every call that can teach is among its `earlier` ones.

    Raises
    ------
    JournalError
        If there is no call that the study can use, or if the model has changed or may have changed.
    """
    cure = "A study with a budget of 0 needs stored calls. Run one with a budget on this journal first"
    if not path.exists() or not path.stat().st_size:
        raise JournalError(f"there is no journal {path}. {cure}")
    current = CurrentModel(model, files_read - {os.path.abspath(path)})  # noqa: PTH100
    journal = Journal()
    with JournalFile(path, write=False, model=model) as file:
        if not file.count():
            raise JournalError(f"the journal {path} holds no calls. {cure}")
        admission = Admission(file, current, verify=verify)
        journal.first_row = file.count()
    if not admission.groups:
        raise JournalError(
            f"no call in the journal {path} has all the responses that this study reads. {cure}"
        )
    admission.check_without_calls()
    journal.facts = admission.facts | {"study": None}
    doubted = journal.facts.get("doubted_rows", [])
    journal.earlier = _in_rows(admission.groups, set(range(journal.first_row)).difference(doubted))
    journal._input_files = current.input_files(journal.facts)
    return journal


def holds_only_g(path: Path) -> bool:
    """Tell whether the calls in a journal gave g itself, so that its studies must ask the model for g."""
    return bool(read_facts(path).get("holds only g"))


def _in_rows(groups: Sequence[Stored], rows: Set[int]) -> list[Stored]:
    """Keep the calls that are in these rows of the journal, and the groups that have any such call."""
    kept = []
    for group in groups:
        pairs = [(row, call) for row, call in zip(group.rows, group.calls, strict=True) if row in rows]
        if pairs:
            kept.append(Stored(group.inputs, *zip(*pairs, strict=True)))
    return kept


def _as_rows(solved: Solved, model: Model, seed: int, inputs: int) -> Iterator[StoredCall]:
    """Make the journal's row for a call, or its rows for a vectorized batch."""
    x, outcome = np.atleast_2d(solved.x), solved.outcome
    calls = [
        StoredCall(seed, solved.stage, point, None, outcome.message, outcome.seconds / len(x), inputs)
        for point in x.tolist()
    ]
    for index, histories in enumerate(outcome.histories):
        calls[index] = calls[index]._replace(histories=histories)
    if outcome.values is None:
        yield calls[0]
        return
    names = list(outcome.values)
    values = np.reshape(list(outcome.values.values()), (len(names), len(x))).T
    derived: dict[str, Array] = {}
    if model.limits:
        with suppress(StudyError, KeyError):  # the call is kept, and the study then says what is wrong
            margins, named = model.derived(x, dict(zip(names, values.T, strict=True)))
            derived = margins | named
    has_no_value = model.solver.has_no_value(values)
    for index, (call, row) in enumerate(zip(calls, values, strict=True)):
        if has_no_value[index]:
            yield call._replace(message=nan_message(names[np.isnan(row).argmax()]))
        else:
            own = {name: float(column[index]) for name, column in derived.items()}
            yield call._replace(responses=dict(zip(names, row.tolist(), strict=True)), derived=own or None)
