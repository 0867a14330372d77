"""The coordinates in which a surrogate sees a point."""

import math
from collections.abc import Callable, Mapping

import numpy as np

from wavis_plugins.geometry.normal import log_prior
from wavis_plugins.geometry.slabs import Slabs
from wavis_plugins.host.contracts import Array

# Until the calls say otherwise, two values of a discrete variable differ as much as 2 standard deviations.
INDICATOR = math.sqrt(2)


class Inputs:
    """The correlated normal values, since g is simplest in the variables that the model reads.

    A discrete variable has an indicator for each value, so that no two values are nearer than any others.
    The trend in the other variables is then shared, and each indicator's length says how far its value
    departs from it.
    """

    def __init__(self, correlate: Callable[[Array], Array], steps: Mapping[int, Array]) -> None:
        self._correlate, self.steps = correlate, steps
        self._slabs = {axis: Slabs(own) for axis, own in steps.items()}
        self.discrete_axes = list(steps)
        self.added = sum(map(len, steps.values()))
        """How many more coordinates there are than axes."""

    def __call__(self, u: Array) -> Array:
        z = self._correlate(u)
        if not self._slabs:
            return z
        indicators = [
            INDICATOR * (slabs.of(u[:, axis])[:, None] == np.arange(len(slabs.chances)))
            for axis, slabs in self._slabs.items()
        ]
        return np.hstack([np.delete(z, self.discrete_axes, axis=1), *indicators])

    def log_prior(self, u: Array) -> Array:
        """Up to a constant. A discrete value counts by its probability, and not by its place in the list."""
        total = log_prior(u)
        for axis, slabs in self._slabs.items():
            total = total + u[:, axis] ** 2 / 2 + np.log(slabs.chances)[slabs.of(u[:, axis])]
        return total

    def dealt(self, u: Array, rng: np.random.Generator) -> Array:
        """The points with the discrete values dealt out evenly among them, rare ones too."""
        u = u.copy()
        for axis, slabs in self._slabs.items():
            u[:, axis] = rng.permutation(np.resize(rng.permutation(slabs.middles), len(u)))
        return u

    def lacking(self, u: Array, axis: int) -> Array:
        """A place on this axis for each of its values that none of the points has."""
        return np.delete(self._slabs[axis].middles, self._slabs[axis].of(u[:, axis]))
