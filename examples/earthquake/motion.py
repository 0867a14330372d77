"""One synthetic ground motion: a sum of sines with Kanai and Tajimi's spectrum, under an envelope."""

import math
import random

GROUND_FREQUENCY, GROUND_DAMPING = 12.0, 0.6


def synthetic_motion(dt, duration):
    """Accelerations with a peak of 1. The seed is fixed, so every run has the same record."""
    phases = random.Random(1)
    waves = []
    for count in range(2, 50):
        ratio = (count / GROUND_FREQUENCY) ** 2
        power = (1 + 4 * GROUND_DAMPING**2 * ratio) / ((1 - ratio) ** 2 + 4 * GROUND_DAMPING**2 * ratio)
        waves.append((math.sqrt(power), count + phases.random(), 2 * math.pi * phases.random()))
    times = [step * dt for step in range(round(duration / dt))]
    record = [t**2 * math.exp(-t) * sum(a * math.sin(w * t + p) for a, w, p in waves) for t in times]
    largest = max(map(abs, record))
    return [value / largest for value in record]
