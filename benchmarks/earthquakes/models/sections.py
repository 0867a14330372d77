"""Reinforced concrete sections of fibres, for bending in one plane. In kN and m."""

import openseespy.opensees as ops

COVER, CORE, BARS = 1, 2, 3


def define_materials(fc: float, fy: float, confinement: float) -> None:
    """The core is stronger by the share `confinement`, and more ductile in proportion to it."""
    core, strain = fc * (1 + confinement), 0.002 * (1 + 5 * confinement)
    ops.uniaxialMaterial("Concrete02", COVER, -fc, -0.002, -0.05 * fc, -0.006, 0.1, 0.08 * fc, 60 * fc)
    crushing = strain + 0.08 * confinement
    ops.uniaxialMaterial("Concrete02", CORE, -core, -strain, -0.2 * core, -crushing, 0.1, 0.08 * fc, 60 * fc)
    ops.uniaxialMaterial("Steel02", BARS, fy, 2e8, 0.008, 18, 0.925, 0.15)


def rectangle(tag: int, width: float, depth: float, bars: list[float]) -> None:
    """`bars` are the areas of evenly spaced layers, from the bottom to the top."""
    inner, half = depth / 2 - 0.05, width / 2
    ops.section("Fiber", tag)
    ops.patch("rect", CORE, 8, 1, -inner, -half, inner, half)
    ops.patch("rect", COVER, 1, 1, inner, -half, depth / 2, half)
    ops.patch("rect", COVER, 1, 1, -depth / 2, -half, -inner, half)
    for layer, area in enumerate(bars):
        ops.fiber(inner * (2 * layer / (len(bars) - 1) - 1), 0, area, BARS)
