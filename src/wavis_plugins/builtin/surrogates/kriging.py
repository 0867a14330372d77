"""The surrogate `kriging`."""

from typing import Self

import numpy as np

from wavis_plugins.builtin.surrogates.member import Training, rounded, within_limit
from wavis_plugins.builtin.surrogates.selection import Selection
from wavis_plugins.builtin.surrogates.system import fit_system
from wavis_plugins.builtin.surrogates.tuning import Tuning
from wavis_plugins.contracts import Dataset, Fit, Focus, Inputs
from wavis_plugins.toolkit import Array, typical_size


class Kriging:
    """A Gaussian process, with such warps, ridges, discontinuities and kinks as the calls support."""

    tuning = Tuning()

    def fit_dataset(self, dataset: Dataset, focus: Focus, rng: np.random.Generator) -> Fit:
        """Learn the components of the limit state in focus, or else each response where it is finite."""
        if focus.limit_state is not None:
            return fit_system(dataset.inputs, focus.limit_state, self.tuning, focus.previous)
        predictors = {}
        for name, values in dataset.responses.items():
            rows, previous = np.isfinite(values), focus.previous.predictors.get(name)
            predictors[name] = KrigedResponse(dataset.inputs.take(rows), values[rows], self.tuning, previous)
        return Fit(predictors)

    def fit(self, inputs: Array, values: Array, rng: np.random.Generator) -> "KrigedResponse":
        """Learn one response from the standardised inputs alone, for a plugin that builds on this one."""
        return KrigedResponse(_as_inputs(inputs), values, self.tuning, None)


class KrigedResponse:
    """The predictor of one response, in the response's own units.

    The members are most exact near g = 0, and the latest calls lie where the response matters. So they are
    given g = (response − centre) / scale, where the centre is the median of the later half of the calls.
    """

    def __init__(self, inputs: Inputs, values: Array, tuning: Tuning, previous: Self | None) -> None:
        levels = np.unique(values)
        self._centre = float(levels.mean() if len(levels) == 2 else np.median(values[len(values) // 2 :]))
        self._scale, self._tuning = typical_size(values - self._centre), tuning
        training = Training(inputs, rounded((values - self._centre) / self._scale), tuning, needs_values=True)
        rows = within_limit(np.arange(len(values)))
        self._selection: Selection = Selection(training.take(rows), previous._selection if previous else None)
        self.is_provisional, self.jumps = self._selection.is_provisional, self._selection.jumps
        self.is_smooth = self._selection.is_smooth

    def refitted(self, inputs: Array, values: Array, rng: np.random.Generator) -> "KrigedResponse":
        return KrigedResponse(_as_inputs(inputs), values, self._tuning, self)

    def predict(self, inputs: Inputs | Array) -> tuple[Array, Array]:
        """Unwarp the mean, and take half the width of the unwarped mean ± deviation as the deviation."""
        mean, deviation = self._selection.predict(_as_inputs(inputs))
        low, middle, high = self._selection.member.warp.inverse(mean + np.outer([-1, 0, 1], deviation))
        return self._centre + self._scale * middle, self._scale * (high - low) / 2

    def correlations(self, inputs: Inputs | Array) -> Array:
        return self._selection.correlations(_as_inputs(inputs))


def _as_inputs(inputs: Inputs | Array) -> Inputs:
    """Take a plain array as standardised inputs that have no names."""
    return inputs if isinstance(inputs, Inputs) else Inputs(inputs, [], dict)
