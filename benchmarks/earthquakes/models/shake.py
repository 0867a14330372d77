"""What the scripts here share: gravity, damping, and 25 s of one record. In kN, m, s and t."""

import openseespy.opensees as ops

STEP, STEPS = 0.02, 1250
# These are tried in turn where Newton's method does not converge.
OTHER_ALGORITHMS = [["KrylovNewton"], ["NewtonLineSearch"], ["ModifiedNewton", "-initial"]]


def apply_gravity() -> None:
    """Apply the loads of pattern 1, and hold them."""
    ops.constraints("Plain")
    ops.numberer("RCM")
    ops.system("BandGeneral")
    ops.test("NormDispIncr", 1e-6, 30)
    ops.algorithm("Newton")
    ops.integrator("LoadControl", 0.25)
    ops.analysis("Static")
    ops.analyze(4)
    ops.loadConst("-time", 0.0)


def set_damping(ratio: float) -> None:
    """Give Rayleigh damping of this ratio at the first frequency and at three times that."""
    omega = ops.eigen("-fullGenLapack" if len(ops.getNodeTags()) < 8 else "-genBandArpack", 1)[0] ** 0.5
    ops.rayleigh(1.5 * ratio * omega, 0, 0, 0.5 * ratio / omega)


def shake(top: int, most_sway: float) -> None:
    """Apply series 2 to the ground, until it ends, no algorithm converges, or the top has swayed so far."""
    ops.pattern("UniformExcitation", 2, 1, "-accel", 2)
    ops.integrator("Newmark", 0.5, 0.25)
    ops.analysis("Transient", "-noWarnings")
    for _ in range(STEPS):
        if (ops.analyze(1, STEP) and not _converges_otherwise()) or abs(ops.nodeDisp(top, 1)) > most_sway:
            return


def _converges_otherwise() -> bool:
    ops.test("NormDispIncr", 1e-5, 400)
    for algorithm in OTHER_ALGORITHMS:
        ops.algorithm(*algorithm)
        if converges := ops.analyze(1, STEP) == 0:
            break
    ops.test("NormDispIncr", 1e-6, 30)
    ops.algorithm("Newton")
    return converges
