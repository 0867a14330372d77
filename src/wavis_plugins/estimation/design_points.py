"""The most likely point of each failure mode, in the user's units."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import scipy

from wavis_plugins.estimation.partial_factors import partial_factors
from wavis_plugins.estimation.probability import Probability
from wavis_plugins.geometry.boundary import Boundary
from wavis_plugins.geometry.modes import Mode, find_modes
from wavis_plugins.geometry.nearest_point import refined
from wavis_plugins.geometry.samples import effective_count
from wavis_plugins.host.contracts import Array, History, Mask
from wavis_plugins.variables.joint import Variables

# A smaller share is a stray draw or two, whose place says nothing sure.
SMALLEST_SHARE, FEWEST_CANDIDATES = 0.01, 5
# In standard deviations.
SAME_POINT = 0.3
MOST_CASES = 8
# In more variables, chance alone can part a sample into modes and give them directions. A plane that no fit
# places must then hold its mode's probability to within this factor.
FEW_VARIABLES, PLANE_FACTOR = 20, 30
# If modes with more than this share of pf fail that test, the rest passed by luck.
MOST_UNPLACED_SHARE = 0.25


@dataclass(frozen=True, kw_only=True)
class DesignPoint:
    """The most likely point of one failure mode."""

    x: dict[str, Any]
    beta: float
    """With discrete variables: that of the others, given the values in `x`."""
    share: float
    """Of pf."""
    partial_factors: dict[str, float] = field(default_factory=dict)
    """Of the variables that have a characteristic value."""


def design_points(estimate: Probability, history: History, variables: Variables) -> tuple[DesignPoint, ...]:
    if variables.steps:
        modes = _by_case(estimate, history, variables)
    else:
        modes = [(boundary.point, boundary.beta, share) for boundary, share in _boundaries(estimate, history)]
    named = [variables.named(variables.to_user(u[None])[0]) for u, _, _ in modes]
    return tuple(
        DesignPoint(x=x, beta=beta, share=share, partial_factors=partial_factors(u, x, beta, variables))
        for x, (u, beta, share) in zip(named, modes, strict=True)
    )


def _boundaries(estimate: Probability, history: History) -> list[tuple[Boundary, float]]:
    modes = list(zip(estimate.planes, estimate.weights.tolist(), strict=False)) or _modes(estimate, history)
    modes = [(boundary, share) for boundary, share in modes if share >= SMALLEST_SHARE]
    if estimate.stand_in:
        modes = _merged([(refined(boundary, estimate.stand_in), share) for boundary, share in modes])
    total = sum(share for _, share in modes)
    return [(boundary, share / total) for boundary, share in modes]


def _by_case(
    estimate: Probability, history: History, variables: Variables
) -> list[tuple[Array, float, float]]:
    """The modes of each case, a choice of the discrete values, among the cases that fail most."""

    def cases_of(u: Array) -> Any:
        return np.column_stack(
            [np.searchsorted(steps, u[:, axis]) for axis, steps in variables.steps.items()]
        )

    cases, labels = np.unique(cases_of(estimate.points), axis=0, return_inverse=True)
    shares, modes = np.bincount(labels.ravel(), estimate.weights), []
    is_free = ~np.isin(np.arange(variables.dim), list(variables.steps))
    for label in np.argsort(-shares)[:MOST_CASES]:
        rows, share = labels.ravel() == label, min(float(shares[label]), 1.0)
        if share > 0:
            called = (cases_of(history.u) == cases[label]).all(axis=1)
            modes += [
                (u, beta, share * part)
                for u, beta, part in _of_case(estimate, history, rows, called, is_free)
            ]
    modes.sort(key=lambda mode: -mode[2])
    return modes[:1] + [mode for mode in modes[1:] if mode[2] >= SMALLEST_SHARE]


def _of_case(
    estimate: Probability, history: History, rows: Mask, called: Mask, is_free: Mask
) -> list[tuple[Array, float, float]]:
    held, stand_in = estimate.points[rows][0], estimate.stand_in

    def completed(free: Array) -> Array:
        u = np.tile(held, (len(free), 1))
        u[:, is_free] = free
        return u

    if not is_free.any():
        return [(held, 0.0, 1.0)]
    own = replace(
        estimate,
        points=estimate.points[rows][:, is_free],
        weights=estimate.weights[rows],
        failing=None if estimate.failing is None else estimate.failing[rows],
        stand_in=(lambda free: stand_in(completed(free))) if stand_in else None,
    )
    calls = replace(
        history, u=history.u[called][:, is_free], g=history.g[called], no_value=history.no_value[called]
    )
    return [(completed(b.point[None])[0], b.beta, share) for b, share in _boundaries(own, calls)]


def _modes(estimate: Probability, history: History) -> list[tuple[Boundary, float]]:
    weights = np.maximum(estimate.weights, 0)
    # A surrogate's deviations reach far into the safe domain, and would drag the boundary there.
    if estimate.failing is not None and weights[estimate.failing].any():
        weights = weights * estimate.failing
    found = find_modes(estimate.points, weights / weights.sum(), history, estimate.stand_in)
    if estimate.failing is not None:  # of many candidates, a true mode has more than a few
        found = found[:1] + [m for m in found[1:] if effective_count(weights[m.members]) >= FEWEST_CANDIDATES]
    if not estimate.stand_in and estimate.points.shape[1] > FEW_VARIABLES:
        found = _placed(found, estimate.pf)
    return [(mode.boundary, mode.share) for mode in found]


def _placed(modes: list[Mode], pf: float) -> list[Mode]:
    def is_placed(mode: Mode) -> bool:
        of_plane, of_mode = scipy.special.ndtr(-mode.boundary.beta), mode.share * pf
        return mode.boundary.is_fitted or of_mode / PLANE_FACTOR <= of_plane <= of_mode * PLANE_FACTOR

    unplaced = sum(mode.share for mode in modes if not is_placed(mode))
    return [] if unplaced > MOST_UNPLACED_SHARE else list(filter(is_placed, modes))


def _merged(modes: list[tuple[Boundary, float]]) -> list[tuple[Boundary, float]]:
    shares: dict[Boundary, float] = {}
    for boundary, share in modes:
        same = (other for other in shares if np.linalg.norm(other.point - boundary.point) < SAME_POINT)
        first = next(same, boundary)
        shares[first] = shares.get(first, 0) + share
    return sorted(shares.items(), key=lambda item: -item[1])
