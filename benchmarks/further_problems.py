"""Problems of other shapes than the built-in ones, to show whether what was tuned on those is general.

Each has a reference from a closed form or from one-dimensional quadrature.
"""

import zlib
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import integrate, stats

import wavis_plugins as wavis
from wavis_plugins.host.contracts import Array

Phi = stats.norm.cdf


def _expected(conditional: Callable[[float], float], *breaks: float) -> float:
    """The mean over one standard normal."""
    return integrate.quad(
        lambda t: conditional(t) * stats.norm.pdf(t), -9, 9, points=breaks or None, limit=400, epsabs=0
    )[0]


def _rotated(u: Array) -> Array:
    """So that no problem's features lie along its variables."""
    return u @ stats.ortho_group.rvs(u.shape[1], random_state=u.shape[1])


def _scatter(u: Array) -> Array:
    """Repeatable noise, uniform in ±1, as a solver's tolerance leaves."""
    return np.array([zlib.crc32(row.tobytes()) for row in u]) / 2**31 - 1


def _storeys(u: Array) -> dict[str, Array]:
    return {f"storey{k}": (3.2 + 0.1 * k - 0.8 * u[:, 0] - 0.6 * u[:, k]) * 100.0**k for k in range(1, 5)}


# The dimension, g of the rotated variables, and pf.
PROBLEMS: dict[str, tuple[int, Callable[[Array], Any], float]] = {
    "pass-fail": (
        2,
        lambda u: np.sign(3 - u[:, 0] + 0.2 * u[:, 1] ** 2),
        _expected(lambda t: Phi(-3 - 0.2 * t**2)),
    ),
    "pass-fail-8": (8, lambda u: np.sign(2.8 - u[:, 0]), Phi(-2.8)),
    "sphere": (5, lambda u: 24 - (u**2).sum(axis=1), stats.chi2.sf(24, 5)),
    "two-sided": (12, lambda u: np.minimum(3.3 - u[:, 0], 3.6 + u[:, 0]), Phi(-3.3) + Phi(-3.6)),
    "wavy": (
        3,
        lambda u: 3.5 - u[:, 0] + 0.4 * np.sin(3 * u[:, 1]),
        _expected(lambda t: Phi(-3.5 - 0.4 * np.sin(3 * t))),
    ),
    "resonance": (
        4,
        lambda u: 9 - np.exp(0.3 * u[:, 0]) / np.hypot(1 - 0.25 * np.exp(0.4 * u[:, 1]), 0.1),
        _expected(lambda t: Phi(-np.log(9 * np.hypot(1 - 0.25 * np.exp(0.4 * t), 0.1)) / 0.3), 3.47),
    ),
    "curved-jump": (
        4,
        lambda u: np.where(
            u[:, 0] + 0.1 * u[:, 1] ** 2 < 3.4, 6 - u[:, 0] - np.tanh(u[:, 2]), -1 - np.abs(u[:, 3])
        ),
        _expected(lambda t: Phi(0.1 * t**2 - 3.4)),
    ),
    "solver-noise": (
        6,
        lambda u: 3.3 - u[:, 0] + 0.1 * _scatter(u),
        integrate.quad(Phi, -3.4, -3.2)[0] / 0.2,
    ),
    "storeys": (
        5,
        _storeys,
        _expected(lambda t: 1 - np.prod([Phi((3.2 + 0.1 * k - 0.8 * t) / 0.6) for k in range(1, 5)])),
    ),
    "storeys-as-one": (
        5,
        lambda u: np.min(
            [np.tanh(g / 100.0**k / 4) for k, g in enumerate(_storeys(u).values(), start=1)], axis=0
        ),
        _expected(lambda t: 1 - np.prod([Phi((3.2 + 0.1 * k - 0.8 * t) / 0.6) for k in range(1, 5)])),
    ),
    "steep-40": (
        40,
        lambda u: 1 - np.exp(u[:, 0] + 0.08 * u[:, 1] ** 2 - 3.8),
        _expected(lambda t: Phi(0.08 * t**2 - 3.8)),
    ),
    "very-rare": (
        3,
        lambda u: 6.5 - u[:, 0] + 0.1 * u[:, 1] ** 2,
        _expected(lambda t: Phi(-6.5 - 0.1 * t**2)),
    ),
    "three-modes-30": (
        30,
        lambda u: np.min([3.3, 3.5, 3.6] - 0.6 * u[:, :1] - 0.8 * u[:, 1:4], axis=1),
        _expected(lambda t: 1 - np.prod(Phi((np.array([3.3, 3.5, 3.6]) - 0.6 * t) / 0.8))),
    ),
    "hyperbola": (3, lambda u: 6 - u[:, 0] * u[:, 1], _expected(lambda t: Phi(-6 / (abs(t) + 1e-9)), -2, 2)),
    "softening-20": (
        20,
        lambda u: (3.4 - u[:, 0] - 0.5 * np.tanh(u[:, 1])) * (1 + 0.1 * u[:, 2] ** 2),
        _expected(lambda t: Phi(0.5 * np.tanh(t) - 3.4)),
    ),
    "both-must-fail": (
        6,
        lambda u: np.maximum(2.2 - u[:, 0], 2 - u[:, 1]) * np.exp(0.2 * u[:, 2]),
        Phi(-2.2) * Phi(-2),
    ),
    "band": (4, lambda u: np.abs(u[:, 0] - 3.3) - 0.3, Phi(-3) - Phi(-3.6)),
    "staircase": (
        5,
        lambda u: np.ceil(2 * (3.5 - u[:, 0] + 0.05 * u[:, 1] ** 2)),
        _expected(lambda t: Phi(-3.5 - 0.05 * t**2)),
    ),
    "island": (3, lambda u: np.linalg.norm(u - [3.5, 0, 0], axis=1) - 1, stats.ncx2.cdf(1, 3, 3.5**2)),
    "no-convergence": (
        6,
        lambda u: np.where(u[:, 1] > 3.4, np.nan, 3.2 - u[:, 0]),
        1 - Phi(3.2) * Phi(3.4),
    ),
    "twenty-members": (
        21,
        lambda u: {f"member{k}": 3.8 + 0.03 * k - 0.8 * u[:, 0] - 0.6 * u[:, k] for k in range(1, 21)},
        _expected(lambda t: 1 - np.prod(Phi((3.8 + 0.03 * np.arange(1, 21) - 0.8 * t) / 0.6))),
    ),
    "skewed-sum": (8, lambda u: 22 + stats.norm.logsf(u).sum(axis=1), stats.gamma.sf(22, 8)),
    "hidden-mode": (6, lambda u: np.minimum(3.3 - u[:, 0], 4 * (3.5 - u[:, 1])), 1 - Phi(3.3) * Phi(3.5)),
    "common": (
        4,
        lambda u: 0.8 - u[:, 0] + 0.3 * np.sin(2 * u[:, 1]),
        _expected(lambda t: Phi(0.3 * np.sin(2 * t) - 0.8)),
    ),
    "ellipse": (
        4,
        lambda u: 14 - u[:, 0] ** 2 - 0.5 * u[:, 1] ** 2,
        _expected(lambda t: 2 * Phi(-np.sqrt(max(14 - 0.5 * t**2, 0))), -(28**0.5), 28**0.5),
    ),
    "ridge-15": (
        15,
        lambda u: np.tanh((3.2 - u[:, 0] + 0.3 * np.abs(u[:, 1])) / 2),
        _expected(lambda t: Phi(-3.2 - 0.3 * abs(t)), 0),
    ),
    "snap-through": (
        7,
        lambda u: np.where(u[:, 0] < 2.2, 4 - u[:, 1], 1.5 - u[:, 1]),
        Phi(2.2) * Phi(-4) + Phi(-2.2) * Phi(-1.5),
    ),
    "two-of-three": (
        5,
        lambda u: np.median(2.3 - u[:, :3], axis=1),
        stats.binom.sf(1, 3, Phi(-2.3)),
    ),
    "pass-fail-sphere": (3, lambda u: np.sign(15 - (u**2).sum(axis=1)), stats.chi2.sf(15, 3)),
}
REFERENCES = {name: float(pf) for name, (_, _, pf) in PROBLEMS.items()}


class Problem:
    vectorized = True

    def __init__(self, name: str) -> None:
        self._name = name
        self.variables = {f"x{i}": wavis.Normal(0, 1) for i in range(PROBLEMS[name][0])}

    def __call__(self, **x: Array) -> Any:
        return PROBLEMS[self._name][1](_rotated(np.transpose(list(x.values()))))


@wavis.hookimpl
def register_evaluators() -> dict[str, Callable[[], Problem]]:
    return {name: lambda name=name: Problem(name) for name in PROBLEMS}
