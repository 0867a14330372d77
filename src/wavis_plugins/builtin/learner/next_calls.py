"""Where the learner makes its calls, once it has a surrogate. Each function returns rows of u."""

import math

import numpy as np
import scipy

from wavis_plugins.toolkit import (
    FEW_DIMENSIONS,
    Array,
    DiscreteAxes,
    EventSurrogate,
    SurrogateEstimate,
    furthest_apart,
    subsample,
)

# Each call that should lie far from the others is chosen from so many candidates.
CANDIDATES_PER_CALL = 40
# So many bisections place a point on the predicted boundary.
BISECTIONS = 7
# The learning function compares at most so many points, since its work grows with their square.
MOST_CANDIDATES = 300
# A call is severe if it would fail with the discrete values of one of so many likely failures.
CASES_COMPARED = 12
# In up to so many dimensions, a mode fills enough of a sphere a little beyond it to be hit there.
FILLED_DIMENSIONS = 3
# A smooth boundary is known far out, so the calls on its outskirts scatter by this many standard deviations.
WIDE_SCATTER = 2.0


def learning_points(count: int, estimate: SurrogateEstimate, caution: float) -> Array:
    """Choose greedily the points whose calls would remove the most error at the others.

    The error at a point is φ·√Φ(−|score|/caution). A call at one point is taken to remove the share ρ² of the
    error at another, where ρ is the correlation of the surrogate's errors at the two.
    """
    _, surrogate, particles = estimate
    log_errors = scipy.special.log_ndtr(-np.abs(particles.scores) / caution) / 2
    log_errors += np.log(particles.weights + 1e-300)
    kept, errors = subsample(np.exp(np.maximum(log_errors - log_errors.max(), -30)), MOST_CANDIDATES)
    u, components = particles.u[kept], particles.critical[kept]
    covariance = np.zeros((len(u), len(u)))
    for component in np.unique(components):
        own = np.flatnonzero(components == component)
        covariance[np.ix_(own, own)] = surrogate.correlations(component, u[own])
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


def deep_failure(estimate: SurrogateEstimate, share: float) -> Array:
    """Return the failure beyond which this share of pf lies. No call on the boundary tests it."""
    _, surrogate, particles = estimate
    order = np.argsort(surrogate.predicted_g(particles.u))
    beyond = np.cumsum(particles.failing[order])
    return particles.u[order[[np.searchsorted(beyond, share * beyond[-1])]]]


def exploring_points(
    count: int, estimate: SurrogateEstimate, depth: float, rng: np.random.Generator
) -> Array:
    """Choose points far from every call, where a mode or a kink may hide.

    In few dimensions half are predicted safe, and lie at least `depth` beyond β. The rest lie on the
    outskirts of the predicted boundary.
    """
    in_the_open = (count + 1) // 2 if estimate.goal.event.axes.dim <= FEW_DIMENSIONS else 0
    safe = _safe_points(in_the_open, estimate, depth, rng)
    return np.concatenate([safe, _outskirts(count - in_the_open, estimate, rng)])


def _safe_points(count: int, estimate: SurrogateEstimate, depth: float, rng: np.random.Generator) -> Array:
    """Draw on a sphere. In more dimensions a mode fills less of it, so its radius grows with them."""
    goal, surrogate, particles = estimate
    size, dim = CANDIDATES_PER_CALL * (count + 4), goal.event.axes.dim
    furthest = depth - scipy.special.ndtri(np.clip(particles.failing.sum(), 1e-9, 0.02))
    radius = furthest * math.sqrt(max(dim / FILLED_DIMENSIONS, 1))
    candidates = radius * rng.uniform(0.85, 1, (size, 1)) * random_directions(size, dim, rng)
    candidates = DiscreteAxes(goal.event.axes).balance_values(candidates.clip(-furthest, furthest), rng)
    is_safe = surrogate.failure_probability(candidates) < 0.5
    return _far_from_the_calls(
        candidates[is_safe] if is_safe.sum() >= count else candidates, count, surrogate
    )


def _outskirts(count: int, estimate: SurrogateEstimate, rng: np.random.Generator) -> Array:
    """Scatter the likely failures, and move each along its ray from the origin to the predicted boundary."""
    goal, surrogate, particles = estimate
    size, dim = CANDIDATES_PER_CALL * (count + 2) // 2, goal.event.axes.dim
    kept, weights = subsample(np.sqrt(particles.weights), len(particles.u))
    discrete = DiscreteAxes(goal.event.axes)
    scatter = WIDE_SCATTER if surrogate.traits.is_smooth and dim <= FEW_DIMENSIONS else 1
    rays = particles.u[rng.choice(kept, size, p=weights)] + scatter * rng.standard_normal((size, dim))
    rays = discrete.balance_values(rays, rng)
    origin_is_safe = surrogate.failure_probability(np.zeros((1, dim)))[0] < 0.5
    inner, outer = np.zeros(size), np.full(size, 2.0)
    for _ in range(BISECTIONS):
        middle = (inner + outer) / 2
        is_safe = surrogate.predicted_g(np.where(discrete.mask, 1, middle[:, None]) * rays) > 0
        is_inner = is_safe == origin_is_safe
        inner, outer = np.where(is_inner, middle, inner), np.where(is_inner, outer, middle)
    candidates = np.where(discrete.mask, 1, outer[:, None]) * rays
    # The furthest fifth holds too little probability to be worth a call.
    nearest = np.argsort(np.linalg.norm(candidates[:, ~discrete.mask], axis=1))[: size * 4 // 5]
    return _far_from_the_calls(candidates[nearest], count, surrogate)


def untested_discrete_values(estimate: SurrogateEstimate, rng: np.random.Generator) -> Array:
    """Return likely failures, with each discrete value put in that has had no call as severe.

    Calls far on the safe side make a value look like the others, however early it fails.
    """
    goal, surrogate, particles = estimate
    known, discrete = surrogate.history.u, DiscreteAxes(goal.event.axes)
    axes = np.intersect1d(np.flatnonzero(discrete.mask), goal.event.axes.space.solver_axes).tolist()
    failing = particles.weights * (particles.scores <= 0)
    if not axes or not failing.any():
        return known[:0]
    weights, is_severe = failing / failing.sum(), np.zeros(len(known), dtype=bool)
    for case in particles.u[rng.choice(len(weights), CASES_COMPARED, p=weights)]:
        is_severe |= surrogate.predicted_g(np.where(np.isin(range(len(case)), axes), case, known)) <= 0
    missing = {axis: rng.permutation(discrete.missing_values(known[is_severe], axis)) for axis in axes}
    u = particles.u[rng.choice(len(weights), max(map(len, missing.values())), p=weights)]
    for axis, places in missing.items():
        u[: len(places), axis] = places
    return u


def random_directions(count: int, dim: int, rng: np.random.Generator) -> Array:
    """Return unit vectors that are uniform on the sphere."""
    draws = rng.standard_normal((count, dim))
    return draws / np.linalg.norm(draws, axis=1, keepdims=True)


def _far_from_the_calls(candidates: Array, count: int, surrogate: EventSurrogate) -> Array:
    places, known = candidates, surrogate.history.u
    # The axis of a discrete variable says nothing of how far apart its values are.
    if surrogate.event.axes.space.variables.steps:
        places, known = surrogate.inputs(places).standardised, surrogate.inputs(known).standardised
    return candidates[furthest_apart(places, count, known)]
