"""How pf depends on each variable, from the calls that have been made."""

import math
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
import scipy

from wavis_plugins.estimation.probability import Probability, in_first_axes
from wavis_plugins.estimation.sensitivities.importance_factors import (
    importance_from_planes,
    importance_from_sample,
    value_shares,
)
from wavis_plugins.estimation.sensitivities.linearised import markov_planes, plane_derivatives
from wavis_plugins.estimation.sensitivities.score import score_derivatives
from wavis_plugins.host.contracts import Array, History
from wavis_plugins.host.notices import Notice
from wavis_plugins.variables.gamma import Exponential
from wavis_plugins.variables.joint import Variables

Method = Literal["score", "is-markov"]

# A plane does not stand for g if its own pf is outside the estimate's interval by more than this factor.
TOLERATED_FACTOR = 1.3
# The change in β is shown for a mean or a standard deviation that is larger by this share.
SHOWN_INCREASE = 0.1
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
    """Return the sensitivity of pf to each variable, and any warnings. It costs no call.

    A first-order estimate uses its own planes, and a conditional one the score function, whatever the
    `method`.
    """
    warnings: list[Notice] = []
    if estimate.evidence:
        values, errors, importance = _conditional(estimate, estimate.evidence, variables)
        method = "score"
    elif estimate.sample.planes:
        values = plane_derivatives(estimate.sample.planes, variables).sum(axis=0)
        errors = np.full_like(values, np.nan)
        importance = importance_from_planes(estimate.sample.planes, estimate.sample.weights, variables)
    else:
        importance = importance_from_sample(estimate.sample.points, estimate.sample.weights, variables)
        if method == "score":
            values, errors = score_derivatives(estimate, variables)
        else:
            values, errors, warnings = _by_markov_planes(estimate, history, variables, rng)
    moments = np.array([[marginal.mean, marginal.std] for marginal in variables.marginals.values()])
    with np.errstate(all="ignore"):  # Δβ = −Δθ · (∂pf/∂θ) / φ(β)
        changes = -SHOWN_INCREASE * moments * values / scipy.stats.norm.pdf(scipy.special.ndtri(estimate.pf))
    by_name = {}
    for row, name in enumerate(variables.names):
        shares = None
        if name in variables.discrete:
            found = value_shares(
                name, estimate.sample.points[:, : variables.dim], estimate.sample.weights, variables
            )
            shares = dict(zip(variables.discrete[name].values, found.tolist(), strict=True))
        by_name[name] = Sensitivity(
            d_mean=_optional(values[row, 0]),
            d_std=_optional(values[row, 1]),
            d_mean_se=_optional(errors[row, 0]),
            d_std_se=_optional(errors[row, 1]),
            importance=float(importance[row]),
            beta_change_mean=_optional(changes[row, 0]),
            beta_change_std=_optional(changes[row, 1]),
            note=_why_missing(name, variables, method) if np.isnan(values[row]).any() else None,
            shares=shares,
        )
    return by_name, warnings


def _conditional(estimate: Probability, evidence: Probability, variables: Variables) -> tuple[Array, ...]:
    """Return the derivatives, their errors and the importance for pf = P(failure and evidence) / P(evidence).

    For a moment θ of the prior, with s = ∂ log f/∂θ,

        ∂pf/∂θ = pf · (E[s | failure and evidence] − E[s | evidence]).

    Importance compares the failures with the posterior, so u is first standardised by the posterior's
    moments.
    """
    failures = in_first_axes(estimate, variables.dim)
    posterior = in_first_axes(replace(evidence, pf=estimate.pf), variables.dim)
    values, errors = score_derivatives(failures, variables)
    posterior_values, posterior_errors = score_derivatives(posterior, variables)
    mean = posterior.sample.weights @ posterior.sample.points
    std = np.sqrt(np.maximum(posterior.sample.weights @ (posterior.sample.points - mean) ** 2, 1e-12))
    mean[list(variables.steps)], std[list(variables.steps)] = 0, 1  # a discrete variable keeps its values
    importance = importance_from_sample(
        (failures.sample.points - mean) / std, failures.sample.weights, variables
    )
    return values - posterior_values, np.hypot(errors, posterior_errors), importance


def _by_markov_planes(
    estimate: Probability, history: History, variables: Variables, rng: np.random.Generator
) -> tuple[Array, Array, list[Notice]]:
    """Return the derivatives of "is-markov" with bootstrap errors, or NaN and a warning if no plane fits."""
    planes = []
    if estimate.sample.calls is not None:
        has_value = ~history.no_value[estimate.sample.calls]
        calls, weights = estimate.sample.calls[has_value], estimate.sample.call_weights[has_value]
        if estimate.sample.failing is not None and len(calls):
            # A control variate's calls are so unevenly weighted that the chain would stay on one of them.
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


def _why_missing(name: str, variables: Variables, method: Method) -> str:
    """Tell the user why this variable lacks a derivative."""
    marginal = variables.marginals[name]
    if name in variables.discrete:
        return "it is discrete, and has each value's share of the failures instead"
    if name not in variables.transform.single_axes:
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
