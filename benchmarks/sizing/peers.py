"""The same problems by OpenTURNS' otrobopt, and by Pystra's FORM, which needs Python 3.12."""

from functools import cache
from typing import Any

import numpy as np
import scipy

from benchmarks.sizing import problems
from benchmarks.sizing.problems import CALIBRATION_TARGET, CASES, FACTORS, MEMBER, WEIGHTS, Problem
from wavis_plugins.host.contracts import Array
from wavis_plugins.reading.conditions import margin_of
from wavis_plugins.reading.formula import Formula
from wavis_plugins.variables.joint import Variables

# Of the sample on which each chance constraint is judged: so many failures at the target.
FAILURES = 50


def by_otrobopt(problem: Problem, seed: int) -> tuple[dict[str, float], int]:
    """Cobyla from the middle of the ranges, on quantiles over one Latin hypercube. It gives its calls."""
    import openturns as ot
    import otrobopt

    ot.Log.Show(ot.Log.NONE)
    ot.RandomGenerator.SetSeed(seed)
    tables = {
        name: given if isinstance(given, dict) else {"range": given} for name, given in problem.vary.items()
    }
    low, high = np.transpose([table["range"] for table in tables.values()])
    variables = (
        Variables(problem.variables, problem.options.get("correlation")) if problem.variables else None
    )
    count, pf = len(tables), scipy.special.ndtr(-problem.target_beta)
    dim, size = count + (variables.dim if variables else 0), int(FAILURES / pf)

    def values(shares: Any) -> dict[str, Any]:
        return dict(zip(tables, (low + np.asarray(shares) * (high - low)).T, strict=True))

    sample = np.asarray(ot.LHSExperiment(ot.Normal(dim), size).generate())
    z, u = np.split(sample, [count], axis=1)
    drawn = dict(zip(variables.names, variables.transform.to_user(u).T, strict=True)) if variables else {}

    @cache
    def margins(*shares: float) -> list[Array]:
        """For the whole sample at once, since otrobopt asks for one point of one output at a time."""
        pairs = zip(values(shares).items(), tables.values(), z.T, strict=True)
        x = {name: mean + own * (t.get("std", 0) + t.get("cov", 0) * mean) for (name, mean), t, own in pairs}
        return list(problem.model(**x, **drawn).values())

    middle = np.full(count, 0.5)
    scales = np.abs(np.median(margins(*middle), axis=1))
    rows = ot.FiniteDiscreteDistribution(np.arange(size, dtype=float)[:, None])

    def measure(index: int) -> Any:
        def margin(point: Any) -> list[float]:
            *shares, row = point
            return [margins(*shares)[index][int(row)] / scales[index]]

        parametric = ot.ParametricFunction(ot.PythonFunction(count + 1, 1, margin), [count], [0.0])
        return otrobopt.QuantileMeasure(parametric, rows, pf)

    measures = [measure(index) for index in range(len(scales))]
    others = [Formula(margin_of(text)) for text in problem.options.get("subject_to", [])]
    cost = Formula(problem.minimize)
    task = ot.OptimizationProblem(
        ot.PythonFunction(count, 1, lambda s: [float(cost(values(s)) / cost(values(middle)))])
    )
    task.setInequalityConstraint(
        ot.PythonFunction(
            count,
            len(scales) + len(others),
            lambda s: [*(each(s)[0] for each in measures), *(float(f(values(s))) for f in others)],
        )
    )
    task.setBounds(ot.Interval(count))
    solver = ot.Cobyla(task)
    solver.setStartingPoint(middle)
    solver.setRhoBeg(0.1)
    solver.setMaximumAbsoluteError(1e-4)
    solver.setMaximumConstraintError(1e-3)
    solver.setCheckStatus(False)
    solver.run()
    return values(solver.getResult().getOptimalPoint()), size * margins.cache_info().misses


def by_pystra() -> tuple[Array, int]:
    """Pystra fits no factors itself, so SciPy does, on its FORM. It gives the calls."""
    import pystra

    calls = [0]

    def beta(case: dict[str, Any], factors: Array) -> float:
        def g(**x: Any) -> Any:
            calls[0] += np.size(x["R"])
            return problems.member(chi=case["chi"], **x, **dict(zip(FACTORS, factors, strict=True)))

        model = pystra.StochasticModel()
        for name, each in (MEMBER | {"R": case["R"]}).items():
            model.add_variable(getattr(pystra, type(each).__name__)(name, each.mean, each.std))
        return pystra.FORM(model, pystra.LimitState(g)).run().beta

    def misses(factors: Array) -> Array:
        return np.sqrt(WEIGHTS) * [beta(case, factors) - CALIBRATION_TARGET for case in CASES]

    start = np.mean(list(FACTORS.values()), axis=1)
    return scipy.optimize.least_squares(misses, start, diff_step=1e-2, xtol=1e-3).x, calls[0]
