"""Four design problems from the literature, and a calibration. The least costs are by quadrature."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import scipy

import wavis_plugins as wavis


@dataclass(frozen=True)
class Problem:
    model: Callable[..., dict[str, Any]]
    """It gives each limit state's g, so no variable is free."""
    variables: dict[str, Any]
    vary: dict[str, Any]
    minimize: str
    target_beta: float
    least_cost: float
    budget: int
    published_calls: str
    options: dict[str, Any] = field(default_factory=dict)


def buckling(b: Any, h: Any, k: Any, E: Any, L: Any) -> dict[str, Any]:
    return {"buckling": k * np.pi**2 * E * b * h**3 / (12 * L**2) - 1.4622e6}


def youn_and_choi(x1: Any, x2: Any) -> dict[str, Any]:
    return {
        "first": x1**2 * x2 / 20 - 1,
        "second": (x1 + x2 - 5) ** 2 / 30 + (x1 - x2 - 12) ** 2 / 120 - 1,
        "third": 80 / (x1**2 + 8 * x2 + 5) - 1,
    }


def short_column(b: Any, h: Any, P: Any, M: Any, Y: Any) -> dict[str, Any]:
    return {"yielding": 1 - 4 * M / (b * h**2 * Y) - (P / (b * h * Y)) ** 2}


def bracket(a: Any, c: Any, t: Any, P: Any, E: Any, fy: Any, rho: Any, L: Any) -> dict[str, Any]:
    weight, angle = 9.81 * rho * c * t, np.radians(60)
    critical = np.pi**2 * E * t * a**3 / (12 * (2 * L / (3 * np.sin(angle))) ** 2)
    return {
        "bending": fy - 6 * (P * L / 3 + weight * L**2 / 18) / (c * t**2),
        "buckling": critical - (3 * P / 2 + 3 * weight * L / 4) / np.cos(angle),
    }


PROBLEMS = {
    "buckling": Problem(
        buckling,
        {
            "k": wavis.Lognormal(0.6, cov=0.1),
            "E": wavis.Lognormal(1e4, cov=0.05),
            "L": wavis.Lognormal(3000, cov=0.01),
        },
        {"b": (150, 350), "h": (150, 350)},
        "b * h",
        float(scipy.special.ndtri(0.95)),
        238.45**2,
        150,
        "5,000,000 by UQLab's default",
        {"subject_to": ["h <= b"]},
    ),
    "Youn and Choi": Problem(
        youn_and_choi,
        {},
        {name: {"range": (0, 10), "std": 0.3} for name in ("x1", "x2")},
        "x1 + x2",
        3,
        3.4539 + 3.2750,
        150,
        "60 in UQLab's kriging example",
    ),
    "short column": Problem(
        short_column,
        {"P": wavis.Normal(500, 100), "M": wavis.Normal(2000, 400), "Y": wavis.Lognormal(5, cov=0.1)},
        {"b": (5, 15), "h": (15, 25)},
        "b * h",
        2.5,
        8.648 * 25,
        300,
        "74 to 550 in Dakota, with gradients",
        {"correlation": {("P", "M"): 0.5}},
    ),
    "bracket": Problem(
        bracket,
        {
            "P": wavis.Gumbel(1e5, 1.5e4),
            "E": wavis.Gumbel(2e11, 1.6e10),
            "fy": wavis.Lognormal(2.25e8, cov=0.08),
            "rho": wavis.Weibull(7860, cov=0.1),
            "L": wavis.Normal(5, 0.25),
        },
        {name: {"range": (0.05, 0.3), "cov": 0.05} for name in "act"},
        "7860 * 5 * t * (4 * sqrt(3) / 9 * a + c)",
        2,
        7860 * 5 * 0.3 * (4 * 3**0.5 / 9 * 0.05373 + 0.07660),
        300,
        "",
    ),
}


def member(R: Any, G: Any, Q: Any, theta: Any, chi: Any, gamma_G: Any, gamma_Q: Any) -> Any:
    """Designed to its factored loads, of which chi is variable. Each is over its characteristic value."""
    return theta * R * ((1 - chi) * gamma_G + chi * gamma_Q) - (1 - chi) * G - chi * Q


MEMBER = {"G": wavis.Normal(1, 0.1), "Q": wavis.Gumbel(0.7, cov=0.3), "theta": wavis.Lognormal(1, cov=0.05)}
FACTORS, CALIBRATION_TARGET = {"gamma_G": (1, 2), "gamma_Q": (1, 2.5)}, 3.8
CASES = [
    {"chi": chi, "R": wavis.Lognormal(mean, cov=cov)}
    for chi in (0.2, 0.5, 0.8)
    for mean, cov in ((1.15, 0.07), (1.2, 0.1), (1.3, 0.14))
]
WEIGHTS = [1, 1, 1, 2, 2, 2, 1, 1, 1]
