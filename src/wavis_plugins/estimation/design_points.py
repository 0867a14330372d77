"""The most likely point of each failure mode, in the user's units.

The points are FORM's own if it gave the estimate. Otherwise they are searched for on the surrogate, and
with no surrogate they are fitted to the calls.
"""

import math
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
import scipy

from wavis_plugins.estimation.partial_factors import partial_factors
from wavis_plugins.estimation.probability import Probability, WeightedFailures
from wavis_plugins.geometry.boundary import Boundary, PredictedG, distances_beyond
from wavis_plugins.geometry.discrete_axes import DiscreteAxis
from wavis_plugins.geometry.modes import Mode, find_modes
from wavis_plugins.geometry.nearest_point import nearest_on_boundary, onset_of_failure
from wavis_plugins.geometry.samples import effective_count, unit_vector
from wavis_plugins.host.contracts import Array, History
from wavis_plugins.variables.joint import Variables

# A mode with a smaller share of pf, or with fewer effective points, is a stray draw or two.
SMALLEST_SHARE, FEWEST_CANDIDATES = 0.01, 5
# Design points within so many standard deviations are the same.
SAME_POINT = 0.3
# The search stops at so many design points, or so many combinations of discrete values, to bound its time.
MOST_POINTS = 8
# The search is repeated, so many times at most, while this share of pf lies short of every design point.
MOST_SEARCHES, UNEXPLAINED_SHARE = 3, 0.03
# Chance alone can split a sample into modes and give them directions. So if the values of g do not place a
# plane, its Φ(−β) must match its mode's probability to within this factor.
PLANE_FACTOR = 5
# If modes with more than this share of pf fail that test, the rest passed by luck.
MOST_UNPLACED_SHARE = 0.25


@dataclass(frozen=True, kw_only=True)
class DesignPoint:
    """The most likely point of one failure mode."""

    x: dict[str, Any]
    beta: float
    """Its reliability index. With discrete variables it is that of the others, given the values in `x`."""
    share: float
    """Its share of pf."""
    partial_factors: dict[str, float] = field(default_factory=dict)
    """The partial factor of each variable that has a characteristic value."""


class _Found(NamedTuple):
    """A design point in standard normal space."""

    u: Array
    beta: float
    share: float


def design_point_at(u: Array, beta: float, share: float, variables: Variables) -> DesignPoint:
    """Express a design point of standard normal space in the user's units."""
    x = variables.named(u)
    return DesignPoint(x=x, beta=beta, share=share, partial_factors=partial_factors(u, x, beta, variables))


def design_points(estimate: Probability, history: History, variables: Variables) -> tuple[DesignPoint, ...]:
    """Return the design points that can be placed, largest share first. It costs no call."""
    if variables.steps:
        found = _by_discrete_values(estimate, history, variables)
    else:
        found = _continuous(estimate.sample, estimate.pf, history)
    return tuple(design_point_at(*point, variables) for point in found)


def _continuous(sample: WeightedFailures, pf: float, history: History) -> list[_Found]:
    """Find the design points of continuous variables, with shares that sum to 1."""
    weights = np.maximum(sample.weights, 0)
    # A surrogate's uncertainty reaches far into the safe domain, and would drag the boundary there.
    if sample.failing is not None and weights[sample.failing].any():
        weights = weights * sample.failing
    weights = weights / weights.sum()
    if sample.planes:
        modes = list(zip(sample.planes, weights.tolist(), strict=True))
    elif sample.predicted_g:
        modes = _on_the_surrogate(sample.points, weights, sample.predicted_g)
    else:
        modes = _among_the_calls(replace(sample, weights=weights), pf, history)
    modes = [(boundary, share) for boundary, share in modes if share >= SMALLEST_SHARE]
    total = sum(share for _, share in modes)
    return [_Found(boundary.point, boundary.beta, share / total) for boundary, share in modes]


def _by_discrete_values(estimate: Probability, history: History, variables: Variables) -> list[_Found]:
    """Find the design points of each case, a combination of discrete values, in the cases that fail most."""
    sample, axes = estimate.sample, {column: DiscreteAxis(own) for column, own in variables.steps.items()}

    def cases_of(u: Array) -> Any:
        return np.column_stack([axis.value_index(u[:, column]) for column, axis in axes.items()])

    cases, labels = np.unique(cases_of(sample.points), axis=0, return_inverse=True)
    shares, found = np.minimum(np.bincount(labels.ravel(), sample.weights), 1), []
    for label in np.argsort(-shares)[:MOST_POINTS]:
        case, share = cases[label], float(shares[label])
        if share <= 0:
            break
        probability = math.prod(a.probabilities[i] for a, i in zip(axes.values(), case, strict=True))
        rows, called = labels.ravel() == label, (cases_of(history.u) == case).all(axis=1)
        failing = None if sample.failing is None else sample.failing[rows]
        own = replace(sample, points=sample.points[rows], weights=sample.weights[rows], failing=failing)
        calls = replace(history, u=history.u[called], g=history.g[called], no_value=history.no_value[called])
        points = _within_case(own, min(estimate.pf * share / probability, 1.0), calls, list(axes))
        found += [point._replace(share=share * point.share) for point in points]
    found.sort(key=lambda point: -point.share)
    return found[:1] + [point for point in found[1:] if point.share >= SMALLEST_SHARE]


def _within_case(sample: WeightedFailures, pf: float, calls: History, discrete: list[int]) -> list[_Found]:
    """Hold the discrete axes, where all the points have the same values, and search the others."""
    held, predicted_g = sample.points[0], sample.predicted_g
    continuous = np.delete(np.arange(len(held)), discrete)
    if not len(continuous):
        return [_Found(held, 0.0, 1.0)]

    def whole(points: Array) -> Array:
        u = np.tile(held, (len(points), 1))
        u[:, continuous] = points
        return u

    own_g = (lambda points: predicted_g(whole(points))) if predicted_g else None
    own = replace(sample, points=sample.points[:, continuous], predicted_g=own_g)
    found = _continuous(own, pf, replace(calls, u=calls.u[:, continuous]))
    return [point._replace(u=whole(point.u[None])[0]) for point in found]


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
            boundary = _search_from(mode, points, predicted_g)
            if boundary and all(np.linalg.norm(boundary.point - b.point) >= SAME_POINT for b in found):
                found.append(boundary)
        if len(found) == count:
            break
        left = weights * (distances_beyond(points, found).max(axis=0) < -SAME_POINT)
        if left.sum() < UNEXPLAINED_SHARE or len(found) >= MOST_POINTS:
            break
    if not found:
        return []
    shares = np.bincount(distances_beyond(points, found).argmax(axis=0), weights, len(found))
    return sorted(zip(found, shares.tolist(), strict=True), key=lambda mode: -mode[1])


def _search_from(mode: Mode, points: Array, predicted_g: PredictedG) -> Boundary | None:
    """Start on the line through the cluster's centre, or through its likeliest failure if that is nearer."""
    members = points[mode.members]
    likeliest = members[np.linalg.norm(members, axis=1).argmin()]
    guesses = mode.boundary, Boundary(unit_vector(likeliest), float(np.linalg.norm(likeliest)))
    starts = [start for guess in guesses if (start := onset_of_failure(guess, predicted_g))]
    return (
        nearest_on_boundary(min(starts, key=lambda start: abs(start.beta)), predicted_g) if starts else None
    )


def _among_the_calls(sample: WeightedFailures, pf: float, history: History) -> list[tuple[Boundary, float]]:
    """Keep a mode's plane if the values of g place it, or else if it holds about the mode's probability."""
    modes = find_modes(sample.points, sample.weights, history)
    if sample.failing is not None:  # Among a surrogate's many candidates, a true mode has more than a few.
        modes[1:] = [m for m in modes[1:] if effective_count(sample.weights[m.members]) >= FEWEST_CANDIDATES]

    def is_placed(mode: Mode) -> bool:
        of_plane, of_mode = scipy.special.ndtr(-mode.boundary.beta), mode.share * pf
        return mode.boundary.is_fitted or of_mode / PLANE_FACTOR <= of_plane <= of_mode * PLANE_FACTOR

    if sum(mode.share for mode in modes if not is_placed(mode)) > MOST_UNPLACED_SHARE:
        return []
    return [(mode.boundary, mode.share) for mode in modes if is_placed(mode)]
