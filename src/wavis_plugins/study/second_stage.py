"""The M stage: choose one strategy for each goal, estimate its probability, and name the strategy."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from wavis_plugins.calls.door import Door
from wavis_plugins.calls.limit_state import SolverLimitState
from wavis_plugins.errors import listed
from wavis_plugins.estimation.control_variates import ControlVariates
from wavis_plugins.estimation.low_fidelity.stratum import with_low_fidelity
from wavis_plugins.estimation.low_fidelity.trial import Trial
from wavis_plugins.estimation.own_estimate import own_estimate
from wavis_plugins.estimation.plain import importance_sampled
from wavis_plugins.estimation.probability import Probability
from wavis_plugins.estimation.subsets import subset_simulation
from wavis_plugins.estimation.target import Target
from wavis_plugins.events.event import Event
from wavis_plugins.events.goal import Goal
from wavis_plugins.events.history import history_of
from wavis_plugins.host.contracts import FailureSample, GuideTraits
from wavis_plugins.host.dataset import Dataset
from wavis_plugins.metamodel.event_surrogate import EventSurrogate
from wavis_plugins.metamodel.surrogates import Surrogates
from wavis_plugins.study.densities import Densities
from wavis_plugins.study.setup import Setup

# With fewer calls than these for each value of a parameter, a reduced model is more exact without them.
CALLS_A_SETTING = 100

Samples = Mapping[Goal, FailureSample]


@dataclass
class SecondStage:
    """Estimates the probabilities of goals from samples of their failures."""

    setup: Setup
    door: Door
    densities: Densities
    limit_state: Callable[[Event], SolverLimitState]
    rng: np.random.Generator
    _controlled: ControlVariates | None = None

    def estimates(
        self, samples: Samples, trial: Trial | None, *, is_learnt: bool, may_skip: bool
    ) -> dict[Goal, Probability]:
        """Estimate each goal by the first strategy that serves it. A goal that none serves is left out.

        The metamodel answers if no call is left, or with `may_skip` if it needs no correction. With ``m=0``
        there is only the sampler's own estimate. Otherwise the order is: the low-fidelity model of a `trial`
        as control variate, a surrogate as control variate, plain importance sampling, and subset simulation.
        The goals share the calls equally.
        """
        if is_learnt and not trial and not self.door.remaining:
            return self._from_the_metamodel(samples)
        if is_learnt and not trial and may_skip and self._may_be_enough(samples):
            estimates = self._from_the_metamodel(samples)
            if estimates.keys() == samples.keys() and all(each.met_target for each in estimates.values()):
                return estimates
        if spared := self._left_to_a_reduced_model(samples):
            others = {goal: sample for goal, sample in samples.items() if goal not in spared}
            estimates = self.estimates(others, trial, is_learnt=is_learnt, may_skip=False)
            return estimates | self._from_the_metamodel(spared)
        if self.setup.budget.m == 0:
            with self.setup.chosen.sampler.blamed():
                return {
                    goal: own_estimate(sample, self.limit_state(goal.event).history, self.door.target_cov)
                    for goal, sample in samples.items()
                }
        targets = {goal: self.densities.target(goal, own) for goal, own in samples.items() if len(own.points)}
        if trial:
            [(goal, sample)] = samples.items()
            limit_state, fit = self.limit_state(goal.event), self.densities.fit
            found = with_low_fidelity(
                self.door, goal, limit_state, trial, fit, sample, targets.get(goal), self.rng
            )
            if found:
                return {
                    goal: replace(
                        found, method=_with_control_variate("the low-fidelity model") + found.method
                    )
                }
        estimates = self._by_control_variates(list(targets.values()), len(samples), is_learnt=is_learnt)
        rest = [goal for goal in samples if goal not in estimates]
        plain = [targets[goal] for goal in rest if goal in targets and samples[goal].first_level is None]
        estimates |= self._by_importance_sampling(plain, len(rest))
        rest = [goal for goal in rest if goal not in targets or samples[goal].first_level is not None]
        for done, goal in enumerate(rest):
            with (
                self.setup.chosen.sampler.blamed(),
                self.door.limited(self.door.remaining / (len(rest) - done)),
            ):
                estimates[goal] = subset_simulation(
                    self.limit_state(goal.event), samples[goal].first_level, self.rng
                )
        return estimates

    def running_estimates(self, goals: Sequence[Goal]) -> list[Probability]:
        """Return the estimate of each goal from the rounds so far, if it has a control variate."""
        tracks = self._controlled.tracks.values() if self._controlled else ()
        by_event = {track.goal.event: track for track in tracks if track.rounds.played}
        return [
            by_event[goal.event].probability() if goal.event in by_event else Probability() for goal in goals
        ]

    def _left_to_a_reduced_model(self, samples: Samples) -> Samples:
        """Return the points beside a yearly rate, if a few calls each would only add noise to them."""
        points = {goal: own for goal, own in samples.items() if goal.power < 1}
        settings = {goal.event.axes.solver_setting for goal in samples}
        if len(points) == len(samples) or self.door.remaining >= CALLS_A_SETTING * len(settings):
            return {}
        return {
            g: own
            for g, own in points.items()
            if isinstance(own.guide, EventSurrogate) and own.guide.traits.is_reduced
        }

    def _may_be_enough(self, samples: Samples) -> bool:
        """Tell whether the study may stop early, and no surrogate has a sign of a mode that it might miss."""
        guides = [sample.guide for sample in samples.values()]
        are_smooth = all(isinstance(guide, EventSurrogate) and guide.traits.is_smooth for guide in guides)
        may_stop = self.door.target_cov and self.setup.budget.m is None
        return bool(may_stop and are_smooth and all(own.first_level is None for own in samples.values()))

    def _from_the_metamodel(self, samples: Samples) -> dict[Goal, Probability]:
        estimates = {}
        for goal, sample in samples.items():
            found = self.densities.metamodel_estimate(goal, sample, self.door.target_cov)
            if found.is_found:
                bounds = sorted([found.pf, self._other_bound(goal, found.pf)])
                name = self.setup.chosen.name_of(is_reduced=self.densities.surrogates.is_reduced(goal.event))
                method = f"the metamodel alone, from the surrogate {name}"
                estimates[goal] = replace(found, method=method, bounds=(bounds[0], bounds[1]))
        return estimates

    def _other_bound(self, goal: Goal, pf: float) -> float:
        """Return the metamodel's probability with the calls that gave no value on the other side."""
        if not history_of(goal.event, self.door.ledger.dataset).no_value.any():
            return pf
        other = self.densities.candidates(replace(goal, event=goal.event.other_bound(), needs_failures=True))
        return min(other.pf, 1.0) if other else 0.0

    def _by_control_variates(
        self, targets: list[Target], goals: int, *, is_learnt: bool
    ) -> dict[Goal, Probability]:
        with self.setup.chosen.sampler.blamed():
            self._controlled = controlled = ControlVariates(self.door, targets, self.rng)
            if not is_learnt:  # a learner has tried its surrogate in every round
                controlled.pilot()
            with self.door.limited(self.door.remaining * len(controlled.tracks) / max(goals, 1)):
                found = controlled.estimated()
        estimates = {}
        for target, estimate in found.items():
            name = GuideTraits.of(target.sample.guide).description
            if isinstance(target.sample.guide, EventSurrogate):
                is_reduced = controlled.tracks[target].is_reduced
                name = f"the surrogate {self.setup.chosen.name_of(is_reduced=is_reduced)}"
            estimates[target.goal] = replace(
                estimate, method=_with_control_variate(name) + _averaging(target) + estimate.method
            )
        return estimates

    def _by_importance_sampling(self, targets: list[Target], goals: int) -> dict[Goal, Probability]:
        door = self.door
        with (
            self.setup.chosen.estimator.blamed(),
            door.limited(door.remaining * len(targets) / max(goals, 1)),
        ):
            found = importance_sampled(
                door, targets, door.send_in_batches(self.setup.arguments.batch_size), self.rng
            )
        return {
            target.goal: replace(estimate, method="importance sampling" + _averaging(target))
            for target, estimate in found.items()
        }


def rough_estimates(
    setup: Setup, dataset: Dataset, goals: Sequence[Goal], limit_state: Callable[[Event], SolverLimitState]
) -> list[Probability]:
    """Estimate the goals from a metamodel of their own, which leaves the study's fits and draws alone."""
    rng = np.random.default_rng(0)
    surrogates = Surrogates(
        setup.model.space, lambda: dataset, setup.chosen.surrogate, rng, setup.chosen.challenger
    )
    densities = Densities(setup, surrogates, limit_state, rng)
    return [densities.metamodel_estimate(*surrogates.sample(goal), None) for goal in goals]


def _with_control_variate(name: str) -> str:
    return f"importance sampling with {name} as control variate"


def _averaging(target: Target) -> str:
    """Name the free variables over which each call was averaged, as the end of a method's name."""
    event = target.goal.event
    axes = event.axes.space.variables.transform.axes
    free = sorted({*event.free} - event.axes.at.keys())
    names = [name for name in free if name not in axes or axes[name][0] in target.averaging.axes]
    return f", averaged over {listed(names)}" if names and target.averaging.density else ""
