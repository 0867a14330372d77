"""Active learning: fit the surrogate, call where it leaves the most error, and repeat."""

import math
from collections.abc import Callable, Sequence
from functools import cache

import numpy as np

from wavis_plugins.builtin.learner.first_round import (
    FirstRound,
    first_round,
    spread_over_events,
    whole_batches,
)
from wavis_plugins.builtin.learner.next_calls import (
    deep_failure,
    exploring_points,
    learning_points,
    untested_discrete_values,
)
from wavis_plugins.builtin.learner.reduced_start import ReducedStart
from wavis_plugins.builtin.learner.tails import Tails
from wavis_plugins.builtin.learner.tuning import Tuning
from wavis_plugins.contracts import Dataset, Task
from wavis_plugins.toolkit import (
    FEW_DIMENSIONS,
    WIDENING,
    WIDEST,
    WORST_UNIT_ERROR,
    Array,
    Goal,
    SurrogateEstimate,
    history_of,
    wide_draws,
)

# A g with no more values than this is a verdict, and has no slope.
VERDICTS = 3
# The sum over the particles is good to about this factor.
ROUGH_FACTOR = 1.3


class Rounds:
    """The `Learning` of the default learner. Each round is one batch, whatever its calls are for."""

    def __init__(
        self, task: Task, tuning: Tuning, rng: np.random.Generator, initial: int | None, *, may_give_up: bool
    ) -> None:
        self._task, self._tuning, self._rng = task, tuning, rng
        self._initial, self._may_give_up = initial, may_give_up
        self._dataset, self._axes, self._tails = (
            task.dataset,
            task.typical_event.axes,
            Tails(task, tuning.tails, rng),
        )
        self._first: FirstRound | None = None
        self._widening, self._good_fits, self._rounds_left = 1.0, 0, task.rounds
        self._least_errors: list[float] = []
        """The least unit error of each fit so far."""
        self.reduced = ReducedStart(task, tuning.reduced, rng)
        self.has_learnt = self._has_a_slope()

    def ask(self, size: int) -> Array:
        """Return the points of the next round, or none once the surrogate is good enough or is given up."""
        if self._first is None:
            self._first = first_round(self._task, size, self._initial, self._tuning.first_round, self._rng)
            self._offered, self._good_fits = self._calls + size, self._head_start
            if not self._task.has_second_stage and math.isinf(self._rounds_left):
                later = np.clip(
                    (size - len(self._first.points))
                    // max(self._tuning.calls_per_round, self._task.batch_size),
                    *self._tuning.few_rounds,
                )
                self._rounds_left = later + (not self._first.is_warm)
            if self.reduced.serves_every_goal():  # the calls of an earlier study have been enough for it
                return self._near_unseen_limits(size)
            if self._first.is_warm and self.has_learnt:  # there is a surrogate, so learning need not wait
                size -= len(self._first.points)
                return np.concatenate([self._learning_round(size), self._first.points])
            if len(self._first.points) and self.reduced.is_possible and self._rounds_left > 1:
                return self.reduced.shortened(self._first, size)
            if len(self._first.points):
                return self._first.points
        if self.reduced.serves_every_goal():
            return self._near_unseen_limits(size)
        if len(rest := self.reduced.rest_of_the_design(size)):
            return rest
        return self._learning_round(size) if self.has_learnt else self._wider_draws(size)

    def _near_unseen_limits(self, size: int) -> Array:
        """End the stage with a reduced model, once it has calls on both sides of every limit state."""
        goals, count = _leading(self._task.aim.goals()), self._round_size(self._calls / 4, size)
        return self.reduced.near_unseen_limits(goals, self._dataset, count, self._tuning.caution)[:size]

    def tell(self, dataset: Dataset) -> None:
        """Take in the results of the last round."""
        self._tails.tell(dataset, len(self._dataset))
        self._rounds_left -= 1
        self._dataset = dataset
        self.has_learnt = bool(self._least_errors) or self._has_a_slope()

    @property
    def _calls(self) -> int:
        """This study's calls so far, less those that probed for pockets."""
        return max(int(np.sum(~self._dataset.is_earlier)) - (self._first.probes if self._first else 0), 1)

    @property
    def _head_start(self) -> int:
        """One good fit less is needed after an earlier study's calls, or after many probes."""
        assert self._first
        return int(self._first.is_warm or 2 * self._first.probes > self._tuning.first_round.most_probes)

    def _has_a_slope(self) -> bool:
        """Tell whether the calls show a failure, or a slope to follow towards one."""
        events = {event.limit: event for event in self._task.aim.first_events((np.arange(64) + 0.5) / 64)}
        margins = [history_of(event, self._dataset).g for event in events.values()]
        return any((g <= 0).any() or len(np.unique(g)) > min(VERDICTS, len(g) // 4) for g in margins)

    def _wider_draws(self, size: int) -> Array:
        """Draw ever more widely, while more calls are left than have been made."""
        if size <= self._calls and self._task.has_second_stage:
            return np.empty(0)
        count = self._round_size(self._calls / 2, size)
        u = wide_draws(count, self._axes.dim, self._rng, self._widening)
        self._widening = min(self._widening * WIDENING, WIDEST)
        return spread_over_events(self._task, u, self._rng)

    def _round_size(self, wanted: float, size: int) -> int:
        """Return the calls that are wanted, in whole batches, or more if the rounds are limited."""
        share = math.ceil(size / max(self._rounds_left, 1))
        if self._task.target_cov:  # the study may stop early, so a round at most doubles its calls
            share = min(share, 2 * self._task.batch_size if self._good_fits else len(self._dataset))
        elif not self._task.has_second_stage:
            return share
        return max(whole_batches(wanted, self._task.batch_size, size), share)

    def _learning_round(self, size: int) -> Array:
        tuning, batch, goals = self._tuning, self._task.batch_size, self._task.aim.goals()
        estimate = cache(self._task.surrogates.estimate)
        estimates = [estimate(goal) for goal in _some_of(goals, tuning.goals_per_round, self._rng)]
        self._least_errors.append(min(each.unit_error for each in estimates))
        has_been_tried = self._may_give_up and self._calls >= tuning.stopping.trial_calls + self._axes.dim
        if has_been_tried and min(self._least_errors[-tuning.stopping.good_fits :]) > WORST_UNIT_ERROR:
            self.has_learnt = False
            return self._dataset.points[:0]

        # The first fit's pf may be far off, so the tails wait for the second if the calls allow.
        if self._head_start or len(self._least_errors) > 1 or size < 2 * self._calls:
            self._tails.plan(_rarest(goals, estimate), size)
        tails = self._tails.ask(size)
        size -= len(tails)

        checks = untested_discrete_values(estimates[0], self._rng)
        is_good = not len(checks) and self._is_good(goals, estimates)
        self._good_fits = self._good_fits + 1 if is_good else 0
        if len(tails):  # the fits before the visits count for little, since a visit may show a jump
            self._good_fits = min(self._good_fits, self._head_start + 1)
        # A last part of a batch would leave workers idle, and the M stage can use those calls.
        is_spent = size < (batch if self._calls > 4 * batch else 1) or self._calls >= self._enough_calls
        if self._has_enough_good_fits(estimates) or (is_spent and self._task.has_second_stage):
            return tails
        wanted, worst = tuning.growth * self._calls, max(each.unit_error for each in estimates)
        if not self._task.target_cov and worst < tuning.good_cov * math.sqrt(batch):
            wanted = min(size / 2, self._calls)
        assert self._first
        if is_good and len(self._least_errors) == 1 and not self._first.is_warm:  # this may be the last round
            wanted = 2 * batch
        count = self._round_size(wanted, size) if size else 0
        return np.concatenate([tails, *self._teaching_points(count, estimates, checks)]) if count else tails

    @property
    def _enough_calls(self) -> float:
        most: float = self._tuning.stopping.enough_calls
        if self._axes.solver_setting:
            most = np.clip(self._offered / 2, most / 4, most)
        return max(
            most, self._tuning.stopping.enough_calls_per_input * self._dataset.inputs.standardised.shape[1]
        )

    def _has_enough_good_fits(self, estimates: Sequence[SurrogateEstimate]) -> bool:
        """Tell whether to stop. A smooth fit gets a few more batches, if that may spare the M stage."""
        stopping, target = self._tuning.stopping, self._task.target_cov or math.inf
        may_gain = all(each.surrogate.traits.is_smooth for each in estimates) and any(
            each.unit_error > stopping.lone_unit_error * target
            and not _seems_decided(each, stopping.lone_unit_error**2)
            for each in estimates
        )
        if may_gain and self._tuning.growth * self._calls < 1.5 * self._task.batch_size:
            return self._good_fits >= stopping.good_fits + stopping.further_fits
        return self._good_fits >= stopping.good_fits

    def _is_good(self, goals: Sequence[Goal], estimates: Sequence[SurrogateEstimate]) -> bool:
        """Tell whether the surrogate has been tested enough, and leaves the M stage little to do.

        With unit errors e, the M stage needs about mean((e / target c.o.v.)²) calls for each setting of the
        solver's parameters.
        """
        assert self._first
        tuning, known, target = self._tuning, len(self._dataset), self._task.target_cov
        errors = np.array([each.unit_error for each in estimates])
        if not any(each.surrogate.has_seen_a_failure for each in estimates):
            return False
        variables = min(len(self._axes.space.solver_axes), FEW_DIMENSIONS)
        if known < tuning.stopping.calls_per_variable * variables:
            return False
        if len(estimates) == len(goals) and all(_seems_decided(each, known / 2) for each in estimates):
            return True
        if not all(each.surrogate.traits.is_smooth for each in estimates):
            is_provisional = any(each.surrogate.traits.is_provisional for each in estimates)
            stopping = tuning.stopping
            per_variable = (
                stopping.provisional_calls_per_variable if is_provisional else stopping.calls_per_variable
            )
            if known - self._first.probes < per_variable * variables:
                return False
        is_tested = known >= max(
            tuning.stopping.sure_calls, tuning.stopping.sure_calls_per_variable * self._axes.dim
        )
        if is_tested and errors.max() < tuning.exploring.sure_unit_error:
            return True
        # The longer the surrogate has been learning, the less it will gain from learning on.
        made = self._calls + self._first.probes
        share = max(tuning.stopping.planned_m_share, made / self._enough_calls)
        planned = share * max(made, min(known, tuning.stopping.sure_calls / 2))
        settings = len({goal.event.axes.solver_setting for goal in goals})
        return bool(target and settings * np.mean((errors / target) ** 2) < planned)

    def _teaching_points(
        self, count: int, estimates: Sequence[SurrogateEstimate], checks: Array
    ) -> list[Array]:
        """Share the calls among the checks of discrete values, each goal by its error, and exploration."""
        tuning, rng = self._tuning, self._rng
        points = [estimates[0].goal.event.axes.points(checks[: count * 3 // 4])]
        left = count - len(points[0])
        # However lost the surrogate is at one goal, the others get calls too.
        errors = np.array([min(each.unit_error, each.goal.weight) for each in estimates])
        exploring = tuning.exploring.share
        if errors.max() < tuning.exploring.sure_unit_error:
            exploring = tuning.exploring.sure_share
        elif self._good_fits and all(each.surrogate.traits.is_smooth for each in estimates):
            exploring = tuning.exploring.smooth_share
        if self._good_fits and left > 1 and (tried := estimates[0]).surrogate.traits.is_smooth:
            points.append(tried.goal.event.axes.points(deep_failure(tried, tuning.exploring.deep_share)))
            left -= 1
        learning = left - int(left * exploring)
        shares = np.cumsum(errors + 1e-12)
        counts = np.diff(np.floor(learning * shares / shares[-1] + rng.random()), prepend=0).astype(int)
        for estimate, own in zip(estimates, counts, strict=True):
            if own:
                points.append(estimate.goal.event.axes.points(learning_points(own, estimate, tuning.caution)))
        explored = estimates[int(rng.integers(len(estimates)))]
        u = exploring_points(count - sum(map(len, points)), explored, tuning.exploring.depth, rng)
        return [*points, explored.goal.event.axes.points(u)]


def _seems_decided(estimate: SurrogateEstimate, calls: float) -> bool:
    """Tell whether so many calls of the M stage would leave a sure verdict, if the fit is about right."""
    pf, factor = estimate.pf, ROUGH_FACTOR * (1 + 2 * estimate.unit_error / math.sqrt(calls))
    return estimate.goal.is_decided(pf, (pf / factor, pf * factor))


def _leading(goals: Sequence[Goal]) -> list[Goal]:
    """Return the goals of the most weight. The rate under a hazard outweighs any one intensity."""
    weights = np.array([goal.weight + goal.event.axes.dim for goal in goals])
    return [goal for goal, weight in zip(goals, weights, strict=True) if weight == weights.max()]


def _rarest(goals: Sequence[Goal], estimate: Callable[[Goal], SurrogateEstimate]) -> SurrogateEstimate:
    """Return the estimate of the rarest leading goal. Along a parameter, it is one of the two ends."""
    by_limit: dict[str, list[Goal]] = {}
    for goal in _leading(goals):
        by_limit.setdefault(goal.event.limit.name, []).append(goal)
    ends = [goal for own in by_limit.values() for goal in (own[0], own[-1])]
    return min(map(estimate, ends), key=lambda each: each.pf)


def _some_of(goals: Sequence[Goal], most: int, rng: np.random.Generator) -> list[Goal]:
    """Return one of the leading goals, and then others at even steps through the list."""
    leading = _leading(goals)
    first = leading[rng.integers(len(leading))]
    others = [goal for goal in goals if goal is not first]
    if len(others) < most:
        return [first, *others]
    steps = (np.arange(most - 1) + rng.random()) * len(others) / (most - 1)
    return [first, *(others[int(step)] for step in steps)]
