"""The calls that serve one event, and the one g that each of them stands for."""

from collections.abc import Sequence
from typing import Literal

import numpy as np

from wavis_plugins.host.contracts import Array, History, Mask
from wavis_plugins.host.system import critical

OnError = Literal["count-as-failure", "count-as-safe", "collapse", "raise"]

# The scales are taken from the call at the medians and the sampler's first batch, and then held,
# because a sampler compares g from one batch to the next.
BATCHES_THAT_SET_SCALES = 2


class Rows:
    """An array that grows by rows."""

    def __init__(self, width: int) -> None:
        self._array, self._count = np.empty((0, width)), 0

    def __len__(self) -> int:
        return self._count

    @property
    def array(self) -> Array:
        return self._array[: self._count]

    def append(self, rows: Array) -> None:
        start, self._count = self._count, self._count + len(rows)
        if self._count > len(self._array):
            spare = np.empty((max(len(rows), len(self._array) // 2), rows.shape[1]))
            self._array = np.concatenate([self._array, spare])
        self._array[start : self._count] = rows


class CallLog:
    def __init__(
        self, dim: int, components: Sequence[str], cut_sets: Sequence[Sequence[int]], on_error: OnError
    ) -> None:
        self.components = list(components)
        self._cut_sets, self._on_error = cut_sets, on_error
        self._batches = 0
        self._u, self._values, self._g, self._no_value = map(Rows, (dim, len(components), 1, 1))
        self._scales = np.zeros(len(components))

    def append(self, u: Array, values: Array) -> Array:
        """Record a batch, with a row of NaN for a call that gave no value, and return its g."""
        new, self._batches = slice(len(self._u), None), self._batches + 1
        no_value = np.isnan(values).any(axis=1, keepdims=True)
        self._u.append(u)
        self._values.append(np.where(no_value, -np.inf, values) if self._on_error == "collapse" else values)
        self._no_value.append(no_value.astype(float))
        self._g.append(np.empty((len(u), 1)))
        is_early = self._batches <= BATCHES_THAT_SET_SCALES
        largest = np.where(np.isfinite(values), np.abs(values), 0).max(axis=0)
        self._scales = np.where(
            is_early | (self._scales == 0), np.maximum(self._scales, largest), self._scales
        )
        rows = slice(None) if is_early else new
        self._g.array[rows, 0] = self._combined(self._values.array[rows])
        return self._g.array[new, 0].copy()

    def _combined(self, values: Array) -> Array:
        """Chen's normalised critical performance function. A lone component keeps its units."""
        scales = np.where(self._scales > 0, self._scales, 1)
        stand_in = 1.0
        if len(scales) == 1:
            g, stand_in = values[:, 0], scales[0]
        else:
            g = critical(values / scales, self._cut_sets)
        no_value = stand_in if self._on_error == "count-as-safe" else -stand_in
        return np.nan_to_num(g, nan=no_value, posinf=stand_in, neginf=-stand_in)

    @property
    def unsolved(self) -> Mask:
        return self._no_value.array[:, 0] > 0

    @property
    def history(self) -> History:
        """In it a collapse is no gap, but a value of −∞."""
        u, values, g = self._u.array, self._values.array, self._g.array[:, 0]
        no_value = np.zeros(len(g), dtype=bool) if self._on_error == "collapse" else self.unsolved
        for view in u, values, g, no_value:
            view.flags.writeable = False
        cut_sets = [[self.components[index] for index in cut] for cut in self._cut_sets]
        return History(u, g, dict(zip(self.components, values.T, strict=True)), no_value, cut_sets)
