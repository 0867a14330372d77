"""The question of `run`: the probability of failure of each limit state."""

from dataclasses import replace

import scipy

from wavis_plugins.estimation.probability import Probability
from wavis_plugins.events.goal import Goal
from wavis_plugins.host.notices import Notice
from wavis_plugins.results.answer import Answer
from wavis_plugins.results.limit_states import by_limit_state
from wavis_plugins.study.analysis import Analysis
from wavis_plugins.study.questions.failure_result import result_of
from wavis_plugins.study.questions.question import Question
from wavis_plugins.study.questions.tuning import TUNING

# The tails beyond the search hold about this share of the allowed pf, however small pf itself is.
UNSEARCHED_SHARE = 0.004
# An estimate with a larger c.o.v. shows on which side of the target pf is, but not how far.
ROUGH_COV = 0.25
ONLY_A_VERDICT = Notice(
    "only-a-verdict",
    "The study stopped once its verdict was sure, so pf itself is only a rough figure, and so are the design "
    "points. To estimate them, give a budget or a target_cov.",
)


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
        names = [goal.event.limit.name for goal in goals]
        if ledger.model.evidence:
            goals += [Goal(event.prior, TUNING.prior_weight) for event in events]
        found, results = analysis.probabilities(goals, names=names), {}
        for index, event in enumerate(events):
            name, prior = event.limit.name, found[len(events) + index] if ledger.model.evidence else None
            results[name] = result_of(
                analysis, event, _as_far_as_shown(goals[index], found[index]), self.target_betas[name], prior
            )
        return by_limit_state(results, analysis.calls())


def _as_far_as_shown(goal: Goal, found: Probability) -> Probability:
    """Widen the interval of a study that looked only for failures which could change its verdict."""
    if goal.allowed_pf is None or not found.is_usable or not found.interval:
        return found
    low, high = found.interval
    if (found.cov or 0) <= ROUGH_COV or high > goal.allowed_pf:
        return replace(found, interval=(low, max(high, found.pf + UNSEARCHED_SHARE * goal.allowed_pf)))
    return replace(found, interval=(0.0, goal.allowed_pf), warnings=[*found.warnings, ONLY_A_VERDICT])
