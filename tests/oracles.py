"""Answers that share no code with the package."""

import numpy as np

from wavis_plugins.opensees.structures.five_storey_frame import STOREYS


def frame_sway(**x):
    """The five-storey frame's roof sway by the direct stiffness method, for arrays of variables."""
    count = max(np.size(value) for value in x.values())
    stiffness, loads = np.zeros((count, 72, 72)), np.zeros((count, 72))

    def add(start, end, section, modulus, length, is_column):
        area, inertia = x[f"A_{section}"], x[f"I_{section}"]
        shear = 12 * inertia * 2.6 / (area * 5 / 6 * length**2)
        axial, bending = modulus * area / length, modulus * inertia / (length**3 * (1 + shear))
        lever = 6 * length * (-1 if is_column else 1)
        near, far = (4 + shear) * length**2, (2 - shear) * length**2
        along, across = (1, 0) if is_column else (0, 1)
        for i, a in enumerate([3 * start + along, 3 * end + along]):
            for j, b in enumerate([3 * start + along, 3 * end + along]):
                stiffness[:, a, b] += axial if i == j else -axial
        freedoms = [3 * start + across, 3 * start + 2, 3 * end + across, 3 * end + 2]
        terms = [
            [12, lever, -12, lever],
            [lever, near, -lever, far],
            [-12, -lever, 12, -lever],
            [lever, far, -lever, near],
        ]
        for a, row in zip(freedoms, terms, strict=True):
            for b, term in zip(freedoms, row, strict=True):
                stiffness[:, a, b] += bending * term

    for floor, (outer, inner, outer_beam, middle_beam, load) in enumerate(STOREYS, start=1):
        height = 4.8768 if floor == 1 else 3.6576
        for line, section in enumerate([outer, inner, inner, outer]):
            add(4 * floor + line - 4, 4 * floor + line, section, x["E_column"], height, True)
        for bay, (section, span) in enumerate([(outer_beam, 7.62), (middle_beam, 9.144), (outer_beam, 7.62)]):
            add(4 * floor + bay, 4 * floor + bay + 1, section, x["E_beam"], span, False)
        loads[:, 12 * floor] = x[load]
    return np.linalg.solve(stiffness[:, 12:, 12:], loads[:, 12:, None])[:, -3, 0]


def truss_sag(E1, E2, A1, A2, **loads):
    """The 23-bar truss's midspan deflection, by virtual work."""
    P = np.transpose([loads[f"P{number}"] for number in range(1, 7)])
    return P @ [36, 100, 140, 140, 100, 36] / (E1 * A1) + 2 * np.sqrt(2) * P @ [1, 3, 5, 5, 3, 1] / (E2 * A2)


def portal_load_factor(M1, M2, M3, M4, M5, H, V):
    """The least of the sway, beam and combined mechanisms."""
    sway, beam, combined = M1 + M2 + M4 + M5, M2 + 2 * M3 + M4, M1 + 2 * M3 + 2 * M4 + M5
    return np.min([sway / (5 * H), beam / (5 * V), combined / (5 * H + 5 * V)], axis=0)
