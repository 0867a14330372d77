"""Where the learner makes its calls."""

import math

import numpy as np
import scipy

from wavis_plugins.geometry.samples import squared_distances, subsample
from wavis_plugins.geometry.wide_draws import FEW_DIMENSIONS
from wavis_plugins.host.contracts import Array
from wavis_plugins.learning.inputs import Inputs
from wavis_plugins.learning.surrogates import Look

# The first calls lie between these distances from the origin, and mostly towards the larger.
NEAREST, FURTHEST = 2.0, 6.0
# In many dimensions they are normal draws, with scales up to this.
WIDEST_SCALE = 1.6
DIRECTIONS_TRIED = 40
BISECTIONS = 7
# Exploration goes this much beyond β: a mode further out holds under a hundredth of pf.
EXPLORED_DEPTH = 1.8
# Along the boundary it keeps to this share of its candidates, the nearest to the origin.
NEAR_SHARE = 0.8
MOST_CANDIDATES = 300
# A call is severe if it would fail with the discrete values of one of so many likely failures.
CASES_COMPARED = 12
# The search takes the deviations as this many times larger, since a process errs most where it is sure.
CAUTION = 1.5


def first_design(count: int, dim: int, rng: np.random.Generator) -> Array:
    if dim > FEW_DIMENSIONS:
        return rng.uniform(
            1, 1 + (WIDEST_SCALE - 1) * math.sqrt(FEW_DIMENSIONS / dim), (count, 1)
        ) * rng.standard_normal((count, dim))
    radii = NEAREST + (FURTHEST - NEAREST) * np.sqrt(rng.random(DIRECTIONS_TRIED * count))
    return _furthest_apart(radii[:, None] * _directions(len(radii), dim, rng), np.zeros((1, dim)), count)


def exploration(count: int, look: Look, rng: np.random.Generator) -> Array:
    """Points as far as can be from any call, where a mode or a kink may hide."""
    known = look.surrogate.training.history.u
    in_the_open = (count + 1) // 2 if known.shape[1] <= FEW_DIMENSIONS else 0
    return np.concatenate(
        [_safe_points(in_the_open, look, known, rng), _outskirts(count - in_the_open, look, known, rng)]
    )


def _safe_points(count: int, look: Look, known: Array, rng: np.random.Generator) -> Array:
    """Those that the surrogate calls safe, a little beyond β."""
    surrogate = look.surrogate
    radius = EXPLORED_DEPTH - scipy.special.ndtri(np.clip(look.particles.failing.sum(), 1e-9, 0.02))
    size = DIRECTIONS_TRIED * (count + 4)
    candidates = radius * rng.uniform(0.85, 1, (size, 1)) * _directions(size, known.shape[1], rng)
    candidates = surrogate.inputs.dealt(candidates, rng)
    safe = surrogate.failure_probability(candidates) < 0.5
    return _furthest_apart(
        candidates[safe] if safe.sum() >= count else candidates, known, count, surrogate.inputs
    )


def _outskirts(count: int, look: Look, known: Array, rng: np.random.Generator) -> Array:
    """Points on the outskirts of the predicted boundary."""
    _, surrogate, particles = look
    size = DIRECTIONS_TRIED * (count + 2) // 2
    kept, weights = subsample(np.sqrt(particles.weights), len(particles.u))
    rays = particles.u[rng.choice(kept, size, p=weights)] + rng.standard_normal((size, known.shape[1]))
    origin_is_safe = surrogate.failure_probability(0 * known[:1])[0] < 0.5
    rays = surrogate.inputs.dealt(rays, rng)
    is_held = np.isin(np.arange(known.shape[1]), surrogate.inputs.discrete_axes)
    inner, outer = np.zeros(size), np.full(size, 2.0)
    for _ in range(BISECTIONS):
        middle = (inner + outer) / 2
        is_inner = (surrogate.predicted_g(np.where(is_held, 1, middle[:, None]) * rays) > 0) == origin_is_safe
        inner, outer = np.where(is_inner, middle, inner), np.where(is_inner, outer, middle)
    candidates = np.where(is_held, 1, outer[:, None]) * rays
    nearest = np.argsort(np.linalg.norm(np.where(is_held, 0, candidates), axis=1))[: int(NEAR_SHARE * size)]
    return _furthest_apart(candidates[nearest], known, count, surrogate.inputs)


def cross_checks(look: Look, rng: np.random.Generator) -> Array:
    """Likely failures, with each discrete value put in that has had no call as severe.

    Calls far on the safe side make a value look like the others, however early it fails.
    """
    _, surrogate, particles = look
    known, axes = (
        surrogate.training.history.u,
        np.intersect1d(surrogate.inputs.discrete_axes, surrogate.event.solver_axes).tolist(),
    )
    failing = particles.weights * (particles.scores <= 0)
    if not axes or not failing.any():
        return known[:0]
    weights = failing / failing.sum()
    is_severe = np.zeros(len(known), dtype=bool)
    for case in particles.u[rng.choice(len(weights), CASES_COMPARED, p=weights)]:
        is_severe |= surrogate.predicted_g(np.where(np.isin(range(len(case)), axes), case, known)) <= 0
    lacking = {axis: rng.permutation(surrogate.inputs.lacking(known[is_severe], axis)) for axis in axes}
    checks = particles.u[rng.choice(len(weights), max(map(len, lacking.values())), p=weights)]
    for axis, places in lacking.items():
        checks[: len(places), axis] = places
    return checks


def learning_points(count: int, look: Look) -> Array:
    """The learning function: greedily, the points whose values would remove the most error at the others."""
    _, surrogate, particles = look
    tails = scipy.special.log_ndtr(-np.abs(particles.scores) / CAUTION) / 2 + np.log(
        particles.weights + 1e-300
    )
    kept, errors = subsample(np.exp(np.maximum(tails - tails.max(), -30)), MOST_CANDIDATES)
    u, owners = particles.u[kept], particles.critical[kept]
    covariance = np.zeros((len(u), len(u)))
    for owner in np.unique(owners):
        own = np.flatnonzero(owners == owner)
        covariance[np.ix_(own, own)] = surrogate.correlations(owner, u[own])
    nearness = np.exp(-np.minimum(np.abs(particles.scores[kept]), 30) / 10)
    # A chain repeats its points, and to call one twice teaches nothing.
    chosen, is_taken = list[int](), np.zeros(len(u), dtype=bool)
    while len(chosen) < count and not is_taken.all():
        variances = np.maximum(np.diag(covariance), 1e-9)
        gains = nearness * ((covariance**2 / variances[:, None]) @ (errors / np.sqrt(variances)))
        gains[is_taken] = -1
        best = int(gains.argmax())
        chosen.append(best)
        is_taken |= (u == u[best]).all(axis=1)
        covariance -= np.outer(covariance[best], covariance[best]) / (variances[best] + 1e-3)
    return u[chosen]


def _directions(count: int, dim: int, rng: np.random.Generator) -> Array:
    draws = rng.standard_normal((count, dim))
    return draws / np.linalg.norm(draws, axis=1, keepdims=True)


def _furthest_apart(candidates: Array, known: Array, count: int, inputs: Inputs | None = None) -> Array:
    # The axis of a discrete variable says nothing of how far apart its values are.
    places, known = (
        (inputs(candidates), inputs(known)) if inputs and inputs.discrete_axes else (candidates, known)
    )
    return candidates[spread_out(places, count, known)]


def spread_out(places: Array, count: int, known: Array | None = None) -> list[int]:
    """The positions of so many, each the furthest from those before and from the known ones or the origin."""
    gaps = squared_distances(places, 0 * places[:1] if known is None else known).min(axis=1)
    chosen = []
    for _ in range(count):
        chosen.append(int(gaps.argmax()))
        gaps = np.minimum(gaps, ((places - places[chosen[-1]]) ** 2).sum(axis=1))
    return chosen
