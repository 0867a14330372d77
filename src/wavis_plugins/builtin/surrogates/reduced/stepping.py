"""The time stepping of many sticks under one ground motion. This is the reduced model's hot path.

The sticks go in blocks. Each field of a record array holds one property of a whole block, so the compiler
knows that no two fields overlap, and makes each loop over the block a few vector instructions.
"""

from typing import Any

import numba
import numpy as np
from numpy.typing import NDArray

Single = NDArray[np.float32]
BLOCK = 32
ZERO, ONE = np.float32(0), np.float32(1)
# A storey keeps this share of its strength, however far it has deteriorated.
RESIDUAL_STRENGTH = np.float32(0.15)
# A stick has collapsed, and stops, once a storey's drift is so many times its yield drift.
COLLAPSE_DUCTILITY = np.float32(80)

PROPERTIES = (
    *("stiffness", "yield_drift", "p_delta", "coupling", "coupling_strength", "scale"),
    *("mass_damping", "stiffness_damping", "tangent_damping"),
    *("cracking_share", "early_share", "late_share", "hardening", "cracking_drift", "early_drift"),
    *("staying_open", "peak_oriented", "degrading", "capping", "softening", "fatigue"),
)
STATE = ("velocity", "rate", "drift", "shear", "early", "late", "highest", "lowest", "reached", "worn")
STOREY = np.dtype([(name, np.float32, (BLOCK,)) for name in (*PROPERTIES, *STATE)])
"""One storey of a block of sticks, with the floor above it. The floor's mass is 1."""
SERIES = np.dtype([(name, np.float32, (BLOCK,)) for name in ("value", "highest", "lowest")])

compiled = numba.njit(fastmath=True, error_model="numpy", cache=True)
inlined = numba.njit(fastmath=True, error_model="numpy", inline="always")


@compiled
def shake(ground: Single, dt: np.float32, blocks: Any, read_out: Single, every: int) -> tuple[Single, Single]:
    """Step by the leapfrog rule, and read the series out.

    Parameters
    ----------
    ground : ndarray
        The ground's acceleration in each step of `dt`.
    blocks : ndarray of STOREY
        As (blocks, storeys), with an empty one for the ground and one above the roof. Their state changes.
    read_out : ndarray
        Each row gives one series, from the storeys' drifts, their shears, and the ground's acceleration.
    every : int
        The series are kept in each so many steps, from the first. With 0 none is kept.

    Returns
    -------
    extremes, histories : ndarray
        Each series' highest, lowest and last value, as (3, series, sticks), and the steps that were kept.
    """
    count, series, width = blocks.shape[1] - 2, len(read_out), BLOCK * len(blocks)
    extremes = np.zeros((3, series, width), np.float32)
    histories = np.zeros(((len(ground) - 1) // every + 1 if every else 0, series, width), np.float32)
    for number in range(len(blocks)):
        storeys, first = blocks[number], BLOCK * number
        own = np.zeros(series, SERIES)
        steps = np.full(BLOCK, dt, np.float32)
        for step in range(len(ground)):
            _step(storeys, ground[step], steps, ONE / dt)
            for row in range(series):
                one = own[row]
                weight = read_out[row, 2 * count] * ground[step]
                for j in range(BLOCK):
                    one.value[j] = weight * storeys[1].scale[j]
                for s in range(count):
                    storey, of_drift, of_shear = storeys[s + 1], read_out[row, s], read_out[row, count + s]
                    for j in range(BLOCK):
                        one.value[j] += of_drift * storey.drift[j] + of_shear * storey.shear[j]
                for j in range(BLOCK):
                    one.highest[j] = max(one.highest[j], one.value[j])
                    one.lowest[j] = min(one.lowest[j], one.value[j])
                if every and step % every == 0:
                    for j in range(BLOCK):
                        histories[step // every, row, first + j] = one.value[j]
        for row in range(series):
            for j in range(BLOCK):
                extremes[0, row, first + j] = own[row].highest[j]
                extremes[1, row, first + j] = own[row].lowest[j]
                extremes[2, row, first + j] = own[row].value[j]
    return extremes, histories


@compiled
def _step(storeys: Any, ground: np.float32, steps: Single, per_step: np.float32) -> None:
    """Move a block of sticks on by their time steps. That of a stick which has collapsed becomes 0."""
    top = len(storeys) - 2
    for s in range(1, top + 1):
        own, below = storeys[s], storeys[s - 1]
        for j in range(BLOCK):
            own.rate[j] = own.velocity[j] - below.velocity[j]
            own.drift[j] += steps[j] * own.rate[j]
        for j in range(BLOCK):  # The springs work in units of the yield drift.
            ductility, rate = own.drift[j] / own.yield_drift[j], own.rate[j] / own.yield_drift[j]
            own.highest[j], own.lowest[j] = max(own.highest[j], ductility), min(own.lowest[j], ductility)
            own.reached[j] = reached = max(own.highest[j], -own.lowest[j])
            lost = own.softening[j] * max(reached - own.capping[j], ZERO) + own.fatigue[j] * own.worn[j]
            strength = max(ONE - lost, RESIDUAL_STRENGTH)
            rate *= ONE - own.degrading[j] + own.degrading[j] / max(reached, ONE)
            to_peak = own.highest[j] - ductility if rate > 0 else ductility - own.lowest[j]
            move, aims = steps[j] * rate, own.peak_oriented[j]
            before = own.early_share[j] * own.early[j] + own.late_share[j] * own.late[j]
            early_strength = strength * own.early_drift[j]
            own.early[j] = _within(_loaded(own.early[j], move, early_strength, to_peak, aims), early_strength)
            elastic = _loaded(own.late[j], move, strength, to_peak, aims)
            own.late[j] = _within(elastic, strength)
            own.worn[j] += abs(elastic - own.late[j])
            yielding = own.early_share[j] * own.early[j] + own.late_share[j] * own.late[j]
            cracked = max(abs(ductility), own.staying_open[j] * reached, own.cracking_drift[j])
            springs = (
                own.cracking_share[j] * own.cracking_drift[j] * ductility / cracked
                + yielding
                + own.hardening[j] * strength * ductility
                + own.stiffness_damping[j] * rate
                + own.tangent_damping[j] * (yielding - before) * per_step
            )
            own.shear[j] = own.stiffness[j] * own.yield_drift[j] * springs - own.p_delta[j] * own.drift[j]
    for s in range(1, top):
        own, above = storeys[s], storeys[s + 1]
        for j in range(BLOCK):
            bending = _within(own.coupling[j] * (own.drift[j] - above.drift[j]), own.coupling_strength[j])
            own.shear[j] += bending
            above.shear[j] -= bending
    for s in range(1, top + 1):
        own, above = storeys[s], storeys[s + 1]
        for j in range(BLOCK):
            force = above.shear[j] - own.shear[j] - own.mass_damping[j] * own.velocity[j]
            own.velocity[j] += steps[j] * (force - own.scale[j] * ground)
            steps[j] = steps[j] if own.reached[j] < COLLAPSE_DUCTILITY else ZERO


@inlined
def _loaded(force: Any, move: Any, strength: Any, to_peak: Any, peak_oriented: Any) -> Any:
    """Unload elastically. Reload partly so, and partly towards the largest drift so far (Clough's rule)."""
    room = strength - abs(force)
    aimed = room / to_peak if force * move > 0 and to_peak > max(room, ZERO) else ONE
    return force + move * (ONE - peak_oriented + peak_oriented * aimed)


@inlined
def _within(value: Any, limit: Any) -> Any:
    return min(max(value, -limit), limit)
