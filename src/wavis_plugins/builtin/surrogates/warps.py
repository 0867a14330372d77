"""Warps: increasing maps of a value g that keep its sign, under which g may be simpler to model."""

from collections.abc import Collection
from typing import Literal, NamedTuple

import numpy as np

from wavis_plugins.toolkit import Array

# Where an asinh warp turns from linear to logarithmic, in units of the typical g.
KNEES = (3.0, 1.0, 0.3, 0.1)
# The limit of a log warp, as a multiple of the furthest value on its side.
LIMITS = (1.0003, 1.001, 1.003, 1.01, 1.04, 1.1, 1.2, 1.35, 1.6, 2.0, 3.0, 6.0)
# This keeps a prediction far from the calls finite when it is unwarped.
LARGEST_EXPONENT = 30


class Warp(NamedTuple):
    """A map w(g) with the size c. By default it is the identity.

    The "asinh" warp, c·asinh(g/c), suits a g that spans orders of magnitude. The "log" warp, −c·log(1 − g/c),
    suits a g that cannot pass c, such as a limit less a positive response.
    """

    kind: Literal["identity", "asinh", "log"] = "identity"
    size: float = 1.0

    def __call__(self, g: Array) -> Array:
        if self.kind == "identity":
            return g
        ratio = g / self.size
        return self.size * np.arcsinh(ratio) if self.kind == "asinh" else -self.size * np.log1p(-ratio)

    def log_slopes(self, g: Array) -> Array:
        """Return log w′(g), which turns a log density of the warped values into one of g."""
        if self.kind == "identity":
            return np.zeros(len(g))
        ratio = g / self.size
        return -np.log(np.hypot(1, ratio)) if self.kind == "asinh" else -np.log1p(-ratio)

    def log_jacobian(self, g: Array) -> float:
        return float(self.log_slopes(g).sum())

    def inverse(self, warped: Array) -> Array:
        if self.kind == "identity":
            return warped
        exponents = np.clip(warped / self.size, -LARGEST_EXPONENT, LARGEST_EXPONENT)
        return self.size * np.sinh(exponents) if self.kind == "asinh" else -self.size * np.expm1(-exponents)


def candidate_warps(g: Array, kinds: Collection[str] = ("asinh", "log")) -> list[Warp]:
    """List the identity, and then the warps of these kinds that are defined at every value."""
    found = [Warp("asinh", knee) for knee in KNEES]
    for furthest in g.max(), g.min():
        # Equal values at the far end would make the likelihood of a steep warp as large as one likes.
        if furthest and np.sum(g == furthest) == 1:
            found += [Warp("log", limit) for limit in np.multiply(LIMITS, furthest) if (g / limit < 1).all()]
    return [Warp(), *(warp for warp in found if warp.kind in kinds)]


def warps(g: Array) -> tuple[Array, Array]:
    """Return the values under each candidate warp, one warp a row, and each warp's log Jacobian."""
    candidates = candidate_warps(g)
    return np.array([warp(g) for warp in candidates]), np.array([warp.log_jacobian(g) for warp in candidates])
