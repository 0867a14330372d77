"""A slender concrete cantilever under an eccentric load, pushed past its peak. The units are N and mm."""

import openseespy.opensees as ops

fc = 38.0
fy = 560.0
modulus_factor = 1.0
depth = 400.0
cover = 50.0  # to the centre of the bars
eccentricity = 60.0  # of first order, with the imperfection

WIDTH, HEIGHT, BARS_OF_A_FACE = 400.0, 5000.0, 1257.0
CONCRETE, STEEL = 1, 2
ELEMENTS = 4
TOP = ELEMENTS + 1
KILONEWTON = 1000.0

ops.wipe()
ops.model("basic", "-ndm", 2, "-ndf", 3)

# The secant modulus is that of EN 1992-1-1.
peak_strain = 2 * fc / (modulus_factor * 22_000 * (fc / 10) ** 0.3)
ops.uniaxialMaterial("Concrete01", CONCRETE, -fc, -peak_strain, -0.2 * fc, -peak_strain - 0.006)
ops.uniaxialMaterial("Steel01", STEEL, fy, 200_000.0, 0.005)
ops.section("Fiber", 1)
ops.patch("rect", CONCRETE, 16, 1, -depth / 2, -WIDTH / 2, depth / 2, WIDTH / 2)
for side in (1, -1):
    ops.fiber(side * (depth / 2 - cover), 0.0, BARS_OF_A_FACE, STEEL)
ops.beamIntegration("Legendre", 1, 1, 3)
ops.geomTransf("Corotational", 1)

ops.node(1, 0.0, 0.0)
ops.fix(1, 1, 1, 1)
for element in range(1, TOP):
    ops.node(element + 1, 0.0, HEIGHT * element / ELEMENTS)
    ops.element("dispBeamColumn", element, element, element + 1, 1, 1)

ops.timeSeries("Linear", 1)
ops.pattern("Plain", 1, 1)
ops.load(TOP, 0.0, -KILONEWTON, -KILONEWTON * eccentricity)

ops.constraints("Plain")
ops.numberer("Plain")
ops.system("BandGeneral")
ops.test("NormDispIncr", 1e-7, 25)
ops.algorithm("Newton")
ops.integrator("DisplacementControl", TOP, 1, 3.0)
ops.analysis("Static")


def push() -> bool:
    """Move the top by one step, with a second algorithm if Newton's fails, and say whether it converged."""
    for algorithm in ("Newton", "KrylovNewton"):
        ops.algorithm(algorithm)
        if ops.analyze(1) == 0:
            return True
    return False


resistance = 0.0  # in kN
for _ in range(120):
    if not push():
        break
    load = ops.getLoadFactor(1)
    resistance = max(resistance, load)
    if load < 0.97 * resistance:
        break
