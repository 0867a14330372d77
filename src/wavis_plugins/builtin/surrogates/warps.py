"""Increasing maps of g that keep its sign, under which it may be simpler to model."""

import numpy as np

from wavis_plugins.host.contracts import Array

# For a g that spans orders of magnitude: where asinh turns from linear to logarithmic.
KNEES = (3.0, 1.0, 0.3, 0.1)
# For "limit − response" or "ratio − 1": the limit, as a multiple of the furthest value on its side.
LIMITS = (1.0003, 1.001, 1.003, 1.01, 1.04, 1.1, 1.2, 1.35, 1.6, 2.0, 3.0, 6.0)


def warps(g: Array) -> tuple[Array, Array]:
    """The warped values, one row a warp and the identity first, and the sum of each one's log slopes."""
    values, log_slopes = [g], [0.0]
    for knee in KNEES:
        values.append(knee * np.arcsinh(g / knee))
        log_slopes.append(-np.log(np.hypot(1, g / knee)).sum())
    for furthest in g.max(), g.min():
        # Equal values at the far end would make the likelihood of a steep warp as large as one likes.
        for limit in np.multiply(LIMITS, furthest) if furthest and np.sum(g == furthest) == 1 else ():
            if (g / limit < 1).all():
                values.append(-limit * np.log1p(-g / limit))
                log_slopes.append(-np.log1p(-g / limit).sum())
    return np.array(values), np.array(log_slopes)
