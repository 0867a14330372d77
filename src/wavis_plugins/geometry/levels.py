"""The levels of subset simulation (Au and Beck 2001), on the solver or on a surrogate.

With falling thresholds b₁ > b₂ > …, pf = P(g ≤ b₁) · P(g ≤ b₂ | g ≤ b₁) · … · P(g ≤ 0 | g ≤ bₖ).
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from wavis_plugins.geometry.tuning import TUNING
from wavis_plugins.host.contracts import Array, Estimate, FailureSample, Indices, Mask

# The chains' step adapts to the rate of acceptance that Papaioannou et al. (2015) found best.
TARGET_ACCEPTANCE = 0.44


def crank_nicolson(u: Array, step: float, rng: np.random.Generator) -> Array:
    """Return √(1 − step²)·u + step·ξ with ξ standard normal, a move that keeps u standard normal."""
    return math.sqrt(1 - step**2) * u + step * rng.standard_normal(u.shape)


@dataclass(frozen=True, eq=False)
class SubsetLevel:
    """A standard normal sample given that g is below a threshold. Related points are next to each other."""

    u: Array
    g: Array
    chains: Indices
    """The Markov chain of each point."""
    ancestors: Indices
    """The draw of the first level from which each point descends."""
    probability: float = 1.0
    """The estimated probability that g is below the threshold."""
    squared_cov: float = 0.0
    """The sum of the squared c.o.v. of the factors of `probability`."""
    step: float = TUNING.first_step

    @classmethod
    def first(cls, u: Array, g: Array) -> "SubsetLevel":
        """Make the first level, from independent standard normal draws."""
        return cls(u, g, np.arange(len(g)), np.arange(len(g)))

    def threshold(self, p0: float) -> float | None:
        """Return the threshold, at least 0, that keeps the share p0 of the points, or None if g is flat."""
        higher = self.g[self.g > self.g.min()]
        if not len(higher):
            return None
        # It lies just below the first point left out. At the last point kept, pf would be biased by 1/kept.
        first_left_out = np.sort(self.g)[min(max(round(p0 * len(self.g)), 1), len(self.g) - 1)]
        return max(float(np.nextafter(max(first_left_out, higher.min()), -np.inf)), 0.0)

    def failures(self, first_size: int) -> FailureSample:
        """Return the points that fail, with the estimate of pf. The first level had `first_size` draws."""
        failed = self.g <= 0
        if not failed.any():
            return FailureSample(self.u[:0], estimate=0.0)
        # The sum over the levels ignores their dependence. The shares of the ancestors allow for it, but are
        # noisier, so the larger c.o.v. is taken.
        families = np.bincount(self.ancestors[failed]) / failed.sum()
        squared_cov = max(self._squared_cov_with(failed), float(families @ families) - 1 / first_size)
        estimate = Estimate(self.probability * float(failed.mean()), cov=math.sqrt(squared_cov))
        return FailureSample(self.u[failed], estimate=estimate)

    def next_level(
        self, threshold: float, g: Callable[[Array], Array], calls: int, rng: np.random.Generator
    ) -> "SubsetLevel":
        """Grow a Markov chain from each point below the threshold, with so many calls of g in all."""
        inside = self.g <= threshold
        seeds = rng.permutation(np.flatnonzero(inside))
        u, values, step = self.u[seeds], self.g[seeds], self.step
        states = [(u.copy(), values.copy(), np.arange(len(seeds)))]
        for sweep, done in enumerate(range(0, calls, len(seeds)), start=1):
            moving = np.arange(min(len(seeds), calls - done))
            candidates = crank_nicolson(u[moving], step, rng)
            candidate_values = g(candidates)
            accepted = candidate_values <= threshold
            u[moving[accepted]], values[moving[accepted]] = candidates[accepted], candidate_values[accepted]
            states.append((u[moving], values[moving], moving))
            step = min(step * math.exp((accepted.mean() - TARGET_ACCEPTANCE) / math.sqrt(sweep)), 1.0)
        u, values, chains = map(np.concatenate, zip(*states, strict=True))
        order = np.argsort(seeds[chains], kind="stable")
        u, values, chains = u[order], values[order], chains[order]
        probability, squared_cov = self.probability * float(inside.mean()), self._squared_cov_with(inside)
        return SubsetLevel(u, values, chains, self.ancestors[seeds][chains], probability, squared_cov, step)

    def _squared_cov_with(self, inside: Mask) -> float:
        """Add the squared c.o.v. of the share of points `inside`, taking only whole chains as independent."""
        excess = np.bincount(self.chains, inside - inside.mean())
        return self.squared_cov + float(excess @ excess) / int(inside.sum()) ** 2
