"""The M stage with a guide: rounds of calls where the guide is in doubt, and a refit after each."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from wavis_plugins.estimation.defensive import SamplingDensity
from wavis_plugins.estimation.diagnostics import density_objections, density_warnings, wandered
from wavis_plugins.estimation.findings import Findings
from wavis_plugins.estimation.guided.pool import Pool, chances_of
from wavis_plugins.estimation.guided.round import Picks, Round
from wavis_plugins.estimation.guided.rounds import SMALLEST_PF
from wavis_plugins.estimation.guided.track import Track, contradicts, other_bound
from wavis_plugins.geometry.samples import thinned
from wavis_plugins.host.contracts import Array, FailureSample, Guide, LimitState

FIRST_POOL, LARGEST_POOL, MOST_POOL_NUMBERS = 8192, 32_768, 4_000_000
POOL_POINTS_A_CALL = 16
# A pool whose own c.o.v. is below this is large enough: no model is known so well.
FINE_POOL_COV = 0.004
FEWEST_IN_PILOT, MOST_PILOTS = 8, 2
# A guide that is still this wrong about a call that it has been shown does not learn.
UNLEARNT = 0.9
# Each round adds this share of all the calls so far.
GROWTH = 0.13
# The share of the calls that ignore the guide: as a rule, in the pilot or where calls give no value,
# and once the guide has been sure and wrong.
BLIND_SHARE, WARY_BLIND_SHARE, CAUTIOUS_BLIND_SHARE = 0.2, 0.4, 0.7
FEWEST_TO_STOP, FEWEST_TO_STOP_CAUTIOUSLY = 24, 48
# A guide whose single call leaves a larger c.o.v. than this does not pay.
WORST_UNIT_COV = 6
# Nor does one that calls nearly all of its own sampler's failures safe.
LEAST_AGREEMENT = 0.1
# The pool is as good as this many calls of plain importance sampling, for finding holes in the density.
POOL_WORTH = 1000


def guided_sample(
    limit_state: LimitState,
    density: SamplingDensity,
    refit: Callable[[FailureSample], SamplingDensity],
    sample: FailureSample,
    rng: np.random.Generator,
) -> Findings | None:
    """None without a guide that pays. The calls that remain are then for plain importance sampling."""
    if sample.guide is None:
        return None
    kept, weights = thinned(sample.normalized_weights, FIRST_POOL)
    if weights @ chances_of(sample.guide, sample.points[kept]) < LEAST_AGREEMENT:
        return None
    stage = _Stage(limit_state, density, refit, rng)
    pilot = stage.passed_pilot(sample.guide)
    return pilot and stage.run(*pilot)


class _Stage:
    def __init__(
        self,
        limit_state: LimitState,
        density: SamplingDensity,
        refit: Callable[[FailureSample], SamplingDensity],
        rng: np.random.Generator,
    ) -> None:
        self._limit_state, self._density, self._refit = limit_state, density, refit
        self._rng = rng
        self._pool_size, self._is_cautious = FIRST_POOL, False

    def passed_pilot(self, guide: Guide) -> tuple[Pool, Round] | None:
        """The pilot decides whether the guide is kept, so it cannot also count without bias."""
        limit_state, batch = self._limit_state, self._limit_state.batch_size
        self._is_cautious = contradicts(guide, limit_state.history)
        for _ in range(MOST_PILOTS):
            calls = min(batch * math.ceil(FEWEST_IN_PILOT / batch), limit_state.remaining // 2)
            pool = self._pool(guide, calls)
            if not calls or not SMALLEST_PF < pool.pf < 0.5 or pool.doubt.sum() > WORST_UNIT_COV * pool.pf:
                return None
            picks = self._solved(pool, pool.inclusion(calls, WARY_BLIND_SHARE, as_drawn=True))
            pilot = Round.of(pool, picks, limit_state.history)
            tolerated = max(pilot.unguided_variance, pool.pf**2 / calls, 4 * pilot.expected_variance)
            if pilot.seen_variance <= tolerated:
                # A guide that admits no doubt at all is not taken at its word.
                self._is_cautious |= not pool.doubt.any()
                return pool, pilot
            # One that learns from its errors gets another trial. It may just have met a new mode.
            guide, self._is_cautious = guide.updated(limit_state.history), True
            if np.abs(chances_of(guide, pool.u[picks.rows]) - pilot.failed).max() > UNLEARNT:
                return None
            self._density = pool.part().under(guide).better_density(self._density, self._refit)
        return None

    def run(self, pool: Pool, pilot: Round) -> Findings:
        """The second track is for the other end of `pf_bounds`. A target holds for both ends."""
        limit_state, known, target = (
            self._limit_state,
            self._limit_state.history,
            self._limit_state.target_cov,
        )
        own, other, met_target = Track(pool, pilot), Track(pool, pilot), False
        while limit_state.remaining and not met_target:
            self._add_round(own, other)
            fewest = FEWEST_TO_STOP_CAUTIOUSLY if self._blind_share() > BLIND_SHARE else FEWEST_TO_STOP
            if target and own.rounds.calls >= fewest and own.rounds.pf > SMALLEST_PF:
                pf, (other_pf, variance) = own.rounds.pf, other.rounds.estimate()
                met_target = own.rounds.variance <= (target * pf) ** 2
                met_target &= variance <= (target * max(pf, other_pf)) ** 2
        warnings = density_warnings(
            self._density,
            known.u[known.g <= 0],
            POOL_WORTH * pool.pf,
            lambda u: wandered(u, lambda moved: chances_of(own.guide, moved) > 0.5, self._rng),
        )
        other_pf, _ = other.rounds.estimate()
        objections = density_objections(self._density, self._rng)
        found = own.rounds.findings(limit_state.history, own.guide, other_pf, met_target)
        return replace(found, warnings=warnings + found.warnings, objections=objections + found.objections)

    def _add_round(self, own: Track, other: Track) -> None:
        history, batch = self._limit_state.history, self._limit_state.batch_size
        self._is_cautious |= own.last.was_surprised
        is_parted = other.guide is not own.guide
        tried = own.learn(history)
        if history.no_value.any():
            other.learn(other_bound(history), must=not is_parted)
            self._is_cautious |= contradicts(other.guide, other_bound(history))
        else:
            other.follow(own)
        if own.last.pool_variance > max(own.last.expected_variance / 3, (FINE_POOL_COV * own.scale) ** 2):
            self._density = tried.better_density(self._density, self._refit)
            largest = min(LARGEST_POOL, max(MOST_POOL_NUMBERS // self._density.dim, FIRST_POOL))
            self._pool_size = min(2 * self._pool_size, largest)
        calls, share = batch * max(round(GROWTH * len(history) / batch), 1), self._blind_share()
        pool = self._pool(own.guide, calls)
        other_pool = pool.under(other.guide)
        first, second = (
            each.inclusion(calls, share, as_drawn=share > BLIND_SHARE) for each in (pool, other_pool)
        )
        picks = self._solved(pool, (first + second) / 2)
        own.add(pool, picks, self._limit_state.history)
        other.add(other_pool, picks, other_bound(self._limit_state.history))

    def _blind_share(self) -> float:
        if self._is_cautious:
            return CAUTIOUS_BLIND_SHARE
        return WARY_BLIND_SHARE if self._limit_state.history.no_value.any() else BLIND_SHARE

    def _pool(self, guide: Guide, calls: int) -> Pool:
        return Pool.drawn(self._density, guide, max(self._pool_size, POOL_POINTS_A_CALL * calls), self._rng)

    def _solved(self, pool: Pool, inclusion: Array) -> Picks:
        return Picks.solved(pool, inclusion, self._limit_state, self._rng)
