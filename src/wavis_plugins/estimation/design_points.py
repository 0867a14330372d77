"""The most likely point of each failure mode, in the user's units."""

from wavis_plugins.contracts import History
from wavis_plugins.estimation.findings import Findings
from wavis_plugins.geometry.modes import find_modes
from wavis_plugins.inputs.variables import Variables
from wavis_plugins.result import DesignPoint

# A smaller share is a stray draw or two, whose place says nothing sure.
SMALLEST_SHARE = 0.01


def design_points(findings: Findings, history: History, variables: Variables) -> tuple[DesignPoint, ...]:
    modes = [m for m in find_modes(findings.points, findings.weights, history) if m.share >= SMALLEST_SHARE]
    total = sum(mode.share for mode in modes)
    return tuple(
        DesignPoint(
            x=variables.named(variables.to_user(mode.boundary.point[None])[0]),
            beta=mode.boundary.beta,
            share=mode.share / total,
        )
        for mode in modes
    )
