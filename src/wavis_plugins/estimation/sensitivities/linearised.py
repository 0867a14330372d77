"""Sensitivities of a plane that stands in for g: Ma, Lu and Fu's, and those of FORM."""

import math
from collections.abc import Sequence

import numpy as np

from wavis_plugins.estimation.sensitivities.perturbation import perturbations
from wavis_plugins.geometry.boundary import Boundary
from wavis_plugins.geometry.normal import log_prior
from wavis_plugins.host.contracts import Array, Indices
from wavis_plugins.variables.joint import Variables

BOOTSTRAPS = 40
MOST_POINTS = 20_000


def plane_derivatives(planes: Sequence[Boundary], variables: Variables) -> Array:
    """Ma's eq. 4 and 5 for any marginal, −φ(β)·∂β/∂θ, as (plane, variable, mean or std)."""
    x = variables.to_user(np.array([plane.point for plane in planes]))
    gradients = variables.decorrelate(np.array([plane.direction for plane in planes]))
    densities = np.exp(log_prior(np.array([[plane.beta] for plane in planes])))
    values = np.full((len(planes), len(variables.names), 2), np.nan)
    axes = variables.single_axes
    for row, (name, marginal) in enumerate(variables.marginals.items()):
        own = x[:, variables.layout.columns[name].start]
        for column, change in enumerate(perturbations(marginal) if name in axes else ()):
            if change is not None:
                values[:, row, column] = -densities * gradients[:, axes[name]] * change.of_normal(own)
    return values


def markov_planes(u: Array, g: Array, weights: Array, rng: np.random.Generator) -> list[Boundary]:
    """Ma's plane, then those of bootstrap samples for its error. Empty if the failures do not fix a plane."""
    u, g, weights = u[:MOST_POINTS], g[:MOST_POINTS], weights[:MOST_POINTS]
    planes: list[Boundary] = []
    for order in [np.arange(len(g)), *rng.integers(max(len(g), 1), size=(BOOTSTRAPS, len(g)))]:
        states = order[resampled(weights[order], rng)]
        plane = regression_plane(u[states], g[states])
        if plane is None and not planes:
            break
        planes += [plane] if plane else []
    return planes


def resampled(weights: Array, rng: np.random.Generator) -> Indices:
    """Ma's section 2: a Metropolis–Hastings chain whose candidates are the failures, in their order."""
    states, current = [], 0
    listed = weights.tolist()
    for candidate, chance in enumerate(rng.random(len(listed)).tolist()):
        if chance * listed[current] < listed[candidate]:
            current = candidate
        states.append(current)
    return np.array(states, dtype=np.intp)


def regression_plane(u: Array, g: Array) -> Boundary | None:
    """Ma's section 3: least squares, weighted by the prior's density."""
    if len(g) <= u.shape[1] or np.ptp(g) == 0:
        return None
    root = np.exp((log_prior(u) - log_prior(u).max()) / 2)
    design = np.column_stack([np.ones(len(u)), u])
    coefficients, _, rank, _ = np.linalg.lstsq(design * root[:, None], g * root)
    slope = math.hypot(*coefficients[1:])
    return (
        Boundary(-coefficients[1:] / slope, coefficients[0] / slope) if rank > u.shape[1] and slope else None
    )
