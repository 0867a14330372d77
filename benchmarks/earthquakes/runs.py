"""One run of a study, and the file that keeps the runs, since each takes a minute."""

import json
import logging
import resource
import time
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks.earthquakes.stripes import rates_by_stripes
from benchmarks.earthquakes.studies import STUDIES
from wavis_plugins.study import second_stage

STORED = Path(__file__).with_name("runs.jsonl")
METHODS = ("default", "kriging", "stripes")


class Job(NamedTuple):
    study: str
    method: str
    """One of `METHODS`, or "reference"."""
    budget: int
    seed: int


@dataclass(frozen=True)
class Run:
    job: Job
    rates: list[float]
    """Of each damage state. A rejected estimate counts as it stands."""
    intervals: list[list[float]] = field(default_factory=list)
    usable: list[bool] = field(default_factory=list)
    is_reduced: bool = False
    rounds: int = 1
    seconds: float = 0
    """The processor time outside the solver."""
    megabytes: int = 0


def run(job: Job) -> Run:
    """Run a job. Give it a process of its own, since the peak memory is that of the process."""
    logging.disable(logging.WARNING)
    study, started = STUDIES[job.study], time.process_time()
    if job.method == "stripes":
        return Run(job, _rounded(rates_by_stripes(study, job.budget, job.seed)))
    if job.method == "reference":
        second_stage.CALLS_A_SETTING = job.budget  # this leaves all the calls to the rates
    surrogate = "kriging" if job.method == "kriging" else None
    curves = study.curves(budget=job.budget, rng=job.seed, surrogate=surrogate, store=False)
    return Run(
        job,
        _rounded([each.annual_rate for each in curves.values()]),
        [_rounded(each.annual_rate_interval or (0, 0)) for each in curves.values()],
        [each.usable for each in curves.values()],
        "reduced-model as control variate" in curves.method,
        curves.calls.rounds,
        round(time.process_time() - started, 1),
        resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024,
    )


def _rounded(values: list[float]) -> list[float]:
    return [float(f"{each:.4g}") for each in np.nan_to_num(np.array(values, float))]


def read_runs() -> dict[Job, Run]:
    rows = map(json.loads, STORED.read_text().splitlines() if STORED.exists() else [])
    return {Job(*row["job"]): Run(**row | {"job": Job(*row["job"])}) for row in rows}


def keep(new: Run) -> None:
    runs = read_runs() | {new.job: new}
    STORED.write_text("".join(json.dumps(asdict(runs[job])) + "\n" for job in sorted(runs)))
