"""What the reduced model reads of the calls: their records, intensities, variables and series."""

from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import scipy

from wavis_plugins import ScaledRecord
from wavis_plugins.contracts import Dataset, Inputs
from wavis_plugins.toolkit import Array

# The intensity is an input whose logarithm has at least this deviation, and the peaks this rank correlation.
LEAST_SCATTER, LEAST_CORRELATION = 0.2, 0.4
# Of more variables than these, as with a random field, only so many principal components move the stick.
MOST_VARIABLES = 30
# A response is served if this share of the calls with histories have its history.
USUAL_SHARE = 0.8
# A series is taken to have collapsed at so many times the largest peak that came to rest.
BEYOND_STANDING = 2.5


class Response(NamedTuple):
    """A response that has histories."""

    name: str
    take: Any
    columns: slice
    """Its series, among those of all the responses."""
    is_list: bool
    """If so, each series is an entry. If not, the response is the largest of their numbers."""

    @property
    def entries(self) -> list[str]:
        """Its names in a dataset."""
        count = self.columns.stop - self.columns.start
        return [f"{self.name}[{index}]" for index in range(count)] if self.is_list else [self.name]


class Shaking(NamedTuple):
    """Some points, as the stick sees them."""

    records: Any
    log_intensities: Array
    variables: Array
    """The other inputs, each with a mean of 0 and a deviation of 1 over the calls."""


def name_of_records(inputs: Inputs) -> str | None:
    """Find the input that is a record, if there is just one."""
    names = [name for name, values in inputs.items() if isinstance(values[0], ScaledRecord)]
    return names[0] if len(names) == 1 else None


class Reader:
    """Turns inputs into `Shaking`. It learns their scales from some calls, and from their peak responses.

    A peak is infinite in a call that gave no value.
    """

    def __init__(self, inputs: Inputs, peaks: Array) -> None:
        self.records, self._intensity = name_of_records(inputs) or "", _intensity(inputs, peaks)
        self._inputs = {
            name: values
            for name, values in inputs.items()
            if name not in (self.records, self._intensity) and (values != values[0]).any()
        }
        table = self._table(inputs)
        self._means, self._deviations = table.mean(axis=0), np.maximum(table.std(axis=0), 1e-300)
        self._components = np.eye(min(table.shape[1], MOST_VARIABLES))
        if table.shape[1] > MOST_VARIABLES:
            _, sizes, axes = np.linalg.svd((table - self._means) / self._deviations, full_matrices=False)
            self._components = axes[:MOST_VARIABLES].T * np.sqrt(len(table)) / sizes[0]

    def __call__(self, inputs: Inputs) -> Shaking:
        records = inputs[self.records]
        logs = _logarithm(inputs[self._intensity]) if self._intensity else np.zeros(len(records))
        return Shaking(
            records, logs, (self._table(inputs) - self._means) / self._deviations @ self._components
        )

    def _table(self, inputs: Inputs) -> Array:
        """Give a positive number as its logarithm, and a text as an indicator for each of its values."""
        columns = [np.empty((len(inputs[self.records]), 0))]
        for name, known in self._inputs.items():
            if known.dtype.kind not in "fi":
                columns.append(inputs[name][:, None] == np.unique(known))
            else:
                columns.append(_logarithm(inputs[name]) if (known > 0).all() else inputs[name])
        return np.column_stack(columns)


def _logarithm(values: Array) -> Array:
    return np.log(np.maximum(values, 1e-30))


def _intensity(inputs: Inputs, peaks: Array) -> str | None:
    """Find the input that scales the record, as the one that explains the peaks best."""
    found = {
        name: scipy.stats.spearmanr(values, peaks).statistic
        for name, values in inputs.items()
        if values.dtype.kind == "f" and values.ndim == 1 and (values > 0).all()
        if np.log(values).std() > LEAST_SCATTER and peaks.min() < peaks.max()
    }
    best = max(found, key=lambda name: found[name], default=None)
    return best if best and found[best] > LEAST_CORRELATION else None


def served_responses(dataset: Dataset) -> list[Response]:
    """List the responses whose histories have one form in most calls. Last values come last."""
    forms = Counter(
        (name, each.take, each.values.shape[1])
        for own in dataset.histories.values()
        for name, each in own.items()
        if np.allclose(each.times[:2], next(iter(own.values())).times[:2])
    )
    responses, first = [], 0
    for (name, take, count), calls in sorted(forms.items(), key=lambda form: form[0][1].startswith("final")):
        response = Response(name, take, slice(first, first + count), name not in dataset.responses)
        if calls >= USUAL_SHARE * len(dataset.histories) and {*response.entries} <= dataset.responses.keys():
            responses.append(response)
            first += count
    return responses


@dataclass(frozen=True, eq=False)
class Call:
    """The series of one call."""

    row: int
    """Its position in the dataset."""
    times: Array
    values: Array
    """As (times, series)."""
    has_value: bool

    @cached_property
    def peaks(self) -> Array:
        return np.abs(self.values).max(axis=0)

    @cached_property
    def has_run_away(self) -> bool:
        """Whether a series was at its peak when the analysis ended, as it is in a collapse."""
        return bool((np.abs(self.values[-1]) > np.abs(self.values[:-1]).max(axis=0)).any())


def calls_of(dataset: Dataset, responses: list[Response]) -> list[Call]:
    """List the calls that have the histories of all these responses."""
    calls, no_value = [], dataset.no_value
    for row, own in sorted(dataset.histories.items()):
        histories = [own.get(each.name) for each in responses]
        found = [each for each in histories if each]
        widths = [each.columns.stop - each.columns.start for each in responses]
        if [each.values.shape[1] for each in found] == widths:
            steps = min(len(each.values) for each in found)
            values = np.hstack([each.values[:steps] for each in found])
            calls.append(Call(row, found[0].times[:steps], values, not no_value[row]))
    return calls


def collapse_levels(calls: list[Call], responses: list[Response]) -> Array:
    """Give for each series the size beyond which its values mean only that the structure has collapsed."""
    peaks, levels = np.array([call.peaks for call in calls]), []
    is_runaway = np.array([call.has_run_away and call.has_value for call in calls])
    stands = np.array([call.has_value for call in calls]) & ~is_runaway
    for response in responses:
        own = peaks[:, response.columns].max(axis=1)
        standing = own[stands].max() if stands.any() else own.min()
        level = np.clip(own[is_runaway].min(initial=np.inf), standing, BEYOND_STANDING * standing)
        levels += [level] * (response.columns.stop - response.columns.start)
    return np.array(levels)


class Duration(NamedTuple):
    """How long the solver shakes: for a fixed time, or for so long after each record's end."""

    seconds: float
    follows_the_record: bool

    @classmethod
    def of(cls, calls: list[Call], records: Any) -> "Duration":
        whole = [call for call in calls if call.has_value and not call.has_run_away] or calls
        ends = np.array([call.times[-1] for call in whole])
        after = ends - [records[call.row].duration for call in whole]
        follows = bool(np.abs(after - np.median(after)).mean() <= np.abs(ends - np.median(ends)).mean())
        return cls(float(np.median(after if follows else ends)), follows)

    def __call__(self, record: ScaledRecord) -> float:
        return max(self.seconds + self.follows_the_record * record.duration, 2 * record.dt)
