"""Treating the values of discrete variables alike, wherever each lies on its axis of u."""

import numpy as np

from wavis_plugins.events.axes import Axes
from wavis_plugins.geometry.discrete_axes import DiscreteAxis
from wavis_plugins.geometry.normal import standard_normal_logpdf
from wavis_plugins.host.contracts import Array


class DiscreteAxes:
    """The axes of an event that belong to discrete variables."""

    def __init__(self, axes: Axes) -> None:
        self._axes = {axis: DiscreteAxis(steps) for axis, steps in axes.space.variables.steps.items()}
        self.mask = np.isin(np.arange(axes.dim), list(self._axes))
        """Which of the event's axes they are."""
        self.most_values = max((len(each.probabilities) for each in self._axes.values()), default=1)
        """The largest number of values that one of them has."""

    def log_density(self, u: Array) -> Array:
        """Return log φ(u) up to a constant, with a discrete value counted by its probability."""
        total = standard_normal_logpdf(u)
        for axis, each in self._axes.items():
            total = total + u[:, axis] ** 2 / 2 + np.log(each.probabilities)[each.value_index(u[:, axis])]
        return total

    def balance_values(self, u: Array, rng: np.random.Generator, *, in_turn: bool = False) -> Array:
        """Return the points with each discrete value equally often among them, a rare one too.

        With `in_turn`, the values repeat in one order, so that each is spread along the list of points.
        """
        u = u.copy()
        for axis, each in self._axes.items():
            turns = np.resize(rng.permutation(each.middles), len(u))
            u[:, axis] = turns if in_turn else rng.permutation(turns)
        return u

    def missing_values(self, u: Array, axis: int) -> Array:
        """Return a place on this axis for each of its values that none of the points has."""
        return np.delete(self._axes[axis].middles, self._axes[axis].value_index(u[:, axis]))
