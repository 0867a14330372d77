"""A check where no surrogate could learn a discontinuity: does one variable fail the model by itself?"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import scipy

from wavis_plugins.calls.door import Door
from wavis_plugins.calls.limit_state import SolverLimitState
from wavis_plugins.estimation.probability import Probability
from wavis_plugins.estimation.target import probabilities_of
from wavis_plugins.events.event import Event
from wavis_plugins.events.goal import Goal
from wavis_plugins.geometry.samples import unit_vector
from wavis_plugins.geometry.tails import depths_reached, halved_groups, tail_groups, tail_points
from wavis_plugins.host.contracts import Array, FailureSample, Mask
from wavis_plugins.host.notices import Rejection
from wavis_plugins.variables.joint import Variables
from wavis_plugins.variables.space import Space

# The tail beyond the first depth holds 3e-8. A sampler whose calls have reached the second has looked itself.
DEPTH, LOOKED_AT = 5.4, 3.5
# With fewer groups, the other variables of a group would drown a discontinuity.
FEWEST_GROUPS, MOST_GROUPS, CALLS_A_GROUP = 8, 20, 40
MOST_CULPRITS, BISECTIONS, TYPICAL_DRAWS = 4, 5, 6
# An estimate that gives a tail under this share of what it holds has missed it.
LEAST_FOUND = 1 / 3


@dataclass(frozen=True, eq=False)
class FailingTail:
    direction: Array
    depth: float
    least_pf: float


def tail_depth(space: Space, points: Array) -> float | None:
    """How far these calls went into both tails of every continuous variable that the solver reads."""
    others = {*space.variables.steps, *np.setdiff1d(range(space.dim), space.solver_axes).tolist()}
    depths = depths_reached(space.variables.transform.axis_scores, points[:, : space.dim])
    depths = np.delete(depths, list(others))
    return float(depths.min()) if len(depths) else None


def failing_tails(
    samples: Mapping[Goal, FailureSample],
    door: Door,
    limit_state: Callable[[Event], SolverLimitState],
    rng: np.random.Generator,
) -> dict[Goal, list[FailingTail]]:
    """Each limit state's are found at its most severe event. The calls stay aside, not to bend a trend."""
    unlearnt: dict[str, list[Goal]] = {}
    for goal in (goal for goal, sample in samples.items() if sample.first_level is not None):
        if len(history := limit_state(goal.event).history) and history.g[0] > 0:
            unlearnt.setdefault(goal.event.limit.name, []).append(goal)
    tails: dict[Goal, list[FailingTail]] = {}
    for goals in unlearnt.values():
        lead, *others = sorted(goals, key=lambda goal: limit_state(goal.event).history.g[0])
        tails[lead] = [
            _measured(each, lead.event, door, rng) for each in _culprits(lead.event, door, samples[lead], rng)
        ]
        for goal in others:
            can_measure = door.remaining > CALLS_A_GROUP * len(others)
            tails[goal] = [
                _measured(tail.direction, goal.event, door, rng) if can_measure else tail
                for tail in tails[lead]
            ]
    return tails


def _fails(event: Event, door: Door, u: Array) -> Mask:
    """A call with no value is not tried again, so it is no proof."""
    u = np.pad(u, ((0, 0), (0, event.axes.dim - u.shape[1])))
    if event.on_error != "collapse":
        event = replace(event, on_error="count-as-safe")
    return event.holds(u, door.call_outside_the_estimate(event.axes.points(u)))


def _culprits(event: Event, door: Door, sample: FailureSample, rng: np.random.Generator) -> list[Array]:
    reached = tail_depth(event.axes.space, door.ledger.points)
    count = min(door.remaining // CALLS_A_GROUP, MOST_GROUPS)
    if reached is None or reached >= LOOKED_AT or count < FEWEST_GROUPS:
        return []
    axes = np.setdiff1d(event.axes.space.solver_axes, list(event.axes.space.variables.steps))
    count = min(count, len(axes))
    groups, found = tail_groups(axes, event.axes.dim, count, rng), list[Array]()
    while len(groups):
        u = tail_points(event.axes.correlate, groups, DEPTH)
        is_surprise = _fails(event, door, u)
        if sample.guide:
            is_surprise &= probabilities_of(sample.guide, u) < 0.5
        found.extend(u[is_surprise & (np.count_nonzero(groups, axis=1) == 1)])
        groups = halved_groups(groups[is_surprise])[: min(count, door.remaining // 2)]
    return [unit_vector(u[: event.axes.space.dim]) for u in found[:MOST_CULPRITS]]


def _measured(direction: Array, event: Event, door: Door, rng: np.random.Generator) -> FailingTail:
    safe, failing = 0.0, DEPTH
    for _ in range(BISECTIONS):
        middle = (safe + failing) / 2
        [fails] = _fails(event, door, middle * direction[None])
        safe, failing = (safe, middle) if fails else (middle, failing)
    # Among many variables the medians are no typical point, so the others are now drawn.
    u = rng.standard_normal((TYPICAL_DRAWS, len(direction)))
    failures = _fails(event, door, u + np.outer(failing - u @ direction, direction)).sum()
    share = max(failures - 1, 0) / TYPICAL_DRAWS
    return FailingTail(direction, failing, share * float(scipy.special.ndtr(-failing)))


def held_to(estimate: Probability, tails: Sequence[FailingTail], variables: Variables) -> Probability:
    """With a failed check for each tail that it has missed, unless its interval has room for that."""
    failed_checks, room = [], (estimate.interval or (0, estimate.pf))[1] - estimate.pf
    for tail in tails if estimate.is_found else ():
        found = (
            estimate.pf
            * estimate.sample.weights[
                estimate.sample.points[:, : variables.dim] @ tail.direction > tail.depth
            ].sum()
        )
        if found < LEAST_FOUND * tail.least_pf and tail.least_pf - found > room:
            axis = np.abs(variables.transform.scaled_axis_scores(tail.direction[None])).argmax()
            name = next(name for name, axes in variables.transform.axes.items() if axis in axes)
            failed_checks.append(
                Rejection(
                    "missed-tail",
                    f"it misses that {name} alone fails the model from {tail.depth:.1f} standard deviations "
                    f"out, which makes pf at least {tail.least_pf:.0e}. Run a study with only {name} random, "
                    "and add its pf, or use fewer variables.",
                )
            )
    return replace(estimate, failed_checks=[*failed_checks, *estimate.failed_checks])
