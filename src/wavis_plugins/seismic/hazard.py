"""A hazard curve: the yearly rate at which each intensity is exceeded."""

from collections.abc import Callable, Iterable, Mapping
from itertools import accumulate, pairwise
from typing import Any

import numpy as np
import scipy

from wavis_plugins.errors import StudyError, located
from wavis_plugins.host.contracts import Array, Mask
from wavis_plugins.seismic.measure import Measure
from wavis_plugins.variables.marginals import number

Pairs = list[tuple[float, float]]

QUADRATURE_STEPS = 4000
# Where the intensity is at its lowest, its normal value is this rather than −∞.
LOWEST_Z = -4.0
RIPPLES_A_ROW, LARGEST_RIPPLE = 0.02, 1.1
# A rate of 0 ends the hazard, if it follows the last rate above 0 within this share of the range.
ENDS_WITHIN = 0.05
# A table is taken to be semi-logarithmic if it bends this many times more on log-log axes.
PLAINLY_STRAIGHTER = 5


class Hazard:
    """The logarithm of the rate is straight between its pairs, along a logarithmic or a linear intensity.

    Every event beyond the last intensity counts as that one. The rate of failure is then the first rate,
    times pf under the intensity of an event taken at random.
    """

    def __init__(self, pairs: Any, measure: Measure | None = None, *, is_linear: bool = False) -> None:
        given = _without_ripples(sorted(checked_pairs(pairs)))
        self.measure, self.is_linear = measure or Measure(), is_linear
        for (intensity, rate), (higher, later) in pairwise(given):
            if higher == intensity:
                raise StudyError(f"the intensity {intensity:g} is given twice")
            if later > rate:
                raise StudyError(
                    f"the rate should fall as the intensity grows, but is {rate:g} at {intensity:g} and "
                    f"{later:g} at {higher:g}. Give pairs of an intensity and its yearly rate of exceedance, "
                    "which is 1 over the return period"
                )
        if given and given[0][0] < 0 and not is_linear:
            raise StudyError(f"this intensity cannot be negative, as {given[0][0]:g} is")
        rows = [(intensity, rate) for intensity, rate in given if rate and (intensity or is_linear)]
        if len(rows) < 2 or rows[0][1] == rows[-1][1]:
            raise StudyError("give at least two pairs, with different rates above 0")
        self.pairs = tuple(rows)
        self.intensities, self.rates = np.transpose(rows)
        self._positions = self._position(self.intensities)
        gaps = [self._position(np.array(at)) - self._positions[-1] for at, rate in given if not rate]
        self.has_stronger_events = not gaps or min(gaps) > ENDS_WITHIN * np.ptp(self._positions)
        """Whether events may lie well beyond its last intensity."""

    def _position(self, intensities: Array) -> Array:
        return intensities if self.is_linear else np.log(intensities)

    def _intensity(self, positions: Array) -> Array:
        return positions if self.is_linear else np.exp(positions)

    def from_normal(self, z: Array) -> Array:
        """Give the intensity of the event at each of these standard normal values."""
        log_rates = np.log(self.rates[0]) + scipy.special.log_ndtr(-z)
        return self._intensity(np.interp(-log_rates, -np.log(self.rates), self._positions))

    def to_normal(self, intensities: Array) -> Array:
        return np.maximum(
            -scipy.special.ndtri(np.minimum(self.rate_at(intensities) / self.rates[0], 1)), LOWEST_Z
        )

    def includes(self, intensities: Array) -> Mask:
        """An intensity beyond the table stands for its end."""
        return np.ones(len(intensities), dtype=bool)

    def rate_at(self, intensities: Array) -> Array:
        return np.exp(np.interp(self._position(intensities), self._positions, np.log(self.rates)))

    def rates_above(self, fragility: Callable[[Array], Array]) -> tuple[Array, Array]:
        """Give intensities, and by quadrature the rate of failures in the events above each."""
        positions = np.linspace(self._positions[0], self._positions[-1], QUADRATURE_STEPS + 1)
        edges, middles = self._intensity(positions), (positions + np.append(positions[1:], positions[-1])) / 2
        parts = -np.diff(self.rate_at(edges), append=0) * fragility(self._intensity(middles))
        return edges, np.cumsum(parts[::-1])[::-1]


def needs_a_linear_axis(pairs: Pairs) -> bool:
    """Whether the numbers themselves show it: they reach 0, or are plainly straighter on such an axis."""
    intensities, rates = np.reshape(sorted({at: rate for at, rate in pairs if rate}.items()), (-1, 2)).T
    if len(rates) and intensities[0] <= 0:
        return True

    def bend(positions: Array) -> float:
        """Add up how far each point lies from the line through its two neighbours."""
        logs = np.log(rates)
        shares = (positions[1:-1] - positions[:-2]) / (positions[2:] - positions[:-2])
        return float(np.abs(logs[:-2] + shares * (logs[2:] - logs[:-2]) - logs[1:-1]).sum())

    return PLAINLY_STRAIGHTER * bend(intensities) < bend(np.log(intensities))


def _without_ripples(rows: Pairs) -> Pairs:
    """A long table that was interpolated or rounded may rise a little here and there. It is held level."""
    rises = [(rate, later) for (_, rate), (_, later) in pairwise(rows) if later > rate]
    if not rises or len(rises) > RIPPLES_A_ROW * len(rows) or any(b > LARGEST_RIPPLE * a for a, b in rises):
        return rows
    return list(zip((row[0] for row in rows), accumulate((row[1] for row in rows), min), strict=True))


def checked_pairs(given: Any) -> Pairs:
    pairs = given.items() if isinstance(given, Mapping) else getattr(given, "values", given)  # a data frame
    if isinstance(pairs, str | bytes) or not isinstance(pairs, Iterable):
        raise StudyError(f"should be pairs of an intensity and its yearly rate, not {given!r:.60}")
    checked = []
    for position, pair in enumerate(pairs, start=1):
        with located(f"pair {position}"):
            both = list(pair) if isinstance(pair, Iterable) and not isinstance(pair, str) else []
            if len(both) != 2:
                raise StudyError(f"should be an intensity and its yearly rate, not {pair!r:.60}")
            intensity, rate = number("the intensity", both[0]), number("the rate", both[1])
            if rate < 0:
                raise StudyError(f"the rate cannot be negative, as {rate:g} is")
        checked.append((intensity, rate))
    return checked
