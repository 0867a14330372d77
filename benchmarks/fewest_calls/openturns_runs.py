"""OpenTURNS' four methods for rare events, each aimed at a number of calls."""

import math
from typing import Any

import numpy as np
import openturns as ot

from benchmarks.fewest_calls.problem import Run, StandardProblem

METHODS = ("FORM + IS", "NAIS", "cross-entropy", "subset")
# The adaptive methods cannot be told a budget. Their levels are sized for it, and they may run over.
TOLERATED_OVERRUN = 3
QUANTILE = 0.1
DIFFERENCE_STEP = 1e-3


def run(method: str, name: str, reference: float, calls: int, seed: int) -> Run:
    problem = StandardProblem(name, TOLERATED_OVERRUN * calls)
    ot.Log.Show(ot.Log.NONE)
    ot.TBB.Disable()
    ot.RandomGenerator.SetSeed(seed)
    g = ot.PythonFunction(problem.dim, 1, func_sample=lambda u: problem(u)[:, None])
    g.setGradient(ot.NonCenteredFiniteDifferenceGradient(DIFFERENCE_STEP, g.getEvaluation()))
    output = ot.CompositeRandomVector(g, ot.RandomVector(ot.Normal(problem.dim)))
    event = ot.ThresholdEvent(output, ot.LessOrEqual(), 0.0)
    try:
        algorithm = (
            _after_form(event, problem, calls)
            if method == METHODS[0]
            else _by_levels(method, event, reference, calls)
        )
        algorithm.run()
        result = algorithm.getResult()
        pf, half_width = result.getProbabilityEstimate(), result.getConfidenceLength(0.95) / 2
    except Exception:  # OpenTURNS raises many kinds
        return Run(math.nan, None, problem.calls)
    return Run(pf if pf > 0 else math.nan, (pf - half_width, pf + half_width), problem.calls)


def _after_form(event: Any, problem: StandardProblem, calls: int) -> Any:
    """Abdo and Rackwitz's search, or Cobyla where that fails, from just off the origin."""
    for solver in ot.AbdoRackwitz(), ot.Cobyla():
        solver.setStartingPoint(np.full(problem.dim, 0.01))
        solver.setMaximumCallsNumber(calls // 2)
        solver.setMaximumConstraintError(1e-3 * abs(float(problem(np.zeros(problem.dim))[0])))
        solver.setCheckStatus(False)
        try:
            form = ot.FORM(solver, event)
            form.run()
            break
        except Exception:
            continue
    density = ot.Normal(form.getResult().getStandardSpaceDesignPoint(), [1.0] * problem.dim)
    algorithm = ot.ProbabilitySimulationAlgorithm(event, ot.ImportanceSamplingExperiment(density))
    return _sized(algorithm, max(calls - problem.calls, calls // 2))


def _by_levels(method: str, event: Any, reference: float, calls: int) -> Any:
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
    return _sized(algorithm, calls // levels)


def _sized(algorithm: Any, size: int) -> Any:
    algorithm.setBlockSize(10)
    algorithm.setMaximumOuterSampling(max(size // 10, 2))
    algorithm.setMaximumCoefficientOfVariation(0.0)
    return algorithm
