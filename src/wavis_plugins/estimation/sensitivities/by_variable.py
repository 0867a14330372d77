"""How pf depends on each variable, from the calls that have been made."""

import math
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
import scipy

from wavis_plugins.estimation.probability import Probability
from wavis_plugins.estimation.sensitivities.importance_factors import (
    factors_of_planes,
    factors_of_sample,
    value_shares,
)
from wavis_plugins.estimation.sensitivities.linearised import markov_planes, plane_derivatives
from wavis_plugins.estimation.sensitivities.score import score_derivatives
from wavis_plugins.host.contracts import Array, History
from wavis_plugins.host.notices import Notice
from wavis_plugins.variables.gamma import Exponential
from wavis_plugins.variables.joint import Variables

Method = Literal["score", "is-markov"]

# A plane whose own pf is off by more than this factor does not stand for g.
TOLERATED_FACTOR = 1.3
# The step in a mean or a spread for which the change in β is shown.
MORE = 0.1
NO_PLANE = 'no plane fits the failures, as "is-markov" needs'


@dataclass(frozen=True, kw_only=True)
class Sensitivity:
    """How pf depends on one variable. A derivative stays in the variable's family, with the copula held."""

    d_mean: float | None
    d_std: float | None
    d_mean_se: float | None
    d_std_se: float | None
    importance: float
    """A share like FORM's α². The variables' shares sum to 1."""
    beta_change_mean: float | None = None
    """The change in β, to first order, if the mean alone were a tenth larger."""
    beta_change_std: float | None = None
    note: str | None = None
    """Why a derivative is missing."""
    shares: dict[Any, float] | None = None
    """For a discrete variable: each value's share of the failures."""


def sensitivities(
    estimate: Probability, history: History, variables: Variables, method: Method, rng: np.random.Generator
) -> tuple[dict[str, Sensitivity], list[Notice]]:
    """By name, with any warnings."""
    warnings: list[Notice] = []
    if estimate.evidence:
        values, errors, factors = _given(estimate, estimate.evidence, variables)
        estimate, method = replace(estimate, points=estimate.points[:, : variables.dim]), "score"
    elif estimate.planes:
        values = plane_derivatives(estimate.planes, variables).sum(axis=0)
        errors = np.full_like(values, np.nan)
        factors = factors_of_planes(estimate.planes, estimate.weights, variables)
    else:
        factors = factors_of_sample(estimate.points, estimate.weights, variables)
        if method == "score":
            values, errors = score_derivatives(estimate, variables)
        else:
            values, errors, warnings = _is_markov(estimate, history, variables, rng)
    singles = variables.single_axes
    moments = np.array([[marginal.mean, marginal.std] for marginal in variables.marginals.values()])
    with np.errstate(all="ignore"):
        changes = -MORE * moments * values / scipy.stats.norm.pdf(scipy.special.ndtri(estimate.pf))
    by_name = {
        name: Sensitivity(
            d_mean=_optional(value[0]),
            d_std=_optional(value[1]),
            d_mean_se=_optional(error[0]),
            d_std_se=_optional(error[1]),
            importance=float(factor),
            beta_change_mean=_optional(change[0]),
            beta_change_std=_optional(change[1]),
            note=_why_missing(name, variables, method, is_single=name in singles)
            if np.isnan(value).any()
            else None,
            shares=_shares(name, estimate, variables) if name in variables.discrete else None,
        )
        for name, value, error, factor, change in zip(
            variables.names, values, errors, factors, changes, strict=True
        )
    }
    return by_name, warnings


def _given(estimate: Probability, evidence: Probability, variables: Variables) -> tuple[Array, Array, Array]:
    """A ratio's derivatives by the prior's moments, their errors, and importance against the posterior."""
    failures, posterior = (
        replace(each, pf=estimate.pf, points=each.points[:, : variables.dim]) for each in (estimate, evidence)
    )
    (values, errors), (others, their_errors) = (
        score_derivatives(each, variables) for each in (failures, posterior)
    )
    mean = posterior.weights @ posterior.points
    spread = np.sqrt(np.maximum(posterior.weights @ (posterior.points - mean) ** 2, 1e-12))
    mean[list(variables.steps)], spread[list(variables.steps)] = 0, 1
    factors = factors_of_sample((failures.points - mean) / spread, failures.weights, variables)
    return values - others, np.hypot(errors, their_errors), factors


def _is_markov(
    estimate: Probability, history: History, variables: Variables, rng: np.random.Generator
) -> tuple[Array, Array, list[Notice]]:
    planes = []
    if estimate.calls is not None:
        has_value = ~history.no_value[estimate.calls]
        calls = estimate.calls[has_value]
        weights = estimate.call_weights[has_value]
        if estimate.failing is not None and len(calls):
            # A control variate's calls are so unevenly weighted that Ma's chain would stay on one of them.
            weights = np.minimum(weights, np.median(weights))
        planes = markov_planes(history.u[calls], history.g[calls], weights, rng)
    plane_pf = float(scipy.special.ndtr(-planes[0].beta)) if len(planes) >= 3 else math.nan
    low, high = estimate.interval or (estimate.pf, estimate.pf)
    if not low / TOLERATED_FACTOR < plane_pf < high * TOLERATED_FACTOR:
        nothing = np.full((len(variables.names), 2), np.nan)
        text = f'There are no derivatives, since {NO_PLANE}. Use sensitivity "score".'
        return nothing, nothing, [Notice("no-derivatives", text)]
    values = plane_derivatives(planes, variables)
    with np.errstate(invalid="ignore"):
        return values[0], values[1:].std(axis=0, ddof=1), []


def _shares(name: str, estimate: Probability, variables: Variables) -> dict[Any, float]:
    shares = value_shares(name, estimate.points, estimate.weights, variables)
    return dict(zip(variables.discrete[name].values, shares.tolist(), strict=True))


def _why_missing(name: str, variables: Variables, method: Method, *, is_single: bool) -> str:
    marginal = variables.marginals[name]
    if name in variables.discrete:
        return "it is discrete, and has each value's share of the failures instead"
    if not is_single:
        return "it is a field" if name in variables.fields else "a singular correlation ties it to others"
    if not math.isfinite(marginal.std):
        return "it has no finite mean and standard deviation"
    if isinstance(marginal, Exponential):
        return "its mean sets its standard deviation, and d_mean moves both"
    if method == "score" and marginal.has_moving_edge:
        return 'its bounds move with its moments, which "score" cannot follow. Try sensitivity "is-markov"'
    return "the failures that were found are too few to estimate it" if method == "score" else NO_PLANE


def _optional(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None
