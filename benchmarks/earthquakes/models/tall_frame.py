"""A steel frame of nine storeys and one bay, with distributed plasticity and a leaning column."""

import openseespy.opensees as ops
from shake import apply_gravity, set_damping, shake

modulus = 2e8
beam_yield = 355e3
column_yield = 380e3
mass = 110.0
hardening = 0.01
damping = 0.025

HEIGHTS, SPAN = [5.0, 3.8, 3.8, 3.8, 3.8, 3.8, 3.8, 3.8, 3.8], 8.0
# Each section's depth, and the area of one flange. The sizes change at every third storey.
COLUMNS = [(0.62, 0.021), (0.55, 0.016), (0.48, 0.011)]
BEAMS = [(0.76, 0.0085), (0.69, 0.007), (0.55, 0.0048)]


def i_section(tag, depth, flange, strength):
    """Give it two fibres for the flanges, and two for a web that has the area of one flange."""
    ops.uniaxialMaterial("Steel02", tag, strength, modulus, hardening, 18, 0.925, 0.15)
    ops.section("Fiber", tag)
    for side in -1, 1:
        ops.fiber(side * depth / 2, 0, flange, tag)
        ops.fiber(side * depth / 4, 0, flange / 2, tag)
    ops.beamIntegration("Lobatto", tag, tag, 4)


ops.model("basic", "-ndm", 2, "-ndf", 3)
ops.geomTransf("Linear", 1)
ops.geomTransf("PDelta", 2)
for group in range(3):
    i_section(10 + group, *COLUMNS[group], column_yield)
    i_section(20 + group, *BEAMS[group], beam_yield)
ops.timeSeries("Linear", 1)
ops.pattern("Plain", 1, 1)
for line, x in enumerate([0.0, SPAN, 1.5 * SPAN], start=1):
    ops.node(line, x, 0.0)
    ops.fix(line, 1, 1, int(line < 3))
for storey in range(len(HEIGHTS)):
    left, y = 10 * storey + 11, sum(HEIGHTS[: storey + 1])
    for node, x in (left, 0.0), (left + 1, SPAN):
        ops.node(node, x, y, "-mass", mass / 2, 0, 0)
        ops.load(node, 0, -0.2 * 9.81 * mass, 0)
        ops.element("forceBeamColumn", node, node - 10, node, 2, 10 + storey // 3, "-iter", 20, 1e-8)
    ops.element("forceBeamColumn", left + 5, left, left + 1, 1, 20 + storey // 3, "-iter", 20, 1e-8)
    ops.node(left + 2, 1.5 * SPAN, y)
    ops.load(left + 2, 0, -0.7 * 9.81 * mass, 0)
    ops.equalDOF(left + 1, left + 2, 1)
    ops.element("elasticBeamColumn", left + 2, left - 8, left + 2, 0.5, modulus, 1e-5, 2)

apply_gravity()
set_damping(damping)
ops.timeSeries("Path", 2, "-dt", 0.02, "-filePath", "motion.txt", "-factor", 9.81)
shake(91, 0.06 * sum(HEIGHTS))
