"""The surrogate `kriging`."""

from dataclasses import dataclass

import numpy as np

from wavis_plugins.builtin.surrogates.columns import Columns, rounded
from wavis_plugins.builtin.surrogates.component import Component, within_limit
from wavis_plugins.builtin.surrogates.system import KrigedSystem
from wavis_plugins.geometry.samples import typical_size
from wavis_plugins.geometry.warps import unwarped
from wavis_plugins.host.contracts import Array
from wavis_plugins.host.dataset import Dataset, Fit, Focus
from wavis_plugins.metamodel.predictors import fit_each_response


class Kriging:
    """A Gaussian process, with such warps, ridges, discontinuities and kinks as the calls support."""

    def fit(self, inputs: Array, values: Array, rng: np.random.Generator) -> "KrigedResponse":
        return KrigedResponse(inputs, values)

    def fit_dataset(self, dataset: Dataset, focus: Focus, rng: np.random.Generator) -> Fit:
        """Learn the components of the limit state in focus, or else each response."""
        inputs, history = dataset.inputs.standardised, focus.limit_state
        if history is None:
            return fit_each_response(self, dataset, focus, rng)
        if isinstance(focus.previous, _SystemFit):
            system = focus.previous.system.refitted(inputs, history)
        else:
            system = KrigedSystem(inputs, history, Columns.chosen(history, inputs))
        names = list(system.predictors)
        return _SystemFit(
            system.predictors, [[names[index] for index in cut] for cut in system.cut_sets], system=system
        )


@dataclass(frozen=True, eq=False, kw_only=True)
class _SystemFit(Fit):
    system: KrigedSystem


class KrigedResponse:
    """The latest calls lie where the response matters, so it is learnt as a margin to their median."""

    def __init__(self, inputs: Array, values: Array, previous: "KrigedResponse | None" = None) -> None:
        rows, kinds = within_limit(np.arange(len(values))), np.unique(values)
        self._centre = float(kinds.mean() if len(kinds) == 2 else np.median(values[len(values) // 2 :]))
        self._scale = typical_size(values - self._centre)
        self._margins = rounded((values[rows] - self._centre) / self._scale)
        self._fit: Component = Component(
            inputs[rows], self._margins, previous._fit if previous else None, needs_values=True
        )
        self.is_provisional, self.jumps = self._fit.is_provisional, self._fit.discontinuities()

    def refitted(self, inputs: Array, values: Array, rng: np.random.Generator) -> "KrigedResponse":
        return KrigedResponse(inputs, values, self)

    def predict(self, inputs: Array) -> tuple[Array, Array]:
        mean, deviation = self._fit.predict(inputs)
        low, middle, high = unwarped(mean + np.outer([-1, 0, 1], deviation), self._margins, self._fit.warp)
        return self._centre + self._scale * middle, self._scale * (high - low) / 2

    def correlations(self, inputs: Array) -> Array:
        return self._fit.correlations(inputs)
