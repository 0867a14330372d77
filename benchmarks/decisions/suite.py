"""One yielding storey under twenty records, and the usual way to get its fragility."""

from functools import cache
from typing import Any

import numpy as np
from scipy import optimize, special, stats

import wavis_plugins as wavis
from benchmarks.hard.shaking import peak_drift_ratios, record
from wavis_plugins.host.contracts import Array
from wavis_plugins.seismic.hazard import Hazard

RECORDS = np.array([record(number, frequency=1.5 + 0.7 * (number % 4)) for number in range(100, 120)])
PROPERTIES = {"k": wavis.Lognormal(mean=1.6e7, cov=0.15), "fy": wavis.Lognormal(mean=3e5, cov=0.15)}
VARIABLES = {"record": wavis.Discrete(range(len(RECORDS))), **PROPERTIES}
INTENSITIES = [0.3, 0.4, 0.5, 0.6, 0.8, 1.0]
HAZARD = [(pga, 2e-3 * (0.3 / pga) ** 3) for pga in (0.2, 0.4, 0.8, 1.6)]
DRIFT_LIMIT = 0.025
STRIPES = [0.3, 0.4, 0.5, 0.6, 0.8]
REFERENCE_POINTS, REFERENCE_INTENSITIES = 512, 71
# The yearly rate that `reference` gives, and its c.o.v., for a benchmark that has no time to work it out.
RATE, RATE_COV = 5.09e-4, 0.002


def g(pga: Any, record: Any, k: Any, fy: Any) -> Array:
    pga, record, k, fy = np.broadcast_arrays(*map(np.atleast_1d, (pga, record, k, fy)))
    ground = pga[:, None] * RECORDS[record]
    drifts = peak_drift_ratios(
        ground, mass=1e5, stiffness=k[:, None], strength=fy[:, None], hardening=0.03, damping=1.0
    )
    return DRIFT_LIMIT - drifts[:, 0]


def _failed(pga: float, records: Any, z: Array) -> Array:
    k, fy = (variable.from_normal(column) for variable, column in zip(PROPERTIES.values(), z.T, strict=True))
    return g(pga, records, k, fy) <= 0


@cache
def reference() -> tuple[Array, float]:
    """pf at the intensities, and the yearly rate, from Sobol points under each record."""
    rng = np.random.default_rng(0)

    def pf(pga: float, nets: int = 1) -> float:
        size = nets * REFERENCE_POINTS
        z = special.ndtri(np.vstack([stats.qmc.Sobol(2, rng=rng).random(size) for _ in RECORDS]))
        return float(_failed(pga, np.repeat(np.arange(len(RECORDS)), size), z).mean())

    grid = np.geomspace(HAZARD[0][0], HAZARD[-1][0], REFERENCE_INTENSITIES)
    fine = [pf(pga) for pga in grid]
    rate = Hazard(HAZARD).rates_above(lambda pga: np.interp(np.log(pga), np.log(grid), fine))[1][0]
    return np.array([pf(pga, 4) for pga in INTENSITIES]), float(rate)


def by_stripes(calls: int, seed: int) -> tuple[Array, float]:
    """The same from a lognormal curve, fitted by maximum likelihood to the failures in each stripe.

    Each stripe has every record equally often, with a Latin hypercube of the properties.
    """
    rng, size = np.random.default_rng(seed), calls // len(STRIPES)
    records = np.resize(np.arange(len(RECORDS)), size)
    shares = np.array(
        [
            _failed(pga, records, special.ndtri(stats.qmc.LatinHypercube(2, rng=rng).random(size))).mean()
            for pga in STRIPES
        ]
    )

    def loss(logs: Array) -> float:
        z = (np.log(STRIPES) - logs[0]) / np.exp(logs[1])
        return -(shares @ special.log_ndtr(z) + (1 - shares) @ special.log_ndtr(-z))

    log_median, log_dispersion = optimize.minimize(loss, np.log([0.5, 0.4]), method="Nelder-Mead").x

    def fitted(pga: Array) -> Array:
        return special.ndtr((np.log(pga) - log_median) / np.exp(log_dispersion))

    return fitted(np.array(INTENSITIES)), float(Hazard(HAZARD).rates_above(fitted)[1][0])
