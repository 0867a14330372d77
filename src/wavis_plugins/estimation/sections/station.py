"""One section in the M stage: its density, its latest pool and its rounds."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from wavis_plugins.estimation.defensive import SamplingDensity
from wavis_plugins.estimation.guided.pool import Pool
from wavis_plugins.estimation.guided.rounds import HALF_WIDTH, LARGEST_TRUSTED_COV, Rounds
from wavis_plugins.estimation.sections.point import Point
from wavis_plugins.geometry.samples import effective_count
from wavis_plugins.host.contracts import Estimate, FailureSample, Guide
from wavis_plugins.host.sections import Section, Survey

Fitter = Callable[[Section, FailureSample], SamplingDensity]

# Below this, failure is taken not to have been found. Safety as rare as that is still looked for.
RAREST_PF = 1e-13
FIRST_POOL, LARGEST_POOL, MOST_POOL_NUMBERS = 2048, 32_768, 4_000_000
TRIAL_POOL = 1024
# A pool is large enough once its error is this share of the scale, or its variance that of the calls'.
FINE_POOL_ERROR, POOL_SHARE = 0.01, 0.05
# A density is fitted afresh when the failures are worth under this share of a pool's points.
EFFICIENT_SHARE = 0.03
# No round is taken to be better than this, so that one that is sure and wrong cannot outweigh all.
BEST_ROUND_ERROR = 0.01


class Station:
    """Its rounds are of the rarer event. `other` has the calls that gave no value on the other side."""

    def __init__(self, section: Section, density: SamplingDensity, fit: Fitter) -> None:
        self.section, self.density, self._fit = section, density, fit
        self.own, self.other = Rounds(), Rounds()
        self.pool_size, self.scale, self.unit_error = FIRST_POOL, 1.0, 0.0
        self.inflation = 1.0
        """How many times more often the guide errs than it expects, over all the sections."""

    @classmethod
    def opened(cls, section: Section, survey: Survey, fit: Fitter) -> "Station | None":
        """None where the survey sees no failure."""
        sample = survey.sample(section)
        rarer = sample.estimate.pf if isinstance(sample.estimate, Estimate) else 0.0
        if rarer < RAREST_PF:
            if not section.is_flipped:
                return None
            draws = np.random.default_rng(0).standard_normal((TRIAL_POOL, sample.points.shape[1]))
            sample = FailureSample(draws, guide=sample.guide)
        return cls(section, fit(section, sample), fit)

    def prepare(self, survey: Survey, guide: Guide, rng: np.random.Generator) -> None:
        """Foresee the next round on other draws than its own, from which its weight must not follow."""
        trial = Pool.drawn(self.density, guide, TRIAL_POOL, rng)
        is_poor = effective_count(trial.masses * trial.chances) < EFFICIENT_SHARE * TRIAL_POOL
        if is_poor and self.own.played and (fresh := self.opened(self.section, survey, self._fit)):
            self.density = fresh.density
            trial = Pool.drawn(self.density, guide, TRIAL_POOL, rng)
        likely = float(trial.masses @ (trial.chances > 0.5))
        self.scale = self.section.scale(max(likely, min(trial.pf, 1.0) / 2))
        self.unit_error = float(trial.doubt.sum())
        if self.own.played:
            last = self.own.played[-1]
            if last.pool_variance > max(
                POOL_SHARE * last.expected_variance, (FINE_POOL_ERROR * self.scale) ** 2
            ):
                largest = min(LARGEST_POOL, max(MOST_POOL_NUMBERS // self.density.dim, FIRST_POOL))
                self.pool_size = min(2 * self.pool_size, largest)

    def weight(self, calls: float, seen: int) -> float:
        """Of a round of so many calls, with more trust in a guide that has seen more."""
        least = (BEST_ROUND_ERROR * self.scale) ** 2 * math.sqrt(FIRST_POOL / self.pool_size)
        return seen / (self.unit_error**2 / calls + least)

    @property
    def inflated(self) -> Rounds:
        played = [
            replace(each, expected_variance=self.inflation * each.expected_variance)
            for each in self.own.played
        ]
        return replace(self.own, played=played)

    def point(self, target: float | None) -> Point:
        section, rounds = self.section, self.inflated
        rarer, variance = rounds.estimate()
        error = math.sqrt(variance if rarer else rounds.variance)
        if not rarer and not section.is_flipped:
            return Point()
        # As `run`'s interval, but never short on its long side, however rough the estimate.
        spread = math.exp(HALF_WIDTH * math.sqrt(math.log1p((error / rarer) ** 2))) if rarer else 1.0
        ends = rarer / spread, min(max(rarer * spread, rarer + HALF_WIDTH * error), 1.0)
        low, high = sorted(map(section.pf, ends))
        pf, size = section.pf(rarer), section.scale(rarer) * section.weight
        least, most = sorted([pf, section.pf(self.other.estimate()[0])])
        is_rough = error > LARGEST_TRUSTED_COV * (size if section.power < 1 else pf)
        return Point(
            pf=pf,
            error=error,
            interval=(low, high),
            bounds=(least, most),
            met_target=target is not None and error <= target * size,
            objections=("it turns on a few errors of the guide. Raise the budget.",) * is_rough,
        )
