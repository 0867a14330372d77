"""A check of whether one variable, far out in a tail, makes the model fail by itself.

Neither a trend nor subset simulation can find such a discontinuity. So their estimates are compared with the
tails that a few calls have shown to fail.
"""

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
from wavis_plugins.host.contracts import Array, FailureSample, Indices, Mask
from wavis_plugins.host.notices import Rejection
from wavis_plugins.variables.joint import Variables
from wavis_plugins.variables.space import Space

# The tails are visited at this depth, beyond which one holds 3e-8.
DEPTH = 5.4
# A sampler whose calls have reached this depth in every tail has made the check itself.
DEPTH_OF_A_SEARCH = 3.5
# There is one group of variables for each so many calls that are left, so the check takes a small share.
CALLS_PER_GROUP = 40
# With fewer groups, the other variables of a group would drown a discontinuity. More are not worth the calls.
FEWEST_GROUPS, MOST_GROUPS = 8, 20
# At most so many failing tails are measured, each by so many bisections and then so many random calls.
MOST_TAILS, BISECTIONS, TYPICAL_DRAWS = 4, 5, 6
# An estimate that gives a tail less than this share of what it holds has missed it.
LEAST_FOUND = 1 / 3


@dataclass(frozen=True, eq=False)
class FailingTail:
    """The half-space u·direction > depth, in which failures have a probability of at least `least_pf`."""

    direction: Array
    depth: float
    least_pf: float


def tail_depth(space: Space, points: Array) -> float | None:
    """Return how far these calls went into both tails of every continuous variable that the solver reads."""
    depths = depths_reached(space.variables.transform.axis_scores, points[:, : space.dim])[_visited(space)]
    return float(depths.min()) if len(depths) else None


def _visited(space: Space) -> Indices:
    """Return the axes that have tails to visit: those of the continuous variables that the solver reads."""
    return np.setdiff1d(space.solver_axes, list(space.variables.steps))


def failing_tails(
    samples: Mapping[Goal, FailureSample],
    door: Door,
    limit_state: Callable[[Event], SolverLimitState],
    rng: np.random.Generator,
) -> dict[Goal, list[FailingTail]]:
    """Find the failing tails of the goals that no surrogate has learnt.

    Each limit state is searched once, at its most severe event. The calls are outside the estimate, since
    they would bend a trend.
    """
    by_limit: dict[str, list[Goal]] = {}
    for goal, sample in samples.items():
        if sample.first_level is not None and (limit_state(goal.event).history.g[:1] > 0).any():
            by_limit.setdefault(goal.event.limit.name, []).append(goal)
    tails: dict[Goal, list[FailingTail]] = {}
    for goals in by_limit.values():
        worst, *others = sorted(goals, key=lambda goal: limit_state(goal.event).history.g[0])
        directions = _failing_directions(worst.event, door, samples[worst], rng)
        tails[worst] = [_measured(each, worst.event, door, rng) for each in directions]
        for goal in others:
            tails[goal] = tails[worst]
            if door.remaining > CALLS_PER_GROUP * len(others):
                tails[goal] = [_measured(each, goal.event, door, rng) for each in directions]
    return tails


def _fails(event: Event, door: Door, u: Array) -> Mask:
    """Call the solver at these points. A call with no value is not retried, so it is no proof of failure."""
    u = np.pad(u, ((0, 0), (0, event.axes.dim - u.shape[1])))
    if event.on_error != "collapse":
        event = replace(event, on_error="count-as-safe")
    return event.holds(u, door.call_outside_the_estimate(event.axes.points(u)))


def _failing_directions(
    event: Event, door: Door, sample: FailureSample, rng: np.random.Generator
) -> list[Array]:
    """Visit the tails in groups, and halve each group that fails unexpectedly until one variable is left."""
    reached = tail_depth(event.axes.space, door.ledger.points)
    count = min(door.remaining // CALLS_PER_GROUP, MOST_GROUPS)
    if reached is None or reached >= DEPTH_OF_A_SEARCH or count < FEWEST_GROUPS:
        return []
    axes = _visited(event.axes.space)
    count = min(count, len(axes))
    groups, found = tail_groups(axes, event.axes.dim, count, rng), list[Array]()
    while len(groups):
        u = tail_points(event.axes.correlate, groups, DEPTH)
        is_surprise = _fails(event, door, u)
        if sample.guide:
            is_surprise &= probabilities_of(sample.guide, u) < 0.5
        found.extend(u[is_surprise & (np.count_nonzero(groups, axis=1) == 1)])
        groups = halved_groups(groups[is_surprise])[: min(count, door.remaining // 2)]
    return [unit_vector(u[: event.axes.space.dim]) for u in found[:MOST_TAILS]]


def _measured(direction: Array, event: Event, door: Door, rng: np.random.Generator) -> FailingTail:
    """Find by bisection from what depth the model fails along this direction, and then how often."""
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
    """Reject the estimate for each tail that it has missed, unless its interval has room for that tail."""
    if not estimate.is_found:
        return estimate
    failed_checks, sample = [], estimate.sample
    room = estimate.interval[1] - estimate.pf if estimate.interval else 0
    for tail in tails:
        is_inside = sample.points[:, : variables.dim] @ tail.direction > tail.depth
        found = estimate.pf * sample.weights[is_inside].sum()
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
