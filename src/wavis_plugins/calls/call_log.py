"""The calls of a study so far, and the one g that each of them stands for."""

from collections.abc import Sequence
from typing import Literal

import numpy as np

from wavis_plugins.host.contracts import Array, History, Mask
from wavis_plugins.host.system import critical

OnError = Literal["count-as-failure", "count-as-safe", "collapse", "raise"]

# The scales are taken from the call at the medians and the sampler's first batch, and then held,
# because a sampler compares g from one batch to the next.
BATCHES_THAT_SET_SCALES = 2


class CallLog:
    def __init__(
        self, dim: int, components: Sequence[str], cut_sets: Sequence[Sequence[int]], on_error: OnError
    ) -> None:
        self.components = list(components)
        self._cut_sets, self._on_error = cut_sets, on_error
        self._count = self._batches = 0
        self._u, self._values, self._g = np.empty((0, dim)), np.empty((0, len(components))), np.empty(0)
        self._no_value = np.empty(0, dtype=bool)
        self._scales = np.zeros(len(components))

    def __len__(self) -> int:
        return self._count

    def append(self, u: Array, values: Array) -> Array:
        """Record a batch, with a row of NaN for a call that gave no value, and return its g."""
        new = slice(self._count, self._count + len(u))
        self._reserve(new.stop)
        self._count, self._batches = new.stop, self._batches + 1
        self._u[new], self._values[new], self._no_value[new] = u, values, np.isnan(values).any(axis=1)
        if self._on_error == "collapse":
            self._values[new][self._no_value[new]] = -np.inf
        is_early = self._batches <= BATCHES_THAT_SET_SCALES
        largest = np.where(np.isfinite(values), np.abs(values), 0).max(axis=0)
        self._scales = np.where(
            is_early | (self._scales == 0), np.maximum(self._scales, largest), self._scales
        )
        rows = slice(0, new.stop) if is_early else new
        self._g[rows] = self._combined(self._values[rows])
        return self._g[new].copy()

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

    def _reserve(self, size: int) -> None:
        if size > len(self._g):
            extra = max(size - len(self._g), len(self._g) // 2)
            self._u, self._values, self._g, self._no_value = (
                np.concatenate([array, np.empty((extra, *array.shape[1:]), array.dtype)])
                for array in (self._u, self._values, self._g, self._no_value)
            )

    @property
    def unsolved(self) -> Mask:
        return self._no_value[: self._count]

    @property
    def history(self) -> History:
        """In it a collapse is no gap, but a value of −∞."""
        u, values, g = (array[: self._count] for array in (self._u, self._values, self._g))
        no_value = np.zeros(self._count, dtype=bool) if self._on_error == "collapse" else self.unsolved
        for view in u, values, g, no_value:
            view.flags.writeable = False
        cut_sets = [[self.components[index] for index in cut] for cut in self._cut_sets]
        return History(u, g, dict(zip(self.components, values.T, strict=True)), no_value, cut_sets)
