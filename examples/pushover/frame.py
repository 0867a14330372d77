"""A steel portal frame under gravity and wind, in N and m. A plain script that knows nothing of WavIS."""

import openseespy.opensees as ops

E, fy = 2.1e11, 3.55e8
wind = 5.0e4
gravity = 4.0e5
height, span = 4.0, 6.0
depth, width, flange, web = 0.2, 0.2, 0.015, 0.009

ops.wipe()
ops.model("basic", "-ndm", 2, "-ndf", 3)
ops.node(1, 0.0, 0.0)
ops.node(2, span, 0.0)
ops.node(3, 0.0, height)
ops.node(4, span, height)
ops.fix(1, 1, 1, 1)
ops.fix(2, 1, 1, 1)

ops.uniaxialMaterial("Steel01", 1, fy, E, 0.02)
ops.section("WFSection2d", 1, 1, depth, web, width, flange, 8, 2)
ops.beamIntegration("Lobatto", 1, 1, 4)
ops.geomTransf("PDelta", 1)
for tag, (start, end) in enumerate([(1, 3), (2, 4), (3, 4)], start=1):
    ops.element("forceBeamColumn", tag, start, end, 1, 1)

ops.timeSeries("Linear", 1)
ops.pattern("Plain", 1, 1)
ops.load(3, wind, -gravity, 0.0)
ops.load(4, 0.0, -gravity, 0.0)
ops.recorder("Node", "-file", "roof.out", "-time", "-node", 3, "-dof", 1, "disp")

ops.constraints("Plain")
ops.numberer("RCM")
ops.system("BandGeneral")
ops.test("NormDispIncr", 1e-8, 30)
ops.algorithm("Newton")
ops.integrator("LoadControl", 0.1)
ops.analysis("Static")
ops.analyze(10)

drift = ops.nodeDisp(3, 1) / height
print(f"Drift: {drift:.2%}")
ops.wipe()
