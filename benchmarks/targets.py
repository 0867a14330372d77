"""Bias and coverage of studies that stop at a target c.o.v., which they do soonest when they look best."""

from functools import partial

import numpy as np

import wavis_plugins as wavis
from benchmarks import further_problems
from benchmarks.hard.rows import EVERY_PROBLEM, ROWS
from benchmarks.pages import markdown, publish
from benchmarks.repeats import Accuracy, command_line, over_seeds

SEEDS, TARGET_COV = 40, 0.05
# On the other hard rows the budget ends a study before this target does.
HARD = ["quake-2", "quake-3", "quake-4", "twenty-six-years", "bent-600"]
REFERENCES = further_problems.REFERENCES | {name: EVERY_PROBLEM[name].pf for name in HARD}
# Their calls are limited, since a problem that never meets the target would take the default 2,000.
FURTHER_BUDGET = 500


def _run(name: str, seed: int) -> wavis.Result:
    if name not in HARD:
        plugins = [further_problems.__name__]
        return wavis.run(name, plugins=plugins, budget=FURTHER_BUDGET, target_cov=TARGET_COV, rng=seed)
    problem, budget = EVERY_PROBLEM[name], ROWS[name].budget
    return wavis.run(
        problem.g, problem.variables, vectorized=True, budget=budget, target_cov=TARGET_COV, rng=seed
    )


def table(names: list[str], seeds: int) -> str:
    rows, coverages = [], []
    for name in names:
        a = Accuracy.of(over_seeds(partial(_run, name), seeds), REFERENCES[name])
        bias = f"{a.bias:+.1%} ± {a.spread * (1 + a.bias) / np.sqrt(seeds):.1%}"
        rows.append([name, seeds, f"{a.calls:.0f}", f"{a.rmse:.1%}", bias, f"{a.coverage:.0%}"])
        coverages.append(a.coverage)
        print(*rows[-1], flush=True)
    rows.append(["**all**", "", "", "", "", f"**{np.mean(coverages):.1%}**"])
    return markdown(["problem", "seeds", "calls", "RMSE", "bias", "covers"], rows)


if __name__ == "__main__":
    arguments = command_line(__doc__, list(REFERENCES))
    is_whole = arguments.keep and len(arguments.parts) == len(REFERENCES)
    publish("benchmarks.md", "targets", table(arguments.parts, arguments.seeds or SEEDS), write=is_whole)
