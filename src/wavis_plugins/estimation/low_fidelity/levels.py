"""Candidates from subset simulation on the low-fidelity model, which need no density for its modes."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from wavis_plugins.estimation.averaging import FreeDraws
from wavis_plugins.estimation.candidates import NO_AVERAGING, Candidates
from wavis_plugins.estimation.low_fidelity.link import Link
from wavis_plugins.geometry.levels import SubsetLevel
from wavis_plugins.host.contracts import Indices


@dataclass(frozen=True, eq=False)
class Levels(Candidates):
    """Candidates that come from Markov chains, so that their variance is not that of independent sets."""

    _ancestors: Indices
    """The draw of the first level from which each candidate descends."""
    _first_draws: int

    @property
    def variance(self) -> float:
        """The sampling variance of `pf`. The families of the first draws are nearly independent."""
        families = np.bincount(self._ancestors, self.weights * self.expected, self._first_draws)
        return float(families.var(ddof=1)) * self._first_draws


def as_candidates(levels: Sequence[SubsetLevel], thresholds: Sequence[float], link: Link) -> Levels:
    """Weigh each point by its level's probability over its level's size.

    Each level stands for the points above the next one's threshold, so together they leave none out.
    """
    parts = []
    for level, lowest in zip(levels, [*thresholds[: len(levels) - 1], -np.inf], strict=True):
        kept = level.g > lowest
        weights = np.full(kept.sum(), level.probability / len(level.g))
        parts.append((level.u[kept], weights, level.g[kept], level.ancestors[kept]))
    u, weights, values, ancestors = map(np.concatenate, zip(*parts, strict=True))
    draws = FreeDraws(NO_AVERAGING.axes, np.empty((len(u), 1, 0)), np.ones((len(u), 1)))
    return Levels(u, weights, draws, link.probabilities(values)[:, None], link, ancestors, len(levels[0].g))


def simulate_levels(thresholds: Sequence[float], link: Link, calls: int, rng: np.random.Generator) -> Levels:
    """Draw new candidates in at most so many low-fidelity calls. Fixed thresholds bring no bias."""
    size = calls // (len(thresholds) + 1)
    u = rng.standard_normal((size, link.history.u.shape[1]))
    levels = [SubsetLevel.first(u, link.model(u))]
    for threshold in thresholds:
        if levels[-1].g.min() > threshold:
            break
        levels.append(levels[-1].next_level(threshold, link.model, size, rng))
    return as_candidates(levels, thresholds, link)
