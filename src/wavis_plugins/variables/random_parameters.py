"""Parameters whose value sets a distribution, from which a standard normal variable z of their own draws.

The surrogate sees only the drawn value, as the solver does. So each parameter costs it one axis, and not two.
"""

from collections.abc import Sequence

import numpy as np

from wavis_plugins.host.contracts import Array
from wavis_plugins.variables.marginals import Marginal
from wavis_plugins.variables.parameter import REACH, Parameter

# The surrogate's axis may be logarithmic if the drawn values stay above 0 out to this |z|.
FAR_Z = 8.0
# On such an axis, a drawn value counts as no less than this share of the range's lower end.
LEAST_SHARE = 1e-3


class RandomParameter(Parameter):
    """A parameter that the model gets as a random draw. `_axis` spans the values that may be drawn."""

    _axis: Parameter

    def drawn(self, coordinates: Array, z: Array) -> Array:
        """Return the value that each z draws from the distribution at its coordinate."""
        raise NotImplementedError

    def input(self, x: Array) -> Array:
        """Return the coordinate of each drawn value on the surrogate's axis."""
        axis = self._axis
        return axis.coordinate(np.maximum(x, LEAST_SHARE * axis.low) if axis.is_logarithmic else x)

    def undrawn(self, x: Array) -> tuple[Array, Array]:
        """Return a coordinate and a z that would draw each of these values."""
        raise NotImplementedError


class Scattered(RandomParameter):
    """A size that is built with a normal scatter about its chosen mean."""

    def __init__(self, low: float, high: float, std: float, cov: float) -> None:
        super().__init__(low, high)
        self._std, self._cov = std, cov
        self._axis = Parameter(low, high, is_positive=bool(low > FAR_Z * self._deviation(low)))

    def _deviation(self, mean: Array | float) -> Array:
        return self._std + self._cov * np.abs(mean)

    def drawn(self, coordinates: Array, z: Array) -> Array:
        mean = self.stored(coordinates)
        return mean + z * self._deviation(mean)

    def undrawn(self, x: Array) -> tuple[Array, Array]:
        mean = np.clip(x, self.low, self.high)
        return self.coordinate(mean), (x - mean) / self._deviation(mean)

    def __repr__(self) -> str:
        scatter = f"std {self._std:g}" if self._std else f"c.o.v. {self._cov:g}"
        return f"{super().__repr__()}, as the mean of a normal with {scatter}"


class ByCase(RandomParameter):
    """A quantity that has a distribution or a number in each case. Its parameter is the case's position."""

    def __init__(self, cases: Sequence[Marginal | float]) -> None:
        super().__init__(0, len(cases) - 1)
        self._cases = cases
        ends, furthest = (self._in_each(np.array([-z, z])) for z in (REACH, FAR_Z))
        self._axis = Parameter(ends.min(), ends.max(), is_positive=furthest.min() > 0)

    def _in_each(self, z: Array) -> Array:
        """Return the values at these z, with a row for each case."""
        return np.array(
            [each.from_normal(z) if isinstance(each, Marginal) else each + 0 * z for each in self._cases]
        )

    def drawn(self, coordinates: Array, z: Array) -> Array:
        return self._in_each(z)[np.round(self.stored(coordinates)).astype(int), np.arange(len(z))]

    def undrawn(self, x: Array) -> tuple[Array, Array]:
        z = np.array(
            [
                each.to_normal(x) if isinstance(each, Marginal) else np.where(x == each, 0, np.inf)
                for each in self._cases
            ]
        )
        likeliest = np.nan_to_num(np.abs(z), nan=np.inf).argmin(axis=0)
        return self.coordinate(likeliest.astype(float)), z[likeliest, np.arange(len(x))]

    def __repr__(self) -> str:
        return f"by case: {'; '.join(map(repr, self._cases))}"


def noise_of(name: str) -> str:
    """Return the name of the standard normal variable that draws this parameter."""
    return f"{name} (standardised)"
