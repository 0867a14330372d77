"""The learner's first round. Its calls spread out, visit the tails and probe for pockets, all at once."""

import math
from typing import NamedTuple

import numpy as np

from wavis_plugins.builtin.learner.next_calls import CANDIDATES_PER_CALL, random_directions
from wavis_plugins.builtin.learner.tails import unvisited_axes
from wavis_plugins.builtin.learner.tuning import FirstRoundTuning
from wavis_plugins.contracts import Task
from wavis_plugins.toolkit import (
    FEW_DIMENSIONS,
    Array,
    DiscreteAxes,
    Pockets,
    furthest_apart,
    tail_groups,
    tail_points,
)


class FirstRound(NamedTuple):
    """The points of the first round."""

    points: Array
    probes: int
    """How many of them only look for pockets."""
    is_warm: bool
    """Whether the calls before it have taken the place of the design, and of most of the search."""


def first_round(
    task: Task, size: int, initial: int | None, tuning: FirstRoundTuning, rng: np.random.Generator
) -> FirstRound:
    """Choose at most `size` calls. `initial` is the size of the design, if the user has set it."""
    dataset, axes = task.dataset, task.typical_event.axes
    width = dataset.inputs.standardised.shape[1]
    fewest = 2 * tuning.first_calls if axes.solver_setting else tuning.first_calls
    usual = max(fewest, width + min(width, tuning.spare_first_calls))
    known = int(dataset.is_comparable.sum()) - 1  # the call at the medians is no part of a design
    offered = size + int(np.sum(~dataset.is_earlier))
    if task.rounds == 1:
        count = min(size, 2 * tuning.most_calls) if task.target_cov else size
    elif task.has_second_stage:
        count = min(usual - known, int(tuning.first_share * size) or 1)
        if axes.solver_setting or width > FEW_DIMENSIONS:  # otherwise the probes fill up the last batch
            count = whole_batches(count, task.batch_size, size)
    else:
        count = (
            min(usual, max((size + known) // 2, width + 1), size + known - min(size, tuning.later_calls))
            - known
        )
    count = 0 if known >= usual else min(initial or max(count, 0), size)
    most_probes = min(tuning.most_probes, (offered - tuning.unprobed_calls) // 2, size - count)
    if axes.solver_setting:
        design = spread_over_events(task, _design(count, task, tuning, rng), rng)
        if count and not task.has_second_stage:  # no later call can show whether the parameter acts at all
            design[:1] = task.aim.first_events(np.zeros(1))[0].axes.points(np.zeros((1, axes.dim)))
        probes = _probes_along_a_parameter(task, most_probes, size - count, tuning, rng)
        return FirstRound(np.concatenate([design, probes]), len(probes), known >= usual)
    if 0 < len(axes.space.solver_axes) <= FEW_DIMENSIONS:
        u, probes = _searching_design(task, count, most_probes, count + known >= usual, tuning, rng)
        if known >= usual and len(probes) > usual:
            # The earlier calls have hardly searched. So the tails share their calls with the pockets again.
            known, room = 0, min(usual, size - len(probes))
            u, probes = _searching_design(task, room, most_probes, True, tuning, rng, has_design=False)
    else:
        u, probes = _design(count, task, tuning, rng), np.empty(0)
    return FirstRound(spread_over_events(task, u, rng), len(probes), known >= usual)


def whole_batches(count: float, batch_size: int, most: int) -> int:
    """Round a number of calls to whole batches: at least one, and else no more than fit into `most`."""
    return min(batch_size * max(min(round(count / batch_size), most // batch_size), 1), most)


def spread_over_events(task: Task, u: Array, rng: np.random.Generator) -> Array:
    """Return the points of these u, with the discrete values and the aim's events spread among them."""
    u = DiscreteAxes(task.typical_event.axes).balance_values(u, rng)
    events = task.aim.first_events((rng.permutation(len(u)) + 0.5) / len(u)) if len(u) else []
    points = [event.axes.points(row[None]) for event, row in zip(events, u, strict=True)]
    return np.concatenate([task.dataset.points[:0], *points])


def _design(count: int, task: Task, tuning: FirstRoundTuning, rng: np.random.Generator) -> Array:
    """Return points that are far apart in a shell about the origin, or in many dimensions normal draws."""
    dim = task.typical_event.axes.dim
    if scale := task.aim.first_scale:
        return scale * rng.standard_normal((count, dim))
    if dim > FEW_DIMENSIONS or not count:
        widest = 1 + (tuning.widest_scale - 1) * math.sqrt(FEW_DIMENSIONS / dim)
        return rng.uniform(1, widest, (count, 1)) * rng.standard_normal((count, dim))
    nearest, furthest = tuning.first_radii if task.has_second_stage else tuning.few_calls_radii
    radii = nearest + (furthest - nearest) * np.sqrt(rng.random(CANDIDATES_PER_CALL * count))
    candidates = radii[:, None] * random_directions(len(radii), dim, rng)
    return candidates[furthest_apart(candidates, count)]


def _searching_design(
    task: Task,
    count: int,
    most_probes: int,
    is_full: bool,
    tuning: FirstRoundTuning,
    rng: np.random.Generator,
    *,
    has_design: bool = True,
) -> tuple[Array, Array]:
    """Return a design of about `count` calls with the probes for pockets after it, and those probes alone.

    A design that `is_full` begins with the visits to the tails. In each, one variable is far out, and the
    others lie where they hit the most pockets. Unless it `has_design`, those visits are all of it.
    """
    dataset, axes = task.dataset, task.typical_event.axes
    read = axes.space.solver_axes
    pockets, known = Pockets(len(read), rng), dataset.points[dataset.is_comparable][:, read]

    def completed(own: Array) -> Array:
        u = rng.standard_normal((len(own), axes.dim))
        u[:, read] = own
        return u

    unvisited = unvisited_axes(axes, dataset.points[dataset.is_comparable], tuning.tail_depth)
    visits = known[:0]
    if is_full and 0 < 2 * len(unvisited) <= count:
        groups = tail_groups(unvisited, axes.dim, len(unvisited), rng)
        visits = pockets.moved_across(
            known, tail_points(axes.correlate, groups, tuning.tail_depth)[:, read], rng
        )
    probes = pockets.probes(
        np.concatenate([known, visits]), min(most_probes, tuning.most_calls - len(visits)), rng
    )
    others = count - len(visits) if has_design else 0
    if len(probes) and task.rounds > 1:
        room = min(tuning.most_calls, tuning.most_calls_per_variable * len(read)) - len(visits) - len(probes)
        others = min(others, max(room, 0))
    return np.concatenate([completed(visits), _design(others, task, tuning, rng), completed(probes)]), probes


def _probes_along_a_parameter(
    task: Task, most: int, left: int, tuning: FirstRoundTuning, rng: np.random.Generator
) -> Array:
    """Call each discrete value at even steps, with the rest at their medians so that a dip shows."""
    axes, (fewest_steps, most_steps) = task.typical_event.axes, tuning.probe_steps
    discrete, points = DiscreteAxes(axes), [task.dataset.points[:0]]
    steps = min(round(most / discrete.most_values), left // discrete.most_values, most_steps)
    if steps >= fewest_steps and not task.dataset.is_earlier.any():
        count = steps * discrete.most_values
        events = task.aim.likely_events((np.arange(count) + 0.5) / count)
        u = discrete.balance_values(np.zeros((len(events), axes.dim)), rng, in_turn=True)
        points += [event.axes.points(row[None]) for event, row in zip(events, u, strict=True)]
    return np.concatenate(points)
