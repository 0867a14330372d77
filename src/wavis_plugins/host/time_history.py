"""A response through an earthquake, which a call keeps so that a reduced model can be fitted to it."""

import math
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any, Literal, TypeAlias, get_args

import numpy as np

from wavis_plugins.errors import ModelError, unknown
from wavis_plugins.host.contracts import Array

Take = Literal["peak-abs", "peak", "least", "final", "final-abs"]
# A call keeps so many steps of each history, to so many significant digits of its largest value.
KEPT_STEPS, KEPT_DIGITS = 400, 4
# Responses with more columns than these in all keep no history, since each column costs time and memory.
MOST_SERIES = 64
# A study and its journal keep the histories of so many calls. More would not improve a reduced model.
MOST_CALLS_WITH_HISTORIES = 500


@dataclass(frozen=True, eq=False)
class TimeHistory:
    """A response at each step of an earthquake. Return it from a model in the place of its peak.

    A limit state reads it as a number, or as a list with one number for each column. The call also keeps the
    history, thinned, so that the surrogate ``reduced-model`` can be fitted to it.

    Parameters
    ----------
    values : array_like
        The response with its sign, as (steps,) or (steps, columns). Each column is a displacement, a drift, a
        force or an acceleration, in any unit. A vectorized model puts the calls first. After a collapse,
        fill the remaining steps with NaN: the call then has no value.
    dt : float
        The time between the values, in seconds.
    take : {"peak-abs", "peak", "least", "final", "final-abs"}, default "peak-abs"
        What a limit state reads: the largest absolute value, the largest value, the least, the last, or the
        absolute value of the last.
    start : float, default 0
        The time of the first value. The record begins at 0.

    Examples
    --------
    >>> import wavis_plugins as wavis
    >>> drifts = [[0.0, 0.0], [0.004, 0.002], [-0.007, -0.001]]
    >>> wavis.TimeHistory(drifts, dt=0.02).taken().tolist()
    [0.007, 0.002]
    """

    values: Array
    dt: float
    _: KW_ONLY
    take: Take = "peak-abs"
    start: float = 0.0

    def __post_init__(self) -> None:
        try:
            object.__setattr__(self, "values", np.asarray(self.values, dtype=float))
        except (TypeError, ValueError):
            raise ModelError("TimeHistory: values should be numbers, with as many in each step") from None
        if not self.values.ndim or not self.values.size:
            raise ModelError("TimeHistory: values should have a row for each step")
        if not (np.ndim(self.dt) == 0 and 0 < self.dt < math.inf):
            raise ModelError(f"TimeHistory: dt should be one number of seconds above 0, not {self.dt!r:.60}")
        if self.take not in get_args(Take):
            raise ModelError(f"TimeHistory: {unknown('take', self.take, get_args(Take))}")

    @property
    def times(self) -> Array:
        """The time of each step."""
        return self.start + self.dt * np.arange(len(self.values))

    def taken(self) -> Array:
        """Give what a limit state reads.

        Returns
        -------
        ndarray
            A number for each column.
        """
        values = np.abs(self.values) if self.take.endswith("abs") else self.values
        if self.take.startswith("final"):
            return values[-1]
        return values.min(axis=0) if self.take == "least" else values.max(axis=0)


Histories: TypeAlias = Mapping[str, TimeHistory]
"""The thinned histories of one call, by the names of their responses.

Where a response is a list, each column belongs to one entry. Where it is a number and its history has several
columns, it is the largest of their numbers.
"""


def thinned(history: TimeHistory) -> TimeHistory | None:
    """Keep evenly spaced steps up to the first that is not finite, as (steps, columns). The last is kept."""
    values = history.values.reshape(len(history.values), -1)
    values = values[np.logical_and.accumulate(np.isfinite(values).all(axis=1))]
    if len(values) < 2 or not values.any():
        return None
    step = math.ceil(len(values) / KEPT_STEPS)
    first = (len(values) - 1) % step
    largest = np.maximum(np.abs(values).max(axis=0), 1e-200)
    scales = 10.0 ** (KEPT_DIGITS - 1 - np.floor(np.log10(largest)))
    return replace(
        history,
        values=np.round(values[first::step] * scales) / scales,
        dt=float(step * history.dt),
        start=float(history.start + first * history.dt),
    )


def as_data(histories: Histories) -> dict[str, Any]:
    """Write a call's histories as plain lists and numbers. `from_data` reads them."""
    return {name: vars(each) | {"values": each.values.tolist()} for name, each in histories.items()}


def from_data(data: Mapping[str, Any]) -> Histories:
    return {name: TimeHistory(**fields) for name, fields in data.items()}
