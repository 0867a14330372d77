"""The N stage where a reduced model may serve. It needs few calls, and the M stage's teach it as much."""

import math

import numpy as np

from wavis_plugins.builtin.learner.first_round import FirstRound
from wavis_plugins.builtin.learner.next_calls import learning_points
from wavis_plugins.builtin.learner.tails import unvisited_axes
from wavis_plugins.builtin.learner.tuning import ReducedTuning
from wavis_plugins.contracts import Dataset, Task
from wavis_plugins.toolkit import Array, Goal, history_of, tail_groups, tail_points


class ReducedStart:
    """Shortens the first round, and keeps back the rest of it in case kriging proves the better surrogate."""

    def __init__(self, task: Task, tuning: ReducedTuning, rng: np.random.Generator) -> None:
        self._task, self._tuning, self._rng, self._searches = task, tuning, rng, 0
        self._kept_back = task.dataset.points[:0]

    @property
    def is_possible(self) -> bool:
        """Whether the calls keep time histories, and an M stage will correct the reduced model."""
        return self._task.has_second_stage and bool(self._task.surrogates.reduced)

    def serves_every_goal(self) -> bool:
        """Tell whether the reduced model has won for every limit state."""
        if not self.is_possible:
            return False
        events = {goal.event.limit: goal.event for goal in self._task.aim.goals()}
        return all(map(self._task.surrogates.is_reduced, events.values()))

    def shortened(self, first: FirstRound, size: int) -> Array:
        """Return the start of the design, with the tails and the probes."""
        design, probes = np.split(first.points, [len(first.points) - first.probes])
        count, tails = int(np.clip(size * self._tuning.first_share, *self._tuning.first_calls)), design[:0]
        if self._task.typical_event.axes.solver_setting:  # any other design begins with the tails
            tails = self._tails(min(count, len(design)))
        self._kept_back = design[count - len(tails) :]
        return np.concatenate([design[: count - len(tails)], tails, probes])[:size]

    def _tails(self, calls: int) -> Array:
        """Visit the tails in groups, with a few of so many calls, where the solver's parameter is least."""
        dataset, depth = self._task.dataset, self._tuning.tail_depth
        axes = self._task.aim.first_events(np.zeros(1))[0].axes
        unvisited = unvisited_axes(axes, dataset.points[dataset.is_comparable], depth)
        if not (count := min(len(unvisited), calls // self._tuning.calls_per_tail_group)):
            return dataset.points[:0]
        return axes.points(
            tail_points(axes.correlate, tail_groups(unvisited, axes.dim, count, self._rng), depth)
        )

    def rest_of_the_design(self, size: int) -> Array:
        """Return the calls that were kept back, once."""
        rest, self._kept_back = self._kept_back[:size], self._kept_back[:0]
        return rest

    def near_unseen_limits(self, goals: list[Goal], dataset: Dataset, count: int, caution: float) -> Array:
        """Return about `count` calls near the limit states that all calls have failed, or all have passed."""
        by_limit = {goal.event.limit: goal for goal in goals}.values()
        unseen = [goal for goal in by_limit if len(set(history_of(goal.event, dataset).g <= 0)) < 2]
        points = [dataset.points[:0]]
        for goal in unseen if self._searches < self._tuning.searches else ():
            estimate = self._task.surrogates.estimate(goal)
            points.append(
                goal.event.axes.points(learning_points(math.ceil(count / len(unseen)), estimate, caution))
            )
        self._searches += 1
        return np.concatenate(points)
