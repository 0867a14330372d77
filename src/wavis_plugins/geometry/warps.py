"""Increasing maps of g that keep its sign, under which it may be simpler to model."""

import numpy as np

from wavis_plugins.host.contracts import Array

# For a g that spans orders of magnitude: where asinh turns from linear to logarithmic.
KNEES = (3.0, 1.0, 0.3, 0.1)
# For "limit − response" or "ratio − 1": the limit, as a multiple of the furthest value on its side.
LIMITS = (1.0003, 1.001, 1.003, 1.01, 1.04, 1.1, 1.2, 1.35, 1.6, 2.0, 3.0, 6.0)
# A prediction far from the calls stays a finite number once it is unwarped.
LARGEST_EXPONENT = 30


def _limits(g: Array) -> list[float]:
    # Equal values at the far end would make the likelihood of a steep warp as large as one likes.
    ends = [furthest for furthest in (g.max(), g.min()) if furthest and np.sum(g == furthest) == 1]
    return [limit for furthest in ends for limit in np.multiply(LIMITS, furthest) if (g / limit < 1).all()]


def warps(g: Array) -> tuple[Array, Array]:
    """The warped values, one row a warp and the identity first, and the sum of each one's log slopes."""
    values, log_slopes = [g], [0.0]
    for knee in KNEES:
        values.append(knee * np.arcsinh(g / knee))
        log_slopes.append(-np.log(np.hypot(1, g / knee)).sum())
    for limit in _limits(g):
        values.append(-limit * np.log1p(-g / limit))
        log_slopes.append(-np.log1p(-g / limit).sum())
    return np.array(values), np.array(log_slopes)


def unwarped(values: Array, g: Array, row: int) -> Array:
    """The inverse of the warp that has this row in `warps(g)`."""
    if not row:
        return values
    size = [*KNEES, *_limits(g)][row - 1]
    exponents = np.clip(values / size, -LARGEST_EXPONENT, LARGEST_EXPONENT)
    return size * np.sinh(exponents) if row <= len(KNEES) else -size * np.expm1(-exponents)
