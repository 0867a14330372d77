"""Wide draws, which look for the failure domain with no hint."""

import numpy as np
import scipy

from wavis_plugins.host.contracts import Array

# At this deviation a mode at β = 4 holds one draw in twenty.
WIDE_SCALE = 2.5
# Above this dimension, draws that are all wide lie far from anything likely, so their scales vary.
FEW_DIMENSIONS = 10
# With no slope to follow, each further population is this much wider, up to a limit.
WIDENING, WIDEST = 1.3, 2.0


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
