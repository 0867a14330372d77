"""Active learning: fit the surrogates, call where they leave the most error, and so on."""

from collections.abc import Callable, Sequence
from functools import cache

import numpy as np

from wavis_plugins.calls.event import Event
from wavis_plugins.geometry.wide_draws import FEW_DIMENSIONS, WIDENING, WIDEST, wide_draws
from wavis_plugins.host.contracts import Array
from wavis_plugins.learning.goal import Aim, Goal
from wavis_plugins.learning.inputs import Inputs
from wavis_plugins.learning.next_calls import (
    cross_checks,
    exploration,
    first_design,
    learning_points,
    spread_out,
)
from wavis_plugins.learning.probes import MOST_PROBES, call_spread, probe
from wavis_plugins.learning.surrogates import Look, Surrogates
from wavis_plugins.learning.tails import Tails

FEWEST_FIRST_CALLS, FIRST_CALLS_A_PARAMETER, LARGEST_FIRST_SHARE = 16, 16, 3 / 4
# In many variables they are one for each, and so many more.
SPARE_FIRST_CALLS = 24
# Of an earlier study's points, besides one for each input, where the evidence needs calls of its own.
REVISITED = 16
# Beyond this, the M stage's calls teach the surrogates as much, and also count towards the estimate.
ENOUGH_CALLS, ENOUGH_CALLS_A_VARIABLE = 400, 3
# Over a parameter's range the M stage's calls are divided, so learning takes only this share of its own.
RANGE_SHARE, FEWEST_OVER_A_RANGE = 0.5, 100
# Each round adds this share of the calls so far.
GROWTH = 1 / 6
# The surrogates learn across the events, so a round need not look at all of them.
MOST_LOOKS = 4
# However lost the surrogates are at one event, the others get calls too.
LARGEST_UNIT_ERROR = 1.0
EXPLORING_SHARE, SURE_EXPLORING_SHARE, SURE_UNIT_ERROR = 1 / 8, 3 / 4, 0.03
# Of a round, for discrete values that have had no severe call. The rest still learns the boundary.
CHECKING_SHARE = 3 / 4
# With a target, learning ends once so many fits in a row expect an M stage of this share of the calls so far.
SETTLED_FITS, PLANNED_M_SHARE = 3, 0.25
# With fewer calls, besides those for pockets, a second mode may be unmet. A provisional fit needs more.
SEARCH_CALLS_A_VARIABLE, PROVISIONAL_CALLS_A_VARIABLE = 6, 18
# A surrogate that is sure of itself has been tested enough after so many calls.
SURE_CALLS, SURE_CALLS_A_VARIABLE = 200, 20
# An output with no more values than this is a verdict.
VERDICTS = 3
# A surrogate whose single call would leave a larger error than this does not pay as a control variate.
WORST_UNIT_ERROR = 6
# Where allowed, it is given up if so many fits in a row say so, after so many calls beyond its inputs.
LATEST_FITS, TRIAL_CALLS = 3, 300


def learn(
    aim: Aim, surrogates: Surrogates, rng: np.random.Generator, initial: int | None, *, may_give_up: bool
) -> bool:
    """Until the calls are spent or no more are needed. False if there is nothing that it can learn."""
    [lead] = aim.first_events(np.array([0.5]))
    width, batch, offered = Inputs(lead).width, lead.batch_size, lead.calls + lead.remaining
    is_warm = _start(aim, lead, width, initial, rng)
    if not _has_a_slope(aim, lead, rng):
        return False
    probes = probe(aim, lead, offered, rng)
    most = (
        min(max(RANGE_SHARE * offered, FEWEST_OVER_A_RANGE), ENOUGH_CALLS)
        if lead.spans_a_parameter
        else ENOUGH_CALLS
    )
    enough = max(most, ENOUGH_CALLS_A_VARIABLE * width)
    tails, first_calls, worst = Tails(lead), lead.calls, list[float]()
    settled = first_settled = SETTLED_FITS - 1 if is_warm else int(2 * probes > MOST_PROBES)
    while True:
        goals, made, target = aim.goals(), lead.calls, lead.target_cov
        look_at = cache(surrogates.look)
        looks = [look_at(goal) for goal in _some_of(goals, rng)]
        errors, known = np.array([look.unit_error for look in looks]), len(looks[0].surrogate.training.inputs)
        worst.append(errors.min())
        if may_give_up and made >= TRIAL_CALLS + lead.dim and min(worst[-LATEST_FITS:]) > WORST_UNIT_ERROR:
            return False
        # The first fit's pf may be far off, so the tails wait for the second if the calls allow.
        is_due = is_warm or first_settled or made > first_calls or lead.remaining < 2 * first_calls
        if is_due and tails.visit(_rarest(goals, look_at), surrogates, rng):
            settled = first_settled
            continue
        # The longer the surrogates have been learning, the less they will gain from learning on.
        planned = max(made, min(known, SURE_CALLS / 2)) * max(PLANNED_M_SHARE, made / enough)
        settings = len({goal.event.solver_setting for goal in goals})
        is_sure = errors.max() < SURE_UNIT_ERROR and known >= max(
            SURE_CALLS, SURE_CALLS_A_VARIABLE * lead.dim
        )
        is_good = is_sure or bool(target and settings * np.mean((errors / target) ** 2) < planned)
        is_provisional = any(look.surrogate.is_provisional for look in looks)
        each = PROVISIONAL_CALLS_A_VARIABLE if is_provisional else SEARCH_CALLS_A_VARIABLE
        is_good &= known - probes >= each * min(len(lead.solver_axes), FEW_DIMENSIONS)
        checks = cross_checks(looks[0], rng)
        has_failed = any(look.surrogate.has_seen_a_failure for look in looks)
        settled = settled + 1 if is_good and has_failed and not len(checks) else 0
        # A last part of a batch would leave workers idle, and the M stage can use those calls.
        if (
            settled >= SETTLED_FITS
            or lead.remaining < (batch if made > 4 * batch else 1)
            or made - probes >= enough
        ):
            return True
        size = min(_in_batches(GROWTH * (made - probes), lead), lead.remaining)
        lead.call_each(_next_calls(size, looks, checks[: int(CHECKING_SHARE * size)], rng))


def _start(aim: Aim, lead: Event, width: int, initial: int | None, rng: np.random.Generator) -> bool:
    """The first design. It says whether an earlier study's calls have made that needless."""
    training, fewest = lead.training(), FEWEST_FIRST_CALLS + FIRST_CALLS_A_PARAMETER * lead.spans_a_parameter
    wanted = max(fewest, width + min(width, SPARE_FIRST_CALLS)) - training.is_alike[: training.earlier].sum()
    if wanted <= 0:
        if lead.door.settings > 1:  # the earlier calls say nothing of the evidence's own settings
            alike = np.flatnonzero(lead.door.earlier.is_alike)
            count = min(len(alike), REVISITED + width, lead.remaining)
            lead.revisit(alike[spread_out(lead.door.earlier.inputs[alike], count)])
        return True
    count = min(
        initial or _in_batches(min(wanted, LARGEST_FIRST_SHARE * lead.remaining), lead), lead.remaining
    )
    if count:
        scale = aim.first_scale
        u = scale * rng.standard_normal((count, lead.dim)) if scale else first_design(count, lead.dim, rng)
        call_spread(aim, lead, u, rng)
    return False


def _has_a_slope(aim: Aim, lead: Event, rng: np.random.Generator) -> bool:
    """Wider draws follow while the calls show no failure, and no slope to follow towards one."""
    events, widening = {event.limit: event for event in aim.first_events((np.arange(64) + 0.5) / 64)}, 1.0
    while True:
        margins = [event.training().history.g for event in events.values()]
        if any((g <= 0).any() or len(np.unique(g)) > min(VERDICTS, len(g) // 4) for g in margins):
            return True
        if lead.remaining <= lead.calls:
            return False
        count = min(_in_batches(lead.calls / 2, lead), lead.remaining)
        call_spread(aim, lead, wide_draws(count, lead.dim, rng, widening), rng)
        widening = min(widening * WIDENING, WIDEST)


def _in_batches(count: float, event: Event) -> int:
    batch = event.batch_size
    return batch * max(min(round(count / batch), event.remaining // batch), 1)


def _leading(goals: Sequence[Goal]) -> list[Goal]:
    """Those of the most weight. One under a hazard stands for the rate, which outweighs any point."""
    weights = np.array([goal.weight + goal.event.dim for goal in goals])
    return [goal for goal, weight in zip(goals, weights, strict=True) if weight == weights.max()]


def _rarest(goals: Sequence[Goal], look_at: Callable[[Goal], Look]) -> Look:
    """Of the leading goals. Along a parameter, that is one of the two at the ends."""
    by_limit: dict[object, list[Goal]] = {}
    for goal in _leading(goals):
        by_limit.setdefault(goal.event.limit.name, []).append(goal)
    ends = [goal for own in by_limit.values() for goal in (own[0], own[-1])]
    return min(map(look_at, ends), key=lambda look: look.pf)


def _some_of(goals: Sequence[Goal], rng: np.random.Generator) -> list[Goal]:
    """One of the weightiest, and then others at even steps through the list."""
    leading = _leading(goals)
    first = leading[rng.integers(len(leading))] if leading[1:] else leading[0]
    others = [goal for goal in goals if goal is not first]
    if len(others) < MOST_LOOKS:
        return [first, *others]
    steps = (np.arange(MOST_LOOKS - 1) + rng.random()) * len(others) / (MOST_LOOKS - 1)
    return [first, *(others[int(step)] for step in steps)]


def _next_calls(
    size: int, looks: Sequence[Look], checks: Array, rng: np.random.Generator
) -> list[tuple[Event, Array]]:
    errors = np.array([min(look.unit_error, LARGEST_UNIT_ERROR * look.goal.weight) for look in looks])
    size -= len(checks)
    # Where the surrogates are sure of themselves, calls are better spent on testing them.
    exploring = int(size * (SURE_EXPLORING_SHARE if errors.max() < SURE_UNIT_ERROR else EXPLORING_SHARE))
    shares = np.cumsum(errors + 1e-12)
    counts = np.diff(np.floor((size - exploring) * shares / shares[-1] + rng.random()), prepend=0).astype(int)
    asked = [
        (look.goal.event, learning_points(count, look))
        for look, count in zip(looks, counts, strict=True)
        if count
    ]
    explored = looks[int(rng.integers(len(looks)))]
    far = exploration(size - sum(len(u) for _, u in asked), explored, rng)
    return [(looks[0].goal.event, checks), *asked, (explored.goal.event, far)]
