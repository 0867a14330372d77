"""The probability of failure, of each limit state."""

from wavis_plugins.events.goal import Goal
from wavis_plugins.results.answer import Answer
from wavis_plugins.results.limit_states import by_limit_state
from wavis_plugins.study.analysis import Analysis
from wavis_plugins.study.conclusion import result_of
from wavis_plugins.study.questions.question import Question

# pf without the evidence is only for comparison.
PRIOR_WEIGHT = 0.4


class FailureQuestion(Question):
    @property
    def takes_low_fidelity(self) -> bool:
        return len(self.limits) <= 1

    def answer(self, analysis: Analysis) -> Answer:
        ledger = analysis.ledger
        goals = {limit: Goal(ledger.event(limit)) for limit in ledger.limits}
        priors = {
            limit: Goal(ledger.event(limit).prior, PRIOR_WEIGHT)
            for limit in ledger.limits
            if ledger.model.evidence
        }
        every = [*goals.values(), *priors.values()]
        found = dict(zip(every, analysis.probabilities(every), strict=True))
        return by_limit_state(
            {
                limit.name: result_of(
                    analysis,
                    goal.event,
                    found[goal],
                    self.target_betas[limit.name],
                    found[priors[limit]] if priors else None,
                )
                for limit, goal in goals.items()
            },
            analysis.calls(),
        )
