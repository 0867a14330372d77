"""The probability of failure, of each limit state."""

from wavis_plugins.calls.event import Event
from wavis_plugins.learning.goal import Goal
from wavis_plugins.results.answer import Answer
from wavis_plugins.results.limit_states import by_limit_state
from wavis_plugins.study.analysis import Analysis
from wavis_plugins.study.conclusion import result_of
from wavis_plugins.study.questions.question import Question


class FailureQuestion(Question):
    @property
    def takes_low_fidelity(self) -> bool:
        return len(self.limits) <= 1

    def answer(self, analysis: Analysis) -> Answer:
        events = [Event(analysis.door, limit) for limit in analysis.door.limits]
        found = analysis.probabilities([Goal(event) for event in events])
        return by_limit_state(
            {
                event.limit.name: result_of(analysis, event, probability, self.target_betas[event.limit.name])
                for event, probability in zip(events, found, strict=True)
            },
            analysis.calls(),
        )
