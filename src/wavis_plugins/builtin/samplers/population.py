"""Wide draws that look for the failure domain with no hint, and the choice of starts among them."""

import math

import numpy as np
import scipy

from wavis_plugins.host.contracts import Array, Indices, LimitState

# At this deviation a mode at β = 4 holds one draw in twenty.
WIDE_SCALE = 2.5
# Above this dimension, draws that are all wide lie far from anything likely, so their scales vary.
FEW_DIMENSIONS = 10
# A start this much further from the origin than the best one needs to be e times as distinct.
DISTANCE_TOLERANCE = 2.0
# With no slope to follow, each further population is this much wider, up to a limit.
WIDENING, WIDEST = 1.3, 2.0
PULLS = 3
CALLS_LEFT_A_PULL = 6


def population_size(calls: int, dim: int) -> int:
    """In many dimensions wide draws seldom fail, and the levels that follow need the calls."""
    return math.ceil(calls / (5 if dim > FEW_DIMENSIONS else 3))


def wide_draws(count: int, dim: int, rng: np.random.Generator, widening: float = 1.0) -> Array:
    """Latin hypercube draws from a wide normal. In a plane they are spread evenly in angle and radius."""
    strata = np.argsort(rng.random((count, dim)), axis=0)
    u = scipy.special.ndtri(np.clip((strata + rng.random((count, dim))) / max(count, 1), 1e-12, 1 - 1e-12))
    if dim == 2:
        angles = 2 * np.pi * (rng.random() + np.arange(count) * (np.sqrt(5) - 1) / 2)
        radii = np.sqrt(-2 * np.log1p(-(np.arange(count) + rng.random()) / max(count, 1)))
        u = radii[:, None] * np.column_stack([np.cos(angles), np.sin(angles)])
    scales = rng.uniform(1, WIDE_SCALE, (count, 1)) if dim > FEW_DIMENSIONS else WIDE_SCALE
    return widening * scales * u


def spread_starts(points: Array, count: int) -> Indices:
    """Likely points in directions that differ from each other, so that each mode gets a start."""
    lengths = np.linalg.norm(points, axis=1)
    directions = points / np.maximum(lengths, 1e-12)[:, None]
    likelihood = np.exp(-(lengths - lengths.min()) / DISTANCE_TOLERANCE)
    gaps = np.full(len(points), 2.0)
    chosen = []
    for _ in range(min(count, len(points))):
        chosen.append(int(np.argmax(gaps * likelihood)))
        gaps = np.minimum(gaps, np.linalg.norm(directions - directions[chosen[-1]], axis=1))
        gaps[chosen[-1]] = -1
    return np.array(chosen)


def pulled_in(u: Array, g: Array, limit_state: LimitState) -> Array:
    """The failures, moved along their rays towards the boundary. A chain would take far longer."""
    inner, inner_g = np.zeros(len(u)), np.full(len(u), limit_state.history.g[0])
    outer, outer_g = np.ones(len(u)), g.copy()
    for _ in range(PULLS if inner_g[0] > 0 else 0):
        if limit_state.remaining < CALLS_LEFT_A_PULL * len(u):
            break
        # False position, held near the middle because g may be far from linear.
        trial = inner + (outer - inner) * np.clip(inner_g / (inner_g - outer_g), 0.5, 0.75)
        values = limit_state(trial[:, None] * u)
        failed = values <= 0
        outer[failed], outer_g[failed] = trial[failed], values[failed]
        inner[~failed], inner_g[~failed] = trial[~failed], values[~failed]
    return outer[:, None] * u
