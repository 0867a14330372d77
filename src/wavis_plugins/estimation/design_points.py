"""The most likely point of each failure mode, in the user's units."""

from dataclasses import dataclass

import numpy as np

from wavis_plugins.estimation.findings import Findings
from wavis_plugins.geometry.boundary import Boundary
from wavis_plugins.geometry.modes import find_modes
from wavis_plugins.geometry.nearest_point import refined
from wavis_plugins.geometry.samples import effective_count
from wavis_plugins.host.contracts import History
from wavis_plugins.variables.joint import Variables

# A smaller share is a stray draw or two, whose place says nothing sure.
SMALLEST_SHARE, FEWEST_POOL_POINTS = 0.01, 5
# In standard deviations.
SAME_POINT = 0.3


@dataclass(frozen=True, kw_only=True)
class DesignPoint:
    """The most likely point of one failure mode."""

    x: dict[str, float]
    beta: float
    share: float
    """Of pf."""


def design_points(findings: Findings, history: History, variables: Variables) -> tuple[DesignPoint, ...]:
    modes = list(zip(findings.planes, findings.weights.tolist(), strict=False)) or _modes(findings, history)
    modes = [(boundary, share) for boundary, share in modes if share >= SMALLEST_SHARE]
    if findings.stand_in:
        modes = _merged([(refined(boundary, findings.stand_in), share) for boundary, share in modes])
    total = sum(share for _, share in modes)
    return tuple(
        DesignPoint(
            x=variables.named(variables.to_user(boundary.point[None])[0]),
            beta=boundary.beta,
            share=share / total,
        )
        for boundary, share in modes
    )


def _modes(findings: Findings, history: History) -> list[tuple[Boundary, float]]:
    weights = np.maximum(findings.weights, 0)
    # A guide's doubts reach far into the safe domain, and would drag the boundary there.
    if findings.failing is not None and weights[findings.failing].any():
        weights = weights * findings.failing
    found = find_modes(findings.points, weights / weights.sum(), history, findings.stand_in)
    if findings.failing is not None:  # of a pool's many points, a true mode has more than a few
        found = found[:1] + [
            m for m in found[1:] if effective_count(weights[m.members]) >= FEWEST_POOL_POINTS
        ]
    return [(mode.boundary, mode.share) for mode in found]


def _merged(modes: list[tuple[Boundary, float]]) -> list[tuple[Boundary, float]]:
    shares: dict[Boundary, float] = {}
    for boundary, share in modes:
        same = (other for other in shares if np.linalg.norm(other.point - boundary.point) < SAME_POINT)
        first = next(same, boundary)
        shares[first] = shares.get(first, 0) + share
    return sorted(shares.items(), key=lambda item: -item[1])
