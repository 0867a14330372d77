"""What a question asks of the learner and of the engine: events, and how exact each must be."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from wavis_plugins.calls.event import Event
from wavis_plugins.calls.joint_event import JointEvent
from wavis_plugins.host.contracts import Array

# Among several values of a parameter, no call is spent on making a probability far below this more exact.
NEGLIGIBLE_PF = 1e-9


@dataclass(frozen=True, eq=False)
class Goal:
    event: Event
    weight: float = 1.0
    """Of its error, against those of the question's other events."""
    power: float = 1.0
    """Its error is measured against pf to this power: 1 for a relative error, 0 for an absolute one."""
    is_one_of_a_range: bool = False
    """Its pf may be negligible or nearly 1, so the rarer of failure and safety is estimated."""
    is_complement: bool = False
    """The event is safety, and pf is what is left of 1."""
    keeps_its_side: bool = False
    """Its question needs a sample of the failures, however common they are."""

    @property
    def may_turn(self) -> bool:
        """The complement of a joint event would take in all that contradicts the evidence."""
        return self.is_one_of_a_range and not self.keeps_its_side and not isinstance(self.event, JointEvent)

    def facing(self, pf: float) -> Self:
        """Towards the rarer event, where it may be."""
        if self.may_turn and pf > 0.5 and not self.is_complement:
            return replace(self, event=self.event.flipped(), is_complement=True)
        return self

    def pf(self, probability: float) -> float:
        """From the probability of its event."""
        return 1 - probability if self.is_complement else probability

    def scale(self, probability: float) -> float:
        """What an error in the probability of its event is measured against."""
        pf = 1 - min(probability, 0.5) if self.is_complement else max(probability, 0)
        return (pf + NEGLIGIBLE_PF * self.is_one_of_a_range) ** self.power / self.weight


class Aim:
    """The events that matter to the learner. A subclass may move them as it learns."""

    first_scale: float | None = None
    """Where the failures that matter are common ones: the deviation of the first calls."""

    def __init__(self, goals: Sequence[Goal]) -> None:
        self._goals = goals

    def first_events(self, shares: Array) -> list[Event]:
        """At which to make the first calls, from numbers between 0 and 1."""
        return [self._goals[index].event for index in (shares * len(self._goals)).astype(np.intp)]

    def likely_events(self, shares: Array) -> list[Event]:
        """Where a parameter is mostly at other values than the first calls': events in order along those."""
        return []

    def goals(self) -> Sequence[Goal]:
        """As far as is known by now."""
        return self._goals
