"""The M stage with a guide: rounds of calls where the guide is in doubt, and a refit after each."""

import math

import numpy as np

from wavis_plugins.contracts import FailureSample, Guide, History, LimitState
from wavis_plugins.estimation.defensive import SamplingDensity
from wavis_plugins.estimation.diagnostics import MOST_KNOWN_FAILURES, density_warnings
from wavis_plugins.estimation.findings import Findings
from wavis_plugins.estimation.guided_round import SURE, Pool, Round, chances_of
from wavis_plugins.estimation.guided_rounds import Rounds
from wavis_plugins.geometry.samples import thinned

FIRST_POOL, LARGEST_POOL, MOST_POOL_NUMBERS = 8192, 32_768, 4_000_000
POOL_POINTS_A_CALL = 16
# A pool whose own c.o.v. is below this is large enough: no model is known so well.
FINE_POOL_COV = 0.004
FEWEST_IN_PILOT = 8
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
    sample: FailureSample,
    rng: np.random.Generator,
    batch_size: int | None,
) -> Findings | None:
    """None without a guide that pays. The calls that remain are then for plain importance sampling."""
    known, target, batch = limit_state.history, limit_state.target_cov, limit_state.batch_size
    guide = sample.guide
    kept, weights = thinned(sample.normalized_weights, FIRST_POOL)
    if guide is None or weights @ chances_of(guide, sample.points[kept]) < LEAST_AGREEMENT:
        return None
    pilot_calls = batch * math.ceil(FEWEST_IN_PILOT / batch)
    pool = Pool.drawn(density, guide, max(FIRST_POOL, POOL_POINTS_A_CALL * pilot_calls), rng)
    if not 0 < pool.pf < 0.5 or pool.doubt.sum() > WORST_UNIT_COV * pool.pf:
        return None
    # The pilot decides whether the guide is kept, so it cannot also count without bias.
    pilot_calls = min(pilot_calls, limit_state.remaining // 2)
    if not pilot_calls:
        return None
    inclusion = pool.inclusion(pilot_calls, PILOT_BLIND_SHARE, as_drawn=True)
    last = Round.played(pool, inclusion, limit_state, batch_size, rng)
    if last.variance(last.residuals) > max(
        last.unguided_variance, pool.pf**2 / pilot_calls, 4 * last.expected_variance
    ):
        return None
    rounds, pool_size, met_target, scale = Rounds(), FIRST_POOL, False, pool.pf
    # A guide that admits no doubt at all, or is wrong about a known call, is not taken at its word.
    is_cautious = not pool.doubt.any() or _contradicts(guide, known)
    while limit_state.remaining and not met_target:
        history = limit_state.history
        is_cautious = is_cautious or last.was_surprised or bool(history.no_value.any())
        calls = batch * max(round(GROWTH * len(history) / batch), 1)
        unit_error = float(pool.doubt.sum())
        if max(last.expected_variance, last.variance(last.residuals)) > last.pool_variance / 3:
            guide = guide.updated(history)
            unit_error = pool.unit_error_of(guide, FIRST_POOL)
        if last.pool_variance > max(last.expected_variance / 4, (FINE_POOL_COV * scale) ** 2):
            pool_size = min(2 * pool_size, LARGEST_POOL, max(MOST_POOL_NUMBERS // density.dim, FIRST_POOL))
        pool = Pool.drawn(density, guide, max(pool_size, POOL_POINTS_A_CALL * calls), rng)
        inclusion = pool.inclusion(
            calls, CAUTIOUS_BLIND_SHARE if is_cautious else BLIND_SHARE, as_drawn=is_cautious
        )
        last = Round.played(pool, inclusion, limit_state, batch_size, rng)
        # The inverse of the variance that was foreseen, with more trust in a guide that has seen more.
        foreseen = ((unit_error / scale) ** 2 + calls * BEST_ROUND_COV**2) / len(last.failed)
        rounds.add(last, pool, len(history) * len(pool.u) ** 0.5 / foreseen)
        if target and rounds.calls >= (FEWEST_TO_STOP_CAUTIOUSLY if is_cautious else FEWEST_TO_STOP):
            met_target = _meets(target, rounds, limit_state.history)
    warnings = density_warnings(density, known.u[known.g <= 0], POOL_WORTH * scale, rng)
    return rounds.findings(limit_state.history, guide, met_target, warnings)


def _contradicts(guide: Guide, history: History) -> bool:
    u, g = history.u[-MOST_KNOWN_FAILURES:], history.g[-MOST_KNOWN_FAILURES:]
    return bool((np.abs(chances_of(guide, u) - (g <= 0)) > 1 - SURE).any())


def _meets(target: float, rounds: Rounds, history: History) -> bool:
    """Both ends of `pf_bounds` must."""
    pf = rounds.pf
    _, high, variance = rounds.bounds(pf, history)
    return pf > 0 and rounds.variance <= (target * pf) ** 2 and variance <= (target * high) ** 2
