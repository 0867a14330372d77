"""From the low-fidelity model's g to the probability that the model fails, learnt from calls of both."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import scipy

from wavis_plugins.geometry.levels import SubsetLevel
from wavis_plugins.host.contracts import Array, History, Indices
from wavis_plugins.host.system import measured

# The regression counts a call by its distance from the boundary, on a scale of ranks that holds so many.
BANDWIDTH, NEAR_CALLS, REFITS = 0.6, 12, 3
# Two calls fit a line exactly, and their scatter must still be a number.
LEAST_SPARE = 0.1
# No low-fidelity model is taken to place the boundary more exactly than this, in ranks.
LEAST_BLUR = 0.02
# The boundaries that are tried, in blurs from the regression's, and the blurs, as logs of their ratio to its.
SHIFTS = np.sinh(np.linspace(-5, 5, 81))[:, None, None] / 2
WIDENINGS = np.linspace(-1, 4, 21)[None, :, None]
# The regression is trusted to about so much of each, with Student's tails, since g may jump.
SHIFT_STD, WIDENING_STD = 0.4, 0.3
# The errors of a rough model have heavier tails than a normal variable.
CAUTION = 1.15
# A failure is a surprise beyond both so many blurs and so many ranks on the safe side.
SURPRISING_BLURS, SURPRISING_RANKS = 5, 1.0


@dataclass(frozen=True, eq=False)
class Ranks:
    """Φ⁻¹ of the low-fidelity g's own distribution, so that its units and its skew do not matter."""

    values: Array
    ranks: Array

    @classmethod
    def of(cls, levels: Sequence[SubsetLevel], level_share: float) -> "Ranks":
        knots = [(levels[0], 0.9), *((level, share) for level in levels for share in (0.5, level_share))]
        knots.append((levels[-1], level_share / 4))
        values = np.maximum.accumulate([np.quantile(level.g, share) for level, share in knots[::-1]])
        ranks = np.sort(scipy.special.ndtri([level.probability * share for level, share in knots]))
        values, kept = np.unique(values, return_index=True)
        return cls(values, ranks[kept])

    def __call__(self, values: Array) -> Array:
        """Straight on beyond the ends."""
        right = np.clip(np.searchsorted(self.values, values), 1, len(self.values) - 1)
        slopes = np.diff(self.ranks) / np.diff(self.values)
        return self.ranks[right] + slopes[right - 1] * (values - self.values[right])


@dataclass(frozen=True, eq=False)
class Link:
    """π = Φ((boundary − rank) / blur), of the rank of the low-fidelity g."""

    model: Callable[[Array], Array]
    ranks: Ranks
    history: History
    positions: Indices
    """Of the calls that it learns from. Calls that were chosen for their own g would mislead it."""
    values: Array
    """The low-fidelity g at those."""

    def updated(self, history: History) -> "Link":
        new = np.arange(len(self.history), len(history))
        values = np.append(self.values, self.model(history.u[new]))
        return replace(self, history=history, positions=np.append(self.positions, new), values=values)

    def failure_probability(self, u: Array) -> Array:
        return self.probabilities(self.model(u))

    def probabilities(self, values: Array) -> Array:
        boundary, blur = self._link
        return scipy.special.ndtr((boundary - self.ranks(values)) / blur)

    def is_surprised(self, failures: Array) -> bool:
        boundary, blur = self._link
        beyond = self.ranks(self.model(failures)) - boundary
        return bool((beyond > max(SURPRISING_BLURS * blur, SURPRISING_RANKS)).any())

    @cached_property
    def _link(self) -> tuple[float, float]:
        """The boundary and the blur: a probit fit to the calls' signs, with the regression as its prior."""
        centre, scatter = self._regression()
        boundaries, blurs = centre + scatter * SHIFTS, np.maximum(scatter * np.exp(WIDENINGS), LEAST_BLUR)
        signs = np.where(self.history.g[self.positions] <= 0, 1, -1)
        logs = scipy.special.log_ndtr(signs * (boundaries - self.ranks(self.values)) / blurs).sum(axis=2)
        logs -= 2 * np.log1p((SHIFTS / SHIFT_STD) ** 2 / 3)[..., 0]
        logs -= 2 * np.log1p((WIDENINGS / WIDENING_STD) ** 2 / 3)[..., 0]
        weights = scipy.special.softmax(logs)[..., None]
        boundary, blur = float(np.sum(weights * boundaries)), np.exp(np.sum(weights * np.log(blurs)))
        return boundary, float(CAUTION * np.sqrt(blur**2 + np.sum(weights * (boundaries - boundary) ** 2)))

    def _regression(self) -> tuple[float, float]:
        """g may be straighter in the low-fidelity g, or in its ranks."""
        has_value = measured(self.history)[self.positions]
        values, g = self.values[has_value], self.history.g[self.positions][has_value]
        lines = _line(values, g, self.ranks), _line(self.ranks(values), g, np.asarray)
        return min(lines, key=lambda line: line[1])


def _line(x: Array, g: Array, as_ranks: Callable[[Array], Array]) -> tuple[float, float]:
    """Where a line through the nearby calls has g = 0, and their scatter about it, both in ranks."""
    ranks = as_ranks(x)
    centre, scatter = float(ranks[np.abs(g).argmin()]), 1.0
    for _ in range(REFITS):
        distances = np.abs(ranks - centre)
        bandwidth = max(np.sort(distances)[:NEAR_CALLS][-1], BANDWIDTH)
        weights = scipy.special.softmax(-((distances / bandwidth) ** 2))
        across, up = x - weights @ x, g - weights @ g
        if weights @ (across * up) <= 0:
            break
        run = weights @ across**2 / (weights @ (across * up))
        root, spare = weights @ x - run * (weights @ g), max(1 - 2 * weights @ weights, LEAST_SPARE)
        error = np.sqrt(weights @ (run * up - across) ** 2 / spare)
        low, centre, high = as_ranks(root + error * np.array([-1, 0, 1]))
        scatter = max((high - low) / 2, LEAST_BLUR)
    return centre, scatter
