"""The one pipeline: the N stage, the checks and the M stage, for the events of any question."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from wavis_plugins.calls.door import Door
from wavis_plugins.calls.low_fidelity import LowFidelityModel
from wavis_plugins.errors import StudyError, listed
from wavis_plugins.estimation.candidates import Candidates, draw_candidates
from wavis_plugins.estimation.control_variates import ControlVariates
from wavis_plugins.estimation.defensive import SamplingDensity
from wavis_plugins.estimation.low_fidelity.stratum import with_low_fidelity
from wavis_plugins.estimation.low_fidelity.trial import Trial
from wavis_plugins.estimation.own_estimate import own_estimate
from wavis_plugins.estimation.plain import importance_sampled
from wavis_plugins.estimation.probability import Probability, widened_to_bounds
from wavis_plugins.estimation.subsets import subset_simulation
from wavis_plugins.estimation.target import Target
from wavis_plugins.events.limit import Limit
from wavis_plugins.host.contracts import Array, Estimate, FailureSample, History
from wavis_plugins.host.notices import rejections_in
from wavis_plugins.learning.event_surrogate import EventSurrogate
from wavis_plugins.learning.fits import Fits
from wavis_plugins.learning.goal import Aim, Goal
from wavis_plugins.learning.joint_surrogate import JointSurrogate
from wavis_plugins.learning.samplers import ActiveLearning, Search
from wavis_plugins.learning.surrogates import Surrogates
from wavis_plugins.learning.trend_surrogate import TrendSurrogate
from wavis_plugins.results.values import Calls
from wavis_plugins.study.conditioning import AimWithEvidence, divided, with_evidence, with_lost_evidence
from wavis_plugins.study.discrete_values import untried_values
from wavis_plugins.study.failing_tails import failing_tails, held_to
from wavis_plugins.study.idle_variables import idle_warnings
from wavis_plugins.study.low_fidelity_start import low_fidelity_start
from wavis_plugins.study.resuming import loan_for_retries, note_first_stage, planned
from wavis_plugins.study.setup import Setup

# Over a parameter's range, failure that is rarer than this is taken not to have been found.
RAREST_PF = 1e-13
CANDIDATES, MOST_NUMBERS = 16_384, 4_000_000
Sampled = tuple[Goal, FailureSample]


class Analysis:
    """One run of a study. Its question may let it `learn`, and then asks for `probabilities`."""

    def __init__(self, setup: Setup, door: Door, seed: int, low_fidelity: LowFidelityModel | None) -> None:
        self.setup, self.door, self.seed, self.low_fidelity = setup, door, seed, low_fidelity
        budget, journal, sampler = setup.budget, door.journal, setup.sampler.plugin
        # The draws must not be those that made the calls from which the surrogate has learnt.
        streams = np.random.default_rng([seed, journal.first_row] if journal.first_row else seed).spawn(7)
        (
            self._sampler_rng,
            self._estimator_rng,
            self._draws_rng,
            self.rng,
            self._trial_rng,
            self._tails_rng,
        ) = streams[:6]
        self.surrogates = Surrogates(
            Fits(setup.surrogate.plugin, streams[6], setup.surrogate.blamed), self._sampler_rng
        )
        self.first_stage_calls: int | None = None
        """None while that stage lasts."""
        self.warnings: list[str] = []
        self.evidence: Probability | None = None
        """The latest estimate of it."""
        self.has_fitted = False
        """Whether the estimator has run."""
        self.after_first_stage: Callable[[], None] = lambda: None
        """A question may set it to make calls aside, which the second stage pays for."""
        self._search: Search | None = None
        self._trial: Trial | None = None
        self._label = f"{setup.sampler.label}, seed {seed}" + f", from call {journal.first_row}" * bool(
            journal.first_row
        )
        plan = planned(journal, budget, sampler, self._label)
        loan = loan_for_retries(journal, budget, plan, self._label, sampler)
        door.allow(plan.calls - door.count, plan.target_cov, budget.most_calls, loan)

    @property
    def is_learnt(self) -> bool:
        return bool(self._search and self._search.is_learnt)

    def learn(self, aim: Aim) -> bool:
        """Whether the surrogates have learnt these events. If not, each will get a search of its own."""
        if isinstance(sampler := self.setup.sampler.plugin, ActiveLearning):
            self._search = sampler.search(self.surrogates, self._sampler_rng)
            with self.setup.sampler.blamed():
                self._search.learn(AimWithEvidence(aim))
        return self.is_learnt

    def probabilities(self, goals: Sequence[Goal], share: float = 1.0) -> list[Probability]:
        """Within this share of the calls that are left. A question that asks again leaves some.

        That of a joint event is conditional on the evidence.
        """
        if len(every := with_evidence(goals)) == len(goals):
            return self._judged(self._probabilities(goals, share))
        if not self._search and self.first_stage_calls is None and share == 1:
            self.learn(Aim(goals))
        found, self.evidence = divided(every, self._probabilities(every, share))
        pairs = zip(goals, found, strict=True)
        return self._judged([with_lost_evidence(goal, own, self._predicted_pf) for goal, own in pairs])

    def _predicted_pf(self, goal: Goal) -> float:
        """Give the surrogates' own probability of the goal's event, or NaN if they have not learnt it."""
        if not self.is_learnt:
            return math.nan
        candidates = self.candidates(goal)
        return candidates.pf if candidates else 0.0

    def _judged(self, estimates: Sequence[Probability]) -> list[Probability]:
        """Allow for the calls that had no value, and reject an estimate over which there is a doubt."""
        of_calls = rejections_in([*self.door.notices, *self.warnings])
        judged = []
        for each in estimates:
            doubts = [*of_calls, *each.failed_checks, *rejections_in(each.warnings)]
            doubts += untried_values(self.door, each.pf)
            warnings = [text for text in each.warnings if text not in doubts]
            judged.append(replace(widened_to_bounds(each), failed_checks=doubts, warnings=warnings))
        return judged

    def _probabilities(self, goals: Sequence[Goal], share: float) -> list[Probability]:
        door, budget, is_first = self.door, self.setup.budget, self.first_stage_calls is None
        if is_first and share == 1:
            sampled = self._first_samples(goals)
            self._end_first_stage(any(len(sample.points) for _, sample in sampled) or bool(self._trial))
            return self._second_stage(sampled)
        if is_first:
            self._end_first_stage(self.is_learnt, in_all=not self.is_learnt)
        with door.limited(share * door.remaining):
            before, door.journal.stage = door.count, "N"
            with door.limited(
                door.remaining * budget.first_stage_calls(self.setup.sampler.plugin) / budget.most_calls
            ):
                sampled = self._samples(goals)
            self.first_stage_calls = (self.first_stage_calls or 0) + door.count - before
            door.journal.stage = "M"
            return self._second_stage(sampled)

    def _target(self, goal: Goal) -> Target | None:
        """As the surrogates see it, at no cost in calls. None where they see no failure."""
        goal, sample = self.surrogates.sample(goal)
        return (
            Target.of(goal, sample, self._fitted) if len(sample.points) and not _is_too_rare(sample) else None
        )

    def candidates(self, goal: Goal) -> Candidates | None:
        """Of its event, enough for the surrogates' own probability of it."""
        if not (target := self._target(goal)):
            return None
        size = min(CANDIDATES, max(MOST_NUMBERS // target.density.dim, CANDIDATES // 4))
        u, weights = draw_candidates(target.density, size, self.rng)
        return Candidates.of(u, weights, self.surrogates.of(target.goal.event), self.rng, target.averaging)

    def calls(self, limit: Limit | None = None) -> Calls:
        door = self.door
        total = door.solver_calls
        n = min(door.count if self.first_stage_calls is None else self.first_stage_calls, total)
        return Calls(
            n=n,
            m=total - n,
            total=total,
            errors=len(door.messages(limit)),
            diverged=door.diverged,
            reused=min(door.journal.reused, total),
            cheap=self.low_fidelity.count if self.low_fidelity else 0,
            earlier=len(door.earlier.points) if self.surrogates.are_used else 0,
        )

    def _first_samples(self, goals: Sequence[Goal]) -> list[Sampled]:
        def searched() -> FailureSample:
            self.learn(Aim(goals))
            return self._samples(goals)[0][1]

        if self.low_fidelity:
            sample, self._trial = low_fidelity_start(
                self.low_fidelity, goals[0].event, searched, self._trial_rng
            )
            return [(goals[0], sample)]
        if not self._search:
            self.learn(Aim(goals))
        return self._samples(goals)

    def _samples(self, goals: Sequence[Goal]) -> list[Sampled]:
        sampled = []
        for done, goal in enumerate(goals):
            with self.door.limited(self.door.remaining / (len(goals) - done)), self.setup.sampler.blamed():
                sampled.append(self._sample(goal))
        return sampled

    def _sample(self, goal: Goal) -> Sampled:
        event = goal.event
        if not self.is_learnt:
            if not event.remaining and not len(event.history):
                return goal, FailureSample(np.empty((0, event.dim)), estimate=0.0)
            event.begin()
        if self._search:
            goal, sample = self._search.sample(goal)
        elif not isinstance(
            sample := self.setup.sampler.plugin.sample(event, self._sampler_rng), FailureSample
        ):
            raise StudyError(f"sample should return a FailureSample, not {type(sample).__name__}")
        if len(sample.points) and sample.points.shape[1] != event.dim:
            raise StudyError(f"its points have {sample.points.shape[1]} columns for {event.dim} variables")
        if self.is_learnt and goal.is_one_of_a_range and not goal.is_complement and _is_too_rare(sample):
            return goal, FailureSample(sample.points[:0], estimate=0.0)
        # A failure that the sampler passed over is still a lead.
        if not len(sample.points) and sample.first_level is None:
            sample = replace(sample, points=event.history.u[event.history.g <= 0], weights=None)
        if sample.guide is None and self.setup.arguments.surrogate is not None and len(sample.points):
            sample = replace(sample, guide=self.surrogates.of(event))
        return goal, sample

    def _end_first_stage(self, has_found: bool, *, in_all: bool = False) -> None:
        """With `in_all`, more searches are to come, so every call of the budget is allowed."""
        door, budget = self.door, self.setup.budget
        spent = self.first_stage_calls = door.count - door.borrowed
        door.journal.stage = "M"
        note_first_stage(door.journal, self._label, spent if has_found else None)
        left = budget.most_calls - spent if in_all else budget.second_stage_calls(spent)
        door.allow(left - door.borrowed, budget.target, loan=None)
        if door.model.traits.may_miss_variables:
            self.warnings += idle_warnings(door)
        self.after_first_stage()
        door.send_in_batches(self.setup.arguments.batch_size)

    def _fitted(self, sample: FailureSample, history: History, steps: Mapping[int, Array]) -> SamplingDensity:
        setup = self.setup
        if sample.density is not None:
            centre = FailureSample(sample.normalized_weights @ sample.points)
            with setup.sampler.blamed():
                return SamplingDensity(sample.density, centre, history, setup.arguments.defensive, steps)
        sample, self.has_fitted = replace(sample, history=history), True
        with setup.estimator.blamed():
            density = setup.estimator.plugin.fit(sample, self._estimator_rng)
            return SamplingDensity(density, sample, history, setup.arguments.defensive, steps)

    def _second_stage(self, sampled: Sequence[Sampled]) -> list[Probability]:
        leads = {
            goal: sample
            for goal, sample in sampled
            if len(sample.points) or sample.first_level is not None or self._trial
        }
        tails = {} if self._trial else failing_tails(leads, self._tails_rng)
        if self.setup.budget.m == 0:
            with self.setup.sampler.blamed():
                found = {
                    goal: own_estimate(sample, goal.event.history, self.door.target_cov)
                    for goal, sample in leads.items()
                }
        else:
            found = self._estimated(leads)
        answers = []
        for goal, sample in sampled:
            own = held_to(found.get(goal, Probability()), tails.get(goal, ()), self.door.space.variables)
            own = replace(own, warnings=[*own.warnings, *sample.warnings])
            answers.append(own.complement() if goal.is_complement else own)
        return answers

    def _estimated(self, leads: Mapping[Goal, FailureSample]) -> dict[Goal, Probability]:
        """Each by the best means that it has. They share the calls by their numbers."""
        door, setup, rng = self.door, self.setup, self._draws_rng
        targets = {
            goal: Target.of(goal, sample, self._fitted)
            for goal, sample in leads.items()
            if len(sample.points)
        }
        for goal, sample in leads.items() if self._trial else ():
            if self._trial and (
                own := with_low_fidelity(goal, self._trial, self._fitted, sample, targets.get(goal), rng)
            ):
                return {
                    goal: replace(
                        own, method="importance sampling with the low-fidelity model as control variate"
                    )
                }
        with setup.sampler.blamed():
            controlled = ControlVariates(door, list(targets.values()), rng)
            # The active learner has tried its own surrogates, in every round.
            if not self.is_learnt:
                controlled.pilot()
            with door.limited(door.remaining * len(controlled.tracks) / max(len(leads), 1)):
                found = {
                    target.goal: self._named(own, target, True)
                    for target, own in controlled.estimated().items()
                }
        plain = [
            target
            for goal, target in targets.items()
            if goal not in found and target.sample.first_level is None
        ]
        with (
            setup.estimator.blamed(),
            door.limited(door.remaining * len(plain) / max(len(leads) - len(found), 1)),
        ):
            sums = importance_sampled(
                door, plain, setup.arguments.batch_size or door.batch_for_retries(), rng
            )
            found |= {target.goal: self._named(own, target, False) for target, own in sums.items()}
        rest = [
            goal
            for goal, sample in leads.items()
            if goal not in found and (goal not in targets or sample.first_level is not None)
        ]
        for done, goal in enumerate(rest):
            with setup.sampler.blamed(), door.limited(door.remaining / (len(rest) - done)):
                found[goal] = subset_simulation(goal.event, leads[goal].first_level, rng)
        return found

    def _named(self, found: Probability, target: Target, is_controlled: bool) -> Probability:
        guide, event = target.sample.guide, target.goal.event
        kinds = {
            JointSurrogate: f"the surrogate {self.setup.surrogate.name}",
            EventSurrogate: f"the surrogate {self.setup.surrogate.name}",
            TrendSurrogate: "a linear trend",
        }
        method = (
            "importance sampling"
            + f" with {kinds.get(type(guide), 'the surrogate of the sampler')} as control variate"
            * is_controlled
        )
        if target.averaging.density:
            axes = self.door.space.variables.dependence.axes
            names = [
                name
                for name in sorted({*event.free} - event.at.keys())
                if name not in axes or axes[name][0] in target.averaging.axes
            ]
            method += f", averaged over {listed(names)}" if names else ""
        return replace(found, method=method)


def _is_too_rare(sample: FailureSample) -> bool:
    return not isinstance(sample.estimate, Estimate) or sample.estimate.pf < RAREST_PF
