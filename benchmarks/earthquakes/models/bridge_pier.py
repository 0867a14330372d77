"""A concrete bridge pier of fibre sections, on a footing that yields in rocking, under a wide deck."""

import openseespy.opensees as ops
from sections import define_materials, rectangle
from shake import apply_gravity, set_damping, shake

fc = 35e3
fy = 480e3
confinement = 0.25
mass = 550.0
soil = 1.0
damping = 0.03

HEIGHT, DECK_RADIUS = 8.0, 2.8
GROUND, FOOTING, MIDDLE, DECK = 1, 2, 3, 4

ops.model("basic", "-ndm", 2, "-ndf", 3)
define_materials(fc, fy, confinement)
rectangle(1, 1.4, 1.4, [9e-3, 4e-3, 4e-3, 9e-3])
ops.beamIntegration("Lobatto", 1, 1, 4)
ops.geomTransf("PDelta", 1)
ops.node(GROUND, 0.0, 0.0)
ops.fix(GROUND, 1, 1, 1)
ops.node(FOOTING, 0.0, 0.0, "-mass", 80.0, 0, 0)
ops.node(MIDDLE, 0.0, HEIGHT / 2, "-mass", 20.0, 0, 0)
ops.node(DECK, 0.0, HEIGHT, "-mass", mass, 0, mass * DECK_RADIUS**2)
ops.uniaxialMaterial("Elastic", 11, 6e5 * soil)
ops.uniaxialMaterial("Elastic", 12, 2e6 * soil)
ops.uniaxialMaterial("Steel02", 13, 11e3 * soil**0.5, 6e6 * soil, 0.1, 3, 0.5, 0.15)
ops.element("zeroLength", 1, GROUND, FOOTING, "-mat", 11, 12, 13, "-dir", 1, 2, 6)
ops.element("forceBeamColumn", 2, FOOTING, MIDDLE, 1, 1, "-iter", 20, 1e-8)
ops.element("forceBeamColumn", 3, MIDDLE, DECK, 1, 1, "-iter", 20, 1e-8)
ops.timeSeries("Linear", 1)
ops.pattern("Plain", 1, 1)
ops.load(DECK, 0, -9.81 * mass, 0)

apply_gravity()
set_damping(damping)
ops.timeSeries("Path", 2, "-dt", 0.02, "-filePath", "motion.txt", "-factor", 9.81)
shake(DECK, 0.12 * HEIGHT)
