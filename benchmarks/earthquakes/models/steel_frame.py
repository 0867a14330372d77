"""A steel moment frame of four storeys and one bay, with Ibarra, Medina and Krawinkler's hinges."""

import itertools

import openseespy.opensees as ops
from shake import apply_gravity, set_damping, shake

modulus = 2e8
beam_moment = 1900.0
column_moment = 2300.0
mass = 150.0
damping = 0.025
ductility = 1.0

HEIGHTS, SPAN = [4.6, 4.0, 4.0, 4.0], 9.0
BEAM_SIZES, COLUMN_SIZES = [1, 1, 0.7, 0.5], [1, 1, 0.7, 0.7]
RIGID, LINEAR, P_DELTA = 1, 1, 2
numbers = itertools.count(1000)


def hinged_member(first, second, length, inertia, strength, capping_rotation, transformation):
    """Join two nodes by an elastic bar, with a hinge at each end that is ten times as stiff as it."""
    hinge, first_end, second_end = next(numbers), next(numbers), next(numbers)
    one_way = [capping_rotation * ductility, 0.15 * ductility, 0.4, strength, 1.1, 0.3]
    cyclic = [ductility, ductility, ductility, 1, 1, 1, 1, 1]
    ops.uniaxialMaterial("IMKBilin", hinge, 66 * modulus * inertia / length, *one_way, *one_way, *cyclic)
    for joint, end in (first, first_end), (second, second_end):
        ops.node(end, *ops.nodeCoord(joint))
        ops.element("zeroLength", next(numbers), joint, end, "-mat", hinge, RIGID, RIGID, "-dir", 6, 1, 2)
    section = 0.03, modulus, 1.1 * inertia
    ops.element("elasticBeamColumn", next(numbers), first_end, second_end, *section, transformation)


ops.model("basic", "-ndm", 2, "-ndf", 3)
ops.uniaxialMaterial("Elastic", RIGID, 1e9)
ops.geomTransf("Linear", LINEAR)
ops.geomTransf("PDelta", P_DELTA)
ops.timeSeries("Linear", 1)
ops.pattern("Plain", 1, 1)
for node, x in (1, 0.0), (2, SPAN):
    ops.node(node, x, 0.0)
    ops.fix(node, 1, 1, 1)
for storey, height in enumerate(HEIGHTS):
    left, column, beam = 10 * storey + 11, COLUMN_SIZES[storey], BEAM_SIZES[storey]
    for node, x in (left, 0.0), (left + 1, SPAN):
        ops.node(node, x, sum(HEIGHTS[: storey + 1]), "-mass", mass / 2, 0, 0)
        ops.load(node, 0, -0.6 * 9.81 * mass, 0)
        hinged_member(node - 10, node, height, 2.2e-3 * column, column_moment * column, 0.02, P_DELTA)
    hinged_member(left, left + 1, SPAN, 2.4e-3 * beam, beam_moment * beam, 0.025, LINEAR)

apply_gravity()
set_damping(damping)
ops.timeSeries("Path", 2, "-dt", 0.02, "-filePath", "motion.txt", "-factor", 9.81)
shake(41, 0.1 * sum(HEIGHTS))
