"""Accuracy with a field or a discrete variable, on problems whose pf is known exactly.

The field is normal, with a Gaussian correlation whose length is a fifth of its span, and g is linear in it.
The discrete variable stands for 20 records, each with its own factor and exponent on a lognormal demand.
Every seed draws another suite, and the table's pf is their median.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy.stats import norm

import wavis_plugins as wavis
from benchmarks.pages import markdown, publish, scientific
from benchmarks.repeats import Accuracy, command_line, over_seeds

SEEDS = 100
Problem = tuple[Callable[..., Any], dict[str, Any], float]


def smooth_field() -> Problem:
    """A weighted mean of a normal field on 0 to 10, against a normal load."""
    places = np.linspace(0, 10, 400)
    weights = np.sin(np.pi * places / 10) / np.sin(np.pi * places / 10).sum()
    within = np.exp(-((np.abs(places[:, None] - places) / 2) ** 2))
    variables = {"E": wavis.Field(wavis.Normal(30, 3), places, 2, "gaussian"), "load": wavis.Normal(22, 1)}
    return (
        lambda E, load: E @ weights - load,
        variables,
        norm.sf(8 / math.sqrt(9 * weights @ within @ weights + 1)),
    )


def records(seed: int) -> Problem:
    """Each of 20 records has its own factor and exponent on a lognormal demand. Each seed has its suite."""
    rng = np.random.default_rng([20, seed])
    scales, slopes = rng.lognormal(0, 0.3, 20), rng.uniform(0.6, 1.4, 20)
    variables = {
        "record": wavis.Discrete([f"record {i}" for i in range(20)]),
        "capacity": wavis.Lognormal(4.5, cov=0.15),
        "intensity": wavis.Lognormal(1, cov=0.3),
    }

    def g(record: str, capacity: float, intensity: float) -> float:
        index = int(record.split()[1])
        return capacity - scales[index] * intensity ** slopes[index]

    of_capacity, of_intensity = math.log1p(0.15**2), math.log1p(0.3**2)
    margins = math.log(4.5) - of_capacity / 2 - np.log(scales) + slopes * of_intensity / 2
    return g, variables, norm.sf(margins / np.sqrt(of_capacity + slopes**2 * of_intensity)).mean()


CASES: dict[str, tuple[Callable[[int], Problem], dict[str, Any]]] = {
    "smooth field, 400 points": (lambda _: smooth_field(), {"budget": 200}),
    "20 unordered values": (records, {"budget": 200}),
    "the same, with no options": (records, {}),
}


def one_run(name: str, seed: int) -> tuple[Accuracy, float]:
    problem, options = CASES[name]
    g, variables, pf = problem(seed)
    result = wavis.run(g, variables, rng=seed, **options)
    return Accuracy.of([result, result], pf), pf


def accuracy(name: str, seeds: int) -> list[object]:
    each, exact = zip(*over_seeds(partial(one_run, name), seeds), strict=True)
    errors = np.array([one.bias for one in each])
    return [
        name,
        scientific(np.median(exact), 2),
        seeds,
        f"{np.mean([one.calls for one in each]):.0f}",
        f"{np.sqrt(np.mean(errors**2)):.1%}",
        f"{errors.mean():+.1%}",
        f"{np.mean([one.coverage for one in each]):.0%}",
        f"{np.mean([one.warned for one in each]):.0%}",
    ]


def main() -> None:
    arguments = command_line(__doc__, ["all"])
    rows = [accuracy(name, arguments.seeds or SEEDS) for name in CASES]
    header = ["problem", "pf", "seeds", "calls", "RMSE", "bias", "covers", "warned"]
    publish("benchmarks.md", "kinds-of-variable", markdown(header, rows), write=arguments.keep)


if __name__ == "__main__":
    main()
