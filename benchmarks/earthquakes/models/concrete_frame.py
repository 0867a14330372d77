"""A concrete frame of three storeys and one bay, with fibre sections. Its top storey has smaller columns."""

import openseespy.opensees as ops
from sections import define_materials, rectangle
from shake import apply_gravity, set_damping, shake

fc = 32e3
fy = 480e3
confinement = 0.2
mass = 60.0
damping = 0.03

HEIGHTS, SPAN = [3.8, 3.2, 3.2], 6.0
LARGE, SMALL, BEAM = 1, 2, 3

ops.model("basic", "-ndm", 2, "-ndf", 3)
define_materials(fc, fy, confinement)
rectangle(LARGE, 0.5, 0.5, [1.5e-3, 0.6e-3, 1.5e-3])
rectangle(SMALL, 0.45, 0.45, [1e-3, 0.6e-3, 1e-3])
rectangle(BEAM, 0.35, 0.55, [1e-3, 1.5e-3])
for section in LARGE, SMALL, BEAM:
    ops.beamIntegration("Lobatto", section, section, 4)
ops.geomTransf("Linear", 1)
ops.geomTransf("PDelta", 2)
ops.timeSeries("Linear", 1)
ops.pattern("Plain", 1, 1)
for node, x in (1, 0.0), (2, SPAN):
    ops.node(node, x, 0.0)
    ops.fix(node, 1, 1, 1)
for storey, column in enumerate([LARGE, LARGE, SMALL]):
    left = 10 * storey + 11
    for node, x in (left, 0.0), (left + 1, SPAN):
        ops.node(node, x, sum(HEIGHTS[: storey + 1]), "-mass", mass / 2, 0, 0)
        ops.load(node, 0, -0.55 * 9.81 * mass, 0)
        ops.element("forceBeamColumn", node, node - 10, node, 2, column, "-iter", 20, 1e-8)
    ops.element("forceBeamColumn", left + 5, left, left + 1, 1, BEAM, "-iter", 20, 1e-8)

apply_gravity()
set_damping(damping)
ops.timeSeries("Path", 2, "-dt", 0.02, "-filePath", "motion.txt", "-factor", 9.81)
shake(31, 0.08 * sum(HEIGHTS))
