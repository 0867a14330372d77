"""Keeping every finished call of one solver, for the study that resumes and for any other that can learn."""

import logging
import os
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import closing, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from wavis_plugins.calls.journal.answers import Answers, is_doubted
from wavis_plugins.calls.journal.earlier import Inputs, Stored
from wavis_plugins.calls.journal.file import JournalFile, StoredCall
from wavis_plugins.calls.journal.input_files import InputFiles, content_digest
from wavis_plugins.calls.journal.verification import Verdict, verify
from wavis_plugins.calls.limit import ENTRY
from wavis_plugins.calls.model import Model
from wavis_plugins.calls.solver import Outcome, Runner, Solver, nan_message
from wavis_plugins.errors import JournalError, StudyError, WavisError, listed
from wavis_plugins.host.contracts import Array
from wavis_plugins.host.fingerprint import fingerprint
from wavis_plugins.host.remarks import Remarks
from wavis_plugins.sandbox import scratch

# A resumed study's result is that of an unbroken one, so what only resuming brings is said here.
log = logging.getLogger(__name__)


class Verifier(NamedTuple):
    """Where stored calls are solved again."""

    runner: Runner
    runner_of: Callable[[Solver], Runner]
    """For calls that were made at other constants than today's."""


def stored_fingerprint(path: str | os.PathLike[str] | None) -> str | None:
    """Of the model whose calls the journal holds. None if there is none to read."""
    with suppress(JournalError):
        if path and Path(path).exists():
            with JournalFile(Path(path), write=False) as file:
                return file.facts().get("model") if file.count() else None
    return None


def changes(facts: Mapping[str, Any], model: Model) -> list[str]:
    """What keeps a journal with these facts from being this solver's."""
    files = _value_files(model)
    stored = facts.get("value files")
    if stored is None:  # format 1 has their digests in order
        are_files_same = (facts.get("files named by values") or []) == list(files.values())
    else:
        are_files_same = all(stored.get(name, digest) == digest for name, digest in files.items())
    is_same = {
        "model": facts.get("model") == fingerprint(model.solver.evaluator),
        "variables": any(Inputs.read(each).can_teach(model.solver) for each in facts.get("inputs", [])),
        "files named by values": are_files_same,
    }
    return [name for name, holds in is_same.items() if not holds]


def _value_files(model: Model) -> dict[str, str | None]:
    folder = Path(model.traits.folder or Path.cwd())
    names = (path.relative_to(folder) if path.is_relative_to(folder) else path for path in model.value_files)
    recipes = {f"record {item}": item.recipe for item in model.items}
    return {name.as_posix(): content_digest(folder / name) for name in names} | recipes


class ReplayParted(WavisError):
    """A resumed study asks for other points than it stored. It begins again, and learns from those."""


class ChangedModelError(JournalError):
    def __init__(self, path: Path, calls: int, what: str) -> None:
        super().__init__(
            f"the journal {path} holds {calls} calls of another model (changed: {what}). It was left as it "
            "is. Undo the change, or name a new file"
        )
        self.what = what

    def __reduce__(self) -> tuple[Any, ...]:
        return JournalError, self.args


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
        """Of the first stored call as it was solved again, where the journal has none of its own."""
        self._model: Model | None = None
        self._stored_groups: list[Stored] = []
        self._rows, self._may_part = 0, False
        self._file: JournalFile | None = None
        self._answers = Answers()
        self._inputs: InputFiles | None = None
        self._doubts: list[str] = []

    @property
    def path(self) -> Path | None:
        return self._file.path if self._file else None

    @property
    def notices(self) -> list[str]:
        if not self._inputs or not self._inputs.edited:
            return self._doubts
        return [
            *self._doubts,
            f"The model reads {listed(sorted(self._inputs.edited))}, which changed while the study ran. The "
            "result may mix the calls of two models. Run the study again, with a new journal.",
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

    def start(self, store: Path | None, model: Model, verifier: Verifier | None) -> None:
        """Take up the file, if its calls are this solver's. A verifier solves some again to see."""
        self._model = model
        if store:
            self._open(store, model, verifier)

    def _open(self, path: Path, model: Model, verifier: Verifier | None) -> None:
        self._file = file = JournalFile(path, write=True)  # so that Ctrl-C during the checks can name it
        try:
            rows = file.count()
            facts: dict[str, Any] = {"final_rows": rows} | (file.facts() if rows else {"studies": {}})
            if rows and (changed := changes(facts, model)):
                raise ChangedModelError(path, rows, listed(changed))
            inputs = self._watching(model, facts.get("files", {}))
            inputs.leave_out(path)
            changed, missing = inputs.compared()
            if changed:
                raise ChangedModelError(path, rows, f"{listed(changed)}, which the model reads")
            groups = _groups(file, facts, model)
            verdict = _verified(groups, facts, model, verifier) if verifier else Verdict()
            if verdict.change:
                raise ChangedModelError(path, rows, f"model; {verdict.change}")
            file.migrate()
        except Exception:
            file.close()
            self._file = None
            raise
        self._stored_groups, self._rows, self._inputs, self.facts = groups, rows, inputs, facts
        self.note(**self._facts_of(model), final_rows=facts["final_rows"])
        self._accept(verdict, missing)
        if rows and not groups:
            log.warning(
                "No call in the journal %s has all the responses that this study reads, so none is used.",
                path,
            )

    def _facts_of(self, model: Model) -> dict[str, Any]:
        inputs, own = self.facts.get("inputs", []), Inputs.of(model.solver).fact
        return {
            "model": fingerprint(model.solver.evaluator),
            "value files": self.facts.get("value files", {}) | _value_files(model),
            "inputs": inputs if own in inputs else [*inputs, own],
        }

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
            self._answers = _answers(self._stored_groups, self.facts, self._model)
        self.earlier = []
        for group in self._stored_groups:
            kept = [
                (row, call)
                for row, call in zip(group.rows, group.calls, strict=True)
                if row < self.first_row and not is_doubted(row, call, self.facts.get("doubted_rows", 0))
            ]
            self.earlier += [Stored(group.inputs, *zip(*kept, strict=True))] if kept else []

    def _watching(self, model: Model, digests: Mapping[str, str | None]) -> InputFiles:
        scratch.listen()
        return InputFiles(Path(model.traits.folder or Path.cwd()), digests)

    def _accept(self, verdict: Verdict, missing: list[str]) -> None:
        read = {name for outcome in verdict.outcomes if outcome.files for name in outcome.files.inputs}
        moved = {content_digest(Path(name)) for name in read} if missing else set()
        missing = [name for name in missing if self.facts["files"][name] not in moved]
        doubts = [verdict.doubt, missing and f"the model read {listed(missing)}, which cannot be found"]
        self._doubts = [
            f"The journal's calls are used, but could not be checked against today's model: {doubt}. "
            "If the model has changed, name a new journal."
            for doubt in filter(None, doubts)
        ]
        if verdict.calls:
            count = f"{verdict.calls} solver call{'s' * (verdict.calls > 1)}"
            log.warning("Made %s, outside the budget, to check the journal %s.", count, self.path)
        if verdict.solves_more:
            log.warning("A stored call that had no value has one now, so all such calls will be made again.")
            self.doubt_calls_without_value()
        for outcome in verdict.outcomes:
            self._note_files(outcome)
        if verdict.outcomes and "traces_at_medians" not in self.facts:
            self.fresh_remarks = verdict.outcomes[0].remarks

    def doubt_calls_without_value(self) -> None:
        """Those stored so far will not answer for a later study."""
        if self._file:
            self.note(doubted_rows=self._file.count())

    def note(self, **facts: Any) -> None:
        self.facts |= facts
        if self._file:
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
        self._record(calls)

    def _note_files(self, outcome: Outcome) -> None:
        if outcome.files and self._inputs and self._inputs.take(outcome.files):
            self.note(files=dict(self._inputs.digests))

    def _record(self, calls: Sequence[Solved]) -> None:
        if self._file:
            rows = (row for call in calls for row in self._stored_calls(*call))
            self._file.append(rows, sum(call.outcome.seconds for call in calls))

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

    def close(self) -> None:
        if self._file:
            self._file.close()


def _groups(file: JournalFile, facts: Mapping[str, Any], model: Model) -> list[Stored]:
    """The calls that have all the responses which the solver is now asked for, and with those alone."""
    found: dict[int, list[tuple[int, StoredCall]]] = {}
    asked = set(model.responses)
    for row, call in enumerate(file.calls()):
        if asked and call.responses:
            lists = {n: e[1] if n not in asked and (e := ENTRY.fullmatch(n)) else n for n in call.responses}
            if not asked <= set(lists.values()):
                continue
            call = call._replace(responses={n: v for n, v in call.responses.items() if lists[n] in asked})
        found.setdefault(call.inputs, []).append((row, call))
    groups = [
        Stored(Inputs.read(facts["inputs"][i]), *zip(*calls, strict=True)) for i, calls in found.items()
    ]
    return [
        group
        for group in groups
        if group.inputs.can_teach(model.solver) and any(call.responses for call in group.calls)
    ]


def _answers(groups: Sequence[Stored], facts: Mapping[str, Any], model: Model) -> Answers:
    calls = sorted((each for group in groups for each in group.as_today(model)), key=lambda each: each[0])
    return Answers(calls, model.solver.columns, facts.get("final_rows", 0), facts.get("doubted_rows", 0))


def _verified(
    groups: Sequence[Stored], facts: Mapping[str, Any], model: Model, verifier: Verifier
) -> Verdict:
    is_finished, answers = bool(facts.get("finished")), _answers(groups, facts, model)
    if answers or not groups:
        return verify(model.space.layout, model.system, verifier.runner, answers, is_finished=is_finished)
    inputs, rows, calls = groups[-1]
    solver = replace(model.solver, **inputs._asdict())
    answers = Answers(
        zip(rows, calls, strict=True), solver.columns, facts["final_rows"], facts.get("doubted_rows", 0)
    )
    with closing(verifier.runner_of(solver)) as runner:
        return verify(inputs.layout, model.system, runner, answers, is_finished=is_finished)
