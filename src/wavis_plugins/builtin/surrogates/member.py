"""The surrogate of a member of a large system that reads only a few of the variables."""

import numpy as np

from wavis_plugins.builtin.surrogates.component import Component
from wavis_plugins.builtin.surrogates.few_variables import calls_kept
from wavis_plugins.builtin.surrogates.regression import Regression
from wavis_plugins.builtin.surrogates.warps import warps
from wavis_plugins.host.contracts import Array, Indices


class Member(Component):
    process: Regression

    def __init__(self, u: Array, g: Array, read: Indices, previous: Component | None) -> None:
        self._read, z = read, u[:, read]
        kept = calls_kept(z, g)
        is_alike = isinstance(previous, Member) and np.array_equal(previous._read, read)
        earlier = previous.process if isinstance(previous, Member) and is_alike else None
        self.process = Regression(z[kept], g[kept], *warps(g[kept]), earlier)
        self.left_out_scores = np.divide(*self.process.predict(z))
        self.left_out_scores[kept] = self.process.left_out_scores

    def predict(self, u: Array) -> tuple[Array, Array]:
        return self.process.predict(u[:, self._read])

    def correlations(self, u: Array) -> Array:
        return self.process.correlations(u[:, self._read])
