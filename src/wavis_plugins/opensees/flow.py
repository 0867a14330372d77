"""Which of a script's names are worked out from which, as far as its text shows."""

import bisect
from collections.abc import Collection, Iterable, Sequence
from pathlib import Path
from typing import Literal, NamedTuple

Span = tuple[Path, int, int]
"""A file, and the start and the end of some of its text."""


class Step(NamedTuple):
    """A statement, or one argument of a call to the script's own function."""

    span: Span
    targets: frozenset[str]
    reads: Sequence[tuple[str, int]]
    """The names, functions and texts in it, each with its position. A list's length is not read."""
    effect: Literal["none", "prints", "acts"]
    """It acts if it hands what it reads to something that is not followed, such as OpenSees."""
    counts: Collection[str] = ()
    """The lists whose length alone it reads."""
    switched_off_by: frozenset[str] | None = None
    """If it never runs: the constants that decide so, of which there may be none."""
    is_plain: bool = False
    """Whether it is an assignment, under no condition, that only calculates and queries OpenSees."""


class Flow:
    """A name counts as worked out from another wherever it may be, so what this rules out is certain."""

    def __init__(self, steps: Iterable[Step]) -> None:
        self.steps = sorted(steps, key=lambda step: (*step.span[:2], -step.span[2]))
        self.unfollowed = {name for step in self.steps if step.effect == "acts" for name in step.targets}
        """The names whose values may come from something that is not followed, such as a file."""
        self._reads: dict[str, set[str]] = {}
        for step in self.steps:
            for target in step.targets:
                self._reads.setdefault(target, set()).update(name for name, _ in step.reads)

    def without(self, spans: Collection[Span]) -> "Flow":
        """Give the flow of the script once this text has been replaced."""
        return Flow(
            step._replace(
                reads=[(name, at) for name, at in step.reads if not _is_in(step.span[0], at, spans)]
            )
            for step in self.steps
        )

    def read_in(self, spans: Collection[Span]) -> set[str]:
        return {name for step in self.steps for name, at in step.reads if _is_in(step.span[0], at, spans)}

    def origins(self, names: Iterable[str]) -> set[str]:
        """Give these names, and all that they are worked out from."""
        found = set(names)
        pending = list(found)
        while pending:
            new = self._reads.get(pending.pop(), set()) - found
            found |= new
            pending += new
        return found

    def has_memory(self, name: str) -> bool:
        """Whether the name may keep something of its earlier values, as a list or a running maximum does."""
        is_plain = all(step.is_plain for step in self.steps if name in step.targets)
        return not is_plain or name in self.origins(self._reads.get(name, ()))

    def step_at(self, span: Span) -> Step | None:
        """Give the innermost step that holds this text."""
        after = bisect.bisect(self.steps, span[:2], key=lambda step: step.span[:2])
        for step in (self.steps[index] for index in reversed(range(after))):
            if step.span[0] != span[0]:
                break
            if span[2] <= step.span[2]:
                return step
        return None

    def running(self, varied: Collection[str]) -> "Flow":
        """Give the steps that may run when these names vary, with a list's length read as the list is."""
        return Flow(
            step._replace(reads=[*step.reads, *((name, step.span[1]) for name in step.counts)])
            for step in self.steps
            if step.switched_off_by is None or not step.switched_off_by.isdisjoint(varied)
        )


def _is_in(file: Path, position: int, spans: Collection[Span]) -> bool:
    return any(file == path and start <= position < end for path, start, end in spans)
