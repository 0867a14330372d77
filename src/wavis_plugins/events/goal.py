"""What a question asks of the learner and of the engine: events, and how exact each probability must be."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from wavis_plugins.events.event import Event
from wavis_plugins.host.contracts import Array

# Among several values of a parameter, no call is spent on making a probability far below this more exact.
NEGLIGIBLE_PF = 1e-9
# A study looks at its verdict after every round. So it stops only on an interval that is this much wider,
# which reaches three standard errors.
REPEATED_LOOKS = 3 / 2.2


@dataclass(frozen=True, eq=False)
class Goal:
    """An event whose probability is wanted. Its error is measured as weight · error / pf^power."""

    event: Event
    weight: float = 1.0
    """How much its error counts against those of the question's other events."""
    power: float = 1.0
    """1 for a relative error, and 0 for an absolute one."""
    is_one_of_a_range: bool = False
    """Whether its pf may be negligible or nearly 1. The rarer of failure and survival is then estimated."""
    is_complement: bool = False
    """Whether the event is survival, so that pf is 1 less its probability."""
    needs_failures: bool = False
    """Whether the question needs a sample of the failures, however common they are."""
    allowed_pf: float | None = None
    """The pf of a target β, if the study may stop once it is sure on which side of that it lies."""

    @property
    def may_flip(self) -> bool:
        """Whether survival may be estimated in its place. Under evidence it may not."""
        return self.is_one_of_a_range and not self.needs_failures and self.event.prior is self.event

    def as_complement(self) -> Self:
        """Return the goal that estimates survival in place of failure."""
        return replace(
            self, event=replace(self.event, is_flipped=not self.event.is_flipped), is_complement=True
        )

    def pf(self, probability: float) -> float:
        """Return pf from the probability of the goal's event."""
        return 1 - probability if self.is_complement else probability

    def is_decided(self, pf: float, interval: tuple[float, float]) -> bool:
        """Tell whether an estimate with this 95% interval is far enough from `allowed_pf` to stop."""
        if self.allowed_pf is None or pf <= 0:
            return False
        low, high = interval
        highest, lowest = pf + REPEATED_LOOKS * (high - pf), pf * (low / pf) ** REPEATED_LOOKS
        return not lowest <= self.allowed_pf <= highest

    def scale(self, probability: float) -> float:
        """Return the size against which an error in the probability of the goal's event is measured."""
        pf = 1 - min(probability, 0.5) if self.is_complement else max(probability, 0)
        if self.is_one_of_a_range:
            pf += NEGLIGIBLE_PF
        return pf**self.power / self.weight


class Aim:
    """The goals that a learner works for. A subclass may move them as the surrogate learns."""

    first_scale: float | None = None
    """The standard deviation of the first calls, if the failures that matter are common ones."""

    def __init__(self, goals: Sequence[Goal]) -> None:
        self._goals = goals

    def goals(self) -> Sequence[Goal]:
        """Return the goals, as far as they are known by now."""
        return self._goals

    def first_events(self, shares: Array) -> list[Event]:
        """Return the events at which to make the first calls, one for each number between 0 and 1."""
        return [self._goals[index].event for index in (shares * len(self._goals)).astype(np.intp)]

    def likely_events(self, shares: Array) -> list[Event]:
        """Return events in order along a parameter's likeliest values, if the first calls leave those out."""
        return []
