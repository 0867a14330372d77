"""The problems, with references by quadrature or quasi-random sampling."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import scipy

import wavis_plugins as wavis


@dataclass(frozen=True)
class Problem:
    model: Callable[..., Any]
    variables: dict[str, Any]
    g: str
    given: list[Any]
    pf: float
    budget: int = 250
    options: dict[str, Any] = field(default_factory=dict)


def sums(**x: Any) -> dict[str, Any]:
    values = [x[f"x{i}"] for i in range(1, 9)]
    pairs = {f"pair{i + 1}": values[i] + values[i + 1] for i in range(3)}
    return {"margin": np.tensordot([2, 3, 6, 4, -1, -2, -4, -4], values, 1), **pairs}


def crack(a0: Any, S: Any, log_C: Any, m: Any, cycles: Any) -> dict[str, Any]:
    """Paris's law. The crack is infinite once it has run."""
    power = 1 - m / 2
    with np.errstate(all="ignore"):
        bracket = power * np.exp(log_C) * np.abs(S) ** m * np.pi ** (m / 2) * cycles + a0**power
        return {"a": np.where(bracket > 0, np.abs(bracket) ** (1 / power), np.inf)}


def crack_history(a0: Any, S: Any, log_C: Any, m: Any) -> dict[str, Any]:
    return {
        name: crack(a0, S, log_C, m, n)["a"] for name, n in {"first": 3e5, "second": 2e6, "a": 5e6}.items()
    }


def two_storeys(theta1: Any, theta2: Any) -> dict[str, Any]:
    """The squares of its two frequencies, over those that were measured."""
    (m1, m2), k1, k2 = (16_531, 16_131), 29.7e6 * theta1, 29.7e6 * theta2
    half_sum = ((k1 + k2) / m1 + k2 / m2) / 2
    gap = np.sqrt(half_sum**2 - k1 * k2 / (m1 * m2))
    squares = (half_sum - gap) / (2 * np.pi) ** 2, (half_sum + gap) / (2 * np.pi) ** 2
    return {"first": squares[0] / 3.13**2, "second": squares[1] / 9.83**2, "lower": theta1}


def by_logarithm(mean: float, std: float) -> Any:
    return wavis.Lognormal(np.exp(mean + std**2 / 2), cov=np.sqrt(np.expm1(std**2)))


SPAN, MODULUS, INERTIA = 16, 0.0138, 0.006
GIRDER = {
    "fy": wavis.Lognormal(380e3, cov=0.07),
    "E": wavis.Lognormal(205e6, cov=0.04),
    "rate": wavis.Lognormal(0.002, cov=0.4),
    "dead": wavis.Normal(30, 2.4),
    "theta": wavis.Lognormal(1, cov=0.08),
    "Q": wavis.Gumbel(480, 70),
}


def girder(fy: Any, E: Any, rate: Any, dead: Any, Q: Any, year: Any) -> dict[str, Any]:
    """It corrodes under the largest vehicle of each year. In kN and m."""
    left = np.exp(-rate * year)
    return {
        "resistance": fy * MODULUS * left,
        "moment": dead * SPAN**2 / 8 + Q * SPAN / 4,
        "sag": Q * SPAN**3 / (48 * E * INERTIA * left),
    }


def girder_under_a_unit_load(fy: Any, E: Any, rate: Any, dead: Any, year: Any) -> dict[str, Any]:
    unloaded, loaded = (girder(fy, E, rate, dead, load, year) for load in (0, 1))
    return {"capacity": unloaded["resistance"], "own": unloaded["moment"], "flexibility": loaded["sag"]}


def new_girder(fy: Any, E: Any, dead: Any) -> dict[str, Any]:
    found = girder_under_a_unit_load(fy, E, 0, dead, 0)
    return {"new_capacity": found["capacity"], "own": found["own"], "new_flexibility": found["flexibility"]}


LOADED = {"resistance": "capacity", "moment": f"own + Q * {SPAN / 4}", "sag": "Q * flexibility"}
CORRODED = {
    "capacity": "new_capacity * exp(-rate * year)",
    "flexibility": "new_flexibility * exp(rate * year)",
}
FORMS = {
    "neither": (new_girder, CORRODED | LOADED, 150),
    "the year": (girder_under_a_unit_load, LOADED, 300),
    "both": (girder, None, 400),
}
"""By what the solver reads of the year and the load: the solver, the other responses, and the budget."""
GIRDER_G = "theta * resistance - moment"
PROOF_LOAD = wavis.Observed("theta * resistance > moment", at={"year": 40, "Q": 800})
SAG = wavis.Measured("sag", 0.0315, std=0.0003, at={"year": 40, "Q": 400})
AGE, YEARS = 40, [50, 70, 90]
LIVES = {
    "nothing": ([], [8.086e-3, 3.451e-2, 7.872e-2], [9.449e-4, 2.895e-3]),
    "the proof load": ([PROOF_LOAD], [2.559e-3, 1.282e-2, 3.730e-2], [3.102e-4, 1.797e-3]),
    "the sag": ([SAG], [9.881e-3, 4.339e-2, 0.1022], [1.168e-3, 4.025e-3]),
}
"""By what is given: that, pf by each of the years, and pf in the first and the last of them."""

CRACK = {
    "a0": wavis.Exponential(1),
    "S": wavis.Normal(60, 10),
    "log_C": wavis.Normal(-33, 0.47),
    "m": wavis.Normal(3.5, 0.3),
}
PARIS = {"correlation": {("log_C", "m"): -0.9}}
PROBLEMS = {
    "capacity": Problem(
        lambda R: {"strength": R},
        {"R": scipy.stats.weibull_min(3, scale=10)},
        "strength - 2",
        [wavis.Measured("strength", 6, 1)],
        3.538e-6,
    ),
    "linear": Problem(
        sums,
        {f"x{i}": wavis.Normal(10, 2) for i in range(1, 9)},
        "margin",
        [wavis.Measured(f"pair{i}", 20, 1) for i in (1, 2, 3)],
        1.0708e-3,
    ),
    "crack": Problem(
        crack_history,
        CRACK,
        "50 - a",
        [wavis.Measured("first", 0.5, 1), wavis.Measured("second", 3, 1)],
        0.1581,
        400,
        PARIS,
    ),
    "crack, a call for each time": Problem(
        crack,
        CRACK | {"cycles": 5e6},
        "50 - a",
        [wavis.Measured("a", 0.5, 1, at={"cycles": 3e5}), wavis.Measured("a", 3, 1, at={"cycles": 2e6})],
        0.1581,
        400,
        PARIS,
    ),
    "two storeys": Problem(
        two_storeys,
        {"theta1": by_logarithm(0.51024, 0.49787), "theta2": by_logarithm(0.16958, 0.62667)},
        "lower - 1",
        [wavis.Measured("first", 1, 1 / 16), wavis.Measured("second", 1, 1 / 16)],
        0.5317,
        400,
    ),
    "proof load": Problem(
        lambda R, S: {"strength": R, "load": S},
        {"R": wavis.Lognormal(200, cov=0.15), "S": wavis.Gumbel(80, 16)},
        "strength - load",
        [wavis.Observed("strength > load", at={"S": 180})],
        3.991e-5,
    ),
    "girder, proof load": Problem(girder, GIRDER | {"year": 50}, GIRDER_G, [PROOF_LOAD], 3.149e-4),
    "girder, sag": Problem(girder, GIRDER | {"year": 50}, GIRDER_G, [SAG], 1.666e-3),
}
