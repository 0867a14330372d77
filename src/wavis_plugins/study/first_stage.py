"""The N stage: teach the surrogate, or let a sampler search, and give a sample of each goal's failures."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from wavis_plugins.calls.door import Door
from wavis_plugins.calls.limit_state import SolverLimitState
from wavis_plugins.errors import StudyError
from wavis_plugins.events.event import Event
from wavis_plugins.events.goal import Aim, Goal
from wavis_plugins.geometry.samples import furthest_apart
from wavis_plugins.host.contracts import Array, FailureSample, Sampler, offers
from wavis_plugins.host.dataset import Dataset
from wavis_plugins.metamodel.fits import FEW_INPUTS
from wavis_plugins.metamodel.learning import Learner, LearningTraits, Task, learn
from wavis_plugins.metamodel.surrogates import Surrogates
from wavis_plugins.study.densities import is_too_rare
from wavis_plugins.study.resuming import Plan
from wavis_plugins.study.setup import Setup

# Where the evidence needs calls of its own, so many earlier points get them, and one more for each input.
COMPLETED_CALLS = 16

Sampled = tuple[Goal, FailureSample]


class FirstStage:
    """Runs the study's sampler, which is a `Learner` of all the goals or a `Sampler` of each in turn."""

    def __init__(
        self,
        setup: Setup,
        door: Door,
        surrogates: Surrogates,
        limit_state: Callable[[Event], SolverLimitState],
        rng: np.random.Generator,
    ) -> None:
        self._setup, self._door, self._surrogates = setup, door, surrogates
        self._limit_state, self._rng = limit_state, rng
        self.outcome: LearningTraits | None = None
        """How learning ended. It is None before that."""

    def learn(self, aim: Aim, plans: Sequence[Plan]) -> bool:
        """Teach the surrogate the aim's events, if the sampler can, and tell whether it has learnt them."""
        door, plugin = self._door, self._setup.chosen.sampler.plugin
        if not self._setup.budget.most_calls:
            self.outcome = LearningTraits(has_learnt=len(door.ledger.dataset) > 1)
        elif not offers(plugin, Learner):
            self.outcome = LearningTraits(has_learnt=False, fallback=plugin)
        else:
            self._complete_earlier_calls()
            for plan in plans[:-1]:
                with door.limited((plan.calls - door.count) // (1 + len(door.ledger.model.space.settings))):
                    self._follow(plan, aim, plugin)
            self.outcome = self._follow(plans[-1], aim, plugin)
        return self.outcome.has_learnt

    def _follow(self, plan: Plan, aim: Aim, learner: Learner) -> LearningTraits:
        door, ledger = self._door, self._door.ledger
        task = Task(
            aim,
            self._surrogates,
            ledger.dataset,
            door.batch_size,
            plan.target_cov,
            door.rounds_left,
            plan.has_second_stage,
        )
        with self._setup.chosen.sampler.blamed():
            learning = learner.start(task, self._rng)
            return learn(learning, ledger.model.space.width, lambda: door.remaining, self._call)

    def _call(self, points: Array) -> Dataset:
        self._door(points)
        return self._door.ledger.dataset

    def _complete_earlier_calls(self) -> None:
        door, earlier = self._door, self._door.ledger.earlier
        rows = np.flatnonzero(earlier.is_comparable)
        inputs = earlier.inputs.standardised[rows]
        count = min(len(rows), COMPLETED_CALLS + inputs.shape[1], door.remaining)
        if count and door.ledger.model.space.settings and door.rounds_left > 1:
            door.complete_earlier_calls(rows[furthest_apart(inputs, count)])

    def samples(self, goals: Sequence[Goal]) -> list[Sampled]:
        """Return a sample of each goal's event, or of its complement. Searches share the calls equally."""
        assert self.outcome
        door, sampled = self._door, []
        for done, goal in enumerate(goals):
            with door.limited(door.remaining / (len(goals) - done)), self._setup.chosen.sampler.blamed():
                if self.outcome.has_learnt:
                    goal, sample = self._predicted(goal, may_use_subsets=self.outcome.fallback is not None)
                else:
                    sample = self._searched(goal.event, self.outcome.fallback)
                sampled.append((goal, sample))
        return sampled

    def _predicted(self, goal: Goal, *, may_use_subsets: bool) -> Sampled:
        goal, sample = self._surrogates.sample(goal)
        if goal.is_one_of_a_range:
            if is_too_rare(sample) and not goal.is_complement:
                return goal, FailureSample(sample.points[:0], estimate=0.0)
        elif may_use_subsets and (
            not len(sample.points) or len(goal.event.axes.space.solver_axes) > FEW_INPUTS
        ):
            sample = replace(sample, first_level=np.empty(0, dtype=np.intp))
        return goal, self._with_known_failures(goal.event, sample)

    def _searched(self, event: Event, sampler: Sampler | None) -> FailureSample:
        limit_state = self._limit_state(event)
        sample = FailureSample(np.empty((0, limit_state.dim)), estimate=0.0)
        if sampler and (limit_state.remaining or len(limit_state.history)):
            limit_state.start_at_medians()
            sample = sampler.sample(limit_state, self._rng)
        if not isinstance(sample, FailureSample):
            raise StudyError(f"sample should return a FailureSample, not {type(sample).__name__}")
        if len(sample.points) and sample.points.shape[1] != limit_state.dim:
            columns = sample.points.shape[1]
            raise StudyError(f"its points have {columns} columns for {limit_state.dim} variables")
        return self._with_known_failures(event, sample)

    def _with_known_failures(self, event: Event, sample: FailureSample) -> FailureSample:
        """Fall back on any call that failed, and add the surrogate if the user asked for one."""
        if not len(sample.points) and sample.first_level is None:
            history = self._limit_state(event).history
            sample = replace(sample, points=history.u[history.g <= 0], weights=None)
        if sample.guide is None and self._setup.arguments.surrogate is not None and len(sample.points):
            surrogate = self._surrogates.of(event)
            sample = replace(sample, guide=surrogate, predicted_g=surrogate.predicted_g)
        return sample
