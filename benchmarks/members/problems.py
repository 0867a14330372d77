"""The members that the method was tuned with, and the rough problems that test its verdicts."""

import numpy as np

import wavis_plugins as wavis
from benchmarks import further_problems
from benchmarks.fewest_calls.problem import CLOSED_FORMS
from benchmarks.gate.studies import PRINTED, PRINTED_COV
from benchmarks.hard.problems import PROBLEMS as HARD
from benchmarks.members.member import Member
from benchmarks.repeats import STRUCTURES
from wavis_plugins.host.contracts import Array

# The ten-bar truss has two square bays. Its nodes are in units of a bay, and the last two are on the wall.
TRUSS_NODES = np.array([(2, 0), (2, 1), (1, 0), (1, 1), (0, 0), (0, 1)])
TRUSS_BARS = [(0, 1), (0, 2), (0, 3), (1, 2), (1, 3), (2, 3), (2, 4), (2, 5), (3, 4), (3, 5)]


def ten_bar(**areas: Array) -> Array:
    """Give the margin of a cantilever truss's tip against a sag of 18 in, after Wei and Rahman (2007).

    The bays are 360 in wide, E is 1e7 psi, and each of the two free lower nodes carries 1e5 lb.
    """
    bay, modulus, free = 360.0, 1e7, 8
    stiffness = 0
    for (start, end), area in zip(TRUSS_BARS, areas.values(), strict=True):
        span = bay * (TRUSS_NODES[end] - TRUSS_NODES[start])
        length = np.linalg.norm(span)
        elongation = np.zeros(TRUSS_NODES.shape)
        elongation[start], elongation[end] = -span / length, span / length
        elongation = elongation.ravel()[:free]
        stiffness = stiffness + np.multiply.outer(modulus * area / length, np.outer(elongation, elongation))
    loads = np.zeros((free, 1))
    loads[[1, 5]] = -1e5
    return 18 + np.linalg.solve(stiffness, loads)[:, 1, 0]


def pipe_crack(flow_stress: Array, half_angle: Array) -> Array:
    """Give the margin of a cracked pipe against net-section collapse, after Verma and others (2015).

    The units are MN and m.
    """
    radius, thickness, moment = 0.3377, 0.03377, 3.0
    net_section = np.cos(half_angle / 2) - np.sin(half_angle) / 2
    return 4 * thickness * radius**2 * flow_stress * net_section - moment


def steel_column(permanent: Array, variable: Array, bow: Array, fy: Array, E: Array) -> Array:
    """Give 1 − σ / fy of a bowed H column to second order, after Papaioannou and Straub (2021).

    The units are N and mm.
    """
    length, width, depth, flange, web = 7500, 250, 250, 15, 10
    area = 2 * width * flange + depth * web
    inertia = depth * web**3 / 12 + 2 * flange * width**3 / 12
    load, euler_load = permanent + variable, np.pi**2 * E * inertia / length**2
    moment = load * bow / (1 - load / euler_load)
    return 1 - (load / area + moment * (width / 2) / inertia) / fy


def _built_in(name: str) -> Member:
    """Hide a built-in formula in a function, so that the method sees no more of it than of a solver."""
    problem = wavis.create("evaluator", name)
    pf_cov = PRINTED_COV if name in PRINTED else 0
    return Member(lambda **x: problem(**x), problem.variables, problem.reference, pf_cov)


def _structure(name: str, pf_cov: float) -> Member:
    """Take the variables of a built-in OpenSees structure, and the closed form of its g."""
    model = wavis.create("evaluator", name)
    options = {key: getattr(model, key, None) for key in ("correlation", "correlation_kind")}
    return Member(CLOSED_FORMS[name], model.variables, STRUCTURES[name], pf_cov, options)


def _further(name: str) -> Member:
    problem = further_problems.Problem(name)
    return Member(lambda **x: problem(**x), problem.variables, further_problems.REFERENCES[name])


def _hard(name: str) -> Member:
    problem = HARD[name]
    return Member(problem.g, problem.variables, problem.pf, problem.pf_cov)


MEMBERS = {
    "pipe-crack": Member(
        pipe_crack,
        {"flow_stress": wavis.Normal(301.079, 14.78), "half_angle": wavis.Normal(0.503, 0.049)},
        pf=3.427e-2,
    ),
    "three-span-beam": _built_in("three-span-beam"),
    "steel-column": Member(
        steel_column,
        {
            "permanent": wavis.Normal(2e5, 2e4),
            "variable": wavis.Gumbel(4e5, 6e4),
            "bow": wavis.Normal(30, 10),
            "fy": wavis.Lognormal(400, cov=0.08),
            "E": wavis.Lognormal(2.1e5, cov=0.04),
        },
        pf=8.286e-4,
    ),
    "rp14": _built_in("rp14"),
    "two-storey": _built_in("two-storey"),
    "rp8": _built_in("rp8"),
    "rp38": _built_in("rp38"),
    "ten-bar": Member(
        ten_bar,
        {f"A{bar}": wavis.TruncatedNormal(2.5, 0.5, lower=1e-5) for bar in range(1, 11)},
        pf=0.1397,
    ),
    "truss-23": _structure("truss-23", pf_cov=PRINTED_COV),
    "five-storey-frame": _structure("five-storey-frame", pf_cov=0.006),
}

# Noise, steps, a wave, a jump and a time history: none is a sum or a product of powers.
ROUGH = {
    **{name: _further(name) for name in ("solver-noise", "staircase", "wavy", "snap-through")},
    "quake-2": _hard("quake-2"),
}
