"""Pystra's active learning: a surrogate alone, which stops by its own rule."""

import math
import warnings

import numpy as np
import pystra
from threadpoolctl import threadpool_limits

from benchmarks.fewest_calls.problem import Counted, OutOfCalls, Run, StandardProblem


def run(name: str, calls: int, seed: int) -> Run:
    problem = StandardProblem(name, 2 * calls)
    return solve(problem, calls - max(30, 5 * problem.dim), seed)


def solve(problem: Counted, steps: int, seed: int) -> Run:
    """Let Pystra add at most so many calls to its first design.

    It has its subset estimator, since its default of plain Monte Carlo cannot reach a rare event.
    """
    model = pystra.StochasticModel()
    for index in range(problem.dim):
        model.add_variable(pystra.Normal(f"u{index}", 0, 1))
    limit_state = pystra.LimitState(lambda **u: problem(np.column_stack(list(u.values()))))
    estimator = pystra.active_learning.SubsetSimulationEstimator()
    try:
        with warnings.catch_warnings(action="ignore"), threadpool_limits(1):
            analysis = pystra.ActiveLearning(
                model, limit_state, estimator=estimator, max_iterations=steps, rng=seed
            )
            pf = analysis.run().failure_probability
    except (pystra.PystraError, OutOfCalls):
        pf = math.nan
    return Run(pf if pf and pf > 0 else math.nan, None, problem.calls)
