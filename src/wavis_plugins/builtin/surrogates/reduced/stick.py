"""A stick of hysteretic storeys, and its parameters.

The floors have equal masses. Each storey has four springs side by side: one that cracks and closes again, two
that yield one after the other, and one that stays elastic. The yielding ones lose stiffness with the largest
drift so far. They lose strength beyond a capping drift, and with the plastic drift that they have been
through. Gravity acts through P-Δ, and continuous columns even out the drifts of neighbouring storeys.

Accelerations are in g, and so drifts are in g·s². A series of the solver is a linear read-out of the stick.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import scipy

from wavis_plugins import ScaledRecord
from wavis_plugins.builtin.surrogates.reduced.stepping import BLOCK, STOREY, shake
from wavis_plugins.toolkit import Array

# Each parameter's mean and standard deviation before any call. All are logarithms, or logits of a share.
# The means of the first four come from the calls. P-Δ is the first storey's loss of ω².
PRIORS = {
    "period": (0, 0.3),
    "scale": (0, 1e-3),  # of the record. Only the intensity and the variables move it
    "strength": (0, 1.0),  # the Sa at which the later spring yields
    "p-delta": (0, 0.8),
    "ductility": (0, 0.7),  # it delays every loss of strength
    "damping": (math.log(0.035), 0.6),
    "strength slope": (0, 0.5),  # from the lowest storey to the top one
    "stiffness slope": (0, 0.4),
    "coupling": (-1, 1.5),  # the continuous columns' stiffness
    "coupling strength": (-0.5, 1.5),
    "higher damping": (-1.1, 1.2),  # the share of the damping that goes with stiffness, and not mass
    "tangent damping": (1, 2),  # the share of that which follows the tangent stiffness
    "cracking share": (-2, 1.5),  # a spring's stiffness, over that of the later yielding one
    "cracking drift": (-1.5, 1),  # as a share of the yield drift
    "early share": (0, 1.2),  # the same two for the spring that yields first
    "early drift": (0, 1),
    "hardening": (-3.5, 1),  # the elastic spring's share
    "staying open": (0, 2),  # how far a crack stays open when the storey unloads
    "peak oriented": (-1, 2.5),  # how far reloading aims at the largest drift so far
    "degrading": (-2, 2),  # how far the stiffness falls with that drift
    "softening": (math.log(0.06), 1),  # the strength lost for each yield drift beyond the cap
    "fatigue": (math.log(0.002), 1.5),  # the same for each yield drift of plastic movement
}
NAMES = list(PRIORS)
PERIOD, SCALE, STRENGTH, P_DELTA = range(4)
# Each storey's stiffness and strength may leave the slopes by about this logarithm.
UNEVENNESS = 0.2
# At a ductility parameter of 0, a storey begins to soften at so many times its yield drift.
CAPPING_DUCTILITY = 4.0
# The time step gives the first mode so many steps a period, and the highest mode this share of its limit.
STEPS_A_PERIOD, STABLE_SHARE = 32, 0.75


@dataclass(frozen=True)
class Stick:
    """Sticks with so many storeys. Their parameters are an array shaped (sticks, parameters)."""

    storeys: int

    @cached_property
    def prior(self) -> Array:
        """The means and the standard deviations: those of `PRIORS`, and then two for each storey."""
        return np.transpose([*PRIORS.values(), *[(0, UNEVENNESS)] * (2 * self.storeys * (self.storeys > 1))])

    def in_order(self, named: Mapping[str, float]) -> Array:
        """Return a row of parameters that has these values, and 0 elsewhere."""
        return np.array(
            [named.get(name, 0) for name in NAMES] + [0] * (self.prior.shape[1] - len(NAMES)), float
        )

    def properties(self, parameters: Array) -> dict[str, Array]:
        """Return the properties of a `STOREY`, each as (sticks,) or as (storeys, sticks)."""
        count, own = self.storeys, dict(zip(NAMES, parameters.T, strict=False))
        above = np.arange(count, 0, -1)[:, None]
        level = ((count + 1) / 2 - above) / max(count - 1, 1)
        uneven = parameters.T[len(NAMES) :].reshape(2, count, -1) if count > 1 else np.zeros(2)
        omega = math.tau * np.exp(-own["period"])

        # These stiffnesses give a straight first mode of 1 rad/s. Rayleigh's quotient keeps that frequency.
        straight = above * (2 * count + 1 - above) / 2
        shape = np.exp(own["stiffness slope"] * level + uneven[0])
        stiffness = omega**2 * straight * shape * (straight / shape).sum(axis=0) / straight.sum()
        at_yield = np.exp(own["strength"]) / omega**2 * 3 / (2 * count + 1)
        yielding = at_yield * np.exp(own["strength slope"] * level + uneven[1])
        p_delta = np.minimum(np.exp(own["p-delta"]), omega**2 / 2) * above * straight[0] / count

        zero = np.zeros(len(omega))
        shares = scipy.special.softmax([own["cracking share"], own["early share"], zero, own["hardening"]], 0)
        damping, ductility = np.minimum(np.exp(own["damping"]), 0.3), np.exp(own["ductility"])
        higher, tangent = scipy.special.expit([own["higher damping"], own["tangent damping"]])
        return {
            "stiffness": stiffness + p_delta,
            "yield_drift": yielding,
            "p_delta": p_delta,
            "coupling": omega**2 * (count - 1) * np.minimum(np.exp(own["coupling"]), 3),
            "scale": np.exp(own["scale"]),
            "coupling_strength": stiffness * yielding * np.exp(own["coupling strength"]),
            "mass_damping": 2 * damping * (1 - higher) * omega,
            "stiffness_damping": 2 * damping * higher * (1 - tangent) / omega,
            "tangent_damping": 2 * damping * higher * tangent / omega,
            **dict(zip(("cracking_share", "early_share", "late_share", "hardening"), shares, strict=True)),
            "cracking_drift": scipy.special.expit(own["cracking drift"]),
            "early_drift": scipy.special.expit(own["early drift"]),
            "staying_open": scipy.special.expit(own["staying open"]),
            "peak_oriented": scipy.special.expit(own["peak oriented"]),
            "degrading": scipy.special.expit(own["degrading"]),
            "capping": 1 + (CAPPING_DUCTILITY - 1) * ductility,
            "softening": np.exp(own["softening"]) / ductility,
            "fatigue": np.exp(own["fatigue"]) / ductility,
        }

    def batch(self, parameters: Array) -> "Batch":
        """Make these sticks ready to be shaken, by any number of records."""
        return Batch(self.properties(parameters), float(np.exp(parameters[:, PERIOD].min())))


class Batch:
    """Sticks with these properties, of which none has a period under `shortest_period`."""

    def __init__(self, properties: Mapping[str, Array], shortest_period: float) -> None:
        storeys, self._size = properties["stiffness"].shape
        self._longest_step = min(STABLE_SHARE * _stable_step(properties), shortest_period / STEPS_A_PERIOD)
        self._at_rest = np.zeros((math.ceil(self._size / BLOCK), storeys + 2), STOREY)
        padded = np.minimum(np.arange(BLOCK * len(self._at_rest)), self._size - 1).reshape(-1, BLOCK)
        for name, values in properties.items():
            self._at_rest[name][:, 1:-1] = np.atleast_2d(values)[:, padded].transpose(1, 0, 2)

    def extremes(self, record: ScaledRecord, end: float, read_out: Array, factor: float = 1) -> Array:
        """Return each series' highest, lowest and last value until the time `end`, as (3, series, sticks)."""
        times = np.linspace(0, end, math.ceil(end / self._longest_step) + 1)
        return self._shaken(record, factor, times, read_out, 0)[0][..., : self._size]

    def histories(self, record: ScaledRecord, times: Array, read_out: Array) -> Array:
        """Return the series at these evenly spaced times, as (times, series, sticks)."""
        spacing = times[1] - times[0]
        parts, before = math.ceil(spacing / self._longest_step), max(math.ceil(times[0] / spacing), 0)
        steps = times[0] + spacing / parts * np.arange(-before * parts, (len(times) - 1) * parts + 1)
        return self._shaken(record, 1, steps, read_out, parts)[1][before:, :, : self._size]

    def _shaken(
        self, record: ScaledRecord, factor: float, times: Array, read_out: Array, every: int
    ) -> tuple[Any, Any]:
        """Give each step the record's mean acceleration over it, so that no high frequency is aliased."""
        dt, edges = times[1] - times[0], record.dt * (np.arange(record.steps + 1) - 0.5)
        velocity = factor * record.dt * np.append(0, np.cumsum(record.values))
        ground = np.diff(np.interp(np.append(times - dt / 2, times[-1] + dt / 2), edges, velocity)) / dt
        weights = np.ascontiguousarray(read_out, np.float32)
        return shake(ground.astype(np.float32), np.float32(dt), self._at_rest.copy(), weights, every)


def _stable_step(properties: Mapping[str, Array]) -> float:
    """Bound the highest frequency by Gershgorin's theorem, and allow for its damping."""
    stiffness = properties["stiffness"]
    beside = stiffness + np.vstack([stiffness[1:], 0 * stiffness[:1]])
    omega = np.sqrt(2 * beside.max(axis=0) + 16 * properties["coupling"])
    damping = (properties["stiffness_damping"] + properties["tangent_damping"]) * omega / 2
    return float(np.min(2 / omega * (np.hypot(1, damping) - damping)))
