"""The search for a hidden jump: a variable that has no effect until it is far out in a tail."""

from dataclasses import replace

import numpy as np
import scipy

from wavis_plugins.builtin.learner.tuning import TailTuning
from wavis_plugins.contracts import Dataset, Task
from wavis_plugins.toolkit import (
    DEPTH_TOLERANCE,
    Array,
    Axes,
    Goal,
    Indices,
    JointEvent,
    SurrogateEstimate,
    depths_reached,
    evidence_of,
    halved_groups,
    history_of,
    tail_groups,
    tail_points,
)

# The depth of the visits follows pf only within this range.
PF_RANGE = 1e-9, 0.05


def unvisited_axes(axes: Axes, points: Array, depth: float) -> Indices:
    """Return the continuous axes that the solver reads, in whose two tails these points are not so deep."""
    continuous = np.setdiff1d(axes.space.solver_axes, list(axes.space.variables.steps))
    return continuous[
        depths_reached(axes.correlate, axes.from_points(points))[continuous] < depth - DEPTH_TOLERANCE
    ]


class Tails:
    """Puts each variable at both its ends, with the others at their medians. Many variables go in groups.

    A group that fails against the surrogate's prediction is halved in the next round, to find the cause.
    """

    def __init__(self, task: Task, tuning: TailTuning, rng: np.random.Generator) -> None:
        self._task, self._tuning, self._rng = task, tuning, rng
        self._event, self._dataset = task.typical_event.prior, task.dataset
        self._groups, self._depth = np.empty((0, self._event.axes.dim)), 0.0
        """The groups of the round that is out, or after `tell` those of the next."""

    def plan(self, rarest: SurrogateEstimate, size: int) -> None:
        """Plan visits to the tails that have not been seen as deep as this pf needs."""
        if len(self._groups):
            return
        goal, tuning = rarest.goal, self._tuning
        pf = goal.pf(rarest.particles.probability)
        if isinstance(goal.event, JointEvent):
            pf /= self._task.surrogates.estimate(Goal(evidence_of(goal.event))).pf or 1
        # A verdict depends on no tail that is negligible beside the allowed pf.
        pf = float(np.clip(max(pf, goal.allowed_pf or 0), *PF_RANGE))
        depth, dataset, axes = (
            -scipy.special.ndtri(10 * tuning.unseen_tail_share * pf),
            self._dataset,
            goal.event.prior.axes,
        )
        if depth <= self._depth:
            return
        # This study's calls at other values of a parameter may have been too mild to show a jump.
        counts = dataset.is_comparable & (dataset.is_earlier | (not axes.solver_setting))
        unseen = unvisited_axes(axes.held(0), dataset.points[counts], depth)
        spare = size if self._task.has_second_stage else max(size - tuning.learning_calls, 0)
        count = min(len(unseen), spare // tuning.calls_per_tail_group)
        if self._task.target_cov:
            count = min(count, tuning.most_tail_groups)
        if count:
            # An intensity that is drawn from a hazard is held where it is as rare as failure.
            event = goal.event.prior
            axes = event.axes.held(-float(scipy.special.ndtri(pf)))
            self._event = replace(event, axes=axes, is_flipped=event.is_flipped != goal.is_complement)
            self._depth = -float(scipy.special.ndtri(tuning.unseen_tail_share * pf))
            self._most_halves = max(count, 2)
            self._groups = tail_groups(unseen, axes.dim, count, self._rng)

    def ask(self, size: int) -> Array:
        """Return the points of the visits that are due. They take at most half of the calls that are left."""
        self._groups = self._groups[: size // 2]
        if not len(self._groups):
            return self._task.dataset.points[:0]
        u = tail_points(self._event.axes.correlate, self._groups, self._depth)
        self._expects_safe = self._task.surrogates.of(self._event).failure_probability(u) < 0.5
        return self._event.axes.points(u)

    def tell(self, dataset: Dataset, first_row: int) -> None:
        """Read the results of the visits, which begin at this row of the dataset."""
        self._dataset = dataset
        if count := len(self._groups):
            fails = history_of(self._event, dataset).g[first_row : first_row + count] <= 0
            self._groups = halved_groups(self._groups[fails & self._expects_safe])[: self._most_halves]
