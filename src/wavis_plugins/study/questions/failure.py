"""The question of `run`: the probability of failure of each limit state."""

import scipy

from wavis_plugins.events.goal import Goal
from wavis_plugins.results.answer import Answer
from wavis_plugins.results.limit_states import by_limit_state
from wavis_plugins.study.analysis import Analysis
from wavis_plugins.study.questions.failure_result import result_of
from wavis_plugins.study.questions.question import Question
from wavis_plugins.study.questions.tuning import TUNING


class FailureQuestion(Question):
    """Asks for pf = P(g ≤ 0). With evidence it asks for that given the evidence, and also without it."""

    @property
    def takes_low_fidelity(self) -> bool:
        return len(self.limits) <= 1

    def answer(self, analysis: Analysis) -> Answer:
        ledger = analysis.ledger
        events = [ledger.event(limit) for limit in ledger.limits]
        goals = [Goal(event) for event in events]
        targets = [self.target_betas[event.limit.name] for event in events]
        arguments = analysis.setup.arguments
        is_open = arguments.budget is arguments.m is arguments.target_cov is None
        if is_open and all(targets) and not ledger.model.evidence:
            goals = [
                Goal(event, allowed_pf=scipy.special.ndtr(-beta))
                for event, beta in zip(events, targets, strict=True)
                if beta
            ]
        analysis.watched = {goal.event.limit.name: goal for goal in goals}
        if ledger.model.evidence:
            goals += [Goal(event.prior, TUNING.prior_weight) for event in events]
        found, results = analysis.probabilities(goals), {}
        for index, event in enumerate(events):
            name, prior = event.limit.name, found[len(events) + index] if ledger.model.evidence else None
            results[name] = result_of(analysis, event, found[index], self.target_betas[name], prior)
        return by_limit_state(results, analysis.calls())
