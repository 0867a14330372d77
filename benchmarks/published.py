"""Published problems on which nothing was tuned: those of TNO's black-box challenge that are not built in.

Their formulas and distributions are as OpenTURNS' otbenchmark lists them. No method may be tuned on these.

Each is given as one g. The references are by quasi-random importance sampling, and the table gives their
standard errors.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy import maximum, minimum, sqrt, where
from scipy import special, stats

import wavis_plugins as wavis
from benchmarks.pages import markdown, publish, scientific
from benchmarks.repeats import Accuracy, command_line, over_seeds
from wavis_plugins import Lognormal, Normal, Uniform
from wavis_plugins.host.contracts import Array

SEEDS, SMALL_BUDGET = 40, 50
# A reference is from so many blocks of Sobol points, which are as wide as a first block shows failure to be.
BLOCKS, BLOCK_POWER, FIRST_SCALE = 8, 20, 2.0
STANDARD = Normal(0, 1)


def _rp55(a: Array, b: Array) -> Array:
    gap = np.abs(a - b)
    return minimum(0.2 + 0.6 * gap**4 - gap / sqrt(2), 5 / sqrt(2) - 2.2 - gap)


def _rp60(a: Array, b: Array, c: Array, d: Array, load: Array) -> Array:
    first, second = minimum(minimum(b, c), d) - load / 2, maximum(d, minimum(b, c)) - load
    return minimum(a - load, maximum(first, second))


def _rp91(a: Array, b: Array, c: Array, d: Array, e: Array) -> Array:
    linear = 0.847 + 0.96 * b + 0.986 * c - 0.216 * d
    bent = 0.077 * b**2 + 0.11 * c**2 + 7 / 378 * d**2 - b * c - 0.106 * b * d - 0.11 * c * d
    stress = maximum(sqrt(c**2 + d**2 - c * d + 3 * e**2), np.abs(d))
    return minimum(linear + bent, 84000 * a / stress - 1)


def _rp110(a: Array, b: Array) -> Array:
    return minimum(where(a <= 3.5, 0.85 - 0.1 * a, 4 - a), where(b <= 2, 2.3 - b, 0.5 - 0.1 * b))


PROBLEMS: dict[str, tuple[list[Any], Callable[..., Array]]] = {
    "rp22": ([STANDARD] * 2, lambda a, b: 2.5 - (a + b) / sqrt(2) + 0.1 * (a - b) ** 2),
    "rp24": ([Normal(10, 3)] * 2, lambda a, b: 2.5 - 0.2357 * (a - b) + 0.00463 * (a + b - 20) ** 4),
    "rp28": ([Normal(78064, 11710), Normal(0.0104, 0.00156)], lambda a, b: a * b - 146.14),
    "rp31": ([STANDARD] * 2, lambda a, b: 2 - b + 256 * a**4),
    "rp33": ([STANDARD] * 3, lambda a, b, c: minimum(3 * sqrt(3) - a - b - c, 3 - c)),
    "rp35": ([STANDARD] * 2, lambda a, b: minimum(2 - b + np.exp(-0.1 * a**2) + (0.2 * a) ** 4, 4.5 - a * b)),
    "rp53": (
        [Normal(1.5, 1), Normal(2.5, 1)],
        lambda a, b: np.sin(2.5 * a) + 2 - (a**2 + 4) * (b - 1) / 20,
    ),
    "rp55": ([Uniform(lower=-1, upper=1)] * 2, _rp55),
    "rp60": (
        [*(Lognormal(mean, mean / 10) for mean in (2200, 2100, 2300, 2000)), Lognormal(1200, 480)],
        _rp60,
    ),
    "rp75": ([STANDARD] * 2, lambda a, b: 3 - a * b),
    "rp77": ([Normal(10, 0.5), STANDARD, Normal(4, 1)], lambda a, b, c: where(c <= 5, a - b - c, c - b)),
    "rp91": (
        [Normal(0.07433, 0.005), Normal(0.1, 0.01), Normal(13, 60), Normal(4751, 48), Normal(-684, 11)],
        _rp91,
    ),
    "rp110": ([STANDARD] * 2, _rp110),
}


def reference(name: str) -> tuple[float, float]:
    """pf and its c.o.v., by sampling that shares no code with WavIS's methods."""
    variables, g = PROBLEMS[name]

    def block(seed: int, scales: Array) -> tuple[Array, Array]:
        z = special.ndtri(stats.qmc.Sobol(len(variables), rng=seed).random_base2(BLOCK_POWER) + 2.0**-40)
        u = scales * z
        x = (each.from_normal(own) for each, own in zip(variables, u.T, strict=True))
        return u, (g(*x) <= 0) * scales.prod() * np.exp((z**2 - u**2).sum(axis=1) / 2)

    u, terms = block(BLOCKS, np.full(len(variables), FIRST_SCALE))
    scales = maximum(sqrt(terms @ u**2 / terms.sum()), 1)
    blocks = [block(seed, scales)[1].mean() for seed in range(BLOCKS)]
    return float(np.mean(blocks)), float(stats.sem(blocks) / np.mean(blocks))


def _run(name: str, budget: int | None, seed: int) -> wavis.Result:
    variables, g = PROBLEMS[name]
    named = {f"x{index}": each for index, each in enumerate(variables)}
    return wavis.run(lambda **x: g(*map(x.get, named)), named, budget=budget, vectorized=True, rng=seed)


def table(names: list[str], seeds: int) -> str:
    rows, every = [], []
    for name in names:
        pf, cov = reference(name)
        both = [
            Accuracy.of(over_seeds(partial(_run, name, budget), seeds), pf) for budget in (None, SMALL_BUDGET)
        ]
        cells = (cell for a in both for cell in (f"{a.rmse:.2%}", f"{a.bias:+.2%}", f"{a.coverage:.0%}"))
        rows.append([name, f"{scientific(pf, 4)} ± {cov:.2%}", f"{both[0].calls:.0f}", *cells])
        every.append(both)
        print(*rows[-1], flush=True)
    last = ["**all**", "", f"**{np.median([both[0].calls for both in every]):.0f}**"]
    for own in zip(*every, strict=True):
        rmse, bias = np.median([(a.rmse, a.bias) for a in own], axis=0)
        last += [f"**{rmse:.2%}**", f"{bias:+.2%}", f"**{np.mean([a.coverage for a in own]):.1%}**"]
    header = ["problem", "pf", "calls with no options", "RMSE", "bias", "covers"]
    return markdown([*header, f"RMSE at `budget={SMALL_BUDGET}`", "bias", "covers"], [*rows, last])


if __name__ == "__main__":
    arguments = command_line(__doc__, list(PROBLEMS))
    text = table(arguments.parts, arguments.seeds or SEEDS)
    publish("benchmarks.md", "published", text, write=arguments.keep_whole)
