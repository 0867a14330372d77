"""Draws from a wide normal density, which look for the failure domain when nothing is known of it."""

import numpy as np
import scipy

from wavis_plugins.geometry.tuning import TUNING
from wavis_plugins.host.contracts import Array

# Above this dimension, calls cannot fill the space, and draws that are all wide lie far from anything likely.
FEW_DIMENSIONS = 10
# While g shows no slope to follow, each further set of draws is wider by this factor, up to this limit.
WIDENING, WIDEST = 1.3, 2.0


def wide_draws(count: int, dim: int, rng: np.random.Generator, widening: float = 1.0) -> Array:
    """Return a Latin hypercube of a wide normal density. In many dimensions, each draw has its own width.

    In two dimensions the draws lie on a sunflower spiral instead, which is even in both angle and radius.
    """
    strata = np.argsort(rng.random((count, dim)), axis=0)
    u = scipy.special.ndtri(np.clip((strata + rng.random((count, dim))) / max(count, 1), 1e-12, 1 - 1e-12))
    if dim == 2:
        angles = 2 * np.pi * (rng.random() + np.arange(count) * (np.sqrt(5) - 1) / 2)
        radii = np.sqrt(-2 * np.log1p(-(np.arange(count) + rng.random()) / max(count, 1)))
        u = radii[:, None] * np.column_stack([np.cos(angles), np.sin(angles)])
    stds = rng.uniform(1, TUNING.wide_std, (count, 1)) if dim > FEW_DIMENSIONS else TUNING.wide_std
    return widening * stds * u
