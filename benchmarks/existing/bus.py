"""The peer: Straub and Papaioannou's BUS, as a ratio of two subset simulations in OpenTURNS.

It is favoured in every way that we saw. Its margins are scaled by the prior, its levels are sized with
knowledge of the answer, a point counts as one call however many settings it needs, and of the forms and
level probabilities below, the one with the least RMSE is reported.
"""

import itertools
import math
from collections.abc import Callable
from functools import partial

import numpy as np
import openturns as ot
import scipy

import wavis_plugins as wavis
from benchmarks.existing.plain import Plain
from benchmarks.existing.problems import PROBLEMS
from benchmarks.fewest_calls.problem import Counted
from benchmarks.repeats import over_seeds
from wavis_plugins.host.contracts import Array

LEVEL_PROBABILITIES, FORMS = (0.1, 0.25), ("logarithm", "misfit")
PRIOR_DRAWS, BLOCK, SMALLEST_LEVEL = 20_000, 20, 40


def _margins(plain: Plain, form: str, u: Array) -> Array:
    """All are 0 or less in the joint event. The first row is g."""
    x, squares = u[:, :-1], (plain.margins(wavis.Measured, u[:, :-1]) ** 2).sum(axis=0)
    tolerated = -2 * scipy.special.log_ndtr(u[:, -1])
    accepted = squares - tolerated if form == "logarithm" else np.sqrt(squares) - np.sqrt(tolerated)
    return np.vstack([plain.g(x), -plain.margins(wavis.Observed, x), *[accepted] * bool(squares.any())])


def _subsets(g: Callable[[Array], Array], dim: int, size: float, level: float) -> tuple[float, int]:
    counted = Counted("", g, dim, int(30 * size))
    function = ot.PythonFunction(dim, 1, func_sample=lambda u: counted(u)[:, None])
    output = ot.CompositeRandomVector(function, ot.RandomVector(ot.Normal(dim)))
    algorithm = ot.SubsetSampling(ot.ThresholdEvent(output, ot.LessOrEqual(), 0.0))
    algorithm.setConditionalProbability(level)
    algorithm.setBlockSize(BLOCK)
    algorithm.setMaximumOuterSampling(int(max(size, SMALLEST_LEVEL) // BLOCK))
    try:
        algorithm.run()
    except Exception:  # OpenTURNS raises many kinds
        return math.nan, counted.calls
    return algorithm.getResult().getProbabilityEstimate(), counted.calls


def _run(name: str, calls: int, form: str, level: float, seed: int) -> tuple[float, int]:
    ot.Log.Show(ot.Log.NONE)
    ot.TBB.Disable()
    ot.RandomGenerator.SetSeed(seed)
    plain = Plain(PROBLEMS[name])
    u = np.random.default_rng(0).standard_normal((PRIOR_DRAWS, dim := plain.variables.dim + 1))
    scales = scipy.stats.iqr(_margins(plain, form, u), axis=1)[:, None]
    evidence = plain.likelihood(u[:, :-1]).mean()
    levels = sum(math.ceil(math.log(p) / math.log(level)) for p in (evidence, evidence * plain.problem.pf))
    (joint, spent), (alone, more) = (
        _subsets(
            lambda u, k=k: (_margins(plain, form, u) / scales)[k:].max(axis=0), dim, calls / levels, level
        )
        for k in (0, 1)
    )
    return joint / alone if alone else math.nan, spent + more


def best_of_bus(name: str, calls: int, seeds: int) -> tuple[float, float]:
    """Its RMSE and its mean calls. A run with no answer counts as 0."""
    found = []
    for form, level in itertools.product(FORMS, LEVEL_PROBABILITIES):
        pf, spent = np.transpose(over_seeds(partial(_run, name, calls, form, level), seeds))
        found.append((math.sqrt(np.mean((np.nan_to_num(pf) / PROBLEMS[name].pf - 1) ** 2)), spent.mean()))
    return min(found)
