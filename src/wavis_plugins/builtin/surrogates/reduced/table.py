"""The stick's responses to each record, tabulated once, so that a prediction is only an interpolation.

A stick that is twice as strong, under a record that is twice as strong, moves twice as far. So the strength
and the intensity need one axis between them: the logarithm of the elastic demand over the strength. The
other axis is the period. Whatever else the variables move has a smooth effect, which `errors.py` learns.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from wavis_plugins import ScaledRecord
from wavis_plugins.builtin.surrogates.reduced.calls import Duration, Response, Shaking
from wavis_plugins.builtin.surrogates.reduced.fitting import FittedStick
from wavis_plugins.builtin.surrogates.reduced.stepping import Single, compiled
from wavis_plugins.builtin.surrogates.reduced.stick import PERIOD, SCALE, STRENGTH
from wavis_plugins.builtin.surrogates.reduced.tuning import Tuning
from wavis_plugins.toolkit import Array, Indices

# The logarithms of the demand over the strength. Below the first the stick is elastic.
LEAST_DEMAND, DEMAND_STEP, DEMANDS = -1.9, 0.12, 44
# The periods span so many standard deviations of the calls' own.
REACH = 3.0


class Place(NamedTuple):
    """Where some points lie in the table."""

    records: Indices
    periods: Array
    """As positions among the table's, with their fractions."""
    demands: Array
    strengths: Array


class Table:
    """Each entry of the responses has a channel for the logarithm of its size.

    That is the entry itself, unless it is a last value. Then it is the peak of its series, and a further
    channel has the last value as a share of that peak.
    """

    def __init__(
        self,
        fit: FittedStick,
        responses: Sequence[Response],
        duration: Duration,
        records: int,
        tuning: Tuning,
    ) -> None:
        self._fit, self._responses, self._duration = fit, responses, duration
        self.entries = [(entry, each.take) for each in responses for entry in each.entries]
        self.last_values = [index for index, (_, take) in enumerate(self.entries) if take.startswith("final")]
        """The entries that have a further channel, in the order of those channels."""
        reach = max(REACH * float(np.linalg.norm(fit.slopes[:, PERIOD])), tuning.period_spacing)
        count = max(
            min(round(2 * reach / tuning.period_spacing), tuning.most_sticks // records // DEMANDS), 2
        )
        self._periods = fit.centre[PERIOD] + reach * (1 - 1 / count) * np.linspace(-1, 1, count)
        parameters = np.tile(fit.centre, (DEMANDS * count, 1))
        parameters[:, SCALE] = np.repeat(LEAST_DEMAND + DEMAND_STEP * np.arange(DEMANDS), count)
        parameters[:, PERIOD], parameters[:, STRENGTH] = np.tile(self._periods, DEMANDS), 0
        self._batch = fit.stick.batch(parameters)
        self._positions: dict[ScaledRecord, int] = {}
        self._spectra = np.empty(0)
        channels = len(self.entries) + len(self.last_values)
        self._values = np.empty((0, count, DEMANDS, channels), np.float32)

    def _positions_of(self, records: Sequence[ScaledRecord]) -> Indices:
        """Find each record in the table. One that is new is shaken now."""
        if new := [record for record in dict.fromkeys(records) if record not in self._positions]:
            spectra = np.log([record.spectrum(np.exp(self._fit.centre[PERIOD])) for record in new])
            tables = [self._shaken(record, spectrum) for record, spectrum in zip(new, spectra, strict=True)]
            self._positions |= {record: at for at, record in enumerate(new, len(self._positions))}
            self._spectra, self._values = np.append(self._spectra, spectra), np.vstack([self._values, tables])
        return np.fromiter(map(self._positions.__getitem__, records), np.intp, len(records))

    def _shaken(self, record: ScaledRecord, log_spectrum: float) -> Array:
        """Return the channels under the record at an Sa of 1, as (periods, demands, channels)."""
        found = self._batch.extremes(
            record, self._duration(record), self._fit.read_out, np.exp(-log_spectrum)
        )
        sizes, shares = [], []
        for response in self._responses:
            highest, lowest, last = np.nan_to_num(found[:, response.columns])
            size = {"peak": highest, "least": -lowest}.get(response.take, np.maximum(highest, -lowest))
            last = np.abs(last) if response.take == "final-abs" else last
            if not response.is_list:
                size, last = size.max(axis=0, keepdims=True), last.max(axis=0, keepdims=True)
            sizes += [*np.log(size + 1e-30)]
            shares += [*(last / (size + 1e-30))] if response.take.startswith("final") else []
        return np.reshape(sizes + shares, (len(sizes + shares), DEMANDS, -1)).T.astype(np.float32)

    def place(self, shaking: Shaking) -> Place:
        """Find some points in the table."""
        positions, parameters = self._positions_of(shaking.records.tolist()), self._fit.parameters(shaking)
        demands = parameters[:, SCALE] - parameters[:, STRENGTH] + self._spectra[positions]
        periods = np.interp(parameters[:, PERIOD], self._periods, np.arange(len(self._periods)))
        return Place(positions, periods, demands, parameters[:, STRENGTH])

    def at(self, place: Place, shifts: Array) -> Array:
        """Return the channels with the logarithm of the intensity shifted, as (channels, shifts, points)."""
        places = (place.demands + shifts - LEAST_DEMAND) / DEMAND_STEP
        found = _interpolated(self._values, place.records, place.periods, places)
        beyond = DEMAND_STEP * (places - np.clip(places, 0, DEMANDS - 1))
        found[: len(self.entries)] += place.strengths + beyond
        return found


@compiled
def _interpolated(values: Single, records: Indices, periods: Array, demands: Array) -> Array:
    """Interpolate between the periods and between the demands. The latter are shaped (shifts, points)."""
    found = np.zeros((values.shape[3], demands.shape[0], demands.shape[1]))
    for point in range(demands.shape[1]):
        row = min(int(periods[point]), values.shape[1] - 2)
        shorter, longer = values[records[point], row], values[records[point], row + 1]
        for shift in range(demands.shape[0]):
            demand = min(max(demands[shift, point], 0), DEMANDS - 1)
            low = min(int(demand), DEMANDS - 2)
            across, along = periods[point] - row, demand - low
            for channel in range(values.shape[3]):
                weaker = (1 - across) * shorter[low, channel] + across * longer[low, channel]
                stronger = (1 - across) * shorter[low + 1, channel] + across * longer[low + 1, channel]
                found[channel, shift, point] = (1 - along) * weaker + along * stronger
    return found
