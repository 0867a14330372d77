"""The link from the low-fidelity model's g to the probability that the model itself fails.

The *rank* z of a low-fidelity g is Φ⁻¹ of that g's own distribution function, so that its units and its skew
do not matter. The link is π = Φ((z₀ − z) / s). Its boundary z₀ and its blur s are learnt from calls of both.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import scipy

from wavis_plugins.estimation.low_fidelity.tuning import LINK, TRIAL
from wavis_plugins.geometry.levels import SubsetLevel
from wavis_plugins.host.contracts import Array, History, Indices
from wavis_plugins.host.system import measured

# The grid of the fit: boundaries in blurs from the regression's, and logarithms of the ratio to its blur.
SHIFTS = np.sinh(np.linspace(-5, 5, 81))[:, None, None] / 2
WIDENINGS = np.linspace(-1, 4, 21)[None, :, None]
# Two calls fit a line exactly and leave no degree of freedom, but their scatter must still be a number.
LEAST_SPARE = 0.1

Ranks = Callable[[Array], Array]
"""Gives the ranks of some low-fidelity g."""


def ranks_from(levels: Sequence[SubsetLevel]) -> Ranks | None:
    """Interpolate the ranks linearly between quantiles of the levels. Return None if those are all equal."""
    knots = [(levels[0], 0.9), *((level, share) for level in levels for share in (0.5, TRIAL.level_share))]
    knots.append((levels[-1], TRIAL.level_share / 4))
    values = np.maximum.accumulate([np.quantile(level.g, share) for level, share in knots[::-1]])
    ranks = np.sort(scipy.special.ndtri([level.probability * share for level, share in knots]))
    values, kept = np.unique(values, return_index=True)
    return scipy.interpolate.make_interp_spline(values, ranks[kept], k=1) if len(values) > 1 else None


@dataclass(frozen=True, eq=False)
class Link:
    """A `Guide` whose every prediction costs a call of the low-fidelity `model`."""

    model: Callable[[Array], Array]
    ranks: Ranks
    history: History
    positions: Indices
    """The calls of the history that it learns from. Calls that were chosen by their g would mislead it."""
    values: Array
    """The low-fidelity g at those calls."""

    def updated(self, history: History) -> "Link":
        """Return the link that also learns from the history's new calls."""
        new = np.arange(len(self.history), len(history))
        values = np.append(self.values, self.model(history.u[new]))
        return replace(self, history=history, positions=np.append(self.positions, new), values=values)

    def failure_probability(self, u: Array) -> Array:
        return self.probabilities(self.model(u))

    def probabilities(self, values: Array) -> Array:
        """Return π for these low-fidelity g."""
        boundary, blur = self._fit
        return scipy.special.ndtr((boundary - self.ranks(values)) / blur)

    def is_surprised(self, failures: Array) -> bool:
        """Tell whether any of these failures of the model lies far on the link's safe side."""
        boundary, blur = self._fit
        beyond = self.ranks(self.model(failures)) - boundary
        return bool((beyond > max(LINK.surprising_blurs * blur, 1)).any())

    @cached_property
    def _fit(self) -> tuple[float, float]:
        """The posterior mean of z₀, and s with the uncertainty of z₀ added.

        The likelihood is that of the calls' signs. The prior lies about the regression, and is Student's
        with three degrees of freedom, since g may jump at the boundary.
        """
        centre, scatter = self._regression()
        boundaries, blurs = (
            centre + scatter * SHIFTS,
            np.maximum(scatter * np.exp(WIDENINGS), LINK.least_blur),
        )
        signs = np.where(self.history.g[self.positions] <= 0, 1, -1)
        logs = scipy.special.log_ndtr(signs * (boundaries - self.ranks(self.values)) / blurs).sum(axis=2)
        logs -= 2 * np.log1p((SHIFTS / LINK.shift_std) ** 2 / 3)[..., 0]
        logs -= 2 * np.log1p((WIDENINGS / LINK.widening_std) ** 2 / 3)[..., 0]
        posterior = scipy.special.softmax(logs)[..., None]
        boundary, blur = float(np.sum(posterior * boundaries)), np.exp(np.sum(posterior * np.log(blurs)))
        variance = blur**2 + np.sum(posterior * (boundaries - boundary) ** 2)
        return boundary, float(LINK.caution * np.sqrt(variance))

    def _regression(self) -> tuple[float, float]:
        """Regress g on the low-fidelity g and on its rank, and return the line that scatters less."""
        has_value = measured(self.history)[self.positions]
        values, g = self.values[has_value], self.history.g[self.positions][has_value]
        lines = _local_line(values, g, self.ranks), _local_line(self.ranks(values), g, np.asarray)
        return min(lines, key=lambda line: line[1])


def _local_line(x: Array, g: Array, as_ranks: Ranks) -> tuple[float, float]:
    """Fit g as a line in x near g = 0. Return its root and the calls' scatter about it, both in ranks."""
    ranks = as_ranks(x)
    centre, scatter = float(ranks[np.abs(g).argmin()]), 1.0
    for _ in range(LINK.refits):
        distances = np.abs(ranks - centre)
        bandwidth = max(np.sort(distances)[: LINK.near_calls][-1], LINK.bandwidth)
        weights = scipy.special.softmax(-((distances / bandwidth) ** 2))
        dx, dg = x - weights @ x, g - weights @ g
        if weights @ (dx * dg) <= 0:
            break
        inverse_slope = weights @ dx**2 / (weights @ (dx * dg))
        root = weights @ x - inverse_slope * (weights @ g)
        spare = max(1 - 2 * weights @ weights, LEAST_SPARE)
        error = np.sqrt(weights @ (inverse_slope * dg - dx) ** 2 / spare)
        low, centre, high = as_ranks(root + error * np.array([-1, 0, 1]))
        scatter = max((high - low) / 2, LINK.least_blur)
    return centre, scatter
