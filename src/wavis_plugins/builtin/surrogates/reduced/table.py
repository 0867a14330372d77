"""The stick's responses to each record, tabulated once, so that a prediction is only an interpolation.

A stick that is twice as strong, under a record that is twice as strong, moves twice as far. So the strength
and the intensity need one axis between them: the logarithm of the elastic demand over the strength.
"""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from wavis_plugins import ScaledRecord
from wavis_plugins.builtin.surrogates.reduced.calls import Duration, Response, Shaking
from wavis_plugins.builtin.surrogates.reduced.fitting import FittedStick
from wavis_plugins.builtin.surrogates.reduced.stepping import compiled
from wavis_plugins.builtin.surrogates.reduced.stick import NAMES, PERIOD, SCALE, STRENGTH
from wavis_plugins.builtin.surrogates.reduced.tuning import Tuning
from wavis_plugins.toolkit import Array, Indices

# The logarithms of the demand over the strength. Below the first the stick is elastic.
LEAST_DEMAND, DEMAND_STEP, DEMANDS = -1.9, 0.12, 44
# The axes span so many standard deviations of the calls' own parameters.
REACH = 3.0


class Place(NamedTuple):
    """Where some points lie in the table. Each has several nodes around it, with their weights."""

    records: Indices
    nodes: Indices
    weights: Array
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
        self._axes = _axes(fit, tuning.most_sticks // records // DEMANDS, tuning)
        grid = np.array(
            list(itertools.product(LEAST_DEMAND + DEMAND_STEP * np.arange(DEMANDS), *self._axes.values()))
        )
        parameters = np.tile(fit.centre, (len(grid), 1))
        parameters[:, [SCALE, *self._axes]], parameters[:, STRENGTH] = grid, 0
        self._batch = fit.stick.batch(parameters)
        self._positions: dict[ScaledRecord, int] = {}
        self._spectra = np.empty(0)
        channels = len(self.entries) + len(self.last_values)
        self._values = np.empty((0, len(grid) // DEMANDS, DEMANDS, channels), np.float32)

    def _positions_of(self, records: Sequence[ScaledRecord]) -> Indices:
        """Find each record in the table. One that is new is shaken now."""
        if new := [record for record in dict.fromkeys(records) if record not in self._positions]:
            spectra = np.log([record.spectrum(np.exp(self._fit.centre[PERIOD])) for record in new])
            tables = [self._shaken(record, spectrum) for record, spectrum in zip(new, spectra, strict=True)]
            self._positions |= {record: at for at, record in enumerate(new, len(self._positions))}
            self._spectra, self._values = np.append(self._spectra, spectra), np.vstack([self._values, tables])
        return np.fromiter(map(self._positions.__getitem__, records), np.intp, len(records))

    def _shaken(self, record: ScaledRecord, log_spectrum: float) -> Array:
        """Return the channels under the record at a spectral acceleration of 1, as (nodes, demands, channels)."""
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
        nodes, weights = np.zeros((len(demands), 1), np.intp), np.ones((len(demands), 1))
        for axis, values in self._axes.items():
            place = np.interp(parameters[:, axis], values, np.arange(len(values)))[:, None]
            lower = np.minimum(place.astype(np.intp), len(values) - 2)
            nodes = np.hstack([len(values) * nodes + lower, len(values) * nodes + lower + 1])
            weights = np.hstack([weights * (lower + 1 - place), weights * (place - lower)])
        return Place(positions, nodes, weights, demands, parameters[:, STRENGTH])

    def at(self, place: Place, shifts: Array) -> Array:
        """Return the channels with the logarithm of the intensity shifted, as (channels, shifts, points)."""
        places = (place.demands + shifts - LEAST_DEMAND) / DEMAND_STEP
        found = _interpolated(self._values, place.records, place.nodes, place.weights, places)
        beyond = DEMAND_STEP * (places - np.clip(places, 0, DEMANDS - 1))
        found[: len(self.entries)] += place.strengths + beyond
        return found


def _axes(fit: FittedStick, most_nodes: int, tuning: Tuning) -> dict[int, Array]:
    """Give an axis to each parameter that the variables move, in turn, as long as there are nodes to spare."""
    axes = {}
    for name, spacing in tuning.spacings.items():
        column = NAMES.index(name)
        reach = REACH * float(np.linalg.norm(fit.slopes[:, column]))
        count = min(round(2 * reach / spacing) + 1, most_nodes)
        if count > 1:
            half = reach * (count - 1) / count
            axes[column], most_nodes = (
                fit.centre[column] + np.linspace(-half, half, count),
                most_nodes // count,
            )
    return axes


@compiled
def _interpolated(values: Array, records: Indices, nodes: Indices, weights: Array, places: Array) -> Array:
    """Weigh the nodes of each point, and interpolate along the demands at each of its places."""
    found = np.zeros((values.shape[3], places.shape[0], places.shape[1]))
    for point in range(places.shape[1]):
        for shift in range(places.shape[0]):
            place = min(max(places[shift, point], 0), DEMANDS - 1)
            lower = min(int(place), DEMANDS - 2)
            for channel in range(values.shape[3]):
                total = 0.0
                for corner in range(nodes.shape[1]):
                    below = values[records[point], nodes[point, corner], lower, channel]
                    above = values[records[point], nodes[point, corner], lower + 1, channel]
                    total += weights[point, corner] * (below + (place - lower) * (above - below))
                found[channel, shift, point] = total
    return found
