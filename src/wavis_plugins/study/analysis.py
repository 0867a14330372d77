"""The study's loop, for the events of any question: learn, sample, estimate and check.

It holds the door to the solver. A question reads the ledger, and spends calls only through this class.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from wavis_plugins.calls.door import Door, SolverReport
from wavis_plugins.calls.limit_state import SolverLimitState
from wavis_plugins.calls.low_fidelity import LowFidelityModel
from wavis_plugins.estimation.conditional import conditional_probability
from wavis_plugins.estimation.low_fidelity.trial import Trial, low_fidelity_start
from wavis_plugins.estimation.probability import Probability, widened_to_bounds
from wavis_plugins.events.event import Event
from wavis_plugins.events.goal import Aim, Goal
from wavis_plugins.events.limit import Limit
from wavis_plugins.host.contracts import Array, FailureSample
from wavis_plugins.host.notices import rejections_in
from wavis_plugins.metamodel.extrapolation import far_from_the_calls
from wavis_plugins.metamodel.surrogates import Surrogates
from wavis_plugins.results.values import Calls
from wavis_plugins.study.conditioning import AimWithEvidence, divided, with_evidence, with_lost_evidence
from wavis_plugins.study.densities import Densities
from wavis_plugins.study.discrete_values import untried_values
from wavis_plugins.study.failing_tails import failing_tails, held_to
from wavis_plugins.study.first_stage import FirstStage, Sampled
from wavis_plugins.study.idle_variables import idle_warnings
from wavis_plugins.study.no_calls import checked_against_the_calls
from wavis_plugins.study.progress import Progress
from wavis_plugins.study.resuming import Plan, loan_for_retries, note_first_stage, planned
from wavis_plugins.study.second_stage import SecondStage, rough_estimates
from wavis_plugins.study.setup import Setup


class Analysis:
    """One run of a study. Its question may let it `learn`, and then asks it for `probabilities`."""

    def __init__(
        self,
        setup: Setup,
        door: Door,
        seed: int,
        low_fidelity: LowFidelityModel | None,
        on_round: Callable[[Progress], None] = lambda progress: None,
    ) -> None:
        self.setup, self.ledger = replace(setup, seed=seed), door.ledger
        self._door, self._low_fidelity = door, low_fidelity
        journal, budget, sampler = door.journal, setup.budget, setup.chosen.sampler
        # The draws must not be those that made the earlier calls from which the surrogate learns.
        root = np.random.default_rng([seed, journal.first_row] if journal.first_row else seed)
        self.rng, self._checks_rng, *streams = root.spawn(6)
        self._limit_states: dict[Event, SolverLimitState] = {}
        self.surrogates = Surrogates(
            setup.model.space,
            lambda: door.ledger.dataset,
            setup.chosen.surrogate,
            streams[0],
            setup.chosen.challenger,
        )
        self.densities = Densities(setup, self.surrogates, self.limit_state, streams[1])
        self._first_stage = FirstStage(setup, door, self.surrogates, self.limit_state, streams[2])
        self._second_stage = SecondStage(setup, door, self.densities, self.limit_state, streams[3])
        self._watched: Mapping[str, Goal] = {}
        """The goals whose running estimates are shown between the rounds, by name."""
        door.before_a_round = lambda: on_round(Progress(door.rounds, door.count, self._running_estimates))
        self.warnings: list[str] = []
        self.evidence: Probability | None = None
        """The latest estimate of the probability of the evidence."""
        self._first_stage_calls: int | None = None if budget.most_calls else 0
        """None until that stage has ended."""
        self._label = f"{sampler.label}, seed {seed}"
        if journal.first_row:
            self._label += f", from call {journal.first_row}"
        if math.isfinite(budget.rounds):
            self._label += f", in {budget.rounds} rounds"
        self._plans: Sequence[Plan] = ()
        if budget.most_calls:
            self._plans = *_, plan = planned(journal, budget, sampler.plugin, self._label)
            loan = loan_for_retries(journal, budget, plan, self._label, sampler.plugin)
            door.allow(plan.calls - door.count, plan.target_cov, budget.most_calls, loan)
            door.rounds_left = budget.rounds - door.rounds - budget.second_stage_rounds
        else:
            door.allow(0, budget.target)
            if len(self.ledger.dataset) < 2:
                self.warnings.append(far_from_the_calls("these values").after("There is no estimate"))

    @property
    def is_learnt(self) -> bool:
        """Whether the surrogate has learnt the question's events."""
        return bool(self._first_stage.outcome and self._first_stage.outcome.has_learnt)

    @property
    def remaining(self) -> int:
        """The calls that are left in this stage."""
        return self._door.remaining

    def learn(self, aim: Aim) -> bool:
        """Teach the surrogate these events, and tell whether it has learnt them."""
        return self._first_stage.learn(AimWithEvidence(aim), self._plans)

    def probabilities(
        self,
        goals: Sequence[Goal],
        share: float = 1.0,
        *,
        names: Sequence[str] = (),
        is_confirmation: bool = False,
        between_stages: Callable[[], None] = lambda: None,
    ) -> list[Probability]:
        """Estimate each goal's probability given the evidence, within this share of the calls that are left.

        A question that will ask again leaves some calls. For the confirmation of a choice, all the calls so
        far count under N. `between_stages` may make calls outside the estimate, which the M stage pays for.
        Goals that have `names` are shown between the rounds.
        """
        self._watched = dict(zip(names, goals, strict=False))
        if is_confirmation:
            self._first_stage_calls = self._door.count
        every = with_evidence(goals)
        if self._first_stage_calls is None and share == 1:
            sampled, trial = self._first_samples(goals, every)
            self._end_first_stage(has_found=bool(trial) or any(len(own.points) for _, own in sampled))
            between_stages()
            estimates = self._estimated(sampled, trial, may_skip=True)
        else:
            estimates = self._short_study(goals, every, share)
        if len(every) > len(goals):
            estimates, self.evidence = divided(every, estimates, self.ledger.model.evidence, self.report())
            estimates = with_lost_evidence(goals, estimates, self.ledger.dataset, self._predicted_pf)
        return [self._judged(goal, each) for goal, each in zip(goals, estimates, strict=True)]

    def limit_state(self, event: Event) -> SolverLimitState:
        """Return the event as a function that calls the solver, with the history of its calls."""
        if event not in self._limit_states:
            self._limit_states[event] = SolverLimitState(event, self._door)
        return self._limit_states[event]

    def call_outside_the_estimate(self, points: Array) -> Mapping[str, Array]:
        """Return the responses at these points, for a check. The calls count, but no method sees them."""
        return self._door.call_outside_the_estimate(points)

    def report(self) -> SolverReport:
        """Return what the calls so far have shown besides their values."""
        return self._door.report()

    def calls(self, limit: Limit | None = None) -> Calls:
        """Count the calls so far. The errors are those of this limit state, or of any."""
        report, n = self.report(), self._first_stage_calls
        n = min(self._door.count if n is None else n, report.calls)
        return Calls(
            n=n,
            m=report.calls - n,
            total=report.calls,
            errors=len(self.ledger.messages(limit)),
            diverged=report.diverged,
            rounds=min(self._door.rounds, report.calls),
            reused=report.reused,
            cheap=self._low_fidelity.count if self._low_fidelity else 0,
            earlier=len(self.ledger.earlier) if self.surrogates.are_used else 0,
        )

    def _first_samples(
        self, goals: Sequence[Goal], every: Sequence[Goal]
    ) -> tuple[list[Sampled], Trial | None]:
        """Run the N stage for `every` goal, which are the question's `goals` and that of the evidence."""

        def searched() -> FailureSample:
            self.learn(Aim(goals))
            return self._first_stage.samples(goals)[0][1]

        if self._low_fidelity:
            limit_state = self.limit_state(goals[0].event)
            sample, trial = low_fidelity_start(
                self._low_fidelity, limit_state, self._door.limited, searched, self._checks_rng
            )
            return [(goals[0], sample)], trial
        if not self._first_stage.outcome:
            self.learn(Aim(goals))
        return self._first_stage.samples(every), None

    def _short_study(self, goals: Sequence[Goal], every: Sequence[Goal], share: float) -> list[Probability]:
        """Run both stages within a share of the calls. If the surrogate has learnt, the first costs none."""
        door, budget = self._door, self.setup.budget
        if not self._first_stage.outcome:
            self.learn(Aim(goals))
        if self._first_stage_calls is None:
            self._end_first_stage(has_found=self.is_learnt, searches_again=not self.is_learnt)
        with door.limited(share * door.remaining):
            before, door.journal.stage = door.count, "N"
            first_share = budget.first_stage_calls(self.setup.chosen.sampler.plugin) / max(
                budget.most_calls, 1
            )
            with door.limited(first_share * door.remaining):
                sampled = self._first_stage.samples(every)
            self._first_stage_calls = (self._first_stage_calls or 0) + door.count - before
            door.journal.stage = "M"
            return self._estimated(sampled, None, may_skip=False)

    def _end_first_stage(self, *, has_found: bool, searches_again: bool = False) -> None:
        """Open the M stage's calls. If more searches are to come, that is every call of the budget."""
        door, budget = self._door, self.setup.budget
        spent = self._first_stage_calls = door.count - door.borrowed
        door.journal.stage = "M"
        note_first_stage(door.journal, self._label, spent if has_found else None)
        left = budget.most_calls - spent if searches_again else budget.second_stage_calls(spent)
        door.allow(
            left - door.borrowed if self._plans[-1].has_second_stage or not self.is_learnt else 0,
            budget.target,
            loan=None,
        )
        door.rounds_left = budget.rounds - door.rounds
        door.send_in_batches(self.setup.arguments.batch_size)
        if self.setup.model.traits.may_miss_variables:
            self.warnings += idle_warnings(self.ledger)

    def _estimated(
        self, sampled: Sequence[Sampled], trial: Trial | None, *, may_skip: bool
    ) -> list[Probability]:
        """Run the M stage, with the checks of its strategies. `may_skip` lets a sure metamodel answer."""
        leads = {
            goal: own for goal, own in sampled if trial or len(own.points) or own.first_level is not None
        }
        tails = {} if trial else failing_tails(leads, self._door, self.limit_state, self._checks_rng)
        found = self._second_stage.estimates(leads, trial, is_learnt=self.is_learnt, may_skip=may_skip)
        estimates = []
        for goal, sample in sampled:
            estimate = held_to(
                found.get(goal, Probability()), tails.get(goal, ()), self.setup.model.variables
            )
            if not self.setup.budget.most_calls:
                estimate = checked_against_the_calls(
                    goal, estimate, self.ledger.dataset, self.surrogates, self.rng
                )
            estimate = replace(estimate, warnings=[*estimate.warnings, *sample.warnings])
            estimates.append(estimate.complement() if goal.is_complement else estimate)
        return estimates

    def _running_estimates(self) -> dict[str, Probability]:
        """Return the M stage's estimates of the watched goals, or before that those of a metamodel apart."""
        goals, dataset = with_evidence(list(self._watched.values())), self.ledger.dataset
        if self._first_stage_calls is not None:
            found = self._second_stage.running_estimates(goals)
        elif goals and self.surrogates.are_used:
            found = rough_estimates(self.setup, dataset, goals, self.limit_state)
        else:
            return {}
        if len(goals) > len(self._watched):
            found = [conditional_probability(own, found[-1]) for own in found[:-1]]
        return {name: own for name, own in zip(self._watched, found, strict=True) if own.is_found}

    def _predicted_pf(self, goal: Goal) -> float:
        """Return the surrogate's own probability of the goal's event, or NaN if it has not learnt that."""
        if not self.is_learnt:
            return math.nan
        candidates = self.densities.candidates(goal)
        return candidates.pf if candidates else 0.0

    def _judged(self, goal: Goal, estimate: Probability) -> Probability:
        """Allow for the calls that had no value, and reject an estimate over which there is a doubt."""
        doubts = rejections_in([*self.report().notices, *self.warnings, *self.setup.notices])
        doubts += [*estimate.failed_checks, *rejections_in(estimate.warnings)]
        doubts += untried_values(
            self.ledger, estimate.pf, knows_records=self.surrogates.is_reduced(goal.event)
        )
        warnings = [text for text in estimate.warnings if text not in doubts]
        return replace(widened_to_bounds(estimate), failed_checks=doubts, warnings=warnings)
