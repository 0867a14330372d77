"""Writes the suite: filtered noise under an envelope, each record with its own ground frequency."""

from pathlib import Path

import numpy as np
from scipy import signal

COUNT, DT, DURATION, GROUND_DAMPING = 8, 0.02, 8.0, 0.5

rng = np.random.default_rng(0)
times = np.arange(round(DURATION / DT)) * DT
folder = Path(__file__).with_name("records")
folder.mkdir(exist_ok=True)
for number in range(1, COUNT + 1):
    frequency = rng.uniform(8, 20)
    kanai_tajimi = (
        [2 * GROUND_DAMPING * frequency, frequency**2],
        [1, 2 * GROUND_DAMPING * frequency, frequency**2],
    )
    motion = signal.lsim(kanai_tajimi, rng.standard_normal(len(times)), times)[1] * times**2 * np.exp(-times)
    np.savetxt(folder / f"motion_{number}.txt", motion / np.abs(motion).max(), fmt="%.4f")
