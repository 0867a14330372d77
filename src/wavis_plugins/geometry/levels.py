"""Subset simulation's levels, on any function: the solver or a surrogate of it."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from wavis_plugins.host.contracts import Array, Estimate, FailureSample, Indices, Mask

FIRST_STEP = 0.6
# The step is tuned to the acceptance that Papaioannou et al. (2015) found best.
TARGET_ACCEPTANCE = 0.44


@dataclass(frozen=True, eq=False)
class SubsetLevel:
    """A sample of the prior conditional on g being below some threshold, with relatives side by side."""

    u: Array
    g: Array
    chains: Indices
    ancestors: Indices
    """The first level's draw from which each point descends."""
    probability: float = 1.0
    variance: float = 0.0
    """The sum of the squared c.o.v. of the factors of `probability`."""
    step: float = FIRST_STEP

    @classmethod
    def first(cls, u: Array, g: Array) -> "SubsetLevel":
        return cls(u, g, np.arange(len(g)), np.arange(len(g)))

    def threshold(self, p0: float) -> float | None:
        """The next level's, never below 0. None where g is flat, so that there is no next level."""
        higher = self.g[self.g > self.g.min()]
        if not len(higher):
            return None
        # Just below the first point left out. At the last point kept, each level would be biased by 1/kept.
        first_left_out = np.sort(self.g)[min(max(round(p0 * len(self.g)), 1), len(self.g) - 1)]
        return max(float(np.nextafter(max(first_left_out, higher.min()), -np.inf)), 0.0)

    def squared_cov(self, inside: Mask) -> float:
        """Of the share of the points that are `inside`, allowing for the dependence within each chain."""
        excess = np.bincount(self.chains, inside - inside.mean())
        return float(excess @ excess) / int(inside.sum()) ** 2

    def failures(self, drawn: int) -> FailureSample:
        """With the estimate of pf. `drawn` is the size of the first level."""
        failed = self.g <= 0
        if not failed.any():
            return FailureSample(self.u[:0], estimate=0.0)
        # Summing over the levels ignores their dependence. The family tree does not, but is noisier.
        families = np.bincount(self.ancestors[failed]) / failed.sum()
        squared_cov = max(self.variance + self.squared_cov(failed), float(families @ families) - 1 / drawn)
        estimate = Estimate(self.probability * float(failed.mean()), cov=math.sqrt(max(squared_cov, 0)))
        return FailureSample(self.u[failed], estimate=estimate)

    def next_level(
        self, threshold: float, g: Callable[[Array], Array], calls: int, rng: np.random.Generator
    ) -> "SubsetLevel":
        """Grow chains from the points below the threshold, by Crank–Nicolson steps, in so many calls."""
        inside = self.g <= threshold
        seeds = rng.permutation(np.flatnonzero(inside))
        u, values, step = self.u[seeds], self.g[seeds], self.step
        states = [(u.copy(), values.copy(), np.arange(len(seeds)))]
        for sweep, done in enumerate(range(0, calls, len(seeds)), start=1):
            moving = np.arange(min(len(seeds), calls - done))
            candidates = math.sqrt(1 - step**2) * u[moving] + step * rng.standard_normal(u[moving].shape)
            candidate_values = g(candidates)
            accepted = candidate_values <= threshold
            u[moving[accepted]], values[moving[accepted]] = candidates[accepted], candidate_values[accepted]
            states.append((u[moving], values[moving], moving))
            step = min(step * math.exp((accepted.mean() - TARGET_ACCEPTANCE) / math.sqrt(sweep)), 1.0)
        u, values, chains = map(np.concatenate, zip(*states, strict=True))
        order = np.argsort(seeds[chains], kind="stable")
        return SubsetLevel(
            u[order],
            values[order],
            chains[order],
            self.ancestors[seeds][chains[order]],
            self.probability * float(inside.mean()),
            self.variance + self.squared_cov(inside),
            step,
        )
