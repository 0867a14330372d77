"""A rare mode far out, and a pocket of failure among the likely values that holds 3% of the probability."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import scipy

import wavis_plugins as wavis
from benchmarks.pages import markdown, publish
from benchmarks.repeats import command_line, over_seeds

SEEDS, PROBABILITY, BETA = 60, 0.03, 4.0
KINDS = {"with a slope towards it": False, "with no sign outside it": True}


def pocket(dim: int, is_hidden: bool, seed: int) -> tuple[Callable[..., Any], dict[str, Any], float]:
    """Give g, the variables and pf of a problem whose pocket has a place that the seed chooses."""
    rng = np.random.default_rng([seed, dim])
    centre = rng.standard_normal(dim)
    centre *= rng.uniform(1, 2.5) / np.linalg.norm(centre)
    radius = np.sqrt(scipy.special.chndtrix(PROBABILITY, dim, centre @ centre))

    def g(**x: Any) -> Any:
        u = np.column_stack(list(x.values()))
        outside, far = np.linalg.norm(u - centre, axis=1) - radius, BETA + u @ centre / np.linalg.norm(centre)
        return np.where(outside < 0, outside, far) if is_hidden else np.minimum(far, outside)

    return g, {f"x{i}": wavis.Normal(0, 1) for i in range(dim)}, PROBABILITY + scipy.special.ndtr(-BETA)


def _run(dim: int, is_hidden: bool, seed: int) -> tuple[bool, bool, int]:
    """Say whether the pocket was missed and whether pf is covered, and give the calls."""
    g, variables, pf = pocket(dim, is_hidden, seed)
    found = wavis.run(g, variables, vectorized=True, rng=seed)
    low, high = found.interval or (0, 0)
    return not found.pf > PROBABILITY / 10, low <= pf <= high, found.calls.total


def table(seeds: int) -> str:
    rows = []
    for kind, is_hidden in KINDS.items():
        for dim in 2, 3, 4:
            missed, covers, calls = np.transpose(over_seeds(partial(_run, dim, is_hidden), seeds))
            rows.append(
                [kind, dim, f"{missed.sum()} of {seeds}", f"{covers.mean():.0%}", f"{np.median(calls):.0f}"]
            )
    return markdown(["pocket", "variables", "missed", "covers", "calls"], rows)


if __name__ == "__main__":
    arguments = command_line(__doc__, [])
    publish("benchmarks.md", "pockets", table(arguments.seeds or SEEDS), write=arguments.keep)
