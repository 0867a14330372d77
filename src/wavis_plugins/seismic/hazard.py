"""A hazard curve: the yearly rate at which each intensity is exceeded."""

from collections.abc import Callable, Iterable, Mapping
from itertools import accumulate, pairwise
from typing import Any

import numpy as np
import scipy

from wavis_plugins.errors import StudyError, located
from wavis_plugins.host.contracts import Array, Mask
from wavis_plugins.host.notices import notify
from wavis_plugins.seismic.measure import Measure
from wavis_plugins.variables.marginals import number

QUADRATURE_STEPS = 4000
# Where the intensity is at its lowest, its normal value is this rather than −∞.
LOWEST_Z = -4.0
RIPPLES_A_ROW, LARGEST_RIPPLE = 0.02, 1.1


class Hazard:
    """Straight on log-log axes between its pairs. Every event beyond the last intensity counts as that one.

    The rate of failure is then the first rate, times pf under the intensity of an event taken at random.
    """

    def __init__(self, pairs: Any, measure: Measure | None = None) -> None:
        rows, self.measure = _without_ripples(sorted(_checked_pairs(pairs))), measure
        for (intensity, rate), (higher, later) in pairwise(rows):
            if higher == intensity:
                raise StudyError(f"the intensity {intensity:g} is given twice")
            if later > rate:
                raise StudyError(
                    f"the rate should fall as the intensity grows, but is {rate:g} at {intensity:g} and "
                    f"{later:g} at {higher:g}. Give pairs of an intensity and its yearly rate of exceedance, "
                    "which is 1 over the return period"
                )
        if dropped := [row for row in rows if not all(row)]:
            rows = [row for row in rows if all(row)]
            notify(
                f"The hazard's pairs that hold a 0 were left out ({len(dropped)}), since it is read on "
                "logarithmic axes."
            )
        if len(rows) < 2 or rows[0][1] == rows[-1][1]:
            raise StudyError("give at least two pairs, with different rates above 0")
        self.pairs = tuple(rows)
        self.intensities, self.rates = np.transpose(rows)

    def from_normal(self, z: Array) -> Array:
        """Of the event at these standard normal values."""
        log_rates = np.log(self.rates[0]) + scipy.special.log_ndtr(-z)
        return np.exp(np.interp(-log_rates, -np.log(self.rates), np.log(self.intensities)))

    def to_normal(self, intensities: Array) -> Array:
        return np.maximum(
            -scipy.special.ndtri(np.minimum(self._rate(intensities) / self.rates[0], 1)), LOWEST_Z
        )

    def includes(self, intensities: Array) -> Mask:
        """One beyond the table stands for its end."""
        return np.ones(len(intensities), dtype=bool)

    def _rate(self, intensities: Array) -> Array:
        return np.exp(np.interp(np.log(intensities), np.log(self.intensities), np.log(self.rates)))

    def rates_above(self, fragility: Callable[[Array], Array]) -> tuple[Array, Array]:
        """Intensities, and by quadrature the rate of failures in the events above each. The first is all."""
        edges = np.geomspace(self.intensities[0], self.intensities[-1], QUADRATURE_STEPS + 1)
        parts = -np.diff(self._rate(edges), append=0) * fragility(np.sqrt(edges * [*edges[1:], edges[-1]]))
        return edges, np.cumsum(parts[::-1])[::-1]


def _without_ripples(rows: list[tuple[float, float]]) -> list[tuple[float, float]]:
    """A long table that was interpolated or rounded may rise a little here and there."""
    rises = [(rate, later) for (_, rate), (_, later) in pairwise(rows) if later > rate]
    if not rises or len(rises) > RIPPLES_A_ROW * len(rows) or any(b > LARGEST_RIPPLE * a for a, b in rises):
        return rows
    notify(f"The hazard's rate rises slightly at {len(rises)} of its intensities, and was held level there.")
    return list(zip((row[0] for row in rows), accumulate((row[1] for row in rows), min), strict=True))


def _checked_pairs(given: Any) -> Iterable[tuple[float, float]]:
    pairs = given.items() if isinstance(given, Mapping) else getattr(given, "values", given)  # a data frame
    if isinstance(pairs, str | bytes) or not isinstance(pairs, Iterable):
        raise StudyError(f"should be pairs of an intensity and its yearly rate, not {given!r:.60}")
    for position, pair in enumerate(pairs, start=1):
        with located(f"pair {position}"):
            both = list(pair) if isinstance(pair, Iterable) and not isinstance(pair, str) else []
            if len(both) != 2:
                raise StudyError(f"should be an intensity and its yearly rate, not {pair!r:.60}")
            intensity, rate = number("the intensity", both[0]), number("the rate", both[1])
            if min(intensity, rate) < 0:
                raise StudyError(f"neither number may be negative, as {min(intensity, rate):g} is")
        yield intensity, rate
