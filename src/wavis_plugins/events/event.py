"""An event: one limit state failing, with each parameter at a value or drawn at random."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal, Self

import numpy as np

from wavis_plugins.events.axes import Axes
from wavis_plugins.events.limit import Limit, with_lists
from wavis_plugins.host.contracts import Array, Mask
from wavis_plugins.host.system import critical

OnError = Literal["count-as-failure", "count-as-safe", "collapse", "raise"]


@dataclass(frozen=True, eq=False)
class Event:
    """The event g ≤ `level`, as a pure function of a point and the responses there. It makes no call."""

    axes: Axes
    limit: Limit
    on_error: OnError = "count-as-failure"
    """What a call counts as if it gave no value."""
    level: float = 0.0
    is_flipped: bool = False
    """Whether it is the complement, g > `level`. Its history and its samples then call that failure."""

    @property
    def prior(self) -> "Event":
        """The same event without the evidence."""
        return self

    @property
    def free(self) -> Collection[str]:
        """The variables and parameters that the limit state reads, and that no surrogate needs to learn."""
        return self.axes.space.free & self.limit.names

    @property
    def no_value_fails(self) -> bool:
        """Whether a call with no value counts as a failure."""
        return self.on_error != "count-as-safe"

    @property
    def system(self) -> tuple[list[str], list[list[int]]]:
        """The names of the components, and the cut sets as positions among them."""
        return list(self.limit.margins), self.limit.cut_sets

    def other_bound(self) -> Self:
        """Return the event with the calls that gave no value counted on the other side."""
        return replace(self, on_error="count-as-safe" if self.no_value_fails else "count-as-failure")

    def components(self, points: Array, responses: Mapping[str, Array], u: Array) -> Array:
        """Return g − `level` as (points, components), with a row of NaN where there is no value.

        `u` holds the same points in the event's own axes.
        """
        values = formula_values(self, points, responses)
        components = self.limit(values, len(points)) - self.level
        lacks_value = np.isnan(components).any(axis=1)
        if self.limit.needs_the_call:
            own = list(responses.values())[: len(responses) // (1 + len(self.axes.space.settings))]
            lacks_value |= np.isnan(own).all(axis=0)
        components[lacks_value] = np.nan
        return components

    def holds(self, u: Array, responses: Mapping[str, Array]) -> Mask:
        """Tell whether the event holds at each point, given the responses there."""
        g = critical(self.components(self.axes.points(u), responses, u), self.limit.cut_sets)
        return np.where(np.isnan(g), self.no_value_fails, g <= 0) != self.is_flipped


def formula_values(event: Event, points: Array, responses: Mapping[str, Array]) -> Mapping[str, Any]:
    """Return all that the event's limit state reads at these calls: responses, variables and constants."""
    if event.limit.names <= responses.keys():
        return responses
    return event.axes.space.values(points, event.limit.names) | with_lists(responses)


def negated(g: Array) -> Array:
    """Return the margin of the complement of g ≤ 0, which does not hold where g is exactly 0."""
    return np.where(g == 0, np.finfo(float).tiny, -g)
