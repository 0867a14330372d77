"""Derivatives of pf from a plane that stands in for g: FORM's, or the one that "is-markov" fits."""

import math
from collections.abc import Sequence

import numpy as np

from wavis_plugins.estimation.sensitivities.perturbation import moment_derivatives
from wavis_plugins.geometry.boundary import Boundary
from wavis_plugins.geometry.normal import standard_normal_logpdf
from wavis_plugins.host.contracts import Array, Indices
from wavis_plugins.variables.joint import Variables

# The plane is fitted again to this many bootstrap samples, which gives a standard error to about 11%.
BOOTSTRAPS = 40
# More failures than this would slow the fits, and would not improve the plane.
MOST_POINTS = 20_000


def plane_derivatives(planes: Sequence[Boundary], variables: Variables) -> Array:
    """Return ∂pf/∂θ for each plane α·u = β, as an array of (planes, variables, mean or std).

    With pf = Φ(−β) and the design point held in the user's units, a moment θ of variable i gives

        ∂pf/∂θ = −φ(β) · ∂β/∂θ,   ∂β/∂θ = ∂(α·u)/∂zᵢ · ∂zᵢ/∂θ,

    where zᵢ is its normal score. These are equations 4 and 5 of Ma, Lu and Fu, for any distribution and
    copula.
    """
    transform = variables.transform
    u = np.array([plane.point for plane in planes])
    x = transform.to_user(u)
    slopes = transform.gradient_in_scores(u, np.array([plane.direction for plane in planes]))
    densities = np.exp(standard_normal_logpdf(np.array([[plane.beta] for plane in planes])))
    values = np.full((len(planes), len(variables.names), 2), np.nan)
    for row, (name, marginal) in enumerate(variables.marginals.items()):
        if name in transform.single_axes:
            own = x[:, variables.layout.columns[name].start]
            for column, dz in enumerate(moment_derivatives(marginal, own, lambda m, x: m.to_normal(x))):
                values[:, row, column] = -densities * slopes[:, transform.single_axes[name]] * dz
    return values


def markov_planes(u: Array, g: Array, weights: Array, rng: np.random.Generator) -> list[Boundary]:
    """Fit the plane of Ma, Lu and Fu to weighted failures, and then one to each bootstrap sample of them.

    The list is empty if the failures do not determine a plane.
    """
    u, g, weights = u[:MOST_POINTS], g[:MOST_POINTS], weights[:MOST_POINTS]
    planes: list[Boundary] = []
    for sample in [np.arange(len(g)), *rng.integers(max(len(g), 1), size=(BOOTSTRAPS, len(g)))]:
        states = sample[_chain_states(weights[sample], rng)]
        plane = _regression_plane(u[states], g[states])
        if plane is not None:
            planes.append(plane)
        elif not planes:
            break
    return planes


def _chain_states(weights: Array, rng: np.random.Generator) -> Indices:
    """Run a Metropolis–Hastings chain that proposes each failure in turn (section 2 of Ma, Lu and Fu)."""
    states, current = [], 0
    listed = weights.tolist()
    for candidate, chance in enumerate(rng.random(len(listed)).tolist()):
        if chance * listed[current] < listed[candidate]:
            current = candidate
        states.append(current)
    return np.array(states, dtype=np.intp)


def _regression_plane(u: Array, g: Array) -> Boundary | None:
    """Fit g = a + b·u by least squares with the weights φ(u), and return where it is 0 (their section 3)."""
    if len(g) <= u.shape[1] or np.ptp(g) == 0:
        return None
    root_weights = np.exp((standard_normal_logpdf(u) - standard_normal_logpdf(u).max()) / 2)
    design = np.column_stack([np.ones(len(u)), u])
    coefficients, _, rank, _ = np.linalg.lstsq(design * root_weights[:, None], g * root_weights)
    slope = math.hypot(*coefficients[1:])
    if rank <= u.shape[1] or not slope:
        return None
    return Boundary(-coefficients[1:] / slope, coefficients[0] / slope)
