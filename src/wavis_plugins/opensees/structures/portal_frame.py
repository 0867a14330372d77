"""The plastic portal frame of Madsen, Krenk and Lind (1986), in kN and m."""

from typing import Any

from wavis_plugins import Lognormal, ModelError
from wavis_plugins.opensees.model import OpenSeesModel
from wavis_plugins.opensees.structures.structure import structure

# Left base, left corner, midspan, right corner, right base. Nodes i and 10 + i are the two sides of hinge i.
HINGES = {1: (0.0, 0.0), 2: (0.0, 5.0), 3: (5.0, 5.0), 4: (10.0, 5.0), 5: (10.0, 0.0)}
SWAY, SAG = (2, 1, 1.0), (3, 2, -1.0)
"""The node, the degree of freedom and the sense of each load."""
HINGE_STIFFNESS, HARDENING = 1e5, 1e-6
MEMBER = {"A": 1.0, "E": 2e8, "I": 5e-3}
# Far enough for any mechanism to form, and too short for the hardening to matter.
PUSH, STEPS, MOST_HALVINGS = 0.25, 50, 10
VARIABLES = {
    **{f"M{hinge}": Lognormal(134.9, 13.49) for hinge in HINGES},
    "H": Lognormal(50, 15),
    "V": Lognormal(40, 12),
}


def portal_frame() -> OpenSeesModel:
    """A portal frame with five plastic hinges, pushed to collapse in OpenSees. g is the load factor less 1.

    pf is 4.865e-3. Source: Madsen, Krenk & Lind 1986.
    """
    return structure("portal-frame", _margin, variables=VARIABLES)


def _margin(ops: Any, **x: float) -> float:
    # The pushover must control a displacement that the mechanism moves, which is mostly the larger load's.
    for node, freedom, sense in (SWAY, SAG) if x["H"] >= x["V"] else (SAG, SWAY):
        ops.wipe()
        _build(ops, x)
        if all(_advance(ops, node, freedom, sense * PUSH / STEPS, MOST_HALVINGS) for _ in range(STEPS)):
            return float(ops.getLoadFactor(1)) - 1
    raise ModelError("the pushover did not converge")


def _build(ops: Any, x: dict[str, float]) -> None:
    ops.model("basic", "-ndm", 2, "-ndf", 3)
    ops.geomTransf("Linear", 1)
    for hinge, place in HINGES.items():
        ops.node(hinge, *place)
        ops.node(10 + hinge, *place)
        ops.uniaxialMaterial("Steel01", hinge, x[f"M{hinge}"], HINGE_STIFFNESS, HARDENING)
        ops.element("zeroLength", hinge, hinge, 10 + hinge, "-mat", hinge, "-dir", 3)
    for hinge in 2, 3, 4:
        ops.equalDOF(hinge, 10 + hinge, 1, 2)
    for ground, foot in (1, 11), (15, 5):
        ops.fix(ground, 1, 1, 1)
        ops.fix(foot, 1, 1, 0)
    for hinge in 1, 2, 3, 4:
        ops.element("elasticBeamColumn", 10 + hinge, 10 + hinge, hinge + 1, *MEMBER.values(), 1)
    ops.timeSeries("Linear", 1)
    ops.pattern("Plain", 1, 1)
    ops.load(SWAY[0], x["H"], 0.0, 0.0)
    ops.load(SAG[0], 0.0, -x["V"], 0.0)
    ops.constraints("Plain")
    ops.numberer("RCM")
    ops.system("BandGeneral")
    ops.test("NormDispIncr", 1e-8, 20)
    ops.algorithm("Newton")
    ops.integrator("LoadControl", 0.0)
    ops.analysis("Static")


def _advance(ops: Any, node: int, freedom: int, step: float, halvings: int) -> bool:
    ops.integrator("DisplacementControl", node, freedom, step)
    if ops.analyze(1) == 0:
        return True
    return halvings > 0 and all(_advance(ops, node, freedom, step / 2, halvings - 1) for _ in range(2))
