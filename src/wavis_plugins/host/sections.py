"""What the host and a sampler hand each other when a parameter varies.

The limit state then has one more axis, the last, for the parameter. A point with that axis is *joint*.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Protocol, Self

import numpy as np

from wavis_plugins.host.contracts import Array, FailureSample, Guide, History, LimitState

# No call is spent on making a probability far below this more exact.
NEGLIGIBLE_PF = 1e-9


@dataclass(frozen=True)
class Spread:
    """A parameter that is drawn at random, as the intensity under a hazard is."""

    to_place: Callable[[Array], Array]
    to_normal: Callable[[Array], Array]


@dataclass(frozen=True)
class Section:
    """One probability: with the parameter at a place, or drawn by one more standard normal axis."""

    place: float | Spread
    weight: float = 1.0
    """Of its error, against those of the other sections."""
    power: float = 1.0
    """Its error is measured against pf to this power: 1 for a relative error, 0 for an absolute one."""
    is_flipped: bool = False
    """Safety is the rarer event, so that is what samples, guides and histories call failure."""

    @property
    def added(self) -> int:
        """Its axes beyond those of the variables."""
        return int(isinstance(self.place, Spread))

    def joint(self, u: Array) -> Array:
        if isinstance(self.place, Spread):
            return np.column_stack([u[:, :-1], self.place.to_place(u[:, -1])])
        return np.column_stack([u, np.full(len(u), self.place)])

    def own(self, joint: Array) -> Array:
        if isinstance(self.place, Spread):
            return np.column_stack([joint[:, :-1], self.place.to_normal(joint[:, -1])])
        return joint[:, :-1]

    def facing(self, pf: float) -> Self:
        return replace(self, is_flipped=pf > 0.5)

    def pf(self, rarer: float) -> float:
        return 1 - rarer if self.is_flipped else rarer

    def scale(self, rarer: float) -> float:
        """What an error of its probability is measured against."""
        pf = 1 - min(rarer, 0.5) if self.is_flipped else max(rarer, 0)
        return (pf + NEGLIGIBLE_PF) ** self.power / self.weight


class Survey(Protocol):
    """What a sampler has learnt of g over the whole range. A wrong one costs variance, and no bias."""

    def rough_pf(self, section: Section, /) -> float:
        """Good to a factor of two, at best."""

    def guide(self, section: Section, /) -> Guide: ...

    def sample(self, section: Section, /) -> FailureSample:
        """With the guide, and its own estimate. It is empty where the guide sees no failure."""

    def updated(self, history: History, /) -> "Survey":
        """One that has learnt from all the joint calls so far."""


class Aim(Protocol):
    @property
    def is_fragility(self) -> bool:
        """The failures that matter are then common ones, near the medians."""

    def first_places(self, shares: Array, /) -> Array:
        """Where to make the first calls, from numbers between 0 and 1."""

    def sections(self, survey: Survey, /) -> Sequence[Section]:
        """Those that matter, as far as is known by now."""


class Surveys(Protocol):
    """A sampler that learns across a parameter's values. Any other takes them one by one."""

    def survey(self, limit_state: LimitState, aim: Aim, rng: np.random.Generator, /) -> Survey | None:
        """None where it cannot learn this g."""


class ServesValues(Protocol):
    """An evaluator whose g is a formula, which is worked out once the solver has run."""

    def at_each(self, name: str, values: Sequence[float], /) -> Callable[..., object] | None:
        """A model without that variable, which gives all its components at each value in turn.

        None if anything but the formula reads it.
        """
