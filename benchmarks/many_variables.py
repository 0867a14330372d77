"""How often a default study warns on smooth problems of 100 variables, and how right it is.

The studies have no options, and each problem's pf is known exactly.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy import stats

import wavis_plugins as wavis
from benchmarks.pages import markdown, publish, scientific
from benchmarks.repeats import command_line, over_seeds
from wavis_plugins.host.contracts import Array

DIMENSION, SEEDS = 100, 5


def _bent(count: int, curvature: float, beta: float) -> tuple[Callable[[Array], Array], float]:
    """A plane across the last half of the variables, bent along the first `count`."""

    def g(u: Array) -> Array:
        return beta - u[50:].sum(axis=0) / 50**0.5 - curvature * (u[:count] ** 2).sum(axis=0)

    return g, stats.chi2(count).expect(lambda square: stats.norm.sf(beta - curvature * square), epsabs=0)


# g of the standard normal variables, which are its rows, and pf.
PROBLEMS: dict[str, tuple[Callable[[Array], Array], float]] = {
    "bent-in-10": _bent(10, 0.05, 4.5),
    "bent-in-3": _bent(3, 0.1, 4.2),
    "sum-of-exponentials": (lambda u: 140 + stats.norm.logsf(u).sum(axis=0), stats.gamma.sf(140, DIMENSION)),
    "sphere": (lambda u: 160 - (u**2).sum(axis=0), stats.chi2.sf(160, DIMENSION)),
}


def _run(name: str, seed: int) -> wavis.Result:
    variables = {f"x{i}": wavis.Normal(0, 1) for i in range(DIMENSION)}
    g = PROBLEMS[name][0]
    return wavis.run(lambda **x: g(np.array(list(x.values()))), variables, vectorized=True, rng=seed)


def main() -> None:
    arguments = command_line(__doc__, list(PROBLEMS))
    seeds, rows = arguments.seeds or SEEDS, []
    for name in arguments.parts:
        results, exact = over_seeds(partial(_run, name), seeds), PROBLEMS[name][1]
        error = max(abs(result.pf / exact - 1) for result in results)
        calls = np.mean([result.calls.total for result in results])
        warned = sum(bool(result.warnings) for result in results)
        rows.append([f"`{name}`", scientific(exact), f"{calls:.0f}", f"{error:.1%}", f"{warned} of {seeds}"])
    table = markdown(["problem", "pf", "mean calls", "largest error", "runs warned"], rows)
    publish("benchmarks.md", "many-variables", table, write=arguments.keep_whole)


if __name__ == "__main__":
    main()
