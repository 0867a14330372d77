"""The size of a first population of wide draws, and the choice of starts for chains among them."""

import math

import numpy as np

from wavis_plugins import LimitState
from wavis_plugins.builtin.samplers.tuning import Tuning
from wavis_plugins.toolkit import FEW_DIMENSIONS, Array, Indices


def population_size(calls: int, dim: int) -> int:
    """Return how many of the calls are wide draws: fewer in many dimensions, where such draws seldom fail."""
    return math.ceil(calls / (5 if dim > FEW_DIMENSIONS else 3))


def spread_starts(points: Array, count: int, tuning: Tuning) -> Indices:
    """Choose likely points whose directions differ from each other, so that each mode gets a start."""
    lengths = np.linalg.norm(points, axis=1)
    directions = points / np.maximum(lengths, 1e-12)[:, None]
    likelihood = np.exp(-(lengths - lengths.min()) / tuning.distance_tolerance)
    gaps = np.full(len(points), 2.0)
    chosen = []
    for _ in range(min(count, len(points))):
        chosen.append(int(np.argmax(gaps * likelihood)))
        gaps = np.minimum(gaps, np.linalg.norm(directions - directions[chosen[-1]], axis=1))
        gaps[chosen[-1]] = -1
    return np.array(chosen)


def pulled_in(u: Array, g: Array, limit_state: LimitState, tuning: Tuning) -> Array:
    """Move the failures u towards the origin along their rays, as far as they still fail."""
    inner, inner_g = np.zeros(len(u)), np.full(len(u), limit_state.history.g[0])
    outer, outer_g = np.ones(len(u)), g.copy()
    for _ in range(tuning.pulls):
        if limit_state.history.g[0] <= 0 or limit_state.remaining < tuning.calls_left_per_pull * len(u):
            break
        # False position, held near the middle because g may be far from linear.
        trial = inner + (outer - inner) * np.clip(inner_g / (inner_g - outer_g), 0.5, 0.75)
        values = limit_state(trial[:, None] * u)
        failed = values <= 0
        outer[failed], outer_g[failed] = trial[failed], values[failed]
        inner[~failed], inner_g[~failed] = trial[~failed], values[~failed]
    return outer[:, None] * u
