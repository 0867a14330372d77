"""The references that have no closed form, by sampling that shares no code with WavIS's methods."""

import argparse
import math

import numpy as np

from benchmarks.hard.families import Problem
from benchmarks.hard.problems import PROBLEMS, UNSEEN
from wavis_plugins.host.contracts import Array

BLOCK, SHIFTS = 2000, 4
# Above this a shift's own noise costs more than it gains, so the draws are plain ones.
MOST_SHIFTED_VARIABLES = 60


def reference(problem: Problem, draws: int) -> tuple[float, float]:
    """pf and its c.o.v., from a unit normal that is moved to the mean of the failures."""
    rng, centre = np.random.default_rng(0), np.zeros(len(problem.variables))

    def block() -> tuple[Array, Array, Array]:
        u = centre + rng.standard_normal((BLOCK, len(centre)))
        return u, np.nan_to_num(problem.standard_g(u), nan=-1), np.exp(centre @ centre / 2 - u @ centre)

    for _ in range(SHIFTS if len(centre) <= MOST_SHIFTED_VARIABLES else 0):
        u, g, weights = map(np.concatenate, zip(*(block() for _ in range(4)), strict=True))
        centre = np.average(u, axis=0, weights=weights * (g <= max(np.quantile(g, 0.1), 0)))
    terms = np.concatenate([weights * (g <= 0) for _, g, weights in (block() for _ in range(draws // BLOCK))])
    return terms.mean(), terms.std() / terms.mean() / math.sqrt(len(terms))


def main() -> None:
    problems = PROBLEMS | UNSEEN
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="+", choices=list(problems), metavar="name")
    parser.add_argument("--draws", type=int, default=400_000)
    arguments = parser.parse_args()
    for name in arguments.names:
        pf, cov = reference(problems[name], arguments.draws)
        print(f"{name}: {pf:.4g}, with a c.o.v. of {cov:.2%}. Listed: {problems[name].pf:.4g}", flush=True)


if __name__ == "__main__":
    main()
