"""Four design problems from the literature, and a calibration. The least costs are by quadrature."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import scipy

import wavis_plugins as wavis
from wavis_plugins.host.contracts import Array

# A true pf is from 2 to this power of Sobol points, which leave about this c.o.v. at β = 3.
SOBOL_POWER, TRUE_PF_COV = 20, 0.004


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

    @property
    def limit_states(self) -> dict[str, str]:
        """Each response of the model is a limit state's g."""
        return {name: name for name in self.model(**dict.fromkeys([*self.variables, *self.vary], 1.0))}

    def true_pf(self, sizes: dict[str, float]) -> dict[str, float]:
        """Give the pf of each limit state at these sizes, from Sobol points."""
        variables = dict(self.variables)
        for name, given in self.vary.items():
            if isinstance(given, dict):
                variables[name] = wavis.Normal(sizes[name], given.get("std") or given["cov"] * sizes[name])
        points = scipy.stats.qmc.Sobol(len(variables), rng=0).random_base2(SOBOL_POWER)
        z = dict(zip(variables, scipy.special.ndtri(points.T + 2.0**-40), strict=True))
        # The correlated variables are normal, and each is in one pair only.
        for (first, second), rho in self.options.get("correlation", {}).items():
            z[second] = rho * z[first] + np.sqrt(1 - rho**2) * z[second]
        x = sizes | {name: variable.from_normal(z[name]) for name, variable in variables.items()}
        return {name: float(np.mean(g <= 0)) for name, g in self.model(**x).items()}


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


def case_betas(factors: Any) -> Array:
    """Give the β of each case. The load Q is integrated exactly, and the others by Gauss and Hermite."""
    nodes, weights = np.polynomial.hermite_e.hermegauss(40)
    z, betas = np.meshgrid(nodes, nodes, nodes, sparse=True), []
    weights = np.einsum("i,j,k", weights, weights, weights) / weights.sum() ** 3
    for case in CASES:
        x = {
            "R": case["R"].from_normal(z[0]),
            "G": MEMBER["G"].from_normal(z[1]),
            "theta": MEMBER["theta"].from_normal(z[2]),
        }
        carried = member(Q=0, chi=case["chi"], **x, **dict(zip(FACTORS, factors, strict=True))) / case["chi"]
        betas.append(
            -scipy.special.ndtri((weights * scipy.special.ndtr(-MEMBER["Q"].to_normal(carried))).sum())
        )
    return np.array(betas)


def best_factors() -> Array:
    """Give the partial factors that bring the exact β of the cases nearest to the target."""
    return scipy.optimize.least_squares(
        lambda factors: np.sqrt(WEIGHTS) * (case_betas(factors) - CALIBRATION_TARGET),
        [1.3, 1.5],
        diff_step=1e-4,
    ).x
