"""One run of a row by WavIS or by OpenTURNS, and the files that keep such runs."""

import json
import resource
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import wavis_plugins as wavis
from benchmarks.hard.families import Building
from benchmarks.hard.in_opensees import opensees_model
from benchmarks.hard.rows import EVERY_PROBLEM, Row

KEPT = Path(__file__).parent / "results"
# Above this, OpenTURNS' two methods that fit a density have fewer points a level than variables.
MOST_FITTED_VARIABLES = 100
# A batch of any size takes the simulated solvers about as long.
PEER_BLOCKS = 2


class Run(NamedTuple):
    pf: float
    """This and the interval are 0 where there is none."""
    low: float
    high: float
    calls: int
    warned: bool = False
    seconds: float = 0
    """Of the processor, outside the models."""
    megabytes: float = 0


def by_wavis(row: Row, seed: int) -> Run:
    problem, in_models = EVERY_PROBLEM[row.problem], [0.0]

    def timed(function: Callable[..., Any]) -> Callable[..., Any]:
        def model(**x: Any) -> Any:
            start = time.process_time()
            values = function(**x)
            in_models[0] += time.process_time() - start
            return values

        return model

    model = timed(problem.components if row.form == "components" else problem.g)
    options = {"vectorized": True, **row.options}
    if row.form == "cheap":
        options["cheap_model"] = timed(problem.cheap_g)
    if row.form == "opensees":
        assert isinstance(problem, Building)
        model, options = opensees_model(problem), row.options
    start = time.process_time()
    result = wavis.run(model, problem.variables, budget=row.budget, rng=seed, **options)
    seconds = time.process_time() - start - in_models[0]
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    estimate = _rounded(result.pf, result.interval)
    return Run(*estimate, result.calls.total, bool(result.warnings), round(seconds, 2), round(peak))


def peer_methods(row: Row) -> list[str]:
    from benchmarks.fewest_calls.openturns_runs import METHODS

    is_small = len(EVERY_PROBLEM[row.problem].variables) <= MOST_FITTED_VARIABLES
    return list(METHODS) if is_small else [METHODS[0], METHODS[-1]]


def by_openturns(row: Row, method: str, seed: int) -> Run:
    """It gets a collapse as a failure, as far beyond the limit as the medians are short of it."""
    from benchmarks.fewest_calls.openturns_runs import TOLERATED_OVERRUN, solve
    from benchmarks.fewest_calls.problem import Counted

    problem = EVERY_PROBLEM[row.problem]
    dim, calls = len(problem.variables), row.peer_calls
    [at_medians] = problem.standard_g(np.zeros((1, dim)))
    g = Counted(
        row.problem,
        lambda u: np.nan_to_num(problem.standard_g(u), nan=-at_medians),
        dim,
        TOLERATED_OVERRUN * calls,
    )
    run = solve(method, g, problem.pf, calls, seed, PEER_BLOCKS)
    return Run(*_rounded(run.pf, run.interval), run.calls)


def _rounded(pf: float, interval: tuple[float, float] | None) -> tuple[float, float, float]:
    pf, low, high = (float(f"{value:.5g}") for value in np.nan_to_num([pf, *(interval or (0, 0))]))
    return pf, low, high


def keep(name: str, runs: dict[str, list[Run]]) -> None:
    """By method, with a line a seed."""
    lines = {method: ",\n".join(map(json.dumps, each)) for method, each in runs.items()}
    path = KEPT / f"{name}.json"
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text("{" + ",\n".join(f'"{method}": [\n{text}]' for method, text in lines.items()) + "}\n")


def kept(name: str) -> dict[str, list[Run]]:
    path = KEPT / f"{name}.json"
    stored = json.loads(path.read_text()) if path.exists() else {}
    return {method: [Run(*run) for run in runs] for method, runs in stored.items()}
