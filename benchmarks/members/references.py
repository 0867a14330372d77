"""Sample the reference of a member or of an OpenSees study, with no code of WavIS's methods."""

import argparse
import contextlib
import math
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np
from scipy import special, stats

from benchmarks.hard.families import NODES, WEIGHTS
from benchmarks.hard.references import reference
from benchmarks.members.groups import PROBLEMS
from benchmarks.members.in_opensees import FOLDER, REFERENCES, arguments_of
from wavis_plugins.host.contracts import Array
from wavis_plugins.study.arguments import Arguments
from wavis_plugins.study.preparation import prepare

Function = Callable[[Array], Array]

# A script is sampled in blocks of scrambled Sobol points. The first few only move the density.
BLOCK, SHIFTS = 128, 6
# The column's loads and resistances all lie on this grid, in kN.
FORCES = np.linspace(1, 8000, 2000)


def _survival(variable: Any, values: Array) -> Array:
    return special.ndtr(-variable.to_normal(values))


def _sum_survival(variable: Any, other_survival: Array) -> Array:
    """Give P(X + Y > s) on the grid of forces, from the variable X and P(Y > s) on that grid."""
    return np.interp(FORCES[:, None] - variable.from_normal(NODES), FORCES, other_survival) @ WEIGHTS


def column_fails(variables: Mapping[str, Any]) -> Function:
    """Give the column's pf as a function of its resistance, by quadrature over the other variables."""
    first, second = (
        _sum_survival(variables[imposed], _survival(variables[snow], FORCES))
        for imposed, snow in [("imposed_50", "snow_5"), ("imposed_5", "snow_50")]
    )
    survival = _sum_survival(variables["permanent"], first + second - first * second)
    for factors in 1 / variables["theta_E"].from_normal(NODES), variables["theta_R"].from_normal(NODES):
        survival = np.interp(np.outer(FORCES, factors), FORCES, survival) @ WEIGHTS
    return lambda resistance: np.interp(resistance, FORCES, survival)


def portal_fails(variables: Mapping[str, Any]) -> Function:
    """Give the frame's pf as a function of its limit load factor λ, which is P(θ_R <= 1 / λ)."""
    return lambda load_factor: special.ndtr(variables["theta_R"].to_normal(1 / load_factor))


# The response of each study's script, and what gives pf for a value of that response.
CONDITIONALS = {
    "column": ("resistance", column_fails),
    "what-if": ("resistance", column_fails),
    "limit-load": ("load_factor", portal_fails),
}


@contextlib.contextmanager
def script_of(name: str, response: str) -> Iterator[tuple[Function, Array]]:
    """Give a script's response as a function of points u, and the means of the variables that it reads."""
    with contextlib.chdir(FOLDER):
        study = prepare(Arguments(**arguments_of(name)))
        variables, axes = study.model.variables, list(study.model.space.solver_axes)

        def solve(u: Array) -> Array:
            points = np.zeros((len(u), variables.dim))
            points[:, axes] = u
            outcomes = dict(runner.solve(variables.transform.to_user(points)))
            return np.array([outcomes[row].values[response] for row in range(len(u))])

        with contextlib.closing(study.runner()) as runner:
            yield solve, np.array([each.mean for each in variables.marginals.values()])[axes]


def script_reference(name: str, calls: int) -> tuple[float, float]:
    """Give pf = E[P(failure | response)] and its c.o.v., by importance sampling on the script itself.

    The density is an even mixture of two unit normals. They mirror each other in the variables whose mean is
    0, since the frame can sway either way.
    """
    response, conditional = CONDITIONALS[name]
    pf_given, rng = conditional(arguments_of(name)["variables"]), np.random.default_rng(0)
    with script_of(name, response) as (solve, means):
        centre, mirror = np.zeros(len(means)), np.where(means == 0, -1, 1)

        def block() -> tuple[Array, Array]:
            u = centre + stats.qmc.MultivariateNormalQMC(np.zeros(len(centre)), rng=rng).random(BLOCK)
            u[BLOCK // 2 :] *= mirror
            weights = 2 * np.exp(centre @ centre / 2) / (np.exp(u @ centre) + np.exp(u @ (mirror * centre)))
            return u, weights * pf_given(solve(u))

        for _ in range(SHIFTS):
            u, terms = block()
            u[u @ centre < u @ (mirror * centre)] *= mirror
            # The cap keeps one point from deciding the shift.
            centre = np.average(u, axis=0, weights=np.minimum(terms, np.quantile(terms, 0.95)))
        estimates = [block()[1].mean() for _ in range(max(calls // BLOCK, 2))]
    return np.mean(estimates), np.std(estimates, ddof=1) / np.mean(estimates) / math.sqrt(len(estimates))


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.members.references", description=__doc__)
    parser.add_argument("names", nargs="+", choices=[*PROBLEMS, *CONDITIONALS], metavar="name")
    parser.add_argument("--draws", type=int, default=4_000_000, help="the points of a member")
    parser.add_argument("--calls", type=int, default=1024, help="the calls of a script")
    arguments = parser.parse_args()
    for name in arguments.names:
        if name in PROBLEMS:
            (pf, cov), listed = reference(PROBLEMS[name], arguments.draws), PROBLEMS[name].pf
        else:
            (pf, cov), listed = script_reference(name, arguments.calls), REFERENCES[name][0]
        beta = -special.ndtri(pf)
        print(
            f"{name}: {pf:.4g}, β = {beta:.4f}, with a c.o.v. of {cov:.2%}. Listed: {listed:.4g}", flush=True
        )


if __name__ == "__main__":
    main()
