"""The five-storey, three-bay frame of Liu and Der Kiureghian (1991), in kN and m."""

import itertools
from typing import Any

from wavis_plugins import Lognormal, Marginal, TruncatedNormal
from wavis_plugins.opensees.model import OpenSeesModel
from wavis_plugins.opensees.structures.structure import analyze_linear, structure
from wavis_plugins.toolkit import Positive

COLUMN_LINES = (0.0, 7.62, 16.764, 24.384)
FIRST_STOREY_HEIGHT, STOREY_HEIGHT = 4.8768, 3.6576
POISSON_RATIO, SHEAR_AREA_FACTOR = 0.3, 5 / 6
# From the ground up: outer column, inner column, outer beam, middle beam, load.
STOREYS = (
    ("C3", "C4", "B3", "B4", "P3"),
    ("C2", "C3", "B2", "B3", "P2"),
    ("C2", "C3", "B2", "B3", "P1"),
    ("C1", "C2", "B1", "B2", "P1"),
    ("C1", "C2", "B1", "B2", "P1"),
)
# Each pair is a mean and a standard deviation.
LOADS = {"P1": (133.454, 40.04), "P2": (88.97, 35.59), "P3": (71.175, 28.47)}
MODULI = {"E_beam": (2.1738e7, 1.9152e6), "E_column": (2.3796e7, 1.9152e6)}
SECTIONS = {
    "C1": {"I": (8.1344e-3, 1.0834e-3), "A": (0.31256, 0.055815)},
    "C2": {"I": (1.1509e-2, 1.2980e-3), "A": (0.37210, 0.074420)},
    "C3": {"I": (2.1375e-2, 2.5961e-3), "A": (0.50606, 0.093025)},
    "C4": {"I": (2.5961e-2, 3.0288e-3), "A": (0.55815, 0.11163)},
    "B1": {"I": (1.0812e-2, 2.5961e-3), "A": (0.25302, 0.093025)},
    "B2": {"I": (1.4105e-2, 3.4615e-3), "A": (0.29117, 0.10232)},
    "B3": {"I": (2.3279e-2, 5.6249e-3), "A": (0.37303, 0.12093)},
    "B4": {"I": (2.5961e-2, 6.4902e-3), "A": (0.41860, 0.19537)},
}
PROPERTIES = {f"{kind}_{name}": pair for name, section in SECTIONS.items() for kind, pair in section.items()}


def five_storey_frame(limit: Positive = 0.05) -> OpenSeesModel:
    """A five-storey frame in OpenSees, with 21 variables, that fails when its roof sways by `limit` metres.

    pf is 1.51e-3 at the default limit, 3.74e-5 at 0.07 and 1.63e-6 at 0.09 (by sampling, to 0.6%).
    Source: Liu & Der Kiureghian 1991; Blatman & Sudret 2010.
    """
    variables: dict[str, Marginal] = {name: Lognormal(*pair) for name, pair in LOADS.items()}
    variables |= {name: TruncatedNormal(*pair, lower=0) for name, pair in (MODULI | PROPERTIES).items()}
    correlation = {(a, b): 0.95 if a[1:] == b[1:] else 0.13 for a, b in itertools.combinations(PROPERTIES, 2)}
    correlation["E_beam", "E_column"] = 0.9
    return structure(
        f"five-storey-frame {limit}",
        lambda ops, **x: limit - _roof_sway(ops, x),
        variables=variables,
        correlation=correlation,
        correlation_kind="copula",
    )


def _roof_sway(ops: Any, x: dict[str, float]) -> float:
    ops.model("basic", "-ndm", 2, "-ndf", 3)
    ops.geomTransf("Linear", 1)
    ops.timeSeries("Constant", 1)
    ops.pattern("Plain", 1, 1)
    tags = itertools.count(1)

    def member(start: int, end: int, section: str, modulus: float) -> None:
        area, shear_modulus = x[f"A_{section}"], modulus / (2 * (1 + POISSON_RATIO))
        properties = modulus, shear_modulus, area, x[f"I_{section}"], SHEAR_AREA_FACTOR * area
        ops.element("ElasticTimoshenkoBeam", next(tags), start, end, *properties, 1)

    for line, position in enumerate(COLUMN_LINES, start=1):
        ops.node(line, position, 0.0)
        ops.fix(line, 1, 1, 1)
    for floor, (outer, inner, outer_beam, middle_beam, load) in enumerate(STOREYS, start=1):
        left = 10 * floor + 1
        for line, section in enumerate((outer, inner, inner, outer)):
            ops.node(left + line, COLUMN_LINES[line], FIRST_STOREY_HEIGHT + (floor - 1) * STOREY_HEIGHT)
            member(left + line - 10, left + line, section, x["E_column"])
        for bay, section in enumerate((outer_beam, middle_beam, outer_beam)):
            member(left + bay, left + bay + 1, section, x["E_beam"])
        ops.load(left, x[load], 0.0, 0.0)
    analyze_linear(ops)
    return float(ops.nodeDisp(10 * len(STOREYS) + len(COLUMN_LINES), 1))
