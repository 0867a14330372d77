"""Running calls in this process."""

from collections.abc import Iterator

from wavis_plugins.calls.solver import Outcome, Solver
from wavis_plugins.host.contracts import Array


class InProcess:
    def __init__(self, solver: Solver) -> None:
        self._solver = solver

    def solve(self, x: Array) -> Iterator[tuple[int | slice, Outcome]]:
        if self._solver.vectorized and len(x) > 1:
            outcome = self._solver.solve_array(x)
            if outcome.values is not None:
                yield slice(0, len(x)), outcome
                return
            # An exception says nothing of which point is to blame, so go on one by one.
        for row, point in enumerate(x):
            yield row, self._solver.solve_point(point.tolist())

    def close(self) -> None:
        pass
