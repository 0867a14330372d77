"""The shear buildings of `shaking.py`, solved by OpenSees."""

from typing import Any

import numpy as np

import wavis_plugins as wavis
from benchmarks.hard.families import Building
from benchmarks.hard.shaking import STOREY_HEIGHT, TIME_STEP, record


def opensees_model(building: Building) -> Any:
    storeys, hardening, limit = building.storeys, building.hardening, building.limit
    motion = record(building.record).tolist()
    height, step = STOREY_HEIGHT, TIME_STEP

    @wavis.opensees_model
    def g(ops: Any, pga: float, mass: float, damping: float, **springs: float) -> float | None:
        ops.model("basic", "-ndm", 1, "-ndf", 1)
        ops.node(0, 0.0)
        ops.fix(0, 1)
        for below in range(storeys):
            floor = below + 1
            ops.node(floor, 0.0, "-mass", mass)
            ops.uniaxialMaterial("Steel01", floor, springs[f"fy{below}"], springs[f"k{below}"], hardening)
            ops.element("zeroLength", floor, below, floor, "-mat", floor, "-dir", 1)
        ops.rayleigh(damping, 0.0, 0.0, 0.0)
        ops.timeSeries("Path", 1, "-dt", step, "-values", *motion, "-factor", pga)
        ops.pattern("UniformExcitation", 1, 1, "-accel", 1)
        ops.constraints("Plain")
        ops.numberer("Plain")
        ops.system("BandGeneral")
        ops.algorithm("Linear")
        ops.integrator("CentralDifference")
        ops.analysis("Transient")
        sways = []
        for _ in motion[1:]:
            if ops.analyze(1, step):
                return None
            sways.append([ops.nodeDisp(floor, 1) for floor in range(storeys + 1)])
        return limit - np.abs(np.diff(sways)).max() / height

    return g
