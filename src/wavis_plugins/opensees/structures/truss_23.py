"""The 23-bar Warren truss of Lee and Kwak (2006), in N and m."""

from typing import Any

from wavis_plugins import Gumbel, Lognormal
from wavis_plugins.opensees.model import OpenSeesModel
from wavis_plugins.opensees.structures.structure import analyze_linear, structure
from wavis_plugins.toolkit import Positive

# The nodes zigzag from the left support: odd ones on the bottom chord, even ones on the top.
NODES, MIDSPAN = 13, 7
HALF_PANEL = DEPTH = 2.0
CHORDS, DIAGONALS = 1, 2
VARIABLES = {
    "E1": Lognormal(2.1e11, 2.1e10),
    "E2": Lognormal(2.1e11, 2.1e10),
    "A1": Lognormal(2e-3, 2e-4),
    "A2": Lognormal(1e-3, 1e-4),
    **{f"P{number}": Gumbel(5e4, 7.5e3) for number in range(1, 7)},
}


def truss_23(limit: Positive = 0.12) -> OpenSeesModel:
    """A 23-bar truss in OpenSees, with 10 variables, that fails when its midspan sags by `limit` metres.

    pf is 4.308e-2 at 0.10, 8.817e-3 at 0.11, 1.519e-3 at the default limit and 3.341e-5 at 0.14.
    Source: Lee & Kwak 2006; Blatman & Sudret 2010.
    """
    return structure(f"truss-23 {limit}", lambda ops, **x: limit - _sag(ops, x), variables=VARIABLES)


def _sag(ops: Any, x: dict[str, float]) -> float:
    ops.model("basic", "-ndm", 2, "-ndf", 2)
    ops.timeSeries("Constant", 1)
    ops.pattern("Plain", 1, 1)
    for node in range(1, NODES + 1):
        ops.node(node, (node - 1) * HALF_PANEL, 0.0 if node % 2 else DEPTH)
        if node % 2 == 0:
            ops.load(node, 0.0, -x[f"P{node // 2}"])
    ops.fix(1, 1, 1)
    ops.fix(NODES, 0, 1)
    for group, reach in (CHORDS, 2), (DIAGONALS, 1):
        ops.uniaxialMaterial("Elastic", group, x[f"E{group}"])
        for node in range(1, NODES + 1 - reach):
            ops.element("Truss", 100 * group + node, node, node + reach, x[f"A{group}"], group)
    analyze_linear(ops)
    return -float(ops.nodeDisp(MIDSPAN, 2))
