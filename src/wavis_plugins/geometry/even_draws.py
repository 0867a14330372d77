"""Quasi-random draws, which follow a density and fill it more evenly than independent draws do."""

from functools import cache

import numpy as np
import scipy

from wavis_plugins.host.contracts import Array, Density, DrawsEvenly, Indices, offers

# Beyond these first coordinates, Sobol's points are no better than random ones, and slower to make.
MOST_EVEN_COLUMNS = 32
# One net of so many points, with so many binary digits, is made once. Scrambling a new one is far slower.
NET_POINTS, BITS = 4096, 30


@cache
def _net() -> Indices:
    sobol = scipy.stats.qmc.Sobol(MOST_EVEN_COLUMNS, bits=BITS, rng=0)
    return (sobol.random(NET_POINTS) * 2**BITS).astype(np.intp)


def sobol_points(size: int, columns: int, rng: np.random.Generator) -> Array:
    """Return Sobol points under a random digital shift, which makes each one uniform in the unit cube."""
    even = min(columns, MOST_EVEN_COLUMNS)
    starts = range(0, size, NET_POINTS)
    nets = [_net()[: size - start, :even] ^ rng.integers(2**BITS, size=even) for start in starts]
    others = rng.integers(2**BITS, size=(size, columns - even))
    return (np.hstack([np.concatenate(nets), others]) + 0.5) / 2**BITS


def even_draws(density: Density, size: int, rng: np.random.Generator) -> Array:
    """Return quasi-random draws if the density has `even_rvs`, and independent ones otherwise."""
    draw = density.even_rvs if offers(density, DrawsEvenly) else density.rvs
    return draw(size=size, random_state=rng)
