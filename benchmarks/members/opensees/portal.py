"""A steel portal frame on pinned bases, with a sway and bowed columns. The units are N and mm.

This file builds the frame and its loads. The scripts that import it do the analysis.
"""

import math

import openseespy.opensees as ops

fy_columns = 400.0
fy_beam = 400.0
E = 210_000.0
sway = 0.002
bow_left = 2.0
bow_right = 2.0
flange_factor = 1.0
head_load = 250e3  # on each column
beam_load = 22.0  # for each mm of the span
wind = 8e3

HEIGHT, SPAN = 4000.0, 6000.0
COLUMN, BEAM = 1, 2
SEGMENTS = 3
LEFT_BASE, RIGHT_BASE, MIDSPAN = 1, 11, 30
LEFT_HEAD, RIGHT_HEAD = LEFT_BASE + SEGMENTS, RIGHT_BASE + SEGMENTS


def rolled_section(tag: int, fy: float, depth: float, width: float, web: float, flange: float) -> None:
    """Define the steel, the fibres and the integration rule of an I section, all under one tag."""
    outer, inner = depth / 2, depth / 2 - flange_factor * flange
    ops.uniaxialMaterial("Steel01", tag, fy, E, 0.002)
    ops.section("Fiber", tag)
    ops.patch("rect", tag, 2, 1, inner, -width / 2, outer, width / 2)
    ops.patch("rect", tag, 2, 1, -outer, -width / 2, -inner, width / 2)
    ops.patch("rect", tag, 6, 1, -inner, -web / 2, inner, web / 2)
    ops.beamIntegration("Lobatto", tag, tag, 3)


def column(base: int, position: float, bow: float) -> None:
    """Add a leaning column whose bow is half a sine wave."""
    ops.node(base, position, 0.0)
    ops.fix(base, 1, 1, 0)
    for segment in range(1, SEGMENTS + 1):
        node, level = base + segment, HEIGHT * segment / SEGMENTS
        ops.node(node, position + sway * level + bow * math.sin(math.pi * level / HEIGHT), level)
        ops.element("forceBeamColumn", node - 1, node - 1, node, 1, COLUMN)


ops.wipe()
ops.model("basic", "-ndm", 2, "-ndf", 3)
rolled_section(COLUMN, fy_columns, 200, 200, 9, 15)  # HEB 200
rolled_section(BEAM, fy_beam, 300, 150, 7.1, 10.7)  # IPE 300
ops.geomTransf("Corotational", 1)
column(LEFT_BASE, 0.0, bow_left)
column(RIGHT_BASE, SPAN, bow_right)
ops.node(MIDSPAN, SPAN / 2 + sway * HEIGHT, HEIGHT)
ops.element("forceBeamColumn", 31, LEFT_HEAD, MIDSPAN, 1, BEAM)
ops.element("forceBeamColumn", 32, MIDSPAN, RIGHT_HEAD, 1, BEAM)

ops.timeSeries("Linear", 1)
ops.pattern("Plain", 1, 1)
on_each_head = head_load + beam_load * SPAN / 4
ops.load(LEFT_HEAD, wind, -on_each_head, 0.0)
ops.load(RIGHT_HEAD, 0.0, -on_each_head, 0.0)
ops.load(MIDSPAN, 0.0, -beam_load * SPAN / 2, 0.0)

ops.constraints("Plain")
ops.numberer("RCM")
ops.system("BandGeneral")
ops.test("NormDispIncr", 1e-6, 15)
ops.algorithm("Newton")
