"""The coordinates in which a surrogate sees a point."""

import math

import numpy as np

from wavis_plugins.calls.event import Event
from wavis_plugins.geometry.discrete_axes import DiscreteAxis
from wavis_plugins.geometry.normal import standard_normal_logpdf
from wavis_plugins.host.contracts import Array

# Until the calls say otherwise, two values of a discrete variable differ as much as 2 standard deviations.
INDICATOR = math.sqrt(2)


class Inputs:
    """The correlated normal values, since a response is simplest in the variables that the solver reads.

    A discrete variable has an indicator for each value, so that no two values are nearer than any others.
    The trend in the other variables is then shared, and each indicator's length says how far its value
    departs from it.
    """

    def __init__(self, event: Event) -> None:
        self._event, self.steps, self.discrete_axes = event, event.steps, list(event.steps)
        self._slabs = {axis: DiscreteAxis(own) for axis, own in event.steps.items()}
        self._columns = {column: DiscreteAxis(own) for column, own in event.input_steps.items()}
        self.is_pooled = event.spans_a_parameter and bool(self._columns)
        """Each discrete value has few calls at any value of the parameter."""
        self.width = self(np.zeros((1, event.dim))).shape[1]

    def __call__(self, u: Array) -> Array:
        return self.encoded(self._event.inputs(u))

    def encoded(self, inputs: Array) -> Array:
        if not self._columns:
            return inputs
        blocks = [
            INDICATOR * (slabs.value_index(inputs[:, column])[:, None] == np.arange(len(slabs.probabilities)))
            for column, slabs in self._columns.items()
        ]
        if self.is_pooled:
            # Hartley's transform keeps their distances. No length then belongs to one value, so a few calls
            # cannot make two records pass for twins.
            blocks = [waves.real + waves.imag for waves in (np.fft.fft(b, norm="ortho") for b in blocks)]
        return np.hstack([np.delete(inputs, list(self._columns), axis=1), *blocks])

    def log_prior(self, u: Array) -> Array:
        """Up to a constant. A discrete value counts by its probability, and not by its place in the list."""
        total = standard_normal_logpdf(u)
        for axis, slabs in self._slabs.items():
            total = total + u[:, axis] ** 2 / 2 + np.log(slabs.probabilities)[slabs.value_index(u[:, axis])]
        return total

    def dealt(self, u: Array, rng: np.random.Generator, *, in_turn: bool = False) -> Array:
        """The points with the discrete values dealt out evenly among them, rare ones too.

        `in_turn` keeps one order of the values from round to round, so that each is spread along the list.
        """
        u = u.copy()
        for axis, slabs in self._slabs.items():
            turns = np.resize(rng.permutation(slabs.middles), len(u))
            u[:, axis] = turns if in_turn else rng.permutation(turns)
        return u

    def lacking(self, u: Array, axis: int) -> Array:
        """A place on this axis for each of its values that none of the points has."""
        return np.delete(self._slabs[axis].middles, self._slabs[axis].value_index(u[:, axis]))
