"""Pools from subset simulation on the cheap model, which need no density however many the modes."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from wavis_plugins.estimation.cheap.guide import CheapGuide
from wavis_plugins.estimation.guided.pool import Pool
from wavis_plugins.geometry.levels import Level
from wavis_plugins.host.contracts import Indices


@dataclass(frozen=True, eq=False)
class Strata(Pool):
    """Each level stands for the points above the next one's threshold, so together they leave none out."""

    ancestors: Indices
    first_draws: int

    @classmethod
    def of(cls, levels: Sequence[Level], thresholds: Sequence[float], guide: CheapGuide) -> "Strata":
        parts = []
        for level, lowest in zip(levels, [*thresholds[: len(levels) - 1], -np.inf], strict=True):
            kept = level.g > lowest
            masses = np.full(kept.sum(), level.probability / len(level.g))
            parts.append((level.u[kept], masses, level.g[kept], level.ancestors[kept]))
        u, masses, values, ancestors = map(np.concatenate, zip(*parts, strict=True))
        return cls(u, masses, guide.chances(values), guide, ancestors, len(levels[0].g))

    @classmethod
    def simulated(
        cls, thresholds: Sequence[float], guide: CheapGuide, calls: int, rng: np.random.Generator
    ) -> "Strata":
        """In at most so many cheap calls. The thresholds are fixed beforehand, so they bring no bias."""
        size = calls // (len(thresholds) + 1)
        u = rng.standard_normal((size, guide.history.u.shape[1]))
        levels = [Level.first(u, guide.cheap(u))]
        for threshold in thresholds:
            if levels[-1].g.min() > threshold:
                break
            levels.append(levels[-1].next(threshold, guide.cheap, size, rng))
        return cls.of(levels, thresholds, guide)

    @property
    def variance(self) -> float:
        """Each first draw has a family of its own, which is all but independent of the others."""
        families = np.bincount(self.ancestors, self.masses * self.chances, self.first_draws)
        return float(families.var(ddof=1)) * self.first_draws
