"""A parameter: a value that a question varies, and that is not random."""

from collections.abc import Sequence

import numpy as np

from wavis_plugins.host.contracts import Array, Indices

# A parameter's range is mapped to ±REACH on its axis, so that a surrogate sees it on the scale of a variable.
REACH = 2.5
# Coordinates that are spread out reach a little past the ends, so that each end gets some.
OVERREACH = 1.2
# Over a range of more than this ratio, a size or a load acts through its logarithm.
WIDE_RATIO = 3.0
# Values are rounded to this many digits, so that one comes back from its coordinate as it was written.
DIGITS = 12


class Parameter:
    """A value from `low` to `high`, or one of the listed `values`. A coordinate is a position on its axis.

    The axis is logarithmic if the range is wide and `is_positive`. A parameter that `is_clock` counts years:
    the model need not read it, and no result is shown for each of its values.
    """

    def __init__(
        self,
        low: float,
        high: float,
        values: Sequence[float] = (),
        *,
        is_clock: bool = False,
        is_positive: bool = True,
    ) -> None:
        self.low, self.high, self.values, self.is_clock = low, high, tuple(values), is_clock
        self.is_logarithmic = is_positive and low > 0 and high > WIDE_RATIO * low
        self._ends = self._on_its_scale(np.array([low, high], dtype=float))
        self._listed = self.coordinate(np.array(self.values, dtype=float))

    def _on_its_scale(self, values: Array) -> Array:
        return np.log(values) if self.is_logarithmic else values

    def coordinate(self, values: Array) -> Array:
        """Return the coordinate of each value: −REACH for `low`, and REACH for `high`."""
        return REACH * (2 * (self._on_its_scale(values) - self._ends[0]) / (np.ptp(self._ends) or 1) - 1)

    def value(self, coordinates: Array) -> Array:
        """Invert `coordinate`, and round the values to `DIGITS` significant digits."""
        scaled = self._ends[0] + np.ptp(self._ends) * (coordinates / REACH + 1) / 2
        values = np.exp(scaled) if self.is_logarithmic else scaled
        decimals = DIGITS - 1 - np.floor(np.log10(np.maximum(np.abs(values), 1e-290)))
        up, down = 10.0 ** np.maximum(decimals, 0), 10.0 ** np.maximum(-decimals, 0)
        return np.round(values * up / down) * down / up

    def at(self, coordinate: float) -> float:
        """Return the allowed value that is nearest to this coordinate."""
        stored = self.stored(np.array([coordinate]))[0]
        return self.values[int(stored)] if self.values else float(stored)

    def allowed(self, coordinates: Array) -> Array:
        """Return the nearest coordinates that the parameter can have."""
        return (
            self._listed[self._nearest(coordinates)] if self.values else np.clip(coordinates, -REACH, REACH)
        )

    def spread(self, shares: Array) -> Array:
        """Map numbers between 0 and 1 to allowed coordinates that cover the whole range."""
        return self.allowed(OVERREACH * REACH * (2 * shares - 1))

    def _nearest(self, coordinates: Array) -> Indices:
        order = np.argsort(self._listed)
        return order[np.searchsorted((self._listed[order][1:] + self._listed[order][:-1]) / 2, coordinates)]

    def stored(self, coordinates: Array) -> Array:
        """Return what a row x holds for each coordinate: the value, or its position in `values`."""
        if self.values:
            return self._nearest(coordinates).astype(float)
        return np.clip(self.value(coordinates), self.low, self.high)

    def __repr__(self) -> str:
        count = f"{len(self.values)} values" if self.values else "any value"
        return f"the parameter: {count} from {self.low:g} to {self.high:g}"
