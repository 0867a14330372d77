"""A parameter: a value that a question varies, and that is not random."""

from collections.abc import Sequence

import numpy as np

from wavis_plugins.host.contracts import Array, Indices

# Its range spans so many units of its axis each way, so that to a surrogate it weighs as a variable does.
REACH = 2.5
# Coordinates that are spread out reach a little past the ends, so that each end gets some.
OVERREACH = 1.2
# Over a range of more than this ratio, a size or a load acts through its logarithm.
WIDE_RATIO = 3.0
# So that a value comes back from its coordinate as it was written.
DIGITS = 12


class Parameter:
    """Any value from `low` to `high`, or only the listed `values`. A coordinate is a position on its axis."""

    def __init__(
        self,
        low: float,
        high: float,
        values: Sequence[float] = (),
        *,
        is_clock: bool = False,
        is_positive: bool = True,
    ) -> None:
        """A clock counts years. A model need not read it, and nothing is shown at each of its values."""
        self.low, self.high, self.values, self.is_clock = low, high, tuple(values), is_clock
        self.is_logarithmic = is_positive and low > 0 and high > WIDE_RATIO * low
        self._ends = self._warped(np.array([low, high], dtype=float))
        self._listed = self.coordinate(np.array(self.values, dtype=float))

    def _warped(self, values: Array) -> Array:
        return np.log(values) if self.is_logarithmic else values

    def coordinate(self, values: Array) -> Array:
        return REACH * (2 * (self._warped(values) - self._ends[0]) / (np.ptp(self._ends) or 1) - 1)

    def value(self, coordinates: Array) -> Array:
        warped = self._ends[0] + np.ptp(self._ends) * (coordinates / REACH + 1) / 2
        values = np.exp(warped) if self.is_logarithmic else warped
        decimals = DIGITS - 1 - np.floor(np.log10(np.maximum(np.abs(values), 1e-290)))
        up, down = 10.0 ** np.maximum(decimals, 0), 10.0 ** np.maximum(-decimals, 0)
        return np.round(values * up / down) * down / up

    def at(self, coordinate: float) -> float:
        """The nearest value that it can have."""
        stored = self.stored(np.array([coordinate]))[0]
        return self.values[int(stored)] if self.values else float(stored)

    def allowed(self, coordinates: Array) -> Array:
        """The nearest coordinates at which it can be."""
        return (
            self._listed[self._nearest(coordinates)] if self.values else np.clip(coordinates, -REACH, REACH)
        )

    def spread(self, shares: Array) -> Array:
        """Coordinates from end to end, for numbers between 0 and 1."""
        return self.allowed(OVERREACH * REACH * (2 * shares - 1))

    def _nearest(self, coordinates: Array) -> Indices:
        order = np.argsort(self._listed)
        return order[np.searchsorted((self._listed[order][1:] + self._listed[order][:-1]) / 2, coordinates)]

    def stored(self, coordinates: Array) -> Array:
        """As a row x has it: the value, or its position among those listed."""
        if self.values:
            return self._nearest(coordinates).astype(float)
        return np.clip(self.value(coordinates), self.low, self.high)

    def __repr__(self) -> str:
        count = f"{len(self.values)} values" if self.values else "any value"
        return f"the parameter: {count} from {self.low:g} to {self.high:g}"
