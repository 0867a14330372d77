"""Measure the yearly rates of OpenSees models by the default method, by kriging alone, and by stripes.

Only the runs that benchmarks/earthquakes/runs.jsonl lacks are made. The table is of all that it then holds.
"""

import argparse
import itertools
import math
from concurrent.futures import ProcessPoolExecutor

import numpy as np

from benchmarks.earthquakes.runs import METHODS, Job, Run, keep, read_runs, run
from benchmarks.earthquakes.studies import STUDIES
from benchmarks.pages import machine, markdown, publish, scientific

SEEDS, BUDGET = 20, 176
# A reference is one run of the default method with so many calls, on a seed of its own.
REFERENCE_CALLS, REFERENCE_SEED = 1200, 1000
HEADER = [
    "model",
    "method",
    "calls",
    "seeds",
    "RMSE of each rate",
    "mean",
    "bias",
    "covers",
    "usable",
    "rounds",
    "own s",
    "MB",
]


def command_line() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.earthquakes", description=__doc__)
    parser.add_argument(
        "--only", nargs="+", default=list(STUDIES), choices=list(STUDIES), help="these models"
    )
    parser.add_argument("--methods", nargs="*", default=METHODS, choices=METHODS)
    parser.add_argument("--budget", type=int, default=BUDGET)
    parser.add_argument("--seeds", type=int, default=SEEDS)
    parser.add_argument("--renew", action="store_true", help="make the runs again, but not the references")
    parser.add_argument("--jobs", type=int, help="the runs at once; by default one for each core")
    return parser.parse_args()


def reference_job(name: str) -> Job:
    return Job(name, "reference", REFERENCE_CALLS, REFERENCE_SEED)


def reference_of(name: str, runs: dict[Job, Run]) -> tuple[np.ndarray, np.ndarray]:
    """Return the rates, and the logarithmic half-width of their 95% intervals."""
    if known := STUDIES[name].known_rates:
        return np.array(known), np.full(len(known), 2 * STUDIES[name].known_cov)
    reference = runs[reference_job(name)]
    return np.array(reference.rates), np.log(np.divide(reference.rates, np.array(reference.intervals)[:, 0]))


def row(runs: list[Run], rates: np.ndarray, half_widths: np.ndarray) -> list[object]:
    """The interval of a run is widened by that of the reference, as independent errors are."""
    (name, method, budget, _), found = runs[0].job, np.array([each.rates for each in runs])
    rmse = np.sqrt(np.mean((found / rates - 1) ** 2, axis=0))
    if method == "default":
        method += f", reduced in {sum(each.is_reduced for each in runs)}"
    cells = [name, method, budget, len(runs), ", ".join(f"{100 * each:.0f}" for each in rmse) + "%"]
    cells += [f"{rmse.mean():.1%}", f"{np.mean(found / rates - 1):+.1%}"]
    if method == "stripes":
        return [*cells, "", "", 1, "", ""]
    with np.errstate(all="ignore"):
        sides = np.abs(np.log(np.array([each.intervals for each in runs]) / found[..., None]))
        reach = np.hypot(np.where(rates < found, sides[..., 0], sides[..., 1]), half_widths)
        covers = np.abs(np.log(found / rates)) <= reach
    cells += [f"{covers.mean():.0%}", f"{np.mean([each.usable for each in runs]):.0%}"]
    costs = np.median([(each.rounds, each.seconds, each.megabytes) for each in runs], axis=0)
    return cells + [math.ceil(each) for each in costs]


def tables(runs: dict[Job, Run]) -> str:
    rows, references = [], []
    for name in STUDIES:
        if own := [each for job, each in sorted(runs.items()) if job.study == name and job.method in METHODS]:
            rates, half_widths = reference_of(name, runs)
            groups = itertools.groupby(own, lambda each: each.job[:3])
            rows += [row(list(group), rates, half_widths) for _, group in groups]
            references.append([name, ", ".join(map(scientific, rates)), f"{half_widths.mean() / 2:.1%}"])
    of_references = markdown(["model", "reference rates", "c.o.v."], references)
    return "\n\n".join([markdown(HEADER, rows), of_references, machine()])


def main() -> None:
    arguments, stored = command_line(), read_runs()
    jobs = [reference_job(name) for name in arguments.only if not STUDIES[name].known_rates]
    jobs = [job for job in jobs if job not in stored]
    for seed, name, method in itertools.product(range(arguments.seeds), arguments.only, arguments.methods):
        if (job := Job(name, method, arguments.budget, seed)) not in stored or arguments.renew:
            jobs.append(job)
    for name in arguments.only:
        _ = STUDIES[name].variables  # this writes the records, before several processes ask for them
    with ProcessPoolExecutor(arguments.jobs, max_tasks_per_child=1) as pool:
        for finished in pool.map(run, jobs):
            keep(finished)
            print(finished, flush=True)
    publish("benchmarks.md", "earthquakes", tables(read_runs()))


if __name__ == "__main__":
    main()
