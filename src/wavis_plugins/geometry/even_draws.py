"""Draws that follow a density and fill it more evenly than independent ones do."""

from functools import cache

import numpy as np
import scipy

from wavis_plugins.host.contracts import Array, Density, DrawsEvenly, Indices, offers

# Beyond these first coordinates, Sobol's points are no better than random ones, and slower to make.
MOST_EVEN_COLUMNS = 32
NET_POINTS, BITS = 4096, 30


@cache
def _net() -> Indices:
    sobol = scipy.stats.qmc.Sobol(MOST_EVEN_COLUMNS, bits=BITS, rng=0)
    return (sobol.random(NET_POINTS) * 2**BITS).astype(np.intp)


def sobol_points(size: int, columns: int, rng: np.random.Generator) -> Array:
    """Sobol points under a random digital shift, which makes each of them uniform in the unit cube."""
    even = min(columns, MOST_EVEN_COLUMNS)
    nets = [
        _net()[: size - done, :even] ^ rng.integers(2**BITS, size=even) for done in range(0, size, NET_POINTS)
    ]
    return (
        np.hstack([np.concatenate(nets), rng.integers(2**BITS, size=(size, columns - even))]) + 0.5
    ) / 2**BITS


def even_draws(density: Density, size: int, rng: np.random.Generator) -> Array:
    """Independent draws, from a density that has no `even_rvs`."""
    draw = density.even_rvs if offers(density, DrawsEvenly) else density.rvs
    return draw(size=size, random_state=rng)
