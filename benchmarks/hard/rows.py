"""The benchmark's rows: each a problem, the form in which WavIS gets it, and a budget."""

from dataclasses import dataclass, field
from typing import Any, Literal

from benchmarks.hard.problems import PROBLEMS, UNSEEN

COLLAPSE, SUBSET = {"on_error": "collapse"}, {"sampler": "subset", "m": 0}
# OpenTURNS gets as many calls as WavIS, and no fewer than these.
FEWEST_PEER_CALLS = 1000


@dataclass(frozen=True)
class Row:
    problem: str
    budget: int | None = None
    form: Literal["", "components", "cheap", "opensees", "subset"] = ""
    options: dict[str, Any] = field(default_factory=dict)

    @property
    def name(self) -> str:
        return f"{self.problem}-{self.form}" if self.form else self.problem

    @property
    def is_unseen(self) -> bool:
        return self.problem in UNSEEN

    @property
    def peer_calls(self) -> int:
        """The same for all the rows of a problem, so that they share the peer's runs."""
        return max(
            FEWEST_PEER_CALLS, *(row.budget or 0 for row in ROWS.values() if row.problem == self.problem)
        )


EVERY_PROBLEM = PROBLEMS | UNSEEN
ROWS = {
    row.name: row
    for row in (
        Row("switch"),
        Row("switch-faint"),
        Row("rastrigin"),
        Row("quake-2", 300),
        Row("quake-2", 300, "opensees"),
        Row("quake-4", 300),
        Row("quake-6", 500),
        Row("quake-8", 1000),
        Row("collapse-2", 500, options=COLLAPSE),
        Row("weakest-30", 500),
        Row("twenty-six-years", 400),
        Row("fifty-years", 1000),
        Row("fifty-years", 1000, "components"),
        Row("linear-1000", 2000),
        Row("noise-200", 2000),
        Row("noise-200", 2000, "subset", SUBSET),
        Row("noise-200", 300, "cheap"),
        Row("two-sided-1000", 2000),
        Row("two-sided-1000", 2000, "subset", SUBSET),
        Row("switch-4"),
        Row("switch-14"),
        Row("switch-20"),
        Row("islands"),
        Row("quake-3", 300),
        Row("quake-5", 500),
        Row("quake-7", 1000),
        Row("collapse-3", 500, options=COLLAPSE),
        Row("weakest-40", 500),
        Row("thirty-years", 1000),
        Row("thirty-years", 1000, "components"),
        Row("bent-600", 2000),
        Row("loads-400", 2000),
        Row("noise-100", 2000),
        Row("noise-100", 2000, "subset", SUBSET),
        Row("noise-100", 300, "cheap"),
        Row("noise-400", 2000),
        Row("noise-400", 300, "cheap"),
        Row("two-sided-300", 2000),
    )
}
