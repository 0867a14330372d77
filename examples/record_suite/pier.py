"""A bridge pier as a yielding oscillator, under one ground motion. In kN, m and s."""

import openseespy.opensees as ops

record = "records/motion_1.txt"  # accelerations with a peak of 1
pga = 0.3  # in g
mass = 400.0
stiffness = 45.0e3
strength = 1200.0
damping = 0.05
dt, steps = 0.02, 400

ops.wipe()
ops.model("basic", "-ndm", 1, "-ndf", 1)
ops.node(1, 0.0)
ops.node(2, 0.0, "-mass", mass)
ops.fix(1, 1)
ops.uniaxialMaterial("Steel01", 1, strength, stiffness, 0.03)
ops.element("zeroLength", 1, 1, 2, "-mat", 1, "-dir", 1)
ops.rayleigh(2 * damping * (stiffness / mass) ** 0.5, 0.0, 0.0, 0.0)

ops.timeSeries("Path", 1, "-dt", dt, "-filePath", record, "-factor", 9.81 * pga)
ops.pattern("UniformExcitation", 1, 1, "-accel", 1)
ops.constraints("Plain")
ops.numberer("Plain")
ops.system("BandGeneral")
ops.test("NormDispIncr", 1e-10, 30)
ops.algorithm("Newton")
ops.integrator("Newmark", 0.5, 0.25)
ops.analysis("Transient")
ops.analyze(steps, dt)
