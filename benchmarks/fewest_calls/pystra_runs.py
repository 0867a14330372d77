"""Pystra's active learning: a surrogate alone, which stops by its own rule."""

import math
import warnings
from typing import Any

import numpy as np
import pystra
from threadpoolctl import threadpool_limits

from benchmarks.fewest_calls.problem import Counted, OutOfCalls, Run, StandardProblem

# A thrifty first design is as small as Pystra's default for plain Monte Carlo: 12, or two for each variable.
FIRST_CALLS = 12
# Each step adds one call. A search whose β has not settled is stopped after so many.
MOST_STEPS = 60
# So many points at each level of subset simulation give the surrogate's pf to about 1.5%, at no call.
FINAL_POINTS = 100_000


def run(name: str, calls: int, seed: int) -> Run:
    problem = StandardProblem(name, 2 * calls)
    pf, _ = _learn(problem, max_iterations=calls - max(30, 5 * problem.dim), rng=seed)
    return Run(pf, None, problem.calls)


def thrifty_learning(problem: Counted, seed: int, calls: int | None = None) -> float:
    """Give pf by PC-Kriging from a small first design, after so many calls or once β is stable."""
    if calls:
        first_calls, steps = FIRST_CALLS, calls - FIRST_CALLS
        # So long a window is never filled, so every call is made.
        stop = pystra.active_learning.BetaStability(consecutive=calls)
    else:
        first_calls, steps = max(FIRST_CALLS, 2 * problem.dim), MOST_STEPS
        stop = pystra.active_learning.BetaStability()
    options = {"n_initial": first_calls, "max_iterations": steps, "stopping_criterion": stop}
    _, surrogate = _learn(problem, surrogate="pc_kriging", rng=seed, **options)
    if surrogate is None:
        return math.nan
    estimator = pystra.active_learning.SubsetSimulationEstimator(n_samples=FINAL_POINTS)
    with threadpool_limits(1):
        estimate = estimator.estimate(
            surrogate.predict, dimension=problem.dim, rng=np.random.default_rng(seed)
        )
    return estimate.failure_probability or math.nan


def _learn(problem: Counted, **options: Any) -> tuple[float, Any]:
    """Give pf and the surrogate, or NaN and None if Pystra fails.

    It has its subset estimator, since its default of plain Monte Carlo cannot reach a rare event.
    """
    model = pystra.StochasticModel()
    for index in range(problem.dim):
        model.add_variable(pystra.Normal(f"u{index}", 0, 1))
    limit_state = pystra.LimitState(lambda **u: problem(np.column_stack(list(u.values()))))
    estimator = pystra.active_learning.SubsetSimulationEstimator()
    try:
        with warnings.catch_warnings(action="ignore"), threadpool_limits(1):
            analysis = pystra.ActiveLearning(model, limit_state, estimator=estimator, **options)
            pf = analysis.run().failure_probability
    except (pystra.PystraError, OutOfCalls):
        return math.nan, None
    return pf if pf and pf > 0 else math.nan, analysis.surrogate_model
