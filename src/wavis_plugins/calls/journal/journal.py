"""Keeping every finished call, and resuming a study by running it again on the stored answers."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from wavis_plugins.calls.journal.file import JournalFile, StoredCall
from wavis_plugins.calls.model import Model
from wavis_plugins.calls.solver import Outcome, Runner, nan_message
from wavis_plugins.errors import JournalError, listed
from wavis_plugins.host.contracts import Array
from wavis_plugins.host.fingerprint import digest, fingerprint

# Another processor may round a point differently, so failing an exact match these last bits are ignored.
IGNORED_BITS = 12


def identity(model: Model) -> dict[str, Any]:
    """What a journal holds the calls of. Numbers are rounded, since libraries differ in the last digits."""
    variables = model.variables
    quantiles = [m.from_normal(np.array([-2.0, 0.5, 3.0])) for m in variables.marginals.values()]
    correlation: Any = (
        [] if variables.correlation is None else variables.correlation[np.triu_indices(variables.dim, 1)]
    )
    return {
        "model": fingerprint(model.solver.evaluator),
        "variables": variables.names,
        "constants": variables.constants,
        "distributions": digest(f"{value:.8e}" for value in np.ravel(quantiles)),
        "correlation": digest(f"{value:.8f}" for value in correlation),
        "system": model.system.layout,
    }


class Journal:
    """Without a file, it keeps nothing."""

    def __init__(self) -> None:
        self.facts: dict[str, Any] = {}
        self.reused = 0
        self.stage = "N"
        self._file: JournalFile | None = None
        self._answers: dict[bytes, Outcome] = {}

    @property
    def path(self) -> Path | None:
        return self._file.path if self._file else None

    def open(self, path: Path, wanted: Mapping[str, Any]) -> None:
        file = JournalFile(path, write=True)
        try:
            facts = file.facts()
            answers = {np.array(c.x).tobytes(): Outcome(c.components, c.message) for c in file.calls()}
            changed = [name for name, value in wanted.items() if facts.get(name) != value]
            if answers and changed:
                raise JournalError(
                    f"the journal {path} holds {len(answers)} calls of another study (changed: "
                    f"{listed(changed)}). It was left as it is. Undo the change, or name a new file"
                )
        except BaseException:
            file.close()
            raise
        self._file = file
        self._answers = {_rounded(np.frombuffer(x)): outcome for x, outcome in answers.items()} | answers
        self.facts = facts if answers else {}
        self.note(**wanted)

    def note(self, **facts: Any) -> None:
        self.facts |= facts
        if self._file:
            self._file.set_facts(facts)

    def solve(self, runner: Runner, x: Array, *, retry_failed: bool) -> Iterator[tuple[Any, Outcome]]:
        """As `Runner.solve`. A new outcome is stored before anybody sees it."""
        missing = np.arange(len(x))
        if self._answers:
            stored = [self._answers.get(row.tobytes()) or self._answers.get(_rounded(row)) for row in x]
            usable = {row: o for row, o in enumerate(stored) if o and not (retry_failed and o.values is None)}
            self.reused += len(usable)
            yield from usable.items()
            missing = np.setdiff1d(missing, list(usable))
        if len(missing):
            for rows, outcome in runner.solve(x[missing]):
                # A failure that stops the study will be mended, so it is not kept.
                if outcome.values is not None or not retry_failed:
                    self._record(x[missing[rows]], outcome)
                yield missing[rows], outcome

    def _record(self, x: Array, outcome: Outcome) -> None:
        if self._file:
            self._file.append(self._stored_calls(x, outcome, self.stage), outcome.seconds)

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


def _rounded(x: Array) -> bytes:
    bits = (x + 0.0).view(np.uint64)  # adding 0 makes one key of both zeros
    return b"~" + ((bits + np.uint64(1 << (IGNORED_BITS - 1))) >> np.uint64(IGNORED_BITS)).tobytes()
