"""Ma, Lu and Fu's tables 1, 2 and 4."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np

import wavis_plugins as wavis
from benchmarks.pages import markdown, scientific
from benchmarks.repeats import over_seeds, repeat
from wavis_plugins.builtin.evaluators.problems import problem_factories
from wavis_plugins.host.contracts import Array

SEEDS = 200
REGRESSION_CALLS = 1_000_000
DIFFERENCE_BLOCKS, BLOCK = 100, 1_000_000
# Of the central differences, in standard deviations.
DIFFERENCE_STEP = 0.05
# Each row is ∂pf/∂μ and ∂pf/∂σ, variable by variable. The exact ones are by quadrature.
PRINTED = {
    "quadratic": {
        "exact": [4.197e-3, 1.0102e-2, 6.240e-4, 1.960e-4],
        "FORM": [4.180e-3, 1.0069e-2, 6.21e-4, 1.78e-4],
        "finite differences": [3.81e-3, 0.954e-2, 3.82e-4, 1.90e-4],
        "Monte Carlo with regression": [4.108e-3, 0.9734e-2, 5.88e-4, 1.49e-4],
        "IS-Markov": [4.131e-3, 0.9976e-2, 5.88e-4, 1.62e-4],
    },
    "exponential": {
        "exact": [-6.551e-4, 1.0542e-3, 1.1275e-3, 3.2753e-3],
        "FORM": [-7.290e-4, 1.2194e-3, 1.265e-3, 3.6714e-3],
        "finite differences": [-6.55e-4, 0.9563e-3, 1.2411e-3, 3.010e-3],
        "Monte Carlo with regression": [-6.938e-4, 1.1565e-3, 1.2153e-3, 3.5488e-3],
        "IS-Markov": [-6.941e-4, 1.1585e-3, 1.2142e-3, 3.5443e-3],
    },
    "three-span-beam": {
        "exact": [2.826e-4, 3.30e-5, -5.566e-10, 1.6586e-9, -5.016, 7.823],
        "FORM": [2.194e-4, 2.4075e-5, -4.9978e-10, 1.5612e-9, -3.1131, 1.8172],
        "Monte Carlo with regression": [1.476e-4, 1.0971e-5, -4.953e-10, 1.5443e-9, -3.3346, 2.0999],
        "IS-Markov": [1.585e-4, 1.6079e-5, -4.4239e-10, 1.3977e-9, -2.7545, 1.6392],
    },
}
IMPORTANCE_CALLS = {"quadratic": 200, "exponential": 200, "three-span-beam": 300}


def tables(seeds: int | None) -> Iterator[tuple[str, str]]:
    for name, printed in PRINTED.items():
        sampled = {"sampler": "adaptive-metropolis", "n": 300, "m": IMPORTANCE_CALLS[name]}
        regression = {"sampler": "monte-carlo", "n": REGRESSION_CALLS, "m": 0, "sensitivity": "is-markov"}
        ours = {
            "FORM": _derivatives(name, 1, sampler="form", m=0),
            "finite differences": np.mean(over_seeds(partial(_differences, name), DIFFERENCE_BLOCKS), axis=0)[
                None
            ],
            "Monte Carlo with regression": _derivatives(name, 1, **regression),
            "IS-Markov": _derivatives(name, seeds or SEEDS, sensitivity="is-markov", **sampled),
            "score": _derivatives(name, seeds or SEEDS, **sampled),
        }
        rows = [["exact", "", *_cells(np.array([printed["exact"]]))]]
        for method, runs in ours.items():
            if method in printed:
                rows.append([method, "paper", *_cells(np.array([printed[method]]))])
            rows.append([method, "ours", *_cells(runs)])
        names = problem_factories()[name]().variables
        yield f"ma-{name}", markdown(["method", "", *(f"∂pf/∂{p}({v})" for v in names for p in "μσ")], rows)


def _derivatives(name: str, seeds: int, **arguments: Any) -> Array:
    results = repeat(name, seeds, **arguments)
    return np.array(
        [[d for s in r.sensitivities.values() for d in (s.d_mean, s.d_std)] for r in results], float
    )


def _differences(name: str, seed: int) -> list[float]:
    """Central differences of plain Monte Carlo, with the same draws on both sides."""
    problem, rng = problem_factories()[name](), np.random.default_rng(seed)
    z = {variable: rng.standard_normal(BLOCK) for variable in problem.variables}
    x = {variable: marginal.from_normal(z[variable]) for variable, marginal in problem.variables.items()}
    derivatives = []
    for variable, marginal in problem.variables.items():
        step = DIFFERENCE_STEP * marginal.std
        for of_mean, of_std in (step, 0), (0, step):
            sides = [wavis.Normal(marginal.mean + s * of_mean, marginal.std + s * of_std) for s in (1, -1)]
            high, low = (
                np.mean(problem(**x | {variable: side.from_normal(z[variable])}) <= 0) for side in sides
            )
            derivatives.append((high - low) / (2 * step))
    return derivatives


def _cells(runs: Array) -> Sequence[str]:
    """The mean, and over several seeds one run's standard deviation as a share of it."""
    runs = runs[~np.isnan(runs).any(axis=1)]  # where Ma's chain stuck, and left too few points for a plane
    spreads = [
        f" ± {abs(column.std(ddof=1) / column.mean()):.0%}" if len(runs) > 1 else "" for column in runs.T
    ]
    return [scientific(mean) + spread for mean, spread in zip(runs.mean(axis=0), spreads, strict=True)]
