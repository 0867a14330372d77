"""Curves, designs and a fragility, against their exact values. Run: python -m benchmarks.decisions

curves: A curve has nine values, from β = 2 to 5, and 300 calls in all. Each call is at one value. The
references are closed forms or quadrature.

designs: A design has a target of β = 3.8 and 200 calls. The miss is that of the exact β at the value found.
In "two modes", the governing mode changes at β = 3.7.

fragility: One yielding storey, with an uncertain stiffness and strength, is shaken by 20 synthetic records
in 400 calls. The rate's RMSE is relative, and a point's is absolute. The stripes, after Baker (2015), are
at 0.3 to 0.8 g and have 200 seeds. Each has every record equally often, and a Latin hypercube of the
properties. Their points are read off the fitted curve.
"""

from collections.abc import Sequence
from functools import partial

import numpy as np

import wavis_plugins as wavis
from benchmarks.decisions import suite
from benchmarks.decisions.problems import PROBLEMS
from benchmarks.pages import markdown, publish, scientific
from benchmarks.repeats import command_line, over_seeds
from wavis_plugins.host.contracts import Array

SEEDS, STRIPE_SEEDS = 20, 200
CURVE_PROBLEMS = ("tie", "deflection", "corrosion", "paraboloid")
DESIGN_PROBLEMS = ("tie", "two modes", "two modes in one g")
CURVE_BETAS, CURVE_CALLS = np.linspace(2, 5, 9), 300
TARGET_BETA, DESIGN_CALLS = 3.8, 200
FRAGILITY_CALLS = 400


def _rms(errors: Array) -> Array:
    return np.sqrt(np.mean(np.square(errors), axis=0))


def _covered(intervals: Sequence[object], exact: object) -> float:
    low, high = np.moveaxis(np.array(intervals, dtype=float), -1, 0)
    return float(np.mean((low <= exact) & (exact <= high)))


def one_curve(name: str, seed: int) -> wavis.Curve:
    problem = PROBLEMS[name]
    over = {"p": [problem.value_at(beta) for beta in CURVE_BETAS]}
    return wavis.curve(problem.g, problem.variables, over=over, budget=CURVE_CALLS, vectorized=True, rng=seed)


def curves(seeds: int) -> str:
    rows = []
    for name in CURVE_PROBLEMS:
        problem, found = PROBLEMS[name], over_seeds(partial(one_curve, name), seeds)
        exact = np.array([problem.pf(value) for value in found[0].values])
        errors = np.nan_to_num([each.pf for each in found]) / exact - 1
        figures = np.median(_rms(errors)), _rms(errors).max()
        covered = _covered([each.intervals for each in found], exact)
        rows.append(
            [
                name,
                len(problem.variables),
                *(f"{f:.2%}" for f in figures),
                f"{errors.mean():+.2%}",
                f"{covered:.0%}",
            ]
        )
    return markdown(
        ["problem", "variables", "RMSE, median value", "RMSE, worst value", "bias", "covers"], rows
    )


def one_design(name: str, seed: int) -> wavis.Design:
    problem = PROBLEMS[name]
    settings = {"target_beta": TARGET_BETA, "budget": DESIGN_CALLS, "vectorized": True, "rng": seed}
    return wavis.design(problem.g, problem.variables, vary={"p": problem.ends}, **settings)


def designs(seeds: int) -> str:
    rows = []
    for name in DESIGN_PROBLEMS:
        problem, found = PROBLEMS[name], over_seeds(partial(one_design, name), seeds)
        misses = np.array([problem.beta(each.value) - TARGET_BETA for each in found])
        errors = np.array([each.result.pf / problem.pf(each.value) - 1 for each in found])
        covered = _covered(
            [each.interval or (np.nan, np.nan) for each in found], problem.value_at(TARGET_BETA)
        )
        rows.append(
            [
                name,
                f"{_rms(misses):.4f}",
                f"{np.abs(misses).max():.4f}",
                f"{covered:.0%}",
                f"{_rms(errors):.2%}",
                f"{errors.mean():+.2%}",
            ]
        )
    header = [
        "problem",
        "miss of β, RMS",
        "miss of β, worst",
        "covers the value",
        "RMSE of pf there",
        "bias",
    ]
    return markdown(header, rows)


def one_fragility(seed: int) -> wavis.Curve:
    settings = {"hazard": suite.HAZARD, "budget": FRAGILITY_CALLS, "vectorized": True, "rng": seed}
    return wavis.curve(suite.g, suite.VARIABLES, over={"pga": suite.INTENSITIES}, **settings)


def fragility(seeds: int) -> str:
    exact, exact_rate = suite.reference()

    def row(label: str, pf: Sequence[object], rates: Sequence[object], coverage: Sequence[str]) -> list[str]:
        errors = np.array(rates) / exact_rate - 1
        points = [f"{error:.3f}" for error in _rms(np.nan_to_num(pf) - exact)]
        return [label, f"{_rms(errors):.1%}", f"{errors.mean():+.1%}", *points, *coverage]

    found = over_seeds(one_fragility, seeds)
    of_rate = _covered([each.annual_rate_interval for each in found], exact_rate)
    of_points = _covered([each.intervals for each in found], exact)
    stripes = over_seeds(partial(suite.by_stripes, FRAGILITY_CALLS), seeds * STRIPE_SEEDS // SEEDS)
    rows = [
        ["the reference itself", scientific(exact_rate), "", *(f"{pf:.4f}" for pf in exact), "", ""],
        row(
            "`curve`",
            [each.pf for each in found],
            [each.annual_rate for each in found],
            [f"{of_rate:.0%}", f"{of_points:.0%}"],
        ),
        row("five stripes and a lognormal fit", *zip(*stripes, strict=True), ["", ""]),
    ]
    points = [f"pf at {pga:g} g" for pga in suite.INTENSITIES]
    return markdown(
        ["method", "yearly rate", "its bias", *points, "covers the rate", "covers the points"], rows
    )


if __name__ == "__main__":
    parts = {"curves": curves, "designs": designs, "fragility": fragility}
    arguments = command_line(__doc__, list(parts))
    for part in arguments.parts:
        publish("benchmarks.md", part, parts[part](arguments.seeds or SEEDS), write=arguments.keep)
