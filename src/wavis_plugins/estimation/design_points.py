"""The most likely point of each failure mode, in the user's units."""

import math
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import scipy

from wavis_plugins.estimation.partial_factors import partial_factors
from wavis_plugins.estimation.probability import Probability
from wavis_plugins.geometry.boundary import Boundary, PredictedG
from wavis_plugins.geometry.modes import Mode, find_modes
from wavis_plugins.geometry.nearest_point import on_the_line, refined
from wavis_plugins.geometry.samples import effective_count, unit_vector
from wavis_plugins.host.contracts import Array, History, Mask
from wavis_plugins.variables.joint import Variables

# A smaller share is a stray draw or two, whose place says nothing sure.
SMALLEST_SHARE, FEWEST_CANDIDATES = 0.01, 5
# In standard deviations.
SAME_POINT = 0.3
MOST_CASES = 8
MOST_POINTS = 8
# The search for design points goes on, so many times at most, while this share of pf lies short of them all.
MOST_SEARCHES, UNEXPLAINED_SHARE = 3, 0.03
# Chance alone can part a sample into modes and give them directions. So a plane that no fit places must hold
# its mode's probability to within this factor.
PLANE_FACTOR = 5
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
    named = [variables.named(u) for u, _, _ in modes]
    return tuple(
        DesignPoint(x=x, beta=beta, share=share, partial_factors=partial_factors(u, x, beta, variables))
        for x, (u, beta, share) in zip(named, modes, strict=True)
    )


def _boundaries(estimate: Probability, history: History) -> list[tuple[Boundary, float]]:
    """Give each mode's design point that the surrogate or the calls place on g = 0, with its share of pf."""
    if estimate.sample.planes:
        modes = list(zip(estimate.sample.planes, estimate.sample.weights.tolist(), strict=True))
    elif estimate.sample.predicted_g:
        modes = _on_the_surrogate(estimate.sample.points, _weights(estimate), estimate.sample.predicted_g)
    else:
        modes = _among_the_calls(estimate, history)
    modes = [(boundary, share) for boundary, share in modes if share >= SMALLEST_SHARE]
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

    cases, labels = np.unique(cases_of(estimate.sample.points), axis=0, return_inverse=True)
    shares, modes = np.bincount(labels.ravel(), estimate.sample.weights), []
    is_free = ~np.isin(np.arange(variables.dim), list(variables.steps))
    for label in np.argsort(-shares)[:MOST_CASES]:
        rows, share = labels.ravel() == label, min(float(shares[label]), 1.0)
        if share > 0:
            called = (cases_of(history.u) == cases[label]).all(axis=1)
            probability = math.prod(
                np.diff(scipy.special.ndtr([-np.inf, *steps, np.inf]))[position]
                for steps, position in zip(variables.steps.values(), cases[label], strict=True)
            )
            modes += [
                (u, beta, share * part)
                for u, beta, part in _of_case(estimate, history, rows, called, is_free, probability)
            ]
    modes.sort(key=lambda mode: -mode[2])
    return modes[:1] + [mode for mode in modes[1:] if mode[2] >= SMALLEST_SHARE]


def _of_case(
    estimate: Probability, history: History, rows: Mask, called: Mask, is_free: Mask, case_probability: float
) -> list[tuple[Array, float, float]]:
    held, predicted_g = estimate.sample.points[rows][0], estimate.sample.predicted_g

    def completed(free: Array) -> Array:
        u = np.tile(held, (len(free), 1))
        u[:, is_free] = free
        return u

    if not is_free.any():
        return [(held, 0.0, 1.0)]
    own = replace(
        estimate,
        pf=min(estimate.pf * estimate.sample.weights[rows].sum() / case_probability, 1.0),
        sample=replace(
            estimate.sample,
            points=estimate.sample.points[rows][:, is_free],
            weights=estimate.sample.weights[rows],
            failing=None if estimate.sample.failing is None else estimate.sample.failing[rows],
            predicted_g=(lambda free: predicted_g(completed(free))) if predicted_g else None,
        ),
    )
    calls = replace(
        history, u=history.u[called][:, is_free], g=history.g[called], no_value=history.no_value[called]
    )
    return [(completed(b.point[None])[0], b.beta, share) for b, share in _boundaries(own, calls)]


def _weights(estimate: Probability) -> Array:
    weights = np.maximum(estimate.sample.weights, 0)
    # A surrogate's deviations reach far into the safe domain, and would drag the boundary there.
    if estimate.sample.failing is not None and weights[estimate.sample.failing].any():
        weights = weights * estimate.sample.failing
    return weights / weights.sum()


def _on_the_surrogate(points: Array, weights: Array, predicted_g: PredictedG) -> list[tuple[Boundary, float]]:
    """Search from each cluster of failures, and then again from those that no design point accounts for."""
    found: list[Boundary] = []
    left = weights
    for _ in range(MOST_SEARCHES):
        count = len(found)
        for rank, mode in enumerate(find_modes(points, left / left.sum(), None, predicted_g)):
            own = left[mode.members]
            if rank and (own.sum() < SMALLEST_SHARE or effective_count(own) < FEWEST_CANDIDATES):
                continue
            boundary = _nearest_of(mode, points, predicted_g)
            if boundary and all(np.linalg.norm(boundary.point - b.point) >= SAME_POINT for b in found):
                found.append(boundary)
        if len(found) == count:
            break
        left = weights * (_depths(points, found).max(axis=0) < -SAME_POINT)
        if left.sum() < UNEXPLAINED_SHARE or len(found) >= MOST_POINTS:
            break
    if not found:
        return []
    shares = np.bincount(_depths(points, found).argmax(axis=0), weights, len(found))
    return sorted(zip(found, shares.tolist(), strict=True), key=lambda mode: -mode[1])


def _nearest_of(mode: Mode, points: Array, predicted_g: PredictedG) -> Boundary | None:
    """Start on the line through the cluster's centre, or through its likeliest failure if that is nearer."""
    members = points[mode.members]
    likeliest = members[np.linalg.norm(members, axis=1).argmin()]
    guesses = mode.boundary, Boundary(unit_vector(likeliest), float(np.linalg.norm(likeliest)))
    starts = [start for guess in guesses if (start := on_the_line(guess, predicted_g))]
    return refined(min(starts, key=lambda start: abs(start.beta)), predicted_g) if starts else None


def _depths(points: Array, boundaries: list[Boundary]) -> Array:
    """Give how far each point lies beyond each plane, as (planes, points)."""
    return np.array([points @ boundary.direction - boundary.beta for boundary in boundaries])


def _among_the_calls(estimate: Probability, history: History) -> list[tuple[Boundary, float]]:
    """Keep a plane if the values of g place it, or else if it holds about its mode's probability."""
    weights = _weights(estimate)
    modes = find_modes(estimate.sample.points, weights, history)
    if estimate.sample.failing is not None:  # of many candidates, a true mode has more than a few
        modes[1:] = [
            mode for mode in modes[1:] if effective_count(weights[mode.members]) >= FEWEST_CANDIDATES
        ]

    def is_placed(mode: Mode) -> bool:
        of_plane, of_mode = scipy.special.ndtr(-mode.boundary.beta), mode.share * estimate.pf
        return mode.boundary.is_fitted or of_mode / PLANE_FACTOR <= of_plane <= of_mode * PLANE_FACTOR

    if sum(mode.share for mode in modes if not is_placed(mode)) > MOST_UNPLACED_SHARE:
        return []
    return [(mode.boundary, mode.share) for mode in modes if is_placed(mode)]
