"""Deciding whether the calls in a journal are those of today's model, before any of them is used.

The checks that only read come first: the fingerprint, the files and the snapshot. Then comes an experiment,
which solves a few stored calls again.
"""

import functools
import logging
from collections.abc import Callable, Mapping, Sequence
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from wavis_plugins.calls.journal.answers import Answers, Tries
from wavis_plugins.calls.journal.earlier import Inputs, Stored
from wavis_plugins.calls.journal.file import JournalFile, StoredCall
from wavis_plugins.calls.journal.identity import value_file_digests
from wavis_plugins.calls.journal.input_files import InputFiles, content_digest
from wavis_plugins.calls.journal.snapshot import Snapshot
from wavis_plugins.calls.journal.verification import Findings, verify
from wavis_plugins.calls.model import Model
from wavis_plugins.calls.solver import Outcome, Runner, Solver
from wavis_plugins.errors import JournalError, described, listed
from wavis_plugins.events.limit import ENTRY
from wavis_plugins.host.fingerprint import fingerprint
from wavis_plugins.host.remarks import Remarks

log = logging.getLogger(__name__)

NO_VERIFY = "verify = false under [run], --no-verify, or verify=False in Python"


class Verifier(NamedTuple):
    """The means to solve stored calls again, and whether the user wants that."""

    runner: Runner
    runner_of: Callable[[Solver], Runner]
    """Make a runner for calls that were made at other constants than today's."""
    is_wanted: bool
    is_parallel: bool = False
    """Whether several calls take no longer than one."""


class UnfitJournalError(JournalError):
    """A journal whose calls are not, or cannot be shown to be, those of today's model."""

    def __init__(self, path: Path, why: str, cure: str = "") -> None:
        names = (path.with_stem(f"{path.stem}-{number}") for number in range(2, 1000))
        new = next((name for name in names if not name.exists()), Path("new.wavis")).name
        super().__init__(
            f"the journal {path} {why}. It was left as it is. {cure}To begin afresh, name a new journal: "
            f'store = "{new}" under [run] or in Python, or --store {new}'
        )
        self.why = why

    def __reduce__(self) -> tuple[Any, ...]:
        return JournalError, self.args


class CurrentModel:
    """The model as it is before the study's first call, to be compared with the facts of a journal."""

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

    def facts_to_store(self, stored: Mapping[str, Any]) -> dict[str, Any]:
        """Give the facts that a journal with the `stored` ones needs before it takes this model's calls."""
        inputs, own = stored.get("inputs", []), Inputs.of(self.model.solver).fact
        return {
            "model": self.fingerprint,
            "value files": stored.get("value files", {}) | value_file_digests(self.model),
            "inputs": inputs if own in inputs else [*inputs, own],
        }

    def changes(self, facts: Mapping[str, Any]) -> list[str]:
        """List the changes that rule a journal out, even if the user vouches for it."""
        changed = []
        if facts.get("model") != self.fingerprint:
            changed.append("model")
        if not any(Inputs.read(each).can_teach(self.model.solver) for each in facts.get("inputs", [])):
            changed.append("variables")
        stored = facts.get("value files", {})
        if any(stored.get(name, digest) != digest for name, digest in value_file_digests(self.model).items()):
            changed.append("files named by values")
        if not changed and (edited := self.input_files(facts).compared().changed):
            changed.append(f"{listed(edited)}, which the model reads")
        return changed

    def possible_changes(self, facts: Mapping[str, Any]) -> list[str]:
        """List the differences of which only a call could show whether they matter."""
        return self.snapshot.differences(facts).possible + self.input_files(facts).compared().missing

    def input_files(self, facts: Mapping[str, Any]) -> InputFiles:
        """Give the files that the stored calls read, at their places in today's folder."""
        return InputFiles(self.model.folder, facts.get("files", {}))


class Admission:
    """The checks of one journal. Each raises an `UnfitJournalError` if the journal fails it.

    Making the object runs the checks that only read. Then call either `check_by_experiment` or
    `check_without_calls`. With `verify` false, the user has said that the model is the same.
    """

    def __init__(self, file: JournalFile, current: CurrentModel, *, verify: bool) -> None:
        self._path, self._current, self._model, self._verify = file.path, current, current.model, verify
        self.facts = facts = file.facts()
        self.findings = Findings()
        self.remarks_at_medians: Remarks | None = None
        """What today's model says at the medians. With None, the journal's record of that still holds."""
        if changed := current.changes(facts):
            raise self._changed(listed(changed))
        if wrong := facts.get("wrong values"):
            raise UnfitJournalError(self._path, f"holds wrong values: {wrong}")
        self._differences = current.snapshot.differences(facts)
        if verify and self._differences.certain:
            raise self._changed(
                f"{listed(self._differences.certain)}, which the model reads",
                f"Undo the change, or if it has no effect on the calls, give {NO_VERIFY}. ",
            )
        self.groups = _usable_calls(file, facts, self._model)
        """The stored calls that have all the responses which today's study reads."""

    def check_without_calls(self) -> None:
        """Refuse the journal at any sign of a change, since no call may be made to settle it."""
        if self._verify and (signs := self._current.possible_changes(self.facts)):
            raise self._unverified(
                f"{listed(signs)} may have changed, and only a call of the solver could show whether that "
                "matters. A study with a budget makes that call"
            )
        for code, doubt in self.facts.get("doubts to accept", {}).items():
            raise self._unverified(
                doubt, f'the model the option accept = ["{code}"], and run one study with a budget'
            )

    def check_by_experiment(self, verifier: Verifier) -> None:
        """Solve a few stored calls again, and refuse the journal unless they give what they gave before."""
        answers = Answers.of(self.groups, self._model, self._doubted_rows)
        medians = answers.at(self._model.space.to_user(self._model.space.medians[:1])[0])
        found = self.findings = self._experiment(verifier, sorted(answers, key=lambda at: at is not medians))
        if found.calls:
            count = "1 solver call" if found.calls == 1 else f"{found.calls} solver calls"
            log.warning("Made %s, outside the budget, to check the journal %s.", count, self._path)
        if found.change:
            raise self._changed(f"model; {found.change}")
        if found.doubt and self._verify:
            raise self._unverified(found.doubt)
        if found.doubt and not found.outcomes:
            why = f"holds a warning that needs a call at the medians, and {found.doubt}"
            raise UnfitJournalError(self._path, why)
        if self._verify and (missing := self._missing_files()):
            raise self._unverified(f"the model read {listed(missing)}, which cannot be found")
        if self.groups:
            self._require_doubts_accepted()
        if medians is None or not medians.solved:
            self.remarks_at_medians = Remarks()
        elif found.outcomes:
            self.remarks_at_medians = found.outcomes[0].remarks or Remarks()

    @property
    def _doubted_rows(self) -> set[int]:
        return set(self.facts.get("doubted_rows", []))

    def _experiment(self, verifier: Verifier, points: Sequence[Tries]) -> Findings:
        """Choose where to solve again. The `points` are those that today's study could ask for."""
        model, facts = self._model, self.facts
        solve_again = functools.partial(
            verify,
            system=model.system,
            is_finished=bool(facts.get("finished")),
            is_suspect=self._is_suspect,
            is_parallel=verifier.is_parallel,
        )
        if not self._verify:
            # Only a new call shows whether a stored doubt holds for today's study, or has been accepted.
            notices = [*facts.get("notices at the medians", []), *facts.get("notices of other calls", [])]
            if facts.get("doubts to accept") or any(rejects for _, _, rejects in notices):
                return solve_again(verifier.runner, model.space.layout, points[:1])
            return Findings()
        if points or not self.groups:
            return solve_again(verifier.runner, model.space.layout, points)
        # No call was made at today's constants, so the solver is run with those of the latest study.
        inputs, rows, calls = self.groups[-1]
        solver = replace(model.solver, **inputs._asdict())
        points = list(Answers(zip(rows, calls, strict=True), solver.columns, self._doubted_rows))
        with closing(verifier.runner_of(solver)) as runner:
            return solve_again(runner, inputs.layout, points)

    def _is_suspect(self, outcomes: Sequence[Outcome]) -> bool:
        """Tell whether there is a sign of a change, given today's outcomes at a few of the stored points."""
        if self._differences.possible:
            return True
        if self.facts.get("files_incomplete"):  # so a file that is missing from the list need not be new
            return False
        files = self._current.input_files(self.facts)
        stored = set(files.digests)
        files.leave_out(self._path)
        for outcome in outcomes:
            if outcome.files:
                files.add(outcome.files)
        return any(digest and name not in stored for name, digest in files.digests.items())

    def _missing_files(self) -> list[str]:
        """Find the files that the stored calls read, and that today's calls did not read at another path."""
        files = self._current.input_files(self.facts)
        if not (missing := files.compared().missing):
            return []
        read = {name for outcome in self.findings.outcomes if outcome.files for name in outcome.files.inputs}
        moved = {content_digest(Path(name)) for name in read}
        return [name for name in missing if files.digests[name] not in moved]

    def _require_doubts_accepted(self) -> None:
        """Refuse a journal with a doubt about unknown calls, unless the user vouches for them.

        A model that has the option `accept` must name the doubt there. For any other, `verify=False` serves.
        """
        remarks = self.findings.outcomes[0].remarks if self.findings.outcomes else None
        accepted = remarks.accept if remarks else None
        for code, doubt in self.facts.get("doubts to accept", {}).items():
            if accepted is None and self._verify:
                raise self._unverified(doubt)
            if accepted is not None and code not in accepted:
                raise self._unverified(doubt, f'the model the option accept = ["{code}"]')

    def _changed(self, what: str, cure: str = "To use its calls, undo the change. ") -> UnfitJournalError:
        return UnfitJournalError(self._path, f"holds the calls of another model (changed: {what})", cure)

    def _unverified(self, why: str, line: str = NO_VERIFY) -> UnfitJournalError:
        return UnfitJournalError(
            self._path,
            f"holds calls that could not be verified: {why}",
            f"If you know that its calls are right for today's model, give {line}. ",
        )


def _usable_calls(file: JournalFile, facts: Mapping[str, Any], model: Model) -> list[Stored]:
    """Read the calls that can teach today's study, in groups that have the same inputs."""
    by_inputs: dict[int, list[tuple[int, StoredCall]]] = {}
    asked = set(model.responses)
    for row, call in enumerate(file.calls()):
        if usable := _with_responses(call, asked):
            by_inputs.setdefault(call.inputs, []).append((row, usable))
    groups = []
    for position, pairs in by_inputs.items():
        group = Stored(Inputs.read(facts["inputs"][position]), *zip(*pairs, strict=True))
        if group.inputs.can_teach(model.solver) and any(call.responses for call in group.calls):
            groups.append(group)
    return groups


def _with_responses(call: StoredCall, asked: set[str]) -> StoredCall | None:
    """Give the call with only the responses that are asked for, or None if it lacks one of them.

    A response that is a list, such as `drift`, is stored entry by entry, as `drift[0]` and so on.
    """
    if not asked or not call.responses:
        return call
    kept, found = {}, set()
    for name, value in call.responses.items():
        entry = None if name in asked else ENTRY.fullmatch(name)
        if (response := entry[1] if entry else name) in asked:
            kept[name] = value
            found.add(response)
    return call._replace(responses=kept) if found == asked else None
