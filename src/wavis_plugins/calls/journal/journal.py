"""Keeping every finished call, and resuming a study by running it again on the stored answers."""

import logging
import time
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from wavis_plugins.calls.journal.answers import Answers
from wavis_plugins.calls.journal.file import JournalFile, StoredCall
from wavis_plugins.calls.journal.input_files import InputFiles, content_digest
from wavis_plugins.calls.journal.verification import Verdict, verify
from wavis_plugins.calls.model import Model
from wavis_plugins.calls.solver import Outcome, Runner, nan_message
from wavis_plugins.errors import JournalError, listed
from wavis_plugins.host.contracts import Array
from wavis_plugins.host.fingerprint import digest, fingerprint
from wavis_plugins.sandbox import scratch
from wavis_plugins.variables.field import POWERS

# A resumed study's result is that of an unbroken one, so what only resuming brings is said here.
log = logging.getLogger(__name__)
# A study has these only where they apply, so that the identity of any other stays as it was.
LATER_FACTS = ("points", "values", "files named by values")


def identity(model: Model) -> dict[str, Any]:
    """What a journal holds the calls of. Numbers are rounded, since libraries differ in the last digits."""
    variables = model.variables
    quantiles = [m.from_normal(np.array([-2.0, 0.5, 3.0])) for m in variables.marginals.values()]
    numbers = [
        *np.ravel(quantiles),
        *(p for variable in variables.discrete.values() for p in variable.probabilities),
        *(n for f in variables.fields.values() for n in [f.length, POWERS[f.shape], *f.points.ravel()]),
    ]
    correlation: Any = (
        []
        if variables.correlation is None
        else variables.correlation[np.triu_indices(len(variables.names), 1)]
    )
    wanted = {
        "model": fingerprint(model.solver.evaluator),
        "variables": variables.names,
        "constants": variables.constants,
        "distributions": digest(f"{value:.8e}" for value in numbers),
        "correlation": digest(f"{value:.8f}" for value in correlation),
        "system": model.system.layout,
    }
    later = variables.layout.points, variables.layout.values, list(map(content_digest, model.value_files))
    return wanted | {name: fact for name, fact in zip(LATER_FACTS, later, strict=True) if fact}


class ChangedModelError(JournalError):
    def __init__(self, path: Path, calls: int, what: str) -> None:
        super().__init__(
            f"the journal {path} holds {calls} calls of another study (changed: {what}). It was left as it "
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
            "result may mix the calls of two models.",
        ]

    def start(self, store: Path | None, model: Model, runner: Runner | None) -> None:
        """Take up the file, if its calls are this model's. Given a runner, some are solved again to see."""
        if store:
            self._open(store, identity(model), model, runner)

    def _open(self, path: Path, wanted: Mapping[str, Any], model: Model, runner: Runner | None) -> None:
        wanted = dict.fromkeys(LATER_FACTS) | dict(wanted)
        self._file = file = JournalFile(path, write=True)  # so that Ctrl-C during the checks can name it
        try:
            rows = file.count()
            facts: dict[str, Any] = {"final_rows": rows} | (file.facts() if rows else {})
            if rows and (changed := [name for name, value in wanted.items() if facts.get(name) != value]):
                raise ChangedModelError(path, rows, listed(changed))
            inputs = self._watching(model, facts.get("files", {}))
            inputs.leave_out(path)
            changed, missing = inputs.compared()
            if changed:
                raise ChangedModelError(path, rows, f"{listed(changed)}, which the model reads")
            answers = Answers(file.calls(), facts["final_rows"], facts.get("doubted_rows", 0))
            is_finished = bool(facts.get("finished"))
            verdict = verify(model, runner, answers, is_finished=is_finished) if runner else Verdict()
            if verdict.change:
                raise ChangedModelError(path, rows, f"model; {verdict.change}")
        except Exception:
            file.close()
            self._file = None
            raise
        self._answers, self._inputs, self.facts = answers, inputs, facts
        self.note(**wanted, final_rows=facts["final_rows"])
        self._accept(verdict, missing)

    def _watching(self, model: Model, digests: Mapping[str, str | None]) -> InputFiles:
        scratch.listen()
        return InputFiles(Path(model.traits.folder or Path.cwd()), digests)

    def _accept(self, verdict: Verdict, missing: list[str]) -> None:
        read = {name for outcome in verdict.outcomes if outcome.files for name in outcome.files.inputs}
        moved = {content_digest(Path(name)) for name in read} if missing else set()
        missing = [name for name in missing if self.facts["files"][name] not in moved]
        doubts = [verdict.doubt, missing and f"the model read {listed(missing)}, which cannot be found"]
        self._doubts = [
            f"The journal's calls are used, but could not be checked against today's model: {doubt}."
            for doubt in filter(None, doubts)
        ]
        if verdict.calls:
            count = f"{verdict.calls} solver call{'s' * (verdict.calls > 1)}"
            log.warning("Made %s, outside N + M, to check the journal %s.", count, self.path)
        if verdict.solves_more:
            log.warning("A stored call that had no value has one now, so all such calls will be made again.")
            self.doubt_calls_without_value()
            if self._file:
                self._answers = Answers(self._file.calls(), self.facts["final_rows"], self._file.count())
        for outcome in verdict.outcomes:
            self._note_files(outcome)
        if verdict.outcomes and "traces_at_medians" not in self.facts:
            medians, fresh = next(iter(self._answers)), verdict.outcomes[0].remarks
            medians.outcomes = [outcome._replace(remarks=fresh) for outcome in medians.outcomes]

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
            self.reused += len(usable)
            yield from usable.items()
            missing = np.setdiff1d(missing, list(usable))
        if len(missing):
            for rows, outcome in runner.solve(x[missing]):
                if outcome.values is not None or not needs_value:
                    self._keep([Solved(x[missing[rows]], outcome, retry_in or self.stage)])
                yield missing[rows], outcome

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
        seed = self.facts["seed"]
        if x.ndim == 1:
            yield StoredCall(seed, stage, x.tolist(), outcome.values, outcome.message, outcome.seconds)
            return
        names = list(outcome.values or {})
        for point, row in zip(x.tolist(), np.transpose(list((outcome.values or {}).values())), strict=True):
            gaps = np.isnan(row)
            values = None if gaps.any() else dict(zip(names, row.tolist(), strict=True))
            message = "" if values else nan_message(names[gaps.argmax()])
            yield StoredCall(seed, stage, point, values, message, outcome.seconds / len(x))

    def close(self) -> None:
        if self._file:
            self._file.close()
