"""The surrogate `kriging`."""

from typing import Self

import numpy as np

from wavis_plugins.builtin.surrogates.member import Training, rounded, within_limit
from wavis_plugins.builtin.surrogates.selection import Selection
from wavis_plugins.builtin.surrogates.system import fit_system
from wavis_plugins.builtin.surrogates.tuning import Tuning
from wavis_plugins.geometry.samples import typical_size
from wavis_plugins.host.contracts import Array
from wavis_plugins.host.dataset import Dataset, Fit, Focus
from wavis_plugins.metamodel.predictors import fit_each_response


class Kriging:
    """A Gaussian process, with such warps, ridges, discontinuities and kinks as the calls support."""

    tuning = Tuning()

    def fit(self, inputs: Array, values: Array, rng: np.random.Generator) -> "KrigedResponse":
        return KrigedResponse(inputs, values, self.tuning, None)

    def fit_dataset(self, dataset: Dataset, focus: Focus, rng: np.random.Generator) -> Fit:
        """Learn the components of the limit state in focus, or else each response."""
        if focus.limit_state is None:
            return fit_each_response(self, dataset, focus, rng)
        return fit_system(dataset.inputs.standardised, focus.limit_state, self.tuning, focus.previous)


class KrigedResponse:
    """The predictor of one response, in the response's own units.

    The members are most exact near g = 0, and the latest calls lie where the response matters. So they are
    given g = (response − centre) / scale, where the centre is the median of the later half of the calls.
    """

    def __init__(self, inputs: Array, values: Array, tuning: Tuning, previous: Self | None) -> None:
        rows, levels = within_limit(np.arange(len(values))), np.unique(values)
        self._centre = float(levels.mean() if len(levels) == 2 else np.median(values[len(values) // 2 :]))
        self._scale, self._tuning = typical_size(values - self._centre), tuning
        g = rounded((values[rows] - self._centre) / self._scale)
        training = Training(inputs[rows], g, tuning, needs_values=True)
        self._selection: Selection = Selection(training, previous._selection if previous else None)
        self.is_provisional, self.jumps = self._selection.is_provisional, self._selection.member.jumps

    def refitted(self, inputs: Array, values: Array, rng: np.random.Generator) -> "KrigedResponse":
        return KrigedResponse(inputs, values, self._tuning, self)

    def predict(self, inputs: Array) -> tuple[Array, Array]:
        """Unwarp the mean, and take half the width of the unwarped mean ± deviation as the deviation."""
        member = self._selection.member
        mean, deviation = member.predict(inputs)
        low, middle, high = member.warp.inverse(mean + np.outer([-1, 0, 1], deviation))
        return self._centre + self._scale * middle, self._scale * (high - low) / 2

    def correlations(self, inputs: Array) -> Array:
        return self._selection.member.correlations(inputs)
