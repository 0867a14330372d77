"""Members that were written after the tuning. No method may be tuned on these.

The units are kN and m unless a docstring gives others. A variable named `theta` is a model uncertainty.
`python -m benchmarks.members.references NAME` samples a member's reference, and
`python -m benchmarks.members peers` adds the peers' runs of it.
"""

import numpy as np

from benchmarks.members.member import Member
from wavis_plugins import Beta, Gamma, Gumbel, Lognormal, Normal, Weibull
from wavis_plugins.host.contracts import Array

# These close a bracket on a strain to 1e-10, and settle a factor of safety to 1e-6 near failure.
BISECTIONS, BISHOP_ITERATIONS = 30, 10


def bolted_splice(
    fub: Array,
    fu: Array,
    thickness: Array,
    end_distance: Array,
    theta_bolts: Array,
    theta_plate: Array,
    permanent: Array,
    imposed: Array,
) -> Array:
    """Give the margin of a steel tie's lap splice, by the least of bolt shear, bearing and net section.

    It has two rows of two M20 bolts in single shear. Lengths are in mm, and strengths in MPa.
    """
    bolts, diameter, hole, stress_area, width = 4, 20, 22, 245, 160
    shear = bolts * 0.6 * fub * stress_area
    bearing = bolts * 2.5 * np.minimum(end_distance / (3 * hole), 1) * fu * diameter * thickness
    net_section = (width - 2 * hole) * thickness * fu
    resistance = np.minimum(theta_bolts * shear, theta_plate * np.minimum(bearing, net_section))
    return resistance / 1000 - permanent - imposed


def sway_frame(
    E: Array,
    column_inertia: Array,
    beam_inertia: Array,
    joint_stiffness: Array,
    base_stiffness: Array,
    out_of_plumb: Array,
    permanent: Array,
    imposed: Array,
    wind_pressure: Array,
    force_coefficient: Array,
    theta: Array,
) -> Array:
    """Give the margin of a three-storey steel frame with semi-rigid joints against a storey drift of h / 150.

    The analysis is to second order. The sway is antisymmetric, so one column and half of each beam are
    modelled. Each level has a sway and a rotation, and the sway of the base is held.
    """
    storeys, h, span, spacing = 3, 3.5, 7.0, 6.0
    scale = np.outer([1, h, 1, h], [1, h, 1, h])
    elastic = scale * [[12, 6, -12, 6], [6, 4, -6, 2], [-12, -6, 12, -6], [6, 2, -6, 4]] / h**3
    geometric = scale * [[36, 3, -36, 3], [3, 4, -3, -1], [-36, -3, 36, -3], [3, -1, -3, 4]] / (30 * h)
    floor_load = (permanent + imposed) * spacing * span / 2
    wind_load = wind_pressure * force_coefficient * spacing * h / 2

    size = 2 * (storeys + 1)
    stiffness, loads = np.zeros((len(E), size, size)), np.zeros((len(E), size, 1))
    stiffness[:, 1, 1] = base_stiffness
    for storey in range(storeys):
        ends, sway, rotation = slice(2 * storey, 2 * storey + 4), 2 * storey + 2, 2 * storey + 3
        stiffness[:, ends, ends] += np.multiply.outer(E * column_inertia, elastic)
        stiffness[:, ends, ends] -= np.multiply.outer((storeys - storey) * floor_load, geometric)
        stiffness[:, rotation, rotation] += 1 / (span / (6 * E * beam_inertia) + 1 / joint_stiffness)
        loads[:, sway, 0] = wind_load + out_of_plumb * floor_load
    loads[:, -2, 0] -= wind_load / 2  # the roof takes the wind on half a storey
    sways = np.linalg.solve(stiffness[:, 1:, 1:], loads[:, 1:])[:, 1::2, 0]
    return h / 150 - theta * np.abs(np.diff(sways, prepend=0)).max(axis=1)


def beam_shear(
    fc: Array, fy: Array, depth: Array, theta_R: Array, theta_E: Array, permanent: Array, imposed: Array
) -> Array:
    """Give the margin in shear of a concrete beam with stirrups, by a truss whose struts have 1 ≤ cot ≤ 2.5.

    The stirrups have two legs of 10 mm, every 150 mm. The strengths are in MPa.
    """
    span, web = 8.0, 0.25
    stirrups = 157e-6 / 0.15 * fy
    struts = web * 0.6 * (1 - fc / 250) * fc
    cot = np.sqrt(np.clip(struts / stirrups - 1, 1, 2.5**2))
    resistance = 1000 * 0.9 * depth * np.minimum(stirrups * cot, struts / (cot + 1 / cot))
    return theta_R * resistance - theta_E * (permanent + imposed) * (span / 2 - depth)


def slab_yield_lines(
    fy: Array,
    fc: Array,
    thickness: Array,
    top_cover: Array,
    bottom_cover: Array,
    theta: Array,
    finishes: Array,
    imposed: Array,
) -> Array:
    """Give the margin of a concrete slab with three fixed edges and a free one, by its worst yield lines.

    The lines from the two inner corners either meet, in a Y, or reach the free edge apart. Each pattern is
    searched over its one dimension. A cover is measured to the bars' centre, and the strengths are in MPa.
    """
    free_edge, side, top_steel, bottom_steel = 7.5, 4.5, 393e-6, 335e-6

    def plastic_moment(steel: float, cover: Array) -> Array:
        return (1000 * steel * fy * (thickness - cover - steel * fy / (2 * fc)))[:, None]

    hogging, sagging = plastic_moment(top_steel, top_cover), plastic_moment(bottom_steel, bottom_cover)
    fractions = np.linspace(0.3, 1, 141)
    x, y = fractions * free_edge / 2, fractions * side
    work_meeting = (hogging + sagging) * (4 * side / free_edge + free_edge / y)
    work_apart = (hogging + sagging) * 2 * side / x + (2 * x * sagging + free_edge * hogging) / side
    meeting = work_meeting / (free_edge * (side / 2 - y / 6))
    apart = work_apart / (side * (free_edge / 2 - x / 3))
    return theta * np.minimum(meeting, apart).min(axis=1) - 25 * thickness - finishes - imposed


def glulam_apex(ft90: Array, permanent: Array, snow: Array) -> Array:
    """Give the margin, in MPa, of a curved glulam roof beam against tension across the grain at its apex.

    The stress is 1.5 M / (r b h). The strength ft90 is that of the apex's volume under a load of some weeks.
    """
    span, spacing, radius, width, depth = 16.0, 5.0, 20.0, 0.19, 1.2
    moment = (permanent + snow) * spacing * span**2 / 8
    return ft90 - 1.5 * moment / (radius * width * depth) / 1000


def floor_frequency(
    E: Array, depth: Array, support_stiffness: Array, floor_mass: Array, imposed_mass: Array, theta: Array
) -> Array:
    """Give the margin over 8 Hz of the first frequency of timber joists that run over a flexible beam.

    The modes are found by Rayleigh and Ritz's method with eight sines. The units are N, m and kg.
    """
    length, first_span, width, spacing = 8.0, 4.4, 0.075, 0.6
    wave_numbers = np.arange(1, 9) * np.pi / length
    at_support = np.sin(wave_numbers * first_span)
    bending = np.multiply.outer(E * width * depth**3 / 12, np.diag(wave_numbers**4) * length / 2)
    support = np.multiply.outer(support_stiffness, np.outer(at_support, at_support))
    modal_mass = (floor_mass + imposed_mass) * spacing * length / 2
    return theta * np.sqrt(np.linalg.eigvalsh(bending + support)[:, 0] / modal_mass) / (2 * np.pi) - 8


def masonry_shear_wall(
    ft: Array, axial: Array, theta: Array, wind_pressure: Array, force_coefficient: Array
) -> Array:
    """Give the margin of an unreinforced masonry wall against diagonal cracking under wind.

    The resistance is A (ft / b) √(1 + σ / ft), where σ is the mean compression and b is the peak of the shear
    stress over its mean.
    """
    area, peak_ratio, facade = 4.0 * 0.24, 1.1, 55.0
    resistance = area * ft / peak_ratio * np.sqrt(1 + axial / (area * ft))
    return theta * resistance - wind_pressure * force_coefficient * facade


def filled_tube(
    fc: Array,
    fy: Array,
    wall: Array,
    eccentricity: Array,
    theta_R: Array,
    theta_E: Array,
    permanent: Array,
    sustained: Array,
    transient: Array,
) -> Array:
    """Give the margin of a concrete-filled steel tube's section under an eccentric force.

    Sections stay plane, and one face is at a strain of 0.0035. Bisection finds the strain of the other face
    at which M = e N. The concrete follows a parabola and a plateau, and takes no tension. The steel is
    elastic and then plastic. Lengths are in mm, and strengths in MPa.
    """
    radius, strips, steel_modulus, peak_strain, ultimate_strain = 161.95, 24, 210e3, 0.002, 0.0035
    step = np.pi / strips
    angles = (np.arange(strips) + 0.5) * step
    core_radius, wall_radius = (radius - wall)[:, None], (radius - wall / 2)[:, None]
    core_levels, core_areas = core_radius * np.cos(angles), 2 * step * (core_radius * np.sin(angles)) ** 2
    wall_levels, wall_areas = wall_radius * np.cos(angles), 2 * step * wall_radius * wall[:, None]

    def force_and_moment(far_strain: Array) -> tuple[Array, Array]:
        curvature = (ultimate_strain - far_strain[:, None]) / (2 * radius)
        core_strains = ultimate_strain - curvature * (radius - core_levels)
        wall_strains = ultimate_strain - curvature * (radius - wall_levels)
        concrete = core_areas * fc[:, None] * (1 - (1 - np.clip(core_strains / peak_strain, 0, 1)) ** 2)
        steel = wall_areas * np.clip(steel_modulus * wall_strains, -fy[:, None], fy[:, None])
        return (concrete + steel).sum(axis=1), (concrete * core_levels + steel * wall_levels).sum(axis=1)

    low, high = np.full(len(fc), -0.05), np.full(len(fc), ultimate_strain)
    for _ in range(BISECTIONS):
        middle = (low + high) / 2
        force, moment = force_and_moment(middle)
        too_bent = moment > np.abs(eccentricity) * force
        low, high = np.where(too_bent, middle, low), np.where(too_bent, high, middle)
    return theta_R * force / 1000 - theta_E * (permanent + sustained + transient)


def bored_pile(cu: Array, adhesion: Array, permanent: Array, imposed: Array) -> Array:
    """Give the margin of a bored pile in stiff clay, whose shaft carries α cu and whose base carries 9 cu.

    The clay at the base is 1.4 times as strong as its mean along the shaft.
    """
    diameter, length = 0.75, 20.0
    shaft = adhesion * cu * np.pi * diameter * length
    base = 9 * 1.4 * cu * np.pi * diameter**2 / 4
    return shaft + base - permanent - imposed


def cut_slope(
    cohesion: Array, friction: Array, unit_weight: Array, pore_ratio: Array, surcharge: Array, theta: Array
) -> Array:
    """Give θ F − 1 of a cutting with a load behind its crest, by Bishop's simplified method of slices.

    F is the least factor of safety of 25 circles through the toe, which is the origin. The angle of friction
    is in degrees, and the pore pressure is `pore_ratio` times the weight of the soil above.
    """
    height, crest, slices = 8.0, 16.0, 16
    tan_friction = np.tan(np.radians(friction))[:, None]
    factors = []
    for centre_x in np.linspace(2, 6, 5):
        for centre_y in np.linspace(13, 21, 5):
            radius = np.hypot(centre_x, centre_y)
            width = (centre_x + np.sqrt(radius**2 - (centre_y - height) ** 2)) / slices
            x = (np.arange(slices) + 0.5) * width
            sin = (x - centre_x) / radius
            cos = np.sqrt(1 - sin**2)
            depths = height * np.minimum(x / crest, 1) - (centre_y - radius * cos)
            soil = np.outer(unit_weight, depths * width)
            weights = soil + np.outer(surcharge, np.clip(x + width / 2 - crest, 0, width))
            strengths = cohesion[:, None] * width + (weights - pore_ratio[:, None] * soil) * tan_friction
            driving, factor = weights @ sin, np.ones(len(cohesion))
            for _ in range(BISHOP_ITERATIONS):
                factor = (strengths / (cos + sin * (tan_friction / factor[:, None]))).sum(axis=1) / driving
            factors.append(factor)
    return theta * np.min(factors, axis=0) - 1


MEMBERS = {
    "glulam-apex": Member(
        glulam_apex,
        {"ft90": Weibull(0.25, cov=0.18), "permanent": Normal(0.6, cov=0.1), "snow": Gumbel(0.7, cov=0.3)},
        pf=2.440e-4,
        pf_cov=0.0019,
    ),
    "bored-pile": Member(
        bored_pile,
        {
            "cu": Lognormal(110, cov=0.2),
            "adhesion": Lognormal(0.5, cov=0.15),
            "permanent": Normal(950, cov=0.1),
            "imposed": Gumbel(350, cov=0.3),
        },
        pf=2.942e-4,
        pf_cov=0.0019,
    ),
    "masonry-shear-wall": Member(
        masonry_shear_wall,
        {
            "ft": Lognormal(180, cov=0.25),
            "axial": Normal(420, cov=0.1),
            "theta": Lognormal(1, cov=0.15),
            "wind_pressure": Gumbel(0.95, cov=0.22),
            "force_coefficient": Normal(1.2, cov=0.12),
        },
        pf=5.066e-6,
        pf_cov=0.0021,
    ),
    "floor-frequency": Member(
        floor_frequency,
        {
            "E": Lognormal(11e9, cov=0.13),
            "depth": Normal(0.245, 0.002),
            "support_stiffness": Lognormal(3e6, cov=0.25),
            "floor_mass": Normal(85, cov=0.1),
            "imposed_mass": Gamma(30, cov=0.6),
            "theta": Lognormal(1, cov=0.05),
        },
        pf=7.116e-3,
        pf_cov=0.0016,
    ),
    "cut-slope": Member(
        cut_slope,
        {
            "cohesion": Lognormal(10, cov=0.3),
            "friction": Lognormal(28, cov=0.08),
            "unit_weight": Normal(19.5, cov=0.05),
            "pore_ratio": Beta(0.2, 0.06, lower=0, upper=0.5),
            "surcharge": Gamma(10, cov=0.4),
            "theta": Lognormal(1, cov=0.05),
        },
        pf=1.244e-3,
        pf_cov=0.0025,
    ),
    "beam-shear": Member(
        beam_shear,
        {
            "fc": Lognormal(33, cov=0.15),
            "fy": Lognormal(560, cov=0.055),
            "depth": Normal(0.64, 0.01),
            "theta_R": Lognormal(1.1, cov=0.2),
            "theta_E": Lognormal(1, cov=0.05),
            "permanent": Normal(65, cov=0.08),
            "imposed": Gumbel(30, cov=0.3),
        },
        pf=1.850e-5,
        pf_cov=0.0025,
    ),
    "bolted-splice": Member(
        bolted_splice,
        {
            "fub": Lognormal(920, cov=0.04),
            "fu": Lognormal(520, cov=0.05),
            "thickness": Normal(10, 0.25),
            "end_distance": Normal(40, 1.5),
            "theta_bolts": Lognormal(1.05, cov=0.08),
            "theta_plate": Lognormal(1.05, cov=0.07),
            "permanent": Normal(130, cov=0.1),
            "imposed": Gumbel(100, cov=0.3),
        },
        pf=2.711e-6,
        pf_cov=0.0011,
    ),
    "slab-yield-lines": Member(
        slab_yield_lines,
        {
            "fy": Lognormal(560, cov=0.055),
            "fc": Lognormal(38, cov=0.15),
            "thickness": Normal(0.2, 0.006),
            "top_cover": Normal(0.045, 0.01),
            "bottom_cover": Normal(0.035, 0.005),
            "theta": Lognormal(1.1, cov=0.1),
            "finishes": Normal(2, cov=0.15),
            "imposed": Gumbel(3.5, cov=0.35),
        },
        pf=5.683e-6,
        pf_cov=0.0020,
    ),
    "filled-tube": Member(
        filled_tube,
        {
            "fc": Lognormal(43, cov=0.15),
            "fy": Lognormal(410, cov=0.06),
            "wall": Normal(8, 0.3),
            "eccentricity": Normal(80, 12),
            "theta_R": Lognormal(1.05, cov=0.1),
            "theta_E": Lognormal(1, cov=0.07),
            "permanent": Normal(1150, cov=0.1),
            "sustained": Gamma(250, cov=0.5),
            "transient": Gumbel(300, cov=0.35),
        },
        pf=3.036e-5,
        pf_cov=0.0025,
    ),
    "sway-frame": Member(
        sway_frame,
        {
            "E": Lognormal(210e6, cov=0.03),
            "column_inertia": Normal(251.7e-6, cov=0.03),
            "beam_inertia": Normal(337.4e-6, cov=0.03),
            "joint_stiffness": Lognormal(60e3, cov=0.25),
            "base_stiffness": Lognormal(15e3, cov=0.4),
            "out_of_plumb": Normal(0, 0.0015),
            "permanent": Normal(5, cov=0.1),
            "imposed": Gamma(0.9, cov=0.6),
            "wind_pressure": Gumbel(0.6, cov=0.25),
            "force_coefficient": Normal(1.2, cov=0.12),
            "theta": Lognormal(1, cov=0.1),
        },
        pf=4.280e-4,
        pf_cov=0.0018,
    ),
}
