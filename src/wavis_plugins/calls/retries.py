"""Telling a transient failure from a call that the model cannot solve, by trying it again.

Every choice follows from the outcomes in the order of their rows, so it is the same on any workers and
on resuming.
"""

import functools
import logging
import math
import re
from collections import Counter
from collections.abc import Collection

import numpy as np

from wavis_plugins.calls.batch import Batch
from wavis_plugins.calls.caller import Caller
from wavis_plugins.geometry.samples import squared_distances
from wavis_plugins.host.contracts import Array, Mask
from wavis_plugins.host.notices import Rejection

log = logging.getLogger(__name__)

# A thorough trial is so many retries, and one more when the solver is seen to work.
FIRST_RETRIES = 2
# A false failure near the medians would outweigh all of pf. So a call gets a thorough trial if it is this
# many standard deviations nearer to them than any of its kind that has had one.
NEARER = 1.0
# A call is surprising if this many of its nearest neighbours have a value.
NEIGHBOURS = 4
# These bound the search for neighbours.
MOST_NEIGHBOURS, MOST_CANDIDATES = 2000, 200
# Messages that vary in more than their numbers would each be a kind.
MOST_KINDS = 4
# A transient failure gets so many tries that it is this unlikely to be lost in all of them.
LOST_FOR_GOOD, MOST_TRIES = 1e-7, 20
RESERVE_DEVIATIONS = 4
NUMBER = re.compile(r"(?<![a-z])[-+]?\.?\d[\w.+-]*")


class Retries:
    """This decides which calls with no value are tried again.

    Calls are of one kind if their messages are the same but for the numbers. A kind is known to be transient
    once a retry has given a value to one of its calls.
    """

    def __init__(self, caller: Caller) -> None:
        self._caller = caller
        self._seen: Counter[str] = Counter()
        self._trials: Counter[str] = Counter()
        self._nearest_tried: dict[str, float] = {}
        self._transients: dict[str, str] = {}
        """One message of each kind that is known to be transient."""
        self._cured = self._untried = 0

    def note_transient(self, message: str) -> None:
        """Record that a call which was lost with this message has given a value on a retry."""
        self._cured += 1
        if (kind := self._kind(message)) not in self._transients:
            self._transients[kind] = message.partition("\n")[0]
            log.info("A call gave a value when it was tried again, after: %s", self._transients[kind])

    def reserve(self, calls: int, so_far: int) -> int:
        """Say how many of the next `calls` to keep back for retries, after `so_far` calls have been made.

        The expected number is E = calls (retries + 1) / (so_far + 1). The rate is itself an estimate, so the
        variance is E (1 + calls / so_far), and some standard deviations are added.
        """
        if not self._transients:
            return 0
        expected = calls * (self._caller.retries + 1) / (so_far + 1)
        margin = RESERVE_DEVIATIONS * math.sqrt(expected * (1 + calls / so_far))
        return min(math.ceil(expected + margin), calls // 2) + FIRST_RETRIES

    def mend(self, batch: Batch, rows: list[int], points: Array, lost: Collection[int]) -> None:
        """Try again those `rows` of the batch whose failure may be transient.

        `points` are the calls before this batch, and `lost` are the rows of those that have no value.
        """
        if self._caller.model.table:  # whoever fills in a table has tried a run as often as they care to
            return
        messages = {row: batch.lost[row] for row in rows}
        kinds = {}
        for row, message in messages.items():
            kinds[row] = self._kind(message)
            self._seen[kinds[row]] += 1
        around = _Surroundings(batch, points, lost)
        distances = np.linalg.norm(batch.u, axis=1)
        for position, row in enumerate(sorted(rows, key=lambda row: distances[row])):
            if (kind := kinds[row]) in self._transients or not self._caller.allowance.for_retries:
                continue
            if distances[row] < self._nearest_tried.get(kind, math.inf) - NEARER:
                self._nearest_tried[kind] = distances[row]
                self._try_thoroughly(batch, row)
            elif position < MOST_CANDIDATES and self._may_try(kind) and around.is_surprising(row):
                batch.retry([row])
            else:
                continue
            self._trials[kind] += 1
            if row not in batch.lost:
                self.note_transient(messages[row])
        likely = [row for row in rows if row in batch.lost and kinds[row] in self._transients]
        self._try_transients(batch, likely, around, len(points) + len(batch.u))
        self._cured += sum(row not in batch.lost for row in likely)
        if not self._caller.allowance.for_retries:
            self._untried += sum(row in batch.lost for row in likely)

    def _kind(self, message: str) -> str:
        """Give the kind of a message. Beyond `MOST_KINDS`, all new ones share one kind."""
        kind = _without_numbers(message)
        return kind if kind in self._seen or kind in self._transients or len(self._seen) < MOST_KINDS else ""

    def _may_try(self, kind: str) -> bool:
        """Allow about log2(n) trials in n calls of a kind, since transient failures may hide among them."""
        return self._trials[kind] <= 1 + math.log2(self._seen[kind])

    def _try_thoroughly(self, batch: Batch, row: int) -> None:
        """Retry one call a few times, and once more after checking that the solver works at all."""
        for _ in range(FIRST_RETRIES):
            if row in batch.lost:
                batch.retry([row])
        if row in batch.lost:
            self._caller.require_solver()
            batch.retry([row])

    def _try_transients(self, batch: Batch, rows: list[int], around: "_Surroundings", calls: int) -> None:
        """Retry calls of a transient kind until it is most unlikely that chance alone has lost them.

        A call beside one that stayed without a value is probably unsolvable too, and gets only one retry.
        """
        batch.retry(rows)
        left = [row for row in rows if row in batch.lost]
        if len(left) == len(batch.u) > 1:
            self._caller.require_solver()
        rate = min((self._cured + len(rows) - len(left) + 1) / (calls + 2), 0.5)
        left = [row for row in left if not around.is_in_a_region(row)]
        for _ in range(2, min(math.ceil(math.log(LOST_FOR_GOOD, rate)), MOST_TRIES) - 1):
            batch.retry([row for row in left if row in batch.lost])
        if left := [row for row in left if row in batch.lost]:
            self._caller.require_solver()
            batch.retry(left)

    def doubts_of_collapses(self) -> list[Rejection]:
        """Say whether a transient failure may have been taken for a collapse, which no bound allows for."""
        if not self._untried:
            return []
        example = next(iter(self._transients.values()))
        return [
            Rejection(
                "transient-failure-as-collapse",
                f"The solver has transient failures ({example}), and the budget had no room to try "
                f"{self._untried} of those calls again. They count as collapses, which they may not be. "
                "Give a larger budget, or a target_cov, which leaves room to try them again.",
            )
        ]


class _Surroundings:
    """The neighbours of a lost call, which show whether it lies where the model cannot be solved."""

    def __init__(self, batch: Batch, points: Array, lost: Collection[int]) -> None:
        self._batch, self._u = batch, points[-MOST_NEIGHBOURS:]
        self._no_value = np.array([row in lost for row in range(len(points) - len(self._u), len(points))])

    def _nearest(self, row: int, u: Array, no_value: Mask, count: int) -> Mask:
        """Tell which of the `count` points of `u` that are nearest to this row have no value."""
        distances = squared_distances(self._batch.u[row][None], u)[0]
        return no_value[np.argsort(distances, kind="stable")[:count]]

    def is_surprising(self, row: int) -> bool:
        """Tell whether all the nearest calls, in this batch or before it, have a value."""
        lost = self._batch.lost
        others = [other for other in range(min(len(self._batch.u), MOST_NEIGHBOURS)) if other != row]
        u = np.concatenate([self._u, self._batch.u[others]])
        no_value = np.append(self._no_value, [other in lost for other in others])
        return not self._nearest(row, u, no_value, NEIGHBOURS).any()

    def is_in_a_region(self, row: int) -> bool:
        """Tell whether one of the two nearest earlier calls has no value."""
        return bool(self._nearest(row, self._u, self._no_value, 2).any())


@functools.lru_cache(maxsize=64)
def _without_numbers(message: str) -> str:
    return NUMBER.sub("0", message.partition("\n")[0])
