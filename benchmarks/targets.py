"""Bias and coverage of studies that stop at a target c.o.v., which they do soonest when they look best."""

import numpy as np

from benchmarks import further_problems
from benchmarks.hard.rows import EVERY_PROBLEM, ROWS
from benchmarks.pages import markdown, publish
from benchmarks.repeats import Accuracy, command_line, repeat

SEEDS, TARGET_COV = 40, 0.05
# On the other hard rows the budget ends a study before this target does.
HARD = ["quake-2", "quake-3", "quake-4", "twenty-six-years", "bent-600"]
REFERENCES = further_problems.REFERENCES | {name: EVERY_PROBLEM[name].pf for name in HARD}
# Their calls are limited, since a problem that never meets the target would take the default 2,000.
FURTHER_BUDGET = 500


def table(names: list[str], seeds: int) -> str:
    rows, coverages = [], []
    for name in names:
        budget = ROWS[name].budget if name in HARD else FURTHER_BUDGET
        a = Accuracy.of(repeat(name, seeds, budget=budget, target_cov=TARGET_COV), REFERENCES[name])
        bias = f"{a.bias:+.1%} ± {a.spread * (1 + a.bias) / np.sqrt(seeds):.1%}"
        rows.append([name, seeds, f"{a.calls:.0f}", f"{a.rmse:.1%}", bias, f"{a.coverage:.0%}"])
        coverages.append(a.coverage)
        print(*rows[-1], flush=True)
    rows.append(["**all**", "", "", "", "", f"**{np.mean(coverages):.1%}**"])
    return markdown(["problem", "seeds", "calls", "RMSE", "bias", "covers"], rows)


if __name__ == "__main__":
    arguments = command_line(__doc__, list(REFERENCES))
    text = table(arguments.parts, arguments.seeds or SEEDS)
    publish("benchmarks.md", "targets", text, write=arguments.keep_whole)
