"""Structures that stand: pf given evidence, over the years that are left, and by BUS in OpenTURNS.

evidence: The first three problems are after Straub (2011), and the two storeys are from the examples of the
ERA group at TU Munich. The girder corrodes under the largest vehicle of each year. The crack is there
twice: with one call for its whole history, and with a call for each of its three times. The references are
by quadrature or quasi-random sampling. The last column is for the variable whose posterior mean is worst.

added-measurement: The girder's measured sag is added to a stored study that had none. Neither study has any
option, and the calls include those that check the journal.

lifetime: The rows are the girder's lifetime after 40 years, by what its solver reads of the year and the
load. Each RMSE is the worst of those by the years 50, 70 and 90, or in the years 50 and 90. The bias is the
worst of all five, and the coverage is over all five. This is the slowest part by far.
"""

import logging
import tempfile
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import wavis_plugins as wavis
from benchmarks.existing import problems
from benchmarks.existing.plain import posterior_means
from benchmarks.existing.problems import AGE, FORMS, GIRDER, GIRDER_G, LIVES, PROBLEMS, YEARS
from benchmarks.pages import markdown, publish
from benchmarks.repeats import Accuracy, command_line, over_seeds

SEEDS, PEER_FACTOR = 20, 40


def _given(name: str, seed: int) -> wavis.Result:
    problem = PROBLEMS[name]
    settings = {"g": problem.g, "given": problem.given, "budget": problem.budget, **problem.options}
    return wavis.run(problem.model, problem.variables, rng=seed, **settings)


def _worst_mean(name: str, results: list[wavis.Result]) -> float:
    errors = [
        [result.posterior[key].mean / mean - 1 if result.posterior else -1 for result in results]
        for key, mean in posterior_means(name).items()
    ]
    return float(np.sqrt(np.mean(np.square(errors), axis=1)).max())


def evidence(seeds: int) -> str:
    rows = []
    for name, problem in PROBLEMS.items():
        results = over_seeds(partial(_given, name), seeds)
        found = Accuracy.of(results, problem.pf)
        figures = f"{found.rmse:.1%}", f"{found.bias:+.1%}", f"{found.coverage:.0%}"
        rows.append([name, problem.budget, *figures, f"{_worst_mean(name, results):.2%}"])
    return markdown(["problem", "calls", "RMSE", "bias", "covers", "RMSE of the worst mean"], rows)


def peer(seeds: int) -> str:
    from benchmarks.existing.bus import best_of_bus

    rows = []
    for name, problem in PROBLEMS.items():
        found = (best_of_bus(name, factor * problem.budget, seeds) for factor in (1, PEER_FACTOR))
        rows.append([name, *(cell for rmse, calls in found for cell in (f"{calls:,.0f}", f"{rmse:.0%}"))])
    return markdown(["problem", "calls", "RMSE", "calls", "RMSE"], rows)


def _life(form: str, known: str, seed: int) -> tuple[Any, Any]:
    """pf by each year, and in the first and the last, with their intervals."""
    (model, responses, budget), given = FORMS[form], LIVES[known][0]
    settings = {"g": GIRDER_G, "responses": responses, "given": given, "budget": budget}
    life = wavis.lifetime(model, GIRDER, over={"year": YEARS}, yearly=["Q"], age=AGE, rng=seed, **settings)
    return [*life.pf, *life.annual_pf[::2]], [*life.intervals, *life.annual_intervals[::2]]


def lifetime(seeds: int) -> str:
    rows = []
    for form, (_, _, budget) in FORMS.items():
        for known, (_, cumulative, annual) in LIVES.items():
            pf, intervals = map(np.array, zip(*over_seeds(partial(_life, form, known), seeds), strict=True))
            exact = np.array([*cumulative, *annual])
            errors = np.nan_to_num(pf) / exact - 1
            rmse, bias = np.sqrt(np.mean(errors**2, axis=0)), max(errors.mean(axis=0), key=abs)
            covers = np.mean((intervals[..., 0] <= exact) & (exact <= intervals[..., 1]))
            figures = f"{rmse[:3].max():.1%}", f"{rmse[3:].max():.1%}", f"{bias:+.1%}", f"{covers:.0%}"
            rows.append([form, known, budget, *figures])
    header = ["the solver reads", "given", "calls", "RMSE, by a year", "RMSE, in a year", "bias", "covers"]
    return markdown(header, rows)


def _added(seed: int) -> tuple[wavis.Result, int]:
    """With all the calls that the solver made for it, those that check the journal too."""
    logging.disable(logging.WARNING)
    calls = [0]

    def counted(fy: float, E: float, rate: float, dead: float, Q: float, year: float) -> dict[str, Any]:
        calls[0] += 1
        return problems.girder(fy, E, rate, dead, Q, year)

    with tempfile.TemporaryDirectory() as folder:
        study = partial(wavis.run, counted, GIRDER | {"year": 50}, g=GIRDER_G, store=Path(folder, "g.wavis"))
        study(rng=seed)
        calls[0] = 0
        return study(given=[problems.SAG], rng=seed), calls[0]


def added_measurement(seeds: int) -> str:
    results, calls = zip(*over_seeds(_added, seeds), strict=True)
    found = Accuracy.of(results, PROBLEMS["girder, sag"].pf)
    row = [f"{np.median(calls):.0f}", max(calls), f"{found.rmse:.1%}", f"{found.bias:+.1%}"]
    return markdown(
        ["new calls, median", "most", "RMSE", "bias", "covers"], [[*row, f"{found.coverage:.0%}"]]
    )


PARTS = {"evidence": evidence, "bus": peer, "added-measurement": added_measurement, "lifetime": lifetime}


def main() -> None:
    arguments = command_line(__doc__, list(PARTS))
    for name in arguments.parts:
        publish("benchmarks.md", name, PARTS[name](arguments.seeds or SEEDS), write=arguments.keep)


if __name__ == "__main__":
    main()
