"""Several sizes at least cost, the calibration of two factors, and one size by each sampler.

least-cost: The problems are UQLab's column and bracket, Youn and Choi's, and Dakota's short column. Each
solver gives g itself, so no variable is free. The cost is against the least that truly meets the targets.
The published counts are for optima that mostly rest on FORM. otrobopt is run once, with Cobyla on quantiles
of a sample that holds 50 failures.

calibration: Two factors are fitted over nine cases, with three distributions of the resistance. Pystra's
row needs Python 3.12.

one-size: The table says how often the interval of one size holds the true value, for a linear g, over three
times as many seeds.
"""

from functools import partial

import numpy as np
import scipy

import wavis_plugins as wavis
from benchmarks.pages import markdown, publish
from benchmarks.repeats import command_line, over_seeds
from benchmarks.sizing import peers, problems
from benchmarks.sizing.problems import CALIBRATION_TARGET, CASES, FACTORS, MEMBER, PROBLEMS, WEIGHTS, Problem
from wavis_plugins.reading.formula import Formula

SEEDS, CALIBRATION_CALLS, TOLERATED_MISS = 20, 400, 0.03
SAMPLERS = {
    "auto": 150,
    "kriging": 150,
    "form": 1000,
    "isag": 3000,
    "adaptive-metropolis": 3000,
    "subset": 3000,
}


def _least_true_beta(problem: Problem, values: dict[str, float]) -> float:
    return -scipy.special.ndtri(max(problem.true_pf(values).values()))


def _design(name: str, seed: int) -> tuple[float, float, bool]:
    """The cost's error, the least true β less the target, and whether the calls confirmed the targets."""
    problem = PROBLEMS[name]
    settings = {"minimize": problem.minimize, "target_beta": problem.target_beta, "budget": problem.budget}
    found = wavis.design(
        problem.model,
        problem.variables,
        vary=problem.vary,
        limit_states=problem.limit_states,
        rng=seed,
        **settings,
        **problem.options,
    )
    excess = _least_true_beta(problem, found.values) - problem.target_beta
    return found.cost / problem.least_cost - 1, excess, found.verdict == "met"


def least_cost(seeds: int) -> str:
    rows = []
    for name, problem in PROBLEMS.items():
        errors, excess, is_met = np.transpose(over_seeds(partial(_design, name), seeds))
        figures = f"{errors.mean():+.2%}", f"{errors.max():+.2%}", f"{excess.min():+.3f}"
        shares = f"{np.mean(excess > -TOLERATED_MISS):.0%}", f"{is_met.mean():.0%}"
        values, calls = peers.by_otrobopt(problem, 0)
        cost = Formula(problem.minimize)(values) / problem.least_cost - 1
        peer = f"{calls:,} calls: {cost:+.2%}, {_least_true_beta(problem, values) - problem.target_beta:+.3f}"
        rows.append([name, problem.budget, *figures, *shares, problem.published_calls, peer])
    header = ["problem", "calls", "cost, mean", "worst", "true β − target, worst", "within 0.03", "confirmed"]
    return markdown([*header, "published calls", "otrobopt: cost, β − target"], rows)


def _calibration(seed: int) -> wavis.Calibration:
    settings = {
        "cases": CASES,
        "weights": WEIGHTS,
        "target_beta": CALIBRATION_TARGET,
        "budget": CALIBRATION_CALLS,
    }
    return wavis.calibrate(problems.member, MEMBER, vary=FACTORS, vectorized=True, rng=seed, **settings)


def calibration(seeds: int) -> str:
    exact = problems.best_factors()
    found = over_seeds(_calibration, seeds)
    errors = np.array([list(each.values.values()) for each in found]) / exact - 1
    true, ends = (
        np.array([problems.case_betas(each.values.values()) for each in found]),
        np.array([each.intervals for each in found]),
    )
    covers = np.mean((ends[..., 0] <= true) & (true <= ends[..., 1]))
    pairs = zip(np.sqrt(np.mean(errors**2, axis=0)), np.abs(errors).max(axis=0), strict=True)
    rows = [
        ["by quadrature", "", *(f"{each:.4f}" for each in exact), ""],
        [
            "`calibrate`: RMSE (worst)",
            CALIBRATION_CALLS,
            *(f"{a:.2%} ({b:.2%})" for a, b in pairs),
            f"{covers:.0%}",
        ],
    ]
    factors, calls = peers.by_pystra()
    rows.append(["Pystra's FORM: error", f"{calls:,}", *(f"{each:+.2%}" for each in factors / exact - 1), ""])
    return markdown(["method", "calls", *FACTORS, "covers each β"], rows)


def _covers(sampler: str, seed: int) -> bool:
    variables = {"a": wavis.Normal(0, 1), "b": wavis.Normal(0, 1)}
    settings = {"sampler": sampler, "budget": SAMPLERS[sampler], "vectorized": True, "rng": seed}
    try:
        found = wavis.design(
            lambda a, b, t: t - a + 0 * b, variables, vary={"t": (1, 8)}, target_beta=3.8, **settings
        )
    except wavis.StudyError:
        return False
    return bool(found.interval and found.interval[0] <= 3.8 <= found.interval[1])


def one_size(seeds: int) -> str:
    shares = (np.mean(over_seeds(partial(_covers, sampler), 3 * seeds)) for sampler in SAMPLERS)
    return markdown(
        ["sampler", *SAMPLERS], [["calls", *SAMPLERS.values()], ["covers", *(f"{s:.0%}" for s in shares)]]
    )


if __name__ == "__main__":
    parts = {"least-cost": least_cost, "calibration": calibration, "one-size": one_size}
    arguments = command_line(__doc__, list(parts))
    for part in arguments.parts:
        publish("benchmarks.md", part, parts[part](arguments.seeds or SEEDS), write=arguments.keep)
