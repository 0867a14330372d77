"""A check on a study whose sampler could not learn a switch: does one variable fail the model by itself?"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import scipy

from wavis_plugins.calls.limit_state import CountedLimitState
from wavis_plugins.estimation.findings import Findings
from wavis_plugins.estimation.guided.pool import chances_of
from wavis_plugins.geometry.tail_visits import tail_directions, visited
from wavis_plugins.geometry.tails import depth_reached
from wavis_plugins.host.contracts import Array, Guide, Mask
from wavis_plugins.variables.joint import Variables

# The tail beyond the first depth holds 3e-8. A sampler whose calls have reached the second has looked itself.
DEPTH, LOOKED_AT = 5.4, 3.5
# With fewer groups, the other variables of a group would drown a switch.
FEWEST_GROUPS, MOST_GROUPS, CALLS_A_GROUP = 8, 20, 40
MOST_CULPRITS, BISECTIONS, TYPICAL_DRAWS = 4, 5, 6
# An estimate that gives a tail under this share of what it holds has missed it.
LEAST_FOUND = 1 / 3


@dataclass(frozen=True, eq=False)
class FailingTail:
    direction: Array
    depth: float
    least_pf: float


def failing_tails(
    limit_state: CountedLimitState, guide: Guide | None, rng: np.random.Generator
) -> list[FailingTail]:
    """The calls are aside, since points so far out would bend a trend."""
    reached = depth_reached(limit_state.history.u, limit_state.correlate, limit_state.steps)
    count = min(limit_state.remaining // CALLS_A_GROUP, MOST_GROUPS)
    if reached is None or reached >= LOOKED_AT or count < FEWEST_GROUPS or limit_state.history.g[0] <= 0:
        return []

    def are_surprising(u: Array) -> Mask:
        return limit_state.fail_aside(u) & (chances_of(guide, u) < 0.5 if guide else True)

    directions = tail_directions(limit_state)
    culprits = visited(directions, min(count, len(directions)), DEPTH, are_surprising, limit_state, rng)
    return [_measured(direction, limit_state, rng) for direction in culprits[:MOST_CULPRITS]]


def _measured(direction: Array, limit_state: CountedLimitState, rng: np.random.Generator) -> FailingTail:
    safe, failing = 0.0, DEPTH
    for _ in range(BISECTIONS):
        middle = (safe + failing) / 2
        [fails] = limit_state.fail_aside(middle * direction[None])
        safe, failing = (safe, middle) if fails else (middle, failing)
    # Among many variables the medians are no typical point, so the others are now drawn.
    u = rng.standard_normal((TYPICAL_DRAWS, len(direction)))
    failures = limit_state.fail_aside(u + np.outer(failing - u @ direction, direction)).sum()
    share = max(failures - 1, 0) / TYPICAL_DRAWS
    return FailingTail(direction, failing, share * float(scipy.special.ndtr(-failing)))


def held_to(findings: Findings, tails: Sequence[FailingTail], variables: Variables) -> Findings:
    """With an objection for each tail that it has missed, unless its interval has room for that."""
    objections, room = [], (findings.interval or (0, findings.pf))[1] - findings.pf
    for tail in tails:
        found = findings.pf * findings.weights[findings.points @ tail.direction > tail.depth].sum()
        if found < LEAST_FOUND * tail.least_pf and tail.least_pf - found > room:
            axis = np.abs(variables.dependence.amplitudes(tail.direction[None])).argmax()
            name = next(name for name, axes in variables.dependence.axes.items() if axis in axes)
            objections.append(
                f"it misses that {name} alone fails the model from {tail.depth:.1f} standard deviations out, "
                f"which makes pf at least {tail.least_pf:.0e}. Study that tail apart, or use fewer variables."
            )
    return replace(findings, objections=[*objections, *findings.objections])
