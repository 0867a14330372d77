"""A steel portal frame of rolled sections under its roof load and wind, in kN and m."""

import openseespy.opensees as ops

column, beam = 240, 360  # the sections' depths in mm
E, roof, wind = 2.1e8, 18.0, 25.0
height, span = 4.5, 9.0

# By depth: the area in cm², the second moment in cm⁴ and the plastic modulus in cm³.
HEB = {180: (65.3, 3831, 481), 200: (78.1, 5696, 643), 220: (91.0, 8091, 827), 240: (106, 11260, 1053)}
HEB |= {260: (118, 14920, 1283), 280: (131, 19270, 1534), 300: (149, 25170, 1869)}
IPE = {270: (45.9, 5790, 484), 300: (53.8, 8356, 628), 330: (62.6, 11770, 804), 360: (72.7, 16270, 1019)}
IPE |= {400: (84.5, 23130, 1307), 450: (98.8, 33740, 1702)}

ops.wipe()
ops.model("basic", "-ndm", 2, "-ndf", 3)
for tag, point in enumerate([(0, 0), (0, height), (span / 2, height), (span, height), (span, 0)], start=1):
    ops.node(tag, *map(float, point))
ops.fix(1, 1, 1, 0)
ops.fix(5, 1, 1, 0)
ops.geomTransf("PDelta", 1)
sections = [HEB[column], IPE[beam], IPE[beam], HEB[column]]
for tag, (area, inertia, _) in enumerate(sections, start=1):
    ops.element("elasticBeamColumn", tag, tag, tag + 1, area * 1e-4, E, inertia * 1e-8, 1)

ops.timeSeries("Linear", 1)
ops.pattern("Plain", 1, 1)
ops.load(2, wind, 0.0, 0.0)
ops.eleLoad("-ele", 2, 3, "-type", "-beamUniform", -roof)
ops.system("BandGeneral")
ops.numberer("RCM")
ops.constraints("Plain")
ops.test("NormDispIncr", 1e-10, 20)
ops.algorithm("Newton")
ops.integrator("LoadControl", 1.0)
ops.analysis("Static")
ops.analyze(1)

drift = ops.nodeDisp(2, 1) / height
column_stress = abs(ops.eleForce(4, 3)) / HEB[column][2] * 1e3
beam_stress = max(abs(ops.eleForce(3, 3)), abs(ops.eleForce(3, 6))) / IPE[beam][2] * 1e3
print(f"Drift {drift:.2%}, and {column_stress:.0f} and {beam_stress:.0f} MPa")
