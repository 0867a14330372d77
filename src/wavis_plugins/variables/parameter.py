"""The parameter that a curve or a design varies. It is not random, but has an axis as a variable does."""

import math
from collections.abc import Sequence

import numpy as np

from wavis_plugins.host.contracts import Array, Indices
from wavis_plugins.variables.marginals import Marginal

# Its range spans so many units of its axis each way, so that to a surrogate it weighs as a variable does.
REACH = 2.5
# Places that are spread out reach a little past the ends, so that each end gets some.
OVERREACH = 1.2
# Over a range of more than this ratio, a size or a load acts through its logarithm.
WIDE_RATIO = 3.0
# So that a value comes back from its place as it was written.
DIGITS = 12


class Parameter(Marginal):
    """Any value from `low` to `high`, or only the listed `values`. A place is a position on its axis.

    With `values`, its maps are to and from the position in that list, as a discrete variable's are.
    """

    def __init__(self, low: float, high: float, values: Sequence[float] = ()) -> None:
        self.low, self.high, self.values = low, high, tuple(values)
        self.mean = self.std = math.nan
        self.parameters = {}
        self.is_logarithmic = low > 0 and high > WIDE_RATIO * low
        self._ends = self._warped(np.array([low, high], dtype=float))
        self.places = self.place(np.array(self.values, dtype=float))
        """Of `values`."""

    def _warped(self, values: Array) -> Array:
        return np.log(values) if self.is_logarithmic else values

    def place(self, values: Array) -> Array:
        return REACH * (2 * (self._warped(values) - self._ends[0]) / np.ptp(self._ends) - 1)

    def value(self, places: Array) -> Array:
        warped = self._ends[0] + np.ptp(self._ends) * (places / REACH + 1) / 2
        values = np.exp(warped) if self.is_logarithmic else warped
        return np.array([float(f"{value:.{DIGITS}g}") for value in values])

    def at(self, place: float) -> float:
        """The value, within the range."""
        return float(np.clip(self.value(np.array([place]))[0], self.low, self.high))

    def allowed(self, places: Array) -> Array:
        """The nearest places at which it can be."""
        return self.places[self._nearest(places)] if self.values else np.clip(places, -REACH, REACH)

    def spread(self, shares: Array) -> Array:
        """Places from end to end, for numbers between 0 and 1."""
        return self.allowed(OVERREACH * REACH * (2 * shares - 1))

    def _nearest(self, places: Array) -> Indices:
        return np.abs(places[:, None] - self.places).argmin(axis=1)

    def from_normal(self, z: Array) -> Array:
        if self.values:
            return self._nearest(z).astype(float)
        return np.clip(self.value(z), self.low, self.high)

    def to_normal(self, x: Array) -> Array:
        return self.places[x.astype(int)] if self.values else self.place(x)

    def logpdf(self, x: Array) -> Array:
        return np.zeros(len(x))

    def __repr__(self) -> str:
        count = f"{len(self.values)} values" if self.values else "any value"
        return f"the parameter: {count} from {self.low:g} to {self.high:g}"
