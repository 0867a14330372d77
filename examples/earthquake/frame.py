"""A three-storey concrete frame with fibre sections, under an earthquake. In kN, m and s."""

import openseespy.opensees as ops
from motion import synthetic_motion

fc = 30.0e3
fy = 450.0e3
Es = 200.0e6
floor_mass = 40.0
damping = 0.05
pga = 0.3  # in g
dt, duration = 0.02, 10.0
storeys, height, span = 3, 3.2, 6.0

ops.wipe()
ops.model("basic", "-ndm", 2, "-ndf", 3)
for floor in range(storeys + 1):
    ops.node(10 * floor + 1, 0.0, floor * height)
    ops.node(10 * floor + 2, span, floor * height)
ops.fixY(0.0, 1, 1, 1)

ops.uniaxialMaterial("Concrete02", 1, -fc, -0.002, -0.4 * fc, -0.012, 0.1, 0.08 * fc, 1.0e6)
ops.uniaxialMaterial("Steel02", 2, fy, Es, 0.01, 18.0, 0.925, 0.15)
for tag, depth, width, bar in (1, 0.45, 0.45, 4.9e-4), (2, 0.55, 0.3, 3.1e-4):
    ops.section("Fiber", tag)
    ops.patch("rect", 1, 10, 1, -depth / 2, -width / 2, depth / 2, width / 2)
    for y in -depth / 2 + 0.05, depth / 2 - 0.05:
        ops.layer("straight", 2, 4, bar, y, -width / 2, y, width / 2)
    ops.beamIntegration("Lobatto", tag, tag, 4)
ops.geomTransf("PDelta", 1)
ops.geomTransf("Linear", 2)

ops.timeSeries("Linear", 1)
ops.pattern("Plain", 1, 1)
for floor in range(1, storeys + 1):
    left, right = 10 * floor + 1, 10 * floor + 2
    ops.element("forceBeamColumn", 10 * floor + 3, left, right, 2, 2)
    for node in left, right:
        ops.element("forceBeamColumn", node, node - 10, node, 1, 1)
        ops.mass(node, floor_mass / 2, floor_mass / 2, 0.0)
        ops.load(node, 0.0, -9.81 * floor_mass / 2, 0.0)

ops.constraints("Plain")
ops.numberer("RCM")
ops.system("BandGeneral")
ops.test("NormDispIncr", 1e-8, 30)
ops.algorithm("Newton")
ops.integrator("LoadControl", 0.2)
ops.analysis("Static")
ops.analyze(5)
ops.loadConst("-time", 0.0)

frequency = ops.eigen(1)[0] ** 0.5
ops.rayleigh(damping * frequency, 0.0, 0.0, damping / frequency)
ops.timeSeries("Path", 2, "-dt", dt, "-values", *synthetic_motion(dt, duration), "-factor", 9.81 * pga)
ops.pattern("UniformExcitation", 2, 1, "-accel", 2)
ops.wipeAnalysis()
ops.constraints("Plain")
ops.numberer("RCM")
ops.system("BandGeneral")
ops.test("NormDispIncr", 1e-7, 50)
ops.algorithm("KrylovNewton")
ops.integrator("Newmark", 0.5, 0.25)
ops.analysis("Transient")
ops.analyze(round(duration / dt), dt)
ops.wipe()
