"""Problems with a parameter, whose pf is known at any value of it."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import optimize, special

import wavis_plugins as wavis

NODES, NODE_WEIGHTS = np.polynomial.hermite_e.hermegauss(160)
NODE_WEIGHTS /= NODE_WEIGHTS.sum()


@dataclass(frozen=True)
class Problem:
    g: Callable[..., Any]
    """Vectorized, with the parameter as `p`."""
    variables: dict[str, Any]
    pf: Callable[[float], float]
    ends: tuple[float, float]
    """Of a range that holds β = 2 to 5."""

    def beta(self, value: float) -> float:
        return -special.ndtri(self.pf(value))

    def value_at(self, beta: float) -> float:
        return optimize.brentq(lambda value: self.beta(value) - beta, *self.ends, xtol=1e-12)


def _normals(count: int) -> dict[str, Any]:
    return {f"x{index}": wavis.Normal(0, 1) for index in range(count)}


def _log_moments(mean: float, cov: float) -> tuple[float, float]:
    variance = math.log1p(cov**2)
    return math.log(mean) - variance / 2, variance


def _tie() -> Problem:
    """The area of a tie, with a lognormal strength and a Gumbel load."""
    (centre, variance), scale = _log_moments(380, 0.07), 50 * math.sqrt(6) / math.pi
    strengths, mode = np.exp(centre + math.sqrt(variance) * NODES), 250 - np.euler_gamma * scale
    return Problem(
        lambda p, fy, load: fy * p / 1000 - load,
        {"fy": wavis.Lognormal(mean=380, cov=0.07), "load": wavis.Gumbel(mean=250, std=50)},
        lambda p: NODE_WEIGHTS @ -np.expm1(-np.exp((mode - strengths * p / 1000) / scale)),
        (700, 3000),
    )


def _deflection() -> Problem:
    """A limit on the deflection of a beam, which is a product of five lognormal variables."""
    moments = {"w": (12, 0.25), "L": (6, 0.01), "E": (3e7, 0.12), "b": (0.3, 0.03), "h": (0.5, 0.03)}
    powers = np.array([1, 4, -1, -1, -3])
    centres, variances = np.transpose([_log_moments(*each) for each in moments.values()])
    centre, deviation = math.log(5 / 32) + powers @ centres, math.sqrt(powers**2 @ variances)
    return Problem(
        lambda p, w, L, E, b, h: p - 5 * w * L**4 / (32 * E * b * h**3),
        {name: wavis.Lognormal(mean=mean, cov=cov) for name, (mean, cov) in moments.items()},
        lambda p: special.ndtr((centre - math.log(p)) / deviation),
        (0.0025, 0.012),
    )


def _corrosion() -> Problem:
    """The years over which a random rate eats into a resistance. The design point turns as they pass."""
    return Problem(
        lambda p, R, rate, S: R - rate * p - S,
        {"R": wavis.Normal(300, 20), "rate": wavis.Normal(1.0, 0.4), "S": wavis.Normal(120, 25)},
        lambda p: special.ndtr((p - 180) / math.sqrt(1025 + (0.4 * p) ** 2)),
        (0, 120),
    )


def _paraboloid(dim: int = 10) -> Problem:
    """The distance to a boundary that is curved across its normal."""

    def g(p: Any, **x: Any) -> Any:
        return p + 0.1 * (x["x0"] - x["x1"]) ** 2 - sum(x.values()) / math.sqrt(dim)

    return Problem(g, _normals(dim), lambda p: NODE_WEIGHTS @ special.ndtr(-p - 0.2 * NODES**2), (1, 6))


def _two_modes(*, as_components: bool) -> Problem:
    """A depth: bending governs below β = 3.7, and shear above it."""

    def g(p: Any, x0: Any, x1: Any, x2: Any, x3: Any) -> Any:
        modes = {"bending": 1.7 * p**2 - 0.6 * x0 - 0.8 * x1, "shear": 1.6 + 1.5 * p + 0.8 * x2 - 0.6 * x3}
        return modes if as_components else np.minimum(*modes.values())

    def pf(p: float) -> float:
        bending, shear = special.ndtr(-1.7 * p**2), special.ndtr(-1.6 - 1.5 * p)
        return bending + shear - bending * shear

    return Problem(g, _normals(4), pf, (0.8, 2.6))


PROBLEMS = {
    "tie": _tie(),
    "deflection": _deflection(),
    "corrosion": _corrosion(),
    "paraboloid": _paraboloid(),
    "two modes": _two_modes(as_components=True),
    "two modes in one g": _two_modes(as_components=False),
}
