"""The learner's first round: a design that spreads out, and probes for pockets among the likely values."""

import math
from typing import NamedTuple

import numpy as np

from wavis_plugins.builtin.learner.next_calls import CANDIDATES_PER_CALL, random_directions
from wavis_plugins.builtin.learner.tuning import FirstRoundTuning
from wavis_plugins.contracts import Task
from wavis_plugins.toolkit import FEW_DIMENSIONS, Array, DiscreteAxes, Pockets, furthest_apart


class FirstRound(NamedTuple):
    """The points of the first round."""

    points: Array
    probes: int
    """How many of them look for pockets."""
    is_warm: bool
    """Whether an earlier study's calls have taken the place of the design."""


def first_round(
    task: Task, size: int, initial: int | None, tuning: FirstRoundTuning, rng: np.random.Generator
) -> FirstRound:
    """Choose at most `size` calls. `initial` is the size of the design, if the user has set it."""
    dataset, axes = task.dataset, task.typical_event.axes
    width = dataset.inputs.standardised.shape[1]
    fewest = 2 * tuning.first_calls if axes.solver_setting else tuning.first_calls
    wanted = max(fewest, width + min(width, tuning.spare_first_calls))
    wanted -= int(np.sum(dataset.is_earlier & dataset.is_comparable))
    design = dataset.points[:0]
    if wanted > 0:
        count = initial or whole_batches(min(wanted, tuning.first_share * size), task.batch_size, size)
        design = spread_over_events(task, _design(min(count, size), axes.dim, task, tuning, rng), rng)
    offered = size + int(np.sum(~dataset.is_earlier))
    most = min(tuning.most_probes, (offered - tuning.unprobed_calls) // 2, size - len(design))
    if axes.solver_setting:
        probes = _probes_along_a_parameter(task, most, size - len(design), tuning, rng)
    else:
        probes = _probes_among_the_variables(task, design, most, rng)
    return FirstRound(np.concatenate([design, probes]), len(probes), wanted <= 0)


def whole_batches(count: float, batch_size: int, most: int) -> int:
    """Round a number of calls to whole batches: at least one, and else no more than fit into `most`."""
    return min(batch_size * max(min(round(count / batch_size), most // batch_size), 1), most)


def spread_over_events(task: Task, u: Array, rng: np.random.Generator) -> Array:
    """Return the points of these u, with the discrete values and the aim's events spread among them."""
    u = DiscreteAxes(task.typical_event.axes).balance_values(u, rng)
    events = task.aim.first_events((rng.permutation(len(u)) + 0.5) / len(u))
    return np.concatenate([event.axes.points(row[None]) for event, row in zip(events, u, strict=True)])


def _design(count: int, dim: int, task: Task, tuning: FirstRoundTuning, rng: np.random.Generator) -> Array:
    """Return points that are far apart in a shell about the origin, or in many dimensions normal draws."""
    if scale := task.aim.first_scale:
        return scale * rng.standard_normal((count, dim))
    if dim > FEW_DIMENSIONS:
        widest = 1 + (tuning.widest_scale - 1) * math.sqrt(FEW_DIMENSIONS / dim)
        return rng.uniform(1, widest, (count, 1)) * rng.standard_normal((count, dim))
    nearest, furthest = tuning.first_radii
    radii = nearest + (furthest - nearest) * np.sqrt(rng.random(CANDIDATES_PER_CALL * count))
    candidates = radii[:, None] * random_directions(len(radii), dim, rng)
    return candidates[furthest_apart(candidates, count)]


def _probes_among_the_variables(task: Task, design: Array, most: int, rng: np.random.Generator) -> Array:
    """Place calls to hit the pockets that the others miss. In many variables the design has such draws."""
    dataset, axes = task.dataset, task.typical_event.axes
    read = axes.space.solver_axes
    if most <= 0 or not 0 < len(read) <= FEW_DIMENSIONS:
        return design[:0]
    known = np.concatenate([dataset.points[dataset.is_comparable], design])[:, read]
    probes = Pockets(len(read), rng).probes(known, most, task.batch_size, rng)
    if not len(probes):
        return design[:0]
    u = rng.standard_normal((len(probes), axes.dim))
    u[:, read] = probes
    return spread_over_events(task, u, rng)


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
