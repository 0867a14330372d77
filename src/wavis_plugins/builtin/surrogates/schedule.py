"""When to try something again that takes time and may not pay."""

from collections.abc import Hashable
from typing import Self


class Schedule:
    """A task is due until it is postponed, and then again once the calls have grown by a factor.

    So the time that all its trials take is a few times that of the last one. Each fit has a schedule of its
    own, which starts as a copy of the previous fit's.
    """

    def __init__(self, calls: int, growth: float, previous: Self | None) -> None:
        self._calls, self._growth = calls, growth
        self._due_at: dict[Hashable, float] = dict(previous._due_at) if previous else {}

    def is_due(self, task: Hashable) -> bool:
        return self._calls >= self._due_at.get(task, 0)

    def postpone(self, task: Hashable, growth: float | None = None) -> None:
        self._due_at[task] = (growth or self._growth) * self._calls
