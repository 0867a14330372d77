"""What each mechanism of the default method is worth: the same studies with it switched off.

The studies have a target c.o.v. of 5% and at most 400 calls. A mechanism is switched off by replacing a
field of a plugin's `tuning`.

A problem's error is half as seen and half as stated. The growth of the error is a geometric mean over the
problems, with its standard error, and so are the calls. A run is far off if it misses by 2% and by three of
its stated deviations. Two seeds leave the figure for one problem uncertain by a factor of 2, so confirm it
with --seeds before adding or removing a mechanism.
"""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import stats

import wavis_plugins as wavis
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

PLUGINS = {"surrogate": "kriging", "sampler": "auto"}
# For each mechanism, the kind of plugin that has it, and the fields of its tuning that switch it off.
SWITCHED_OFF: dict[str, tuple[str, dict[str, Any]]] = {
    "asinh-warps": ("surrogate", {"process": {"warps": ("log",)}}),
    "log-warps": ("surrogate", {"process": {"warps": ("asinh",)}}),
    "ridges": ("surrogate", {"process": {"most_ridges": 0}}),
    "pieces": ("surrogate", {"pieces": {"most_inputs": 0}}),
    "signs-for-values": ("surrogate", {"sign_margin": math.inf}),
    "discontinuities": ("surrogate", {"most_jumps": 0}),
    "weakest-link": ("surrogate", {"fewest_links": math.inf}),
    "roughness": ("surrogate", {"rough_misfit": math.inf}),
    "local-deviations": ("surrogate", {"process": {"own_error_share": 1}}),
    "optimism": ("surrogate", {"process": {"length_optimism": 0, "ridge_optimism": 0}}),
    "restarts": ("surrogate", {"process": {"most_starts": 1}}),
    "exploration": ("sampler", {"exploring": {"share": 0, "sure_share": 0, "smooth_share": 0}}),
    "pockets": ("sampler", {"first_round": {"most_probes": 0}}),
    "tail-visits": ("sampler", {"tails": {"calls_per_tail_group": 10**9}}),
}


def changed(tuning: Any, changes: dict[str, Any]) -> Any:
    """Replace fields of a tuning. A dict changes the fields of an inner one."""
    for field, value in changes.items():
        if isinstance(value, dict):
            value = changed(getattr(tuning, field), value)
        tuning = replace(tuning, **{field: value})
    return tuning


def one_run(mechanism: str | None, name: str, seed: int) -> tuple[float, float, int]:
    """The relative error, the stated c.o.v. and the calls."""
    arguments = dict(SETTINGS)
    if mechanism:
        kind, changes = SWITCHED_OFF[mechanism]
        arguments[kind] = plugin = wavis.create(kind, PLUGINS[kind])
        plugin.tuning = changed(plugin.tuning, changes)
    result = run_named(name, arguments, seed)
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
