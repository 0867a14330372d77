"""The M stage with a guide: rounds of calls where the guide is in doubt, and a refit after each."""

import math
from collections.abc import Callable

import numpy as np

from wavis_plugins.contracts import Array, FailureSample, Guide, History, LimitState
from wavis_plugins.estimation.defensive import SamplingDensity
from wavis_plugins.estimation.diagnostics import MOST_KNOWN_FAILURES, density_warnings
from wavis_plugins.estimation.findings import Findings
from wavis_plugins.estimation.guided_round import SURE, Round
from wavis_plugins.estimation.guided_rounds import Rounds
from wavis_plugins.estimation.pool import Pool, chances_of
from wavis_plugins.geometry.samples import thinned

FIRST_POOL, LARGEST_POOL, MOST_POOL_NUMBERS = 8192, 32_768, 4_000_000
POOL_POINTS_A_CALL = 16
# A pool whose own c.o.v. is below this is large enough: no model is known so well.
FINE_POOL_COV = 0.004
FEWEST_IN_PILOT, MOST_PILOTS = 8, 2
# A guide that is still this wrong about a call that it has been shown does not learn.
UNLEARNT = 0.9
# Each round adds this share of all the calls so far.
GROWTH = 0.13
# The share of the calls that ignore the guide: as a rule, in the pilot, and once there is cause for caution.
BLIND_SHARE, PILOT_BLIND_SHARE, CAUTIOUS_BLIND_SHARE = 0.1, 0.4, 0.7
FEWEST_TO_STOP, FEWEST_TO_STOP_CAUTIOUSLY = 24, 48
# A guide whose single call leaves a larger c.o.v. than this does not pay.
WORST_UNIT_COV = 6
# Nor does one that calls nearly all of its own sampler's failures safe.
LEAST_AGREEMENT = 0.1
# No round is taken to be better than this c.o.v., so that one that is sure and wrong cannot outweigh all.
BEST_ROUND_COV = 0.01
# The pool is as good as this many calls of plain importance sampling, for finding holes in the density.
POOL_WORTH = 1000


def guided_sample(
    limit_state: LimitState,
    density: SamplingDensity,
    refit: Callable[[FailureSample], SamplingDensity],
    sample: FailureSample,
    rng: np.random.Generator,
    batch_size: int | None,
) -> Findings | None:
    """None without a guide that pays. The calls that remain are then for plain importance sampling."""
    kept, weights = thinned(sample.normalized_weights, FIRST_POOL)
    if sample.guide is None or weights @ chances_of(sample.guide, sample.points[kept]) < LEAST_AGREEMENT:
        return None
    stage = _Stage(limit_state, density, refit, sample.guide, rng, batch_size)
    return stage.run() if stage.passes_pilot() else None


class _Stage:
    _pool: Pool
    _last: Round

    def __init__(
        self,
        limit_state: LimitState,
        density: SamplingDensity,
        refit: Callable[[FailureSample], SamplingDensity],
        guide: Guide,
        rng: np.random.Generator,
        batch_size: int | None,
    ) -> None:
        self._limit_state, self._density, self._refit = limit_state, density, refit
        self._guide, self._rng, self._batch_size = guide, rng, batch_size
        self._is_cautious = _contradicts(guide, limit_state.history)
        self._pool_size = FIRST_POOL

    def passes_pilot(self) -> bool:
        """The pilot decides whether the guide is kept, so it cannot also count without bias."""
        limit_state, batch = self._limit_state, self._limit_state.batch_size
        for _ in range(MOST_PILOTS):
            calls = min(batch * math.ceil(FEWEST_IN_PILOT / batch), limit_state.remaining // 2)
            pool = self._draw_pool(calls)
            if not calls or not 0 < pool.pf < 0.5 or pool.doubt.sum() > WORST_UNIT_COV * pool.pf:
                return False
            pilot = self._play(pool.inclusion(calls, PILOT_BLIND_SHARE, as_drawn=True))
            tolerated = max(pilot.unguided_variance, pool.pf**2 / calls, 4 * pilot.expected_variance)
            if pilot.seen_variance <= tolerated:
                # A guide that admits no doubt at all is not taken at its word.
                self._is_cautious |= not pool.doubt.any()
                return True
            # One that learns from its errors gets another trial. It may just have met a new mode.
            self._guide, self._is_cautious = self._guide.updated(limit_state.history), True
            if (
                np.abs(chances_of(self._guide, limit_state.history.u[pilot.positions]) - pilot.failed).max()
                > UNLEARNT
            ):
                return False
            self._density = pool.better_density(self._density, self._refit, self._guide)
        return False

    def run(self) -> Findings:
        limit_state, known, scale = self._limit_state, self._limit_state.history, self._pool.pf
        rounds, met_target = Rounds(), False
        while limit_state.remaining and not met_target:
            self._add_round(rounds, scale)
            fewest = FEWEST_TO_STOP_CAUTIOUSLY if self._is_cautious else FEWEST_TO_STOP
            if limit_state.target_cov and rounds.calls >= fewest:
                met_target = rounds.meets(limit_state.target_cov, limit_state.history)
        warnings = density_warnings(self._density, known.u[known.g <= 0], POOL_WORTH * scale, self._rng)
        return rounds.findings(limit_state.history, self._guide, met_target, warnings)

    def _add_round(self, rounds: Rounds, scale: float) -> None:
        history, batch, last = self._limit_state.history, self._limit_state.batch_size, self._last
        self._is_cautious |= last.was_surprised or bool(history.no_value.any())
        # Effort goes to whichever of the guide and the pool leaves the larger error.
        unit_error = float(self._pool.doubt.sum())
        if max(last.expected_variance, last.seen_variance) > last.pool_variance / 3:
            self._guide = self._guide.updated(history)
            unit_error = self._pool.unit_error_of(self._guide)
        if last.pool_variance > max(last.expected_variance / 3, (FINE_POOL_COV * scale) ** 2):
            self._density = self._pool.better_density(self._density, self._refit, self._guide)
            largest = min(LARGEST_POOL, max(MOST_POOL_NUMBERS // self._density.dim, FIRST_POOL))
            self._pool_size = min(2 * self._pool_size, largest)
        calls = batch * max(round(GROWTH * len(history) / batch), 1)
        pool, blind_share = self._draw_pool(calls), CAUTIOUS_BLIND_SHARE if self._is_cautious else BLIND_SHARE
        played = self._play(pool.inclusion(calls, blind_share, as_drawn=self._is_cautious))
        # The inverse of the variance that was foreseen, with more trust in a guide that has seen more.
        of_pool = last.pool_variance * last.pool_size / len(pool.u)
        foreseen = (unit_error**2 / calls + of_pool) / scale**2 + BEST_ROUND_COV**2
        rounds.add(played, pool, len(history) * len(pool.u) ** 0.5 * len(played.failed) / calls / foreseen)

    def _draw_pool(self, calls: int) -> Pool:
        size = max(self._pool_size, POOL_POINTS_A_CALL * calls)
        self._pool = Pool.drawn(self._density, self._guide, size, self._rng)
        return self._pool

    def _play(self, inclusion: Array) -> Round:
        self._last = Round.played(self._pool, inclusion, self._limit_state, self._batch_size, self._rng)
        return self._last


def _contradicts(guide: Guide, history: History) -> bool:
    u, g = history.u[-MOST_KNOWN_FAILURES:], history.g[-MOST_KNOWN_FAILURES:]
    return bool((np.abs(chances_of(guide, u) - (g <= 0)) > 1 - SURE).any())
