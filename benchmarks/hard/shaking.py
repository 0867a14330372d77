"""Synthetic earthquakes, and the drifts of yielding shear buildings under them. In kg, N, m and s."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import signal

from wavis_plugins.host.contracts import Array

GRAVITY, STOREY_HEIGHT = 9.81, 3.0
TIME_STEP, RECORD_STEPS = 0.01, 1000
SOIL_FREQUENCY, SOIL_DAMPING = 2.5, 0.6
# The shaking builds up until the first time, is steady until the second, and then dies away at this rate.
RISEN_AT, FADING_FROM, FADING_RATE = 1.5, 5.0, 0.6


def ground_motion(noise: Array, frequency: float = SOIL_FREQUENCY) -> Array:
    """White noise, one value a time step along the last axis, through Kanai and Tajimi's soil filter."""
    times = TIME_STEP * np.arange(noise.shape[-1])
    rise, decay = (
        np.clip(times / RISEN_AT, 0, 1) ** 2,
        np.exp(FADING_RATE * np.minimum(FADING_FROM - times, 0)),
    )
    omega = 2 * np.pi * frequency
    soil = [2 * SOIL_DAMPING * omega, omega**2]
    return signal.lfilter(*signal.bilinear(soil, [1, *soil], fs=1 / TIME_STEP), rise * decay * noise)


def record(number: int, frequency: float = SOIL_FREQUENCY) -> Array:
    """Ten seconds of ground acceleration, with a peak of 1 g."""
    # The legacy generator's stream is frozen, so a record is the same in every version of NumPy.
    motion = ground_motion(np.random.RandomState(number).standard_normal(RECORD_STEPS), frequency)
    return GRAVITY * motion / np.abs(motion).max()


def peak_drift_ratios(
    ground: Array,
    *,
    mass: ArrayLike,
    stiffness: Array,
    strength: Array,
    hardening: float,
    damping: ArrayLike,
    time_step: float = TIME_STEP,
) -> Array:
    """Each storey's largest drift over its height, shaped (buildings, storeys), by central differences.

    `ground` is (buildings, steps), and `stiffness` and `strength` are (buildings, storeys). Every floor has
    the same `mass`, and a viscous force of `damping` times its momentum. A storey is bilinear, with kinematic
    hardening: an elastic spring beside an elastic-perfectly plastic one.
    """
    stiffness, strength = (np.array(each.T, dtype=float, order="C") for each in (stiffness, strength))
    elastic, yielding, cap = hardening * stiffness, (1 - hardening) * stiffness, (1 - hardening) * strength
    loss = np.multiply(damping, time_step / 2)
    kept, gain = (1 - loss) / (1 + loss), time_step**2 / (1 + loss)
    drift, move, capped_shear, peak = np.zeros((4, *stiffness.shape))
    for acceleration in np.array(ground.T[:-1], order="C"):
        restoring = elastic * drift + capped_shear
        restoring[:-1] = restoring[:-1] - restoring[1:]
        move = kept * move - gain * (restoring / mass + acceleration)
        growth = move.copy()
        growth[1:] -= move[:-1]
        drift += growth
        capped_shear = np.minimum(np.maximum(capped_shear + yielding * growth, -cap), cap)
        np.maximum(peak, np.abs(drift), out=peak)
    return peak.T / STOREY_HEIGHT
