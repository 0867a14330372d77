"""What keeping the responses is worth: several limit states, quantiles, earlier calls and a free capacity.

The beam is that of docs/responses.md, with a model factor, and its references are by quadrature. The second
study raises the load's c.o.v. from 0.2 to 0.25 and the limit by 28%. It has no options, and its calls
include those that check the journal. The building is that of the hard problem quake-3, and its capacity has
a logarithmic standard deviation of 0.25.
"""

import logging
import math
import tempfile
from collections.abc import Sequence
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy import optimize, special, stats

import wavis_plugins as wavis
from benchmarks.hard.problems import UNSEEN
from benchmarks.pages import markdown, publish
from benchmarks.repeats import command_line, over_seeds
from wavis_plugins.host.contracts import Array

SEEDS, BEAM_CALLS, BUILDING_CALLS = 40, 150, 300
LOADED = {"q": wavis.Gumbel(20, 4), "span": wavis.Normal(6, 0.05), "E": wavis.Lognormal(2.1e8, cov=0.05)}
RESISTING = {"fy": wavis.Lognormal(355e3, cov=0.07), "theta": wavis.Lognormal(1, cov=0.08), "W": 7.2e-4}
LIMIT_STATES = {"strength": "theta * fy * W - moment", "deflection": "span / 250 - sag"}
P = (0.5, 0.95, 0.999)
BUILDING: Any = UNSEEN["quake-3"]
CAPACITY_MEDIAN, CAPACITY_SPREAD = 0.03, 0.25
CAPACITY = wavis.Lognormal(
    CAPACITY_MEDIAN * math.exp(CAPACITY_SPREAD**2 / 2), cov=math.sqrt(math.expm1(CAPACITY_SPREAD**2))
)
# The building's reference draws its first variable, the intensity, this much higher.
SHIFT = 2.0


def beam(q: Array, span: Array, E: Array) -> dict[str, Array]:
    return {"moment": q * span**2 / 8, "sag": 5 * q * span**4 / (384 * E * 1.2e-4)}


def building(
    pga: Array,
    mass: Array,
    damping: Array,
    k0: Array,
    k1: Array,
    k2: Array,
    fy0: Array,
    fy1: Array,
    fy2: Array,
) -> dict[str, Array]:
    rows = np.column_stack([pga, mass, damping, k0, k1, k2, fy0, fy1, fy2])
    return {"drift": BUILDING.limit - BUILDING.margins(rows).min(axis=1)}


def _normal_points(dim: int, power: int) -> Array:
    return special.ndtri(stats.qmc.Sobol(dim, rng=0).random_base2(power))


def beam_pf(carried: Any, load: Any = LOADED["q"]) -> float:
    """The load is integrated exactly, since both responses are proportional to it."""
    others = {name: each for name, each in (LOADED | RESISTING).items() if name not in ("q", "W")}
    x = {
        name: each.from_normal(z)
        for (name, each), z in zip(others.items(), _normal_points(4, 18).T, strict=True)
    }
    return float(special.ndtr(-load.to_normal(carried(**x, **beam(1, x["span"], x["E"])))).mean())


def sag_pf(limit: float, load: Any = LOADED["q"]) -> float:
    return beam_pf(lambda sag, **_: limit / sag, load)


@cache
def _capacity_pf() -> float:
    z = _normal_points(len(BUILDING.variables), 19)
    z[:, 0] += SHIFT
    drifts = np.concatenate([BUILDING.limit - BUILDING.standard_g(part) for part in np.array_split(z, 64)])
    weights = np.exp(SHIFT**2 / 2 - SHIFT * z[:, 0])
    return float(np.mean(weights * special.ndtr(np.log(drifts / CAPACITY_MEDIAN) / CAPACITY_SPREAD)))


def _row(label: str, found: Sequence[tuple[float, Any, float]], exact: float) -> list[str]:
    """From each run's estimate, interval and calls."""
    values, intervals, calls = zip(*found, strict=True)
    errors, (low, high) = (
        np.nan_to_num(values) / exact - 1,
        np.transpose([each or (0, 0) for each in intervals]),
    )
    figures = (
        f"{np.sqrt(np.mean(errors**2)):.2%}",
        f"{errors.mean():+.2%}",
        f"{np.mean((low <= exact) & (exact <= high)):.0%}",
    )
    return [
        label,
        f"{np.median(calls):.0f}" + f", at most {max(calls)}" * (min(calls) < max(calls)),
        *figures,
    ]


def _of(result: wavis.Result) -> tuple[float, Any, float]:
    return result.pf, result.interval, result.calls.total


def _both(seed: int) -> Any:
    return wavis.run(
        beam, LOADED | RESISTING, limit_states=LIMIT_STATES, budget=BEAM_CALLS, vectorized=True, rng=seed
    )


@cache
def limit_state_references() -> dict[str, float]:
    """Give the exact pf of each of the beam's limit states."""
    return {
        "strength": beam_pf(lambda theta, fy, moment, **_: theta * fy * RESISTING["W"] / moment),
        "deflection": beam_pf(lambda span, sag, **_: span / 250 / sag),
    }


def limit_states(seeds: int) -> list[list[str]]:
    found = over_seeds(_both, seeds)
    return [
        _row(f"beam, two limit states: {name}", [_of(each[name]) for each in found], pf)
        for name, pf in limit_state_references().items()
    ]


def _quantiles(seed: int) -> wavis.Quantiles:
    return wavis.quantiles(beam, LOADED, of="sag", p=P, budget=BEAM_CALLS, vectorized=True, rng=seed)


def quantiles(seeds: int) -> list[list[str]]:
    found, rows = over_seeds(_quantiles, seeds), []
    for index, p in enumerate(P):
        exact = optimize.brentq(lambda sag, p=p: sag_pf(sag) - (1 - p), 0.005, 0.05, xtol=1e-10)
        runs = [(each.values[index], each.intervals[index], each.calls.total) for each in found]
        rows.append(_row(f"beam, three quantiles: p = {p}", runs, exact))
    return rows


def _second_study(seed: int) -> tuple[float, Any, float]:
    """Its calls are all that the solver made, with those that check the journal."""
    logging.disable(logging.WARNING)
    calls = [0]

    def counted(q: float, span: float, E: float) -> dict[str, Array]:
        calls[0] += 1
        return beam(q, span, E)

    with tempfile.TemporaryDirectory() as folder:
        store = Path(folder, "beam.wavis")
        wavis.run(counted, LOADED, g="0.025 - sag", store=store, rng=seed)
        calls[0] = 0
        result = wavis.run(
            counted, LOADED | {"q": wavis.Gumbel(20, 5)}, g="0.032 - sag", store=store, rng=seed
        )
    return result.pf, result.interval if result.status == "converged" else None, calls[0]


def earlier_calls(seeds: int) -> list[list[str]]:
    exact = sag_pf(0.032, wavis.Gumbel(20, 5))
    return [
        _row("beam, another c.o.v. and limit after a first study", over_seeds(_second_study, seeds), exact)
    ]


def _against_capacity(is_free: bool, seed: int) -> wavis.Result:
    settings = {
        "variables": BUILDING.variables | {"capacity": CAPACITY},
        "budget": BUILDING_CALLS,
        "vectorized": True,
        "rng": seed,
    }
    if is_free:
        return wavis.run(building, g="capacity - drift", **settings)
    return wavis.run(lambda capacity, **x: capacity - building(**x)["drift"], **settings)


def capacity(seeds: int) -> list[list[str]]:
    labels = {True: "three storeys, a free capacity", False: "the same, with the capacity inside the model"}
    return [
        _row(label, list(map(_of, over_seeds(partial(_against_capacity, is_free), seeds))), _capacity_pf())
        for is_free, label in labels.items()
    ]


PARTS = {
    "limit-states": limit_states,
    "quantiles": quantiles,
    "earlier-calls": earlier_calls,
    "capacity": capacity,
}


def main() -> None:
    arguments = command_line(__doc__, list(PARTS))
    rows = [row for name in arguments.parts for row in PARTS[name](arguments.seeds or SEEDS)]
    publish(
        "benchmarks.md",
        "responses",
        markdown(["study", "calls", "RMSE", "bias", "covers"], rows),
        write=arguments.keep_whole,
    )


if __name__ == "__main__":
    main()
