"""The calls as one event sees them: each with its u, its components and one finite g."""

from dataclasses import dataclass, replace

import numpy as np

from wavis_plugins.events.event import Event, negated
from wavis_plugins.host.contracts import Array, History
from wavis_plugins.host.dataset import Dataset
from wavis_plugins.host.system import critical

# The scales are taken from the call at the medians and the sampler's first batch, and then held,
# because a sampler compares g from one batch to the next.
BATCHES_THAT_SET_SCALES = 2
# Later calls gather where g is near 0, so only about so many first ones show how large g usually is.
TYPICAL_CALLS = 32


class Rows:
    """An array that grows by rows, at a constant cost for each."""

    def __init__(self, width: int) -> None:
        self._array, self._count = np.empty((0, width)), 0

    def __len__(self) -> int:
        return self._count

    @property
    def array(self) -> Array:
        """The rows so far, as a view that cannot be written to."""
        view = self._array[: self._count]
        view.flags.writeable = False
        return view

    def append(self, rows: Array) -> None:
        """Add rows at the end."""
        start, self._count = self._count, self._count + len(rows)
        if self._count > len(self._array):
            spare = np.empty((max(len(rows), len(self._array) // 2), rows.shape[1]))
            self._array = np.concatenate([self._array, spare])
        self._array[start : self._count] = rows


class SystemMargin:
    """Combines the components of each call into one finite g: Chen's normalised critical function.

    Each component is divided by its largest size in the first batches. A lone component keeps its units.
    """

    def __init__(self, components: int, cut_sets: list[list[int]], *, no_value_fails: bool) -> None:
        self._scales, self._cut_sets = np.zeros(components), cut_sets
        self._batches, self._side = 0, -1.0 if no_value_fails else 1.0

    def rescale(self, components: Array) -> bool:
        """Take note of a new batch, and tell whether it is so early that the earlier g have to change."""
        self._batches += 1
        is_early = self._batches <= BATCHES_THAT_SET_SCALES
        largest = np.where(np.isfinite(components), np.abs(components), 0).max(axis=0)
        is_open = is_early | (self._scales == 0)
        self._scales = np.where(is_open, np.maximum(self._scales, largest), self._scales)
        return is_early

    def __call__(self, components: Array) -> Array:
        """Return g. A call with no value, or an infinite one, gets a g of the usual size."""
        scales = np.where(self._scales > 0, self._scales, 1)
        if len(scales) == 1:
            g, usual = components[:, 0], scales[0]
        else:
            g, usual = critical(components / scales, self._cut_sets), 1.0
        return np.nan_to_num(g, nan=self._side * usual, posinf=usual, neginf=-usual)


@dataclass(frozen=True, eq=False)
class EventHistory(History):
    """A history that knows its event."""

    event: Event


class EventLog:
    """Builds an event's history, batch by batch. In it a collapse is no gap, but a value of −∞."""

    def __init__(self, event: Event) -> None:
        self._event, (self._names, self._cut_sets) = event, event.system
        self._margin = SystemMargin(len(self._names), self._cut_sets, no_value_fails=event.no_value_fails)
        self._u, self._components, self._g = Rows(event.axes.dim), Rows(len(self._names)), Rows(1)

    def append(self, u: Array, components: Array) -> Array:
        """Record a batch, which has a row of NaN for a call that gave no value, and return its g."""
        event = self._event
        if event.on_error == "collapse":
            components = np.where(np.isnan(components), -np.inf, components)
        self._u.append(u)
        self._components.append(components)
        if self._margin.rescale(components):
            self._g, components = Rows(1), self._components.array
        g = self._margin(components)
        # A joint event has flipped the component of its prior already.
        if event.is_flipped and event.prior is event:
            g = negated(g)
        self._g.append(g[:, None])
        return g[-len(u) :].copy()

    @property
    def history(self) -> EventHistory:
        """All the batches so far."""
        values = self._components.array
        components = dict(zip(self._names, values.T, strict=True))
        cut_sets = [[self._names[index] for index in cut] for cut in self._cut_sets]
        no_value = np.isnan(values[:, 0])
        return EventHistory(self._u.array, self._g.array[:, 0], components, no_value, cut_sets, self._event)


def history_of(event: Event, dataset: Dataset) -> History:
    """Return every call of the dataset in the event's axes, with the g of its prior.

    Each call keeps its own values of the parameters that the solver reads.
    """
    prior, log = event.prior, EventLog(event.prior)
    points = prior.axes.with_own_free_values(dataset.points)
    u = prior.axes.from_points(points)
    if len(u):
        components = prior.components(points, dataset.responses, u)
        for rows in slice(1), slice(1, TYPICAL_CALLS), slice(TYPICAL_CALLS, None):
            if len(u[rows]):
                log.append(u[rows], components[rows])
    return log.history if prior is event else replace(log.history, u=event.axes.from_points(points))


def informative_calls(event: Event, dataset: Dataset) -> Dataset:
    """Leave out the earlier calls that lack a response which the evidence needs at a setting of its own."""
    if not event.limit.is_at_a_setting:
        return dataset
    return dataset.take(~(dataset.is_earlier & history_of(event.other_bound(), dataset).no_value))
