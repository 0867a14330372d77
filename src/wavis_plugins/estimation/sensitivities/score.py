"""Derivatives of pf by the score function, from a weighted sample of failures."""

import math
from functools import partial

import numpy as np

from wavis_plugins.estimation.probability import Probability
from wavis_plugins.estimation.sensitivities.perturbation import moment_derivatives
from wavis_plugins.geometry.samples import effective_count, independent_count
from wavis_plugins.host.contracts import Array
from wavis_plugins.variables.joint import Variables
from wavis_plugins.variables.marginals import LARGEST_Z, Marginal


def score_derivatives(estimate: Probability, variables: Variables) -> tuple[Array, Array]:
    """Return ∂pf/∂θ = pf · E[∂ log f/∂θ | failure], and its standard error, for each mean and each std θ.

    The joint density f is the product of the marginal densities fᵢ and the copula's density c. The copula is
    held, so for a moment of variable i, whose normal score is zᵢ,

        ∂ log f/∂θ = ∂ log fᵢ/∂θ + ∂ log c/∂zᵢ · ∂zᵢ/∂θ,   with   ∂ log c/∂zᵢ = ∂ log p/∂zᵢ + zᵢ,

    where p is the joint density of z. Both arrays are (variables, 2), with NaN where there is no derivative.
    """
    u, weights, transform = estimate.sample.points, estimate.sample.weights, variables.transform
    z = transform.axis_scores(u)
    copula_slopes = transform.log_density_derivatives(u)[0] + z
    # The states of a Markov chain tell less than as many independent draws.
    inflation = (
        1.0 if estimate.sample.is_independent else effective_count(weights) / independent_count(u, weights)
    )
    # A control variate's candidates are quasi-random, so their pf does not err with their weights' scatter.
    are_plain_draws = estimate.sample.is_independent and estimate.sample.failing is None
    values, errors = np.full((2, len(variables.names), 2), np.nan)
    for row, (name, exact) in enumerate(variables.marginals.items()):
        axis = transform.single_axes.get(name)
        if axis is None or exact.has_moving_edge:
            continue
        marginal = exact.for_derivatives()
        with np.errstate(over="ignore"):
            x = marginal.from_normal(z[:, axis].clip(-LARGEST_Z, LARGEST_Z))
        log_density = partial(_log_density, copula_slope=copula_slopes[:, axis])
        for column, score in enumerate(moment_derivatives(marginal, x, log_density)):
            score[~np.isfinite(score)] = 0  # so far out that x has rounded to its bound
            mean = float(weights @ score)
            deviations = weights * (score - mean)
            # The error of pf, that of the mean score, and their covariance.
            variance = (mean * (estimate.cov or 0)) ** 2 + inflation * deviations @ deviations
            if are_plain_draws:
                variance += 2 * mean * weights @ deviations
            values[row, column], errors[row, column] = mean, math.sqrt(max(float(variance), 0))
    return estimate.pf * values, estimate.pf * errors


def _log_density(marginal: Marginal, x: Array, copula_slope: Array) -> Array:
    """Return the terms of log f that change with this marginal, with log c to first order in z."""
    if not copula_slope.any():
        return marginal.logpdf(x)
    return marginal.logpdf(x) + copula_slope * marginal.to_normal(x)
