"""OpenTURNS' four methods for rare events, each aimed at a number of calls."""

import math
from contextlib import suppress
from typing import Any

import numpy as np
import openturns as ot

from benchmarks.fewest_calls.problem import Counted, Run, StandardProblem

METHODS = ("FORM + IS", "NAIS", "cross-entropy", "subset")
# The adaptive methods cannot be told a budget. Their levels are sized for it, and they may run over.
TOLERATED_OVERRUN = 3
QUANTILE, BLOCK = 0.1, 10
DIFFERENCE_STEP = 1e-3
# FORM alone may stop at such a step in standard normal space, and at such a share of g at the medians.
LOOSE_STEP, LOOSE_MARGIN = 0.3, 0.01
# With the default of 1.2, the line search spends up to half of FORM's calls on steps that it takes back.
PENALTY_FACTOR = 5.0
# The memory of ot.Normal's transformation grows with the cube of the variables, to 16 GB at 1,000.
LARGEST_NORMAL = 100

_searches: dict[tuple[str, int], tuple[Any, int]] = {}
"""FORM's point and its calls. It draws nothing, so one search serves every seed."""


def run(method: str, name: str, reference: float, calls: int, seed: int) -> Run:
    return solve(method, StandardProblem(name, TOLERATED_OVERRUN * calls), reference, calls, seed)


def solve(method: str, problem: Counted, reference: float, calls: int, seed: int, blocks: int = 0) -> Run:
    """Given a number of `blocks`, each sample is solved in so many batches instead of in tens."""
    ot.RandomGenerator.SetSeed(seed)
    event = _failure(_function(problem))
    try:
        algorithm, size = (
            _after_form(event, problem, calls)
            if method == METHODS[0]
            else _by_levels(method, event, reference, calls)
        )
        block = BLOCK * max(size // blocks // BLOCK, 1) if blocks else BLOCK
        algorithm.setBlockSize(block)
        algorithm.setMaximumOuterSampling(max(size // block, 2))
        algorithm.setMaximumCoefficientOfVariation(0.0)
        algorithm.run()
        result = algorithm.getResult()
        pf, half_width = result.getProbabilityEstimate(), result.getConfidenceLength(0.95) / 2
    except Exception:  # OpenTURNS raises many kinds
        return Run(math.nan, None, problem.calls)
    return Run(pf if pf > 0 else math.nan, (pf - half_width, pf + half_width), problem.calls)


def thrifty_form(problem: Counted) -> float:
    """Give FORM's pf, or NaN. The tolerances are loose, and no point is solved twice.

    The search is Abdo and Rackwitz's, or Cobyla where that fails, as it does at a kink.
    """
    g, origin = ot.MemoizeFunction(_function(problem)), np.zeros(problem.dim)
    by_gradients, without_gradients = ot.AbdoRackwitz(), ot.Cobyla()
    by_gradients.setSmooth(PENALTY_FACTOR)
    by_gradients.setMaximumAbsoluteError(LOOSE_STEP)
    by_gradients.setMaximumRelativeError(LOOSE_STEP)
    by_gradients.setMaximumResidualError(LOOSE_STEP)
    without_gradients.setRhoBeg(1.0)
    without_gradients.setMaximumAbsoluteError(LOOSE_STEP / 10)
    for solver in by_gradients, without_gradients:
        solver.setStartingPoint(origin)
        solver.setMaximumConstraintError(LOOSE_MARGIN * abs(g(origin)[0]))
        solver.setCheckStatus(False)
        with suppress(Exception):  # OpenTURNS raises many kinds
            form = ot.FORM(solver, _failure(g))
            form.run()
            return form.getResult().getEventProbability()
    return math.nan


def _function(problem: Counted) -> Any:
    return ot.PythonFunction(problem.dim, 1, func_sample=lambda u: problem(u)[:, None])


def _failure(g: Any) -> Any:
    """Give the event g <= 0 in standard normal space. A gradient is one batch of forward differences."""
    ot.Log.Show(ot.Log.NONE)
    ot.TBB.Disable()
    g.setGradient(ot.NonCenteredFiniteDifferenceGradient(DIFFERENCE_STEP, g.getEvaluation()))
    dim = g.getInputDimension()
    normal = ot.JointDistribution([ot.Normal()] * dim) if dim > LARGEST_NORMAL else ot.Normal(dim)
    return ot.ThresholdEvent(ot.CompositeRandomVector(g, ot.RandomVector(normal)), ot.LessOrEqual(), 0.0)


def _after_form(event: Any, problem: Counted, calls: int) -> tuple[Any, int]:
    key = problem.name, calls
    if key not in _searches:
        _searches[key] = _design_point(event, problem, calls), problem.calls
    point, problem.calls = _searches[key]
    # ImportanceSamplingExperiment divides two densities, which are both 0 in hundreds of variables.
    algorithm = ot.PostAnalyticalImportanceSampling(ot.FORMResult(point, event, False))
    return algorithm, max(calls - problem.calls, calls // 2)


def _design_point(event: Any, problem: Counted, calls: int) -> Any:
    """Abdo and Rackwitz's search, or Cobyla where that fails, from just off the origin. None if both do."""
    # Cobyla takes no step before it has a call for each variable.
    for solver in [ot.AbdoRackwitz(), *([ot.Cobyla()] if problem.dim < calls // 2 else [])]:
        solver.setStartingPoint(np.full(problem.dim, 0.01))
        solver.setMaximumCallsNumber(calls // 2)
        solver.setCheckStatus(False)
        with suppress(Exception):
            solver.setMaximumConstraintError(1e-3 * abs(float(problem(np.zeros(problem.dim))[0])))
            form = ot.FORM(solver, event)
            form.run()
            return form.getResult().getStandardSpaceDesignPoint()
    return None


def _by_levels(method: str, event: Any, reference: float, calls: int) -> tuple[Any, int]:
    """The levels are sized with knowledge of the answer, which favours OpenTURNS."""
    if method == "subset":
        levels = math.ceil(math.log(reference) / math.log(QUANTILE))
        algorithm = ot.SubsetSampling(event)
        algorithm.setConditionalProbability(QUANTILE)
    else:
        levels = math.ceil(-ot.DistFunc.qNormal(reference) / 1.3)
        algorithm = (ot.NAIS if method == "NAIS" else ot.StandardSpaceCrossEntropyImportanceSampling)(
            event, QUANTILE
        )
    return algorithm, calls // levels
