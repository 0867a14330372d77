"""The most likely point of each failure mode, in the user's units."""

import numpy as np

from wavis_plugins.contracts import History
from wavis_plugins.estimation.findings import Findings
from wavis_plugins.geometry.modes import find_modes
from wavis_plugins.inputs.variables import Variables
from wavis_plugins.result import DesignPoint

# A smaller share is a stray draw or two, whose place says nothing sure.
SMALLEST_SHARE = 0.01


def design_points(findings: Findings, history: History, variables: Variables) -> tuple[DesignPoint, ...]:
    weights = np.maximum(findings.weights, 0)
    modes = list(zip(findings.planes, findings.weights.tolist(), strict=False))
    modes = modes or [
        (mode.boundary, mode.share) for mode in find_modes(findings.points, weights / weights.sum(), history)
    ]
    modes = [(boundary, share) for boundary, share in modes if share >= SMALLEST_SHARE]
    total = sum(share for _, share in modes)
    return tuple(
        DesignPoint(
            x=variables.named(variables.to_user(boundary.point[None])[0]),
            beta=boundary.beta,
            share=share / total,
        )
        for boundary, share in modes
    )
