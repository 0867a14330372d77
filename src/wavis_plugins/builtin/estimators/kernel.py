"""Au and Beck's adaptive kernel density."""

from typing import Annotated

import numpy as np
from annotated_types import Ge, Le

from wavis_plugins import Density, FailureSample
from wavis_plugins.builtin.estimators.frames import fit_by_mode
from wavis_plugins.builtin.estimators.tuning import Tuning
from wavis_plugins.toolkit import LOG_TWO_PI, Array, Positive, squared_distances, subsample

# These bound the time and the memory of the density at many points.
MOST_KERNELS, POINTS_AT_ONCE = 300, 4096
# With fewer independent points, cross-validation has nothing to hold out.
FEWEST_TO_VALIDATE = 5


class Kernel:
    """Au and Beck's density: a normal kernel on each failure, wider where the failures are sparse.

    `width` is the global width in standard deviations of the sample; by default it is chosen by
    cross-validation. `sensitivity` is the power of the local factors, and 0 makes all widths equal.
    """

    tuning = Tuning()

    def __init__(
        self, width: Positive | None = None, sensitivity: Annotated[float, Ge(0), Le(1)] = 0.5
    ) -> None:
        self.width, self.sensitivity = width, sensitivity

    def fit(self, sample: FailureSample, rng: np.random.Generator) -> Density:
        return fit_by_mode(sample, self._fit_shape, self.tuning)

    def _fit_shape(self, points: Array, weights: Array, count: float) -> Density:
        """Give kernel i the width w·(pᵢ / p̄)^−sensitivity, with a pilot density p of geometric mean p̄."""
        kept, weights = subsample(weights, MOST_KERNELS)
        points, count = points[kept], min(count, len(kept))
        scott = count ** (-1 / (points.shape[1] + 4))
        log_pilot = KernelSum(points, weights, np.full(len(points), scott)).logpdf(points)
        local = np.exp(-self.sensitivity * (log_pilot - weights @ log_pilot))
        if self.width or count < FEWEST_TO_VALIDATE:
            return KernelSum(points, weights, (self.width or scott) * local)
        candidates = [KernelSum(points, weights, f * scott * local) for f in self.tuning.width_factors]
        return max(candidates, key=lambda candidate: candidate.held_out_likelihood(len(points) / count))


class KernelSum:
    """The density Σ weightᵢ · N(u; centreᵢ, widthᵢ²·I)."""

    def __init__(self, centres: Array, weights: Array, widths: Array) -> None:
        self._centres, self._weights, self._widths = centres, weights, widths
        self._log_heights = np.log(weights) - centres.shape[1] * (np.log(widths) + LOG_TWO_PI / 2)

    def _log_terms(self, points: Array) -> Array:
        return self._log_heights - squared_distances(points, self._centres) / (2 * self._widths**2)

    def logpdf(self, points: Array) -> Array:
        blocks = np.array_split(points, len(points) // POINTS_AT_ONCE + 1)
        return np.concatenate([_log_row_sums(self._log_terms(block)) for block in blocks])

    def rvs(self, *, size: int, random_state: np.random.Generator) -> Array:
        chosen = random_state.choice(len(self._centres), size, p=self._weights)
        noise = random_state.standard_normal((size, self._centres.shape[1]))
        return self._centres[chosen] + self._widths[chosen, None] * noise

    def held_out_likelihood(self, span: float) -> float:
        """Return the centres' mean log density, each without its `span` neighbours, which are near copies."""
        terms = self._log_terms(self._centres)
        position = np.arange(len(terms))
        terms[np.abs(position[:, None] - position) < span] = -np.inf
        return float(self._weights @ _log_row_sums(terms))


def _log_row_sums(logs: Array) -> Array:
    """Return log Σ exp of each row. SciPy's logsumexp takes twice as long."""
    largest = logs.max(axis=1, keepdims=True)
    return largest[:, 0] + np.log(np.exp(logs - largest).sum(axis=1))
