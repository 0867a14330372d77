"""What each mechanism of the default method is worth: the same studies with it switched off."""

import math
from contextlib import ExitStack
from typing import Any
from unittest import mock

import numpy as np
from scipy import stats

from benchmarks import further_problems
from benchmarks.hard.rows import EVERY_PROBLEM
from benchmarks.pages import markdown, publish
from benchmarks.repeats import REFERENCES, STRUCTURES, command_line, in_parallel, run_named

SEEDS, NAMED = 2, 3
# A mechanism shows its worth most where a study stops as soon as it can.
SETTINGS = {"target_cov": 0.05, "budget": 400}
# These take most of the time, or need more calls than the budget.
LEFT_OUT = {"twenty-members", "three-modes-30", "rp63", *STRUCTURES}
HARD = ["switch", "switch-faint", "islands", "quake-2", "quake-4", "twenty-six-years"]
PROBLEMS = {
    name: pf for name, pf in (REFERENCES | further_problems.REFERENCES).items() if name not in LEFT_OUT
}
PROBLEMS |= {name: EVERY_PROBLEM[name].pf for name in HARD}
# The references are no finer than the first error, and a run with no answer counts as the second.
FINEST_ERROR, WORST_ERROR = 0.003, 1.0
# A run is far off if it misses by the first error, and by so many of its stated deviations.
FAR_OFF, FAR_OFF_DEVIATIONS = 0.02, 3

FIT, SEARCH, STAGE = "builtin.surrogates", "learning", "estimation"
SWITCHED_OFF: dict[str, dict[str, Any]] = {
    "asinh-warps": {"geometry.warps.KNEES": ()},
    "log-warps": {"geometry.warps.LIMITS": ()},
    "ridges": {f"{FIT}.regression.MOST_RIDGES": 0},
    "pieces": {f"{FIT}.component.MOST_VARIABLES_FOR_PIECES": 0},
    "signs-for-values": {f"{FIT}.component.LEAST_SIGN_LOSS": math.inf},
    "discontinuities": {f"{FIT}.discontinuity.MOST_DISCONTINUITIES": 0},
    "weakest-link": {f"{FIT}.weakest_link.FEWEST_VARIABLES": math.inf},
    "roughness": {f"{FIT}.regression.ROUGH": math.inf},
    "local-deviations": {f"{FIT}.regression.OWN_ERROR_SHARE": 1},
    "optimism": {f"{FIT}.regression.LENGTH_OPTIMISM": 0, f"{FIT}.regression.RIDGE_OPTIMISM": 0},
    "restarts": {f"{FIT}.regression.MOST_STARTS": 1},
    "trust-in-the-bulk": {f"{SEARCH}.event_surrogate.BULK_TRUST": 0},
    "exploration": {f"{SEARCH}.learner.EXPLORING_SHARE": 0, f"{SEARCH}.learner.SURE_EXPLORING_SHARE": 0},
    "tail-visits": {f"{SEARCH}.tails.CALLS_A_GROUP": 10**9},
    "one-in-its-tail": {f"{STAGE}.defensive.FEW_DIMENSIONS": math.inf},
}


def one_run(mechanism: str | None, name: str, seed: int) -> tuple[float, float, int]:
    """The relative error, the stated c.o.v. and the calls."""
    with ExitStack() as patches:
        for constant, value in SWITCHED_OFF[mechanism].items() if mechanism else ():
            patches.enter_context(mock.patch(f"wavis_plugins.{constant}", value))
        result = run_named(name, SETTINGS, seed)
    return np.nan_to_num(result.pf) / PROBLEMS[name] - 1, result.cov or WORST_ERROR, result.calls.total


def measured(mechanism: str | None, seeds: int) -> tuple[np.ndarray, float, int]:
    """Each problem's error, half as seen and half as stated; the typical calls; and the runs far off."""
    tasks = [(mechanism, name, seed) for name in PROBLEMS for seed in range(seeds)]
    errors, stated, calls = np.abs(np.transpose(in_parallel(one_run, tasks)))
    is_far = errors > np.maximum(FAR_OFF, FAR_OFF_DEVIATIONS * stated)
    squares = np.minimum((errors**2 + stated**2) / 2, WORST_ERROR).reshape(-1, seeds).mean(axis=1)
    return np.hypot(np.sqrt(squares), FINEST_ERROR), stats.gmean(calls), int(is_far.sum())


def table(mechanisms: list[str], seeds: int) -> str:
    with_all, calls, far_off = measured(None, seeds)
    names, rows = list(PROBLEMS), [["nothing", "1", "", f"{calls:.0f}", far_off]]
    for mechanism in mechanisms:
        without, calls, far_off = measured(mechanism, seeds)
        logs = np.log(without / with_all)
        hurt = ", ".join(f"{names[i]} {np.exp(logs[i]):.1f}" for i in np.argsort(-logs)[:NAMED])
        growth = f"{np.exp(logs.mean()):.2f} ± {stats.sem(logs):.2f}"
        rows.append([mechanism, growth, hurt, f"{calls:.0f}", far_off])
        print(*rows[-1], flush=True)
    header = ["switched off", "times the error", "where it grows most", "calls"]
    return markdown([*header, f"far off, of {seeds * len(names)} runs"], rows)


if __name__ == "__main__":
    arguments = command_line(__doc__, list(SWITCHED_OFF))
    text = table(arguments.parts, arguments.seeds or SEEDS)
    publish("benchmarks.md", "ablation", text, write=arguments.keep_whole)
