"""Sensitivities by the score function: ∂pf/∂θ = E[1(g ≤ 0) · ∂ log f/∂θ]."""

import math

import numpy as np

from wavis_plugins.estimation.probability import Probability
from wavis_plugins.estimation.sensitivities.perturbation import perturbations
from wavis_plugins.geometry.samples import effective_count, independent_count
from wavis_plugins.host.contracts import Array
from wavis_plugins.variables.joint import Variables
from wavis_plugins.variables.marginals import LARGEST_Z


def score_derivatives(estimate: Probability, variables: Variables) -> tuple[Array, Array]:
    """The derivatives and their standard errors, as (variable, mean or std), with NaN where there is none."""
    u, weights = estimate.points, estimate.weights
    z = np.clip(variables.correlate(u), -LARGEST_Z, LARGEST_Z)
    # With the copula held, a change of one marginal also moves its z against the others.
    pull = variables.correlate(u) - variables.decorrelate(u)
    dependence = 1.0 if estimate.is_independent else effective_count(weights) / independent_count(u, weights)
    # Candidates are quasi-random, so their pf does not err with the scatter of the weights.
    are_plain_draws = estimate.is_independent and estimate.failing is None
    values, errors = np.full((2, len(variables.names), 2), np.nan)
    axes = variables.single_axes
    for row, (name, exact) in enumerate(variables.marginals.items()):
        if name not in axes or exact.has_moving_edge:
            continue
        marginal = exact.for_derivatives()
        with np.errstate(over="ignore"):
            x = marginal.from_normal(z[:, axes[name]])
        for column, change in enumerate(perturbations(marginal)):
            if change is None:
                continue
            score = change.of_log_density(x)
            if variables.correlation is not None:
                score = score + pull[:, axes[name]] * change.of_normal(x)
            score = np.where(np.isfinite(score), score, 0)  # so far out that x has rounded to its bound
            mean = float(weights @ score)
            terms = weights * (score - mean)
            # The errors of pf and of the mean score, and how they go together.
            variance = (mean * (estimate.cov or 0)) ** 2 + dependence * terms @ terms
            variance += 2 * mean * weights @ terms if are_plain_draws else 0
            values[row, column], errors[row, column] = mean, math.sqrt(max(float(variance), 0))
    return estimate.pf * values, estimate.pf * errors
