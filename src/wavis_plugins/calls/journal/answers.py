"""Looking up the stored calls at a point, for a study that asks for that point again."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Self

import numpy as np

from wavis_plugins.calls.journal.earlier import Stored
from wavis_plugins.calls.journal.file import StoredCall
from wavis_plugins.calls.model import Model
from wavis_plugins.calls.solver import Outcome
from wavis_plugins.host.contracts import Array

# Another processor may round a point differently, so failing an exact match these last bits are ignored.
IGNORED_BITS = 12


@dataclass(slots=True)
class Tries:
    """The stored calls at one point: the first try, and any retries."""

    x: Array
    row: int
    """The row of the first try in the journal."""
    derived: Mapping[str, float] | None = None
    """The limit states that were worked out from the responses."""
    outcomes: list[Outcome] = field(default_factory=list)
    replayed: int = 0
    """How many of the outcomes the study has been given."""

    @property
    def solved(self) -> Outcome | None:
        """The first outcome that has a value, if any has."""
        return next((outcome for outcome in self.outcomes if outcome.values is not None), None)

    def replay_next(self) -> Outcome | None:
        """Give the first outcome that the study has not yet been given, or None if it has had them all."""
        self.replayed += 1
        return self.outcomes[self.replayed - 1] if self.replayed <= len(self.outcomes) else None


class Answers:
    """The stored calls by their points. Iterating gives the tries at each point, in the order of the rows.

    Parameters
    ----------
    calls : iterable of (int, StoredCall)
        Each call with its row in the journal.
    columns : sequence of int
        The columns of x that the solver is given. Calls that agree in them are at the same point.
    doubted_rows : collection of int
        The calls that had no value for a reason that may have passed. They answer nothing.
    """

    def __init__(
        self,
        calls: Iterable[tuple[int, StoredCall]] = (),
        columns: Sequence[int] = (),
        doubted_rows: Collection[int] = (),
    ) -> None:
        self._columns = np.array(columns, dtype=np.intp)
        self._exact: dict[bytes, Tries] = {}
        self._doubted: set[bytes] = set()
        for row, call in calls:
            x = np.array(call.x)
            if row in doubted_rows:
                self._doubted.add(_rounded(x[self._columns]))
                continue
            tries = self._exact.setdefault(x[self._columns].tobytes(), Tries(x, row))
            tries.derived = call.derived or tries.derived
            histories = [call.histories] if call.histories else []
            tries.outcomes.append(Outcome(call.responses, call.message, histories=histories))
        self._near = {_rounded(tries.x[self._columns]): tries for tries in self}

    @classmethod
    def of(cls, groups: Sequence[Stored], model: Model, doubted_rows: Collection[int]) -> Self:
        """Collect the stored calls that a study of this model could ask for."""
        calls = sorted((each for group in groups for each in group.as_today(model)), key=lambda each: each[0])
        return cls(calls, model.solver.columns, doubted_rows)

    def __len__(self) -> int:
        return len(self._exact)

    def __iter__(self) -> Iterator[Tries]:
        return iter(self._exact.values())

    def at(self, x: Array) -> Tries | None:
        """Find the tries at a point, if it has been called."""
        key = x[self._columns]
        return self._exact.get(key.tobytes()) or self._near.get(_rounded(key))

    def has_seen(self, x: Array) -> bool:
        """Tell whether the journal has a call at this point, even a doubted one."""
        return self.at(x) is not None or _rounded(x[self._columns]) in self._doubted


def _rounded(x: Array) -> bytes:
    """Make a key of a point that ignores the last bits of each number."""
    bits = (x + 0.0).view(np.uint64)  # adding 0 makes one key of both zeros
    return ((bits + np.uint64(1 << (IGNORED_BITS - 1))) >> np.uint64(IGNORED_BITS)).tobytes()
