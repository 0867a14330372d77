"""A year that is drawn at random from a span of them."""

from dataclasses import dataclass

import numpy as np
import scipy

from wavis_plugins.host.contracts import Array, Mask


@dataclass(frozen=True)
class Years:
    first: int
    last: int

    def __len__(self) -> int:
        return self.last - self.first + 1

    def from_normal(self, z: Array) -> Array:
        return np.minimum(self.first + np.floor(scipy.special.ndtr(z) * len(self)), self.last)

    def includes(self, values: Array) -> Mask:
        return (self.first <= np.round(values)) & (np.round(values) <= self.last)

    def to_normal(self, values: Array) -> Array:
        return scipy.special.ndtri(
            (np.clip(np.round(values), self.first, self.last) - self.first + 0.5) / len(self)
        )
