"""A corroding steel girder over two spans, under its own weight and a vehicle, in kN and m."""

import openseespy.opensees as ops

year = 0
loss = 4.0e-5  # of each plate's thickness, a year
E = 2.05e8
dead = 28.0
vehicle = 420.0
span, depth, width = 18.0, 0.95, 0.38

flange, web = 0.032 - loss * year, 0.016 - loss * year
area = 2 * width * flange + depth * web
inertia = web * depth**3 / 12 + 2 * width * flange * (depth / 2) ** 2

ops.wipe()
ops.model("basic", "-ndm", 2, "-ndf", 3)
for node in range(1, 10):
    ops.node(node, (node - 1) * span / 4, 0.0)
ops.fix(1, 1, 1, 0)
ops.fix(5, 0, 1, 0)
ops.fix(9, 0, 1, 0)
ops.geomTransf("Linear", 1)
for element in range(1, 9):
    ops.element("elasticBeamColumn", element, element, element + 1, area, E, inertia, 1)

ops.system("BandGeneral")
ops.numberer("RCM")
ops.constraints("Plain")
ops.integrator("LoadControl", 1.0)
ops.algorithm("Linear")
ops.analysis("Static")

ops.timeSeries("Linear", 1)
ops.pattern("Plain", 1, 1)
ops.eleLoad("-range", 1, 8, "-type", "-beamUniform", -dead)
ops.analyze(1)
ops.loadConst("-time", 0.0)
unloaded = ops.nodeDisp(3, 2)

ops.pattern("Plain", 2, 1)
ops.load(3, 0.0, -vehicle, 0.0)
ops.analyze(1)

sag = unloaded - ops.nodeDisp(3, 2)
stress = abs(ops.eleForce(2, 6)) * depth / 2 / inertia / 1000
print(f"Under the vehicle: {1000 * sag:.1f} mm and {stress:.0f} MPa")
