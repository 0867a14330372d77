"""Deciding whether the calls in a journal are those of today's model, before any of them is used."""

import functools
import logging
from collections.abc import Callable, Mapping, Sequence
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from wavis_plugins.calls.journal.answers import Answers
from wavis_plugins.calls.journal.earlier import Inputs, Stored
from wavis_plugins.calls.journal.file import JournalFile, StoredCall
from wavis_plugins.calls.journal.input_files import InputFiles, content_digest
from wavis_plugins.calls.journal.plain_notices import PlainNotices
from wavis_plugins.calls.journal.snapshot import Snapshot
from wavis_plugins.calls.journal.verification import Verdict, look_for_mistakes, verify
from wavis_plugins.calls.model import Model
from wavis_plugins.calls.solver import Outcome, Runner, Solver
from wavis_plugins.errors import JournalError, described, listed
from wavis_plugins.events.limit import ENTRY
from wavis_plugins.host.fingerprint import fingerprint
from wavis_plugins.host.remarks import Remarks

log = logging.getLogger(__name__)

UNCHECKED = "verify = false under [run], --no-verify, or verify=False in Python"


class Verifier(NamedTuple):
    """Where stored calls are solved again."""

    runner: Runner
    runner_of: Callable[[Solver], Runner]
    """For calls that were made at other constants than today's."""
    is_wanted: bool


class UnfitJournalError(JournalError):
    """A journal whose calls are not, or cannot be shown to be, those of today's model."""

    def __init__(self, path: Path, why: str, cure: str) -> None:
        names = (path.with_stem(f"{path.stem}-{number}") for number in range(2, 1000))
        new = next((name for name in names if not name.exists()), Path("new.wavis")).name
        super().__init__(
            f"the journal {path} {why}. It was left as it is. {cure}To begin afresh, name a new journal: "
            f'store = "{new}" under [run] or in Python, or --store {new}'
        )
        self.why = why

    def __reduce__(self) -> tuple[Any, ...]:
        return JournalError, self.args


class Today:
    """The model as it is before this study's first call."""

    def __init__(self, model: Model, files_read: frozenset[str]) -> None:
        self.model = model
        try:
            self.fingerprint = fingerprint(model.solver.evaluator)
            self.snapshot = Snapshot(model, files_read)
        except Exception as error:
            raise JournalError(
                f"a journal could not tell this model from another ({described(error)}). Give the model a "
                'text that you change whenever the model changes, as in model.fingerprint = "version 1"'
            ) from error

    def value_files(self) -> dict[str, str | None]:
        model, folder = self.model, folder_of(self.model)
        names = (
            path.relative_to(folder) if path.is_relative_to(folder) else path for path in model.value_files
        )
        recipes = {f"record {item}": item.recipe for item in model.items}
        return {name.as_posix(): content_digest(folder / name) for name in names} | recipes

    def changes(self, facts: Mapping[str, Any]) -> list[str]:
        """List how the model differs from that of a journal with these facts, as far as reading can tell."""
        files, stored = self.value_files(), facts.get("value files")
        if stored is None:  # format 1 has their digests in order
            are_files_same = (facts.get("files named by values") or []) == list(files.values())
        else:
            are_files_same = all(stored.get(name, digest) == digest for name, digest in files.items())
        is_same = {
            "model": facts.get("model") == self.fingerprint,
            "variables": any(
                Inputs.read(each).can_teach(self.model.solver) for each in facts.get("inputs", [])
            ),
            "files named by values": are_files_same,
        }
        if changed := [name for name, holds in is_same.items() if not holds]:
            return changed
        changed, _ = InputFiles(folder_of(self.model), facts.get("files", {})).compared()
        return [f"{listed(changed)}, which the model reads"] if changed else []


def folder_of(model: Model) -> Path:
    return Path(model.traits.folder or Path.cwd())


class Admission:
    """The checks of one journal. Making it raises an `UnfitJournalError` if the journal fails one."""

    def __init__(self, file: JournalFile, facts: Mapping[str, Any], today: Today, verifier: Verifier) -> None:
        self._path, self._facts, self._model = file.path, facts, today.model
        self.verdict = Verdict()
        self.at_medians: Remarks | None = None
        """What today's model says at the medians, unless that is still to be taken from the journal."""
        if changed := today.changes(facts):
            raise self._changed(listed(changed))
        plain, differences = PlainNotices(facts), today.snapshot.differences(facts)
        if plain.wrong:
            raise self._unfit(f"holds wrong values from an earlier release, which said “{plain.wrong[0]}”")
        if verifier.is_wanted and differences.certain:
            raise self._changed(
                f"{listed(differences.certain)}, which the model reads",
                f"Undo the change, or if it has no effect on the calls, give {UNCHECKED}. ",
            )
        self.groups = _groups(file, facts, self._model)
        self._may_have_changed = bool(differences.possible)
        self._experiment(verifier, plain)
        if verifier.is_wanted and (missing := self._missing_files()):
            raise self._unsure(f"the model read {listed(missing)}, which cannot be found")
        self._require_accepted(plain.doubtful, verifier)

    def _require_accepted(self, doubts: Mapping[str, str], verifier: Verifier) -> None:
        """Refuse the calls that an earlier release was in doubt about, unless the user vouches for them."""
        remarks = self.verdict.outcomes[0].remarks if self.verdict.outcomes else None
        accepted = remarks.accept if remarks else None
        for text, code in doubts.items() if self.groups else ():
            why = f"an earlier release said of some of them “{text}”"
            if accepted is None and verifier.is_wanted:
                raise self._unsure(why)
            if accepted is not None and code not in accepted:
                raise self._unsure(why, f'the model the option accept = ["{code}"]')

    def _experiment(self, verifier: Verifier, plain: PlainNotices) -> None:
        model, facts = self._model, self._facts
        answers = answers_of(self.groups, facts, model)
        medians = answers.at(model.space.to_user(model.space.medians[:1])[0])
        points = sorted(answers, key=lambda tries: tries is not medians)
        check = functools.partial(
            verify, is_finished=bool(facts.get("finished")), is_suspect=self._is_suspect
        )
        if not verifier.is_wanted:
            # Only a new call shows whether a stored doubt holds for today's study, or has been accepted.
            coded = [*facts.get("notices at the medians", []), *facts.get("notices of other calls", [])]
            if plain.texts or any(rejects for *_, rejects in coded):
                self.verdict = check(model.space.layout, model.system, verifier.runner, points[:1])
        elif points or not self.groups:
            self.verdict = check(model.space.layout, model.system, verifier.runner, points)
        else:
            inputs, rows, calls = self.groups[-1]
            solver = replace(model.solver, **inputs._asdict())
            stored = zip(rows, calls, strict=True)
            points = list(Answers(stored, solver.columns, facts["final_rows"], facts.get("doubted_rows", 0)))
            with closing(verifier.runner_of(solver)) as runner:
                self.verdict = check(inputs.layout, model.system, runner, points)
        if verifier.is_wanted and "snapshot" not in facts and not self.verdict.change:
            look_for_mistakes(verifier.runner, answers, self.verdict)
        if calls_made := self.verdict.calls:
            count = "1 solver call" if calls_made == 1 else f"{calls_made} solver calls"
            log.warning("Made %s, outside the budget, to check the journal %s.", count, self._path)
        if self.verdict.change:
            raise self._changed(f"model; {self.verdict.change}")
        if self.verdict.doubt and verifier.is_wanted:
            raise self._unsure(self.verdict.doubt)
        if self.verdict.doubt and not self.verdict.outcomes:
            raise self._unfit(f"holds a warning that needs a call at the medians, and {self.verdict.doubt}")
        if medians is None or not medians.solved:
            self.at_medians = Remarks()
        elif self.verdict.outcomes:
            self.at_medians = self.verdict.outcomes[0].remarks or Remarks()

    def _is_suspect(self, outcomes: Sequence[Outcome]) -> bool:
        """Say whether there is a sign of a change, given today's outcomes at a few of the stored points."""
        stored = self._facts.get("files", {})
        if "snapshot" not in self._facts:
            # An earlier release stopped watching a file that was saved during a call, and stored None for it.
            return self._may_have_changed or None in stored.values()
        files = InputFiles(folder_of(self._model), stored)
        files.leave_out(self._path)
        for outcome in outcomes:
            if outcome.files:
                files.take(outcome.files)
        reads_a_new_file = any(found and name not in stored for name, found in files.digests.items())
        return self._may_have_changed or reads_a_new_file

    def _missing_files(self) -> list[str]:
        """Find the files that the stored calls read, and that today's calls did not read at another path."""
        stored = self._facts.get("files", {})
        _, missing = InputFiles(folder_of(self._model), stored).compared()
        read = {name for outcome in self.verdict.outcomes if outcome.files for name in outcome.files.inputs}
        moved = {content_digest(Path(name)) for name in read} if missing else set()
        return [name for name in missing if stored[name] not in moved]

    def _unfit(self, why: str, cure: str = "") -> UnfitJournalError:
        return UnfitJournalError(self._path, why, cure)

    def _changed(self, what: str, cure: str = "To use its calls, undo the change. ") -> UnfitJournalError:
        return self._unfit(f"holds the calls of another model (changed: {what})", cure)

    def _unsure(self, why: str, line: str = UNCHECKED) -> UnfitJournalError:
        return self._unfit(
            f"holds calls that could not be verified: {why}",
            f"If you know that its calls are right for today's model, give {line}. ",
        )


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


def answers_of(groups: Sequence[Stored], facts: Mapping[str, Any], model: Model) -> Answers:
    calls = sorted((each for group in groups for each in group.as_today(model)), key=lambda each: each[0])
    return Answers(calls, model.solver.columns, facts.get("final_rows", 0), facts.get("doubted_rows", 0))
