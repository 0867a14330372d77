"""A journal's stored calls, as answers to a study that asks for them again."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from wavis_plugins.calls.journal.file import StoredCall
from wavis_plugins.calls.solver import Outcome
from wavis_plugins.host.contracts import Array

# Another processor may round a point differently, so failing an exact match these last bits are ignored.
IGNORED_BITS = 12
# The first release stored this for every call that waited on a dying Dask worker.
BLAMED_BY_DASK = "the cluster's workers died while running this call"


@dataclass(slots=True)
class Tries:
    """What the calls at one point gave, in order."""

    x: Array
    row: int
    """Of the first."""
    derived: Mapping[str, float] | None = None
    outcomes: list[Outcome] = field(default_factory=list)
    replayed: int = 0

    @property
    def solved(self) -> Outcome | None:
        return next((outcome for outcome in self.outcomes if outcome.values is not None), None)

    def following(self) -> Outcome | None:
        """The first that has not been replayed."""
        self.replayed += 1
        return self.outcomes[self.replayed - 1] if self.replayed <= len(self.outcomes) else None


class Answers:
    def __init__(
        self,
        calls: Iterable[tuple[int, StoredCall]] = (),
        columns: Sequence[int] = (),
        final_rows: int = 0,
        doubted_rows: int = 0,
    ) -> None:
        """The calls come with their rows, and are told apart by these columns of x.

        The first `final_rows` are replayed with no retries. Of the first `doubted_rows`, those with no value
        are ignored.
        """
        self._columns = np.array(columns, dtype=np.intp)
        self._exact: dict[bytes, Tries] = {}
        self.doubted: set[bytes] = set()
        for row, call in calls:
            is_final, x = row < final_rows, np.array(call.x)
            if is_doubted(row, call, doubted_rows):
                self.doubted.add(_rounded(x[self._columns]))
                continue
            tries = self._exact.setdefault(x[self._columns].tobytes(), Tries(x, row))
            if is_final:
                tries.outcomes.clear()
            tries.derived = call.derived or tries.derived
            tries.outcomes.append(Outcome(call.responses, call.message, is_final=is_final))
        self._near = {_rounded(tries.x[self._columns]): tries for tries in self}

    def __len__(self) -> int:
        return len(self._exact)

    def __iter__(self) -> Iterator[Tries]:
        """The first is at the medians."""
        return iter(self._exact.values())

    def at(self, x: Array) -> Tries | None:
        key = x[self._columns]
        return self._exact.get(key.tobytes()) or self._near.get(_rounded(key))

    def has_seen(self, x: Array) -> bool:
        return self.at(x) is not None or _rounded(x[self._columns]) in self.doubted


def is_doubted(row: int, call: StoredCall, doubted_rows: int) -> bool:
    """Whether it had no value for a reason that may have passed."""
    return call.responses is None and (row < doubted_rows or call.message == BLAMED_BY_DASK)


def _rounded(x: Array) -> bytes:
    bits = (x + 0.0).view(np.uint64)  # adding 0 makes one key of both zeros
    return ((bits + np.uint64(1 << (IGNORED_BITS - 1))) >> np.uint64(IGNORED_BITS)).tobytes()
