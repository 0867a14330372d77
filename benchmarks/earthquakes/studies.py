"""The models, with their variables, damage states, hazards and stripes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import wavis_plugins as wavis
from benchmarks.earthquakes import records

MODELS = Path(__file__).with_name("models")
PLACE = '"-filePath", {{record.file}}, "-factor", {{9.81 * sa}}'


@dataclass(frozen=True)
class Study:
    """Three damage states of one script, which are limits of its response `demand`."""

    script: str
    demand: str
    limits: Sequence[float]
    properties: Mapping[str, tuple[float, float]]
    """The median and the c.o.v. of each variable. All are lognormal."""
    period: float
    stripes: Sequence[float]
    hazard: Sequence[tuple[float, float]]
    synthetic_records: int = 0
    """By default the records are the far-field ones."""
    known_rates: Sequence[float] = ()
    """From a separate study, to the c.o.v. below. The other models get a long run of WavIS."""
    known_cov: float = 0.025

    @property
    def variables(self) -> dict[str, Any]:
        files = records.synthetic(self.synthetic_records) if self.synthetic_records else records.far_field()
        suite = wavis.Records(files, period=self.period, dt=records.STEP, units="g", component="own")
        own = {
            name: wavis.Lognormal(median=median, cov=cov) for name, (median, cov) in self.properties.items()
        }
        return {"record": suite, **own}

    @property
    def model(self) -> Any:
        options = {"script": MODELS / self.script, "places": [PLACE], "responses": {"demand": self.demand}}
        return wavis.create("evaluator", "opensees", **options)

    def curves(self, **options: Any) -> Any:
        """Ask WavIS for the three curves and their yearly rates."""
        states = {f"state {number}": f"{limit} - demand" for number, limit in enumerate(self.limits, 1)}
        question = {"limit_states": states, "over": {"sa": self.stripes}, "hazard": self.hazard}
        return wavis.curve(self.model, self.variables, on_error="collapse", **question, **options)


def _largest_drift(heights: Sequence[float]) -> str:
    floors = [10 * floor + 1 for floor in range(len(heights) + 1)]
    return f"max(peak(abs(nodeDisp({floors[1:]}, 1) - nodeDisp({floors[:-1]}, 1))) / {list(heights)})"


STUDIES = {
    "steel-frame": Study(
        "steel_frame.py",
        _largest_drift([4.6, 4, 4, 4]),
        [0.01, 0.025, 0.099],
        {
            "modulus": (2e8, 0.1003),
            "beam_moment": (1900, 0.1204),
            "column_moment": (2300, 0.1204),
            "mass": (150, 0.0801),
            "damping": (0.025, 0.361),
            "ductility": (1, 0.361),
        },
        1.2,
        [0.25, 0.55, 1.0, 1.7],
        [(0.1, 0.064), (3.0, 1.2983e-5)],
        known_rates=[1.122e-2, 1.080e-3, 1.665e-4],
    ),
    "concrete-frame": Study(
        "concrete_frame.py",
        _largest_drift([3.8, 3.2, 3.2]),
        [0.007, 0.02, 0.06],
        {
            "fc": (32e3, 0.15),
            "fy": (480e3, 0.08),
            "confinement": (0.2, 0.3),
            "mass": (60, 0.08),
            "damping": (0.03, 0.35),
        },
        0.7,
        [0.3, 0.7, 1.3, 2.2],
        [(0.08, 0.05), (0.4, 3e-3), (5.0, 2e-6)],
    ),
    "bridge-pier": Study(
        "bridge_pier.py",
        "peak(abs(nodeDisp(4, 1))) / 8",
        [0.01, 0.025, 0.07],
        {
            "fc": (35e3, 0.15),
            "fy": (480e3, 0.08),
            "confinement": (0.25, 0.3),
            "mass": (550, 0.08),
            "soil": (1, 0.35),
            "damping": (0.03, 0.35),
        },
        0.9,
        [0.3, 0.6, 1.1, 1.9],
        [(0.08, 0.04), (0.4, 2e-3), (4.0, 2e-6)],
    ),
    "tall-frame": Study(
        "tall_frame.py",
        _largest_drift([5.0, *[3.8] * 8]),
        [0.012, 0.025, 0.07],
        {
            "modulus": (2e8, 0.05),
            "beam_yield": (355e3, 0.1),
            "column_yield": (380e3, 0.1),
            "mass": (110, 0.08),
            "hardening": (0.01, 0.4),
            "damping": (0.025, 0.35),
        },
        2.1,
        [0.13, 0.25, 0.45, 0.8],
        [(0.02, 0.04), (0.15, 2e-3), (2.0, 2e-6)],
    ),
    "rocking-block": Study(
        "rocking_block.py",
        "peak(abs(nodeDisp(2, 1)))",
        [0.08, 0.25, 0.8],
        {"slenderness": (0.2, 0.1), "radius": (3, 0.1), "damping": (0.15, 0.3)},
        1.0,
        [0.27, 0.45, 0.75, 1.2],
        [(0.06, 0.05), (0.4, 2e-3), (5.0, 2e-6)],
    ),
}
STUDIES |= {
    f"steel-frame-{count}": replace(STUDIES["steel-frame"], synthetic_records=count, known_rates=())
    for count in (44, 500)
}
