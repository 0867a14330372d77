"""`wavis.run`, `curve`, `design`, `calibrate`, `quantiles`, `lifetime` and `create`."""

from typing import Any, Literal

from wavis_plugins.results.calibration import Calibration
from wavis_plugins.results.curve import Curve
from wavis_plugins.results.design import Design
from wavis_plugins.results.lifetime import Lifetime
from wavis_plugins.results.quantiles import Quantiles
from wavis_plugins.results.result import Result
from wavis_plugins.study.arguments import (
    Arguments,
    CalibrationArguments,
    CurveArguments,
    DesignArguments,
    LifetimeArguments,
    QuantileArguments,
    taking,
)
from wavis_plugins.study.plugins import registry_with
from wavis_plugins.study.preparation import prepare


@taking(Arguments)
def run(arguments: Arguments) -> Result:
    """Estimate the probability that `model` gives g <= 0.

    `model` is a function of the variables, an evaluator, or the name of a registered evaluator.
    `variables` maps each name to a distribution or a constant. The first stage spends at most `n` calls
    on finding the failure domain, and the second at most `m` on importance sampling, within `budget`.
    With `g` or `limit_states`, the model returns responses, which those read. With `limit_states` the answer
    is a `LimitStates`, which has a result for each name. docs/python-api.md describes every argument.

    A mistake in the arguments raises `StudyError` before any call. `ModelError` means that the model
    gave no value at the medians, or anywhere under `on_error="raise"`.

    >>> import wavis_plugins as wavis
    >>> variables = {"R": wavis.Normal(200, 20), "S": wavis.Normal(100, 25)}
    >>> result = wavis.run(lambda R, S: R - S, variables, rng=1)
    >>> round(result.beta, 1)
    3.1
    """
    return prepare(arguments).run()


@taking(CurveArguments)
def curve(arguments: CurveArguments) -> Curve:
    """Estimate pf at each value of one parameter, from one set of calls.

    `over` gives the parameter's name and its values. With a `hazard`, as pairs of an intensity and its yearly
    rate of exceedance or as a CSV file, the curve is a fragility and has the yearly rate of failure too.
    The other arguments are those of `run`, and `budget` is for the whole curve.

    >>> import wavis_plugins as wavis
    >>> variables = {"S": wavis.Normal(100, 20)}
    >>> found = wavis.curve(lambda S, limit: limit - S, variables, over={"limit": [140, 160, 180]}, rng=1)
    >>> [round(beta, 1) for beta in found.beta]
    [2.0, 3.0, 4.0]
    """
    return prepare(arguments).run()


@taking(DesignArguments)
def design(arguments: DesignArguments) -> Design:
    """Find the cheapest sizes that meet each target β, or the value of one at which β is the target.

    `vary` gives each parameter a range, a `Discrete` choice, or a dict of `range` and its scatter as `std`
    or `cov`. `minimize` is the cost, and `subject_to` lists comparisons of the parameters. With one range
    and no `minimize`, the answer has the value's interval. The other arguments are those of `run`.
    `StudyError` is raised if no design in the ranges meets the targets.

    >>> import wavis_plugins as wavis
    >>> variables = {"S": wavis.Normal(100, 20)}
    >>> found = wavis.design(lambda S, R: R - S, variables, vary={"R": (120, 250)}, target_beta=3.8, rng=1)
    >>> round(found.value)
    176
    """
    return prepare(arguments).run()


@taking(CalibrationArguments)
def calibrate(arguments: CalibrationArguments) -> Calibration:
    """Find the factors that minimise the weighted sum of (β − `target_beta`)² over some cases.

    `vary` gives each factor's range. The entries of each of `cases`, numbers or distributions, replace the
    variables of their names. The other arguments are those of `run`.

    >>> import wavis_plugins as wavis
    >>> cases = [{"S": wavis.Normal(1, 0.1)}, {"S": wavis.Normal(1, 0.12)}]
    >>> found = wavis.calibrate(lambda S, k: k - S, vary={"k": (1, 2)}, cases=cases, target_beta=3, rng=1)
    >>> round(found.values["k"], 2)
    1.32
    """
    return prepare(arguments).run()


@taking(QuantileArguments)
def quantiles(arguments: QuantileArguments) -> Quantiles:
    """Estimate the values that the response `of` stays below with the probabilities `p`.

    `of` may be a formula in the responses and the variables. `over` names a parameter and its values,
    and gives a row of quantiles for each. The other arguments are those of `run`.

    >>> import wavis_plugins as wavis
    >>> load = {"q": wavis.Normal(10, 1)}
    >>> found = wavis.quantiles(lambda q: {"sag": 2 * q}, load, of="sag", p=[0.5, 0.99], rng=1)
    >>> [round(value) for value in found.values]
    [20, 25]
    """
    return prepare(arguments).run()


@taking(LifetimeArguments)
def lifetime(arguments: LifetimeArguments) -> Lifetime:
    """Estimate the probability of a first failure by each of some years, and in it.

    `over` names the year and its values, which are whole and count from 1. The variables in `yearly` are
    drawn afresh each year. The structure has stood for `age` years. With `target_beta`, which is for one
    year, the answer has the remaining life. The other arguments are those of `run`.

    >>> import wavis_plugins as wavis
    >>> def margin(R, S, year):
    ...     return R * (1 - 0.004 * year) - S
    >>> variables = {"R": wavis.Normal(200, 5), "S": wavis.Gumbel(100, 10)}
    >>> life = wavis.lifetime(margin, variables, over={"year": [50]}, yearly=["S"], age=20, budget=80, rng=1)
    >>> round(life.annual_beta[0])
    3
    """
    return prepare(arguments).run()


def create(
    kind: Literal["evaluator", "sampler", "surrogate", "estimator"], name: str, /, **options: Any
) -> Any:
    """Make a built-in or installed plugin by name, for a plugin of your own to build on.

    >>> import wavis_plugins as wavis
    >>> float(wavis.create("evaluator", "expression", g="R - S")(R=5, S=3))
    2.0
    """
    return registry_with().create(kind, name, options)
