"""What the command line asks for, and the processes that run it."""

from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Any

from benchmarks.members.runs import Run

Budget = int | None


@dataclass(frozen=True)
class Plan:
    """The choices that every part of the benchmark follows."""

    pool: Executor
    seeds: int
    only: Collection[str] = ()
    budgets: Sequence[Budget] = ()
    """If any are given, they replace those of the part."""
    has_row_for_each: bool = False

    def chosen(self, names: Iterable[str]) -> list[str]:
        return [name for name in names if not self.only or name in self.only]

    def repeat(self, function: Callable[..., Run], names: Iterable[str], *arguments: Any) -> list[Run]:
        """Call `function(name, seed, *arguments)` for each name and seed."""
        futures = [
            self.pool.submit(function, name, seed, *arguments) for name in names for seed in range(self.seeds)
        ]
        return [future.result() for future in futures]

    def rows(self, group: str, runs: Sequence[Run]) -> Iterator[tuple[str, Sequence[Run]]]:
        """Give the label and the runs of a group's row, and if they are asked for, of its problems' rows."""
        names = dict.fromkeys(run.name for run in runs)
        if names:
            yield f"{group} ({len(names)})", runs
        if self.has_row_for_each:
            for name in names:
                yield f"`{name}`", [run for run in runs if run.name == name]
