"""The M stage under a cheap model: guided rounds, whose pools are paid for in cheap calls."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from wavis_plugins.estimation.cheap.guide import CheapGuide
from wavis_plugins.estimation.cheap.strata import Strata
from wavis_plugins.estimation.cheap.trial import Trial
from wavis_plugins.estimation.defensive import SamplingDensity
from wavis_plugins.estimation.findings import Findings
from wavis_plugins.estimation.guided.pool import Pool
from wavis_plugins.estimation.guided.round import Picks, Round
from wavis_plugins.estimation.guided.rounds import Rounds
from wavis_plugins.estimation.guided.track import other_bound
from wavis_plugins.estimation.subsets import unit_variance_of_subsets
from wavis_plugins.geometry.samples import thinned
from wavis_plugins.host.contracts import FailureSample, LimitState

# The guide is refitted so many times, if the pools stay large enough for their levels not to die out.
ROUNDS, FEWEST_CHEAP_CALLS_A_LEVEL, FEWEST_CALLS_A_ROUND = 8, 400, 4
MOST_POOL_NUMBERS, POOL_POINTS_A_CALL = 8_000_000, 4
# A density's pools are far more exact than the levels', but in more variables it misses modes unseen.
MOST_FITTED_VARIABLES, FITTED_POINTS, TRIED_POINTS = 50, 1500, 2048
# A density whose pf is below the levels' by so many standard errors has missed a mode.
DISAGREEMENT = 2.5
# Cheap calls are spent until the pools add this share to the variance, and true calls until they add this.
NEGLIGIBLE_POOL, NEGLIGIBLE_CALLS = 0.05, 0.25
# The share of the calls that ignore the guide: as a rule, and once it has erred or calls give no value.
BLIND_SHARE, WARY_BLIND_SHARE = 0.1, 0.4
# Aiming at this share of the target's variance leaves room for chance.
AIM, FEWEST_TO_STOP = 0.85, 24
# The squared c.o.v. of one call: a young surrogate's over what it claims, and that of an unguided density.
SURROGATE_OPTIMISM, UNGUIDED_UNIT_VARIANCE = 4, 16
# A surrogate that sees less than this share of the cheap model's pf has missed a mode.
LEAST_SEEN_SHARE = 0.5


@dataclass(frozen=True)
class _Source:
    """Of pools."""

    draw: Callable[[CheapGuide, int], Pool]
    unit_variance: float
    """A pool's squared c.o.v., times its cheap calls."""


def cheap_sample(
    limit_state: LimitState,
    trial: Trial,
    fit: Callable[[FailureSample], SamplingDensity],
    sample: FailureSample,
    density: SamplingDensity | None,
    rng: np.random.Generator,
) -> Findings | None:
    """None, before any call, where the sampler's own `sample` and `density` promise to do better."""
    source, target, calls = _source(trial, fit, rng), limit_state.target_cov, limit_state.remaining
    of_pools, of_a_call = source.unit_variance / trial.cheap.remaining, _unit_variance(trial.pool)
    if target and of_pools < AIM * target**2:
        calls = min(calls, math.ceil(of_a_call / (AIM * target**2 - of_pools)))
    if (
        not calls
        or _unit_variance_without(sample, density, trial.pool.pf, rng) < of_a_call + calls * of_pools
    ):
        return None
    return _Stage(limit_state, trial, source, rng).run()


def _unit_variance(pool: Pool) -> float:
    """The squared c.o.v. that one guided call leaves."""
    return (float(pool.doubt.sum()) / pool.pf) ** 2 / (1 - BLIND_SHARE) if pool.pf > 0 else math.inf


def _unit_variance_without(
    sample: FailureSample, density: SamplingDensity | None, pf: float, rng: np.random.Generator
) -> float:
    if density is None:
        return math.inf if sample.first_level is None else unit_variance_of_subsets(pf)
    if sample.guide is None:
        return UNGUIDED_UNIT_VARIANCE * max(density.dim / MOST_FITTED_VARIABLES, 1) ** 2
    pool = Pool.drawn(density, sample.guide, TRIED_POINTS, rng)
    return SURROGATE_OPTIMISM * _unit_variance(pool) if pool.pf > LEAST_SEEN_SHARE * pf else math.inf


def _source(
    trial: Trial, fit: Callable[[FailureSample], SamplingDensity], rng: np.random.Generator
) -> _Source:
    strata = trial.pool
    levels = _Source(
        lambda guide, calls: Strata.simulated(trial.thresholds, guide, calls, rng),
        trial.pool_calls * strata.variance / strata.pf**2,
    )
    if strata.u.shape[1] > MOST_FITTED_VARIABLES:
        return levels
    kept, weights = thinned(strata.masses * strata.chances, FITTED_POINTS)
    density = fit(FailureSample(strata.u[kept], weights))
    pool = Pool.drawn(density, trial.guide, min(TRIED_POINTS, trial.cheap.remaining // 4), rng)
    if pool.pf <= max(strata.pf - DISAGREEMENT * math.sqrt(strata.variance + pool.variance), 0):
        return levels
    fitted = _Source(
        lambda guide, calls: Pool.drawn(density, guide, calls, rng), len(pool.u) * pool.variance / pool.pf**2
    )
    return min(levels, fitted, key=lambda source: source.unit_variance)


class _Stage:
    """The rounds have equal weights. `other` has the calls that gave no value on the other side."""

    def __init__(
        self, limit_state: LimitState, trial: Trial, source: _Source, rng: np.random.Generator
    ) -> None:
        self._limit_state, self._trial, self._source, self._rng = limit_state, trial, source, rng
        self._own, self._other = Rounds(), Rounds()
        self._smallest_pool = FEWEST_CHEAP_CALLS_A_LEVEL * (len(trial.thresholds) + 1)
        self._largest_pool, left = MOST_POOL_NUMBERS // limit_state.dim, trial.cheap.remaining
        rounds = max(min(ROUNDS, left // self._smallest_pool), left // self._largest_pool)
        self._rounds = max(min(rounds, limit_state.remaining // FEWEST_CALLS_A_ROUND), 1)

    def run(self) -> Findings:
        limit_state, target, own = self._limit_state, self._limit_state.target_cov, self._own
        guide, of_a_call, met_target = self._trial.guide, _unit_variance(self._trial.pool), False
        for left in range(self._rounds, 0, -1):
            calls, size = self._sizes(left, of_a_call)
            last = self._source.draw(guide, size)
            self._play(last, min(calls, max(len(last.u) // POOL_POINTS_A_CALL, 1)))
            if target and own.calls >= FEWEST_TO_STOP and own.pf > 0:
                met_target = own.variance <= (target * own.pf) ** 2
            if met_target or not limit_state.remaining:
                break
            guide = guide.updated(limit_state.history)
            of_a_call = (of_a_call + min(_unit_variance(last), 2 * of_a_call)) / 2
        found = own.findings(limit_state.history, guide, self._other.estimate()[0], met_target)
        if limit_state.history.g.min() > 0:  # a failure that only the guide has seen is no failure
            return replace(found, pf=0.0, bounds=(0.0, 0.0))
        of_pools = own.shares**2 @ [each.pool_variance for each in own.played]
        if (found.objections or (target and not met_target)) and of_pools > own.variance / 2:
            found.warnings.append("Most of the error comes of too few cheap calls. Raise cheap_budget.")
        return replace(found, is_independent=not isinstance(last, Strata))

    def _sizes(self, left: int, of_a_call: float) -> tuple[int, int]:
        """The next round's calls of the model, and of the cheap model, with so many rounds left."""
        limit_state, own, share = self._limit_state, self._own, self._trial.cheap.remaining // left
        calls = min(math.ceil(limit_state.remaining / left), max(share // (POOL_POINTS_A_CALL + 1), 1))
        of_pool = self._source.unit_variance / min(share, self._largest_pool)
        if target := limit_state.target_cov:
            so_far = len(own.played) ** 2 * own.variance / own.pf**2 if own.played and own.pf > 0 else 0
            allowed = (AIM * (self._rounds * target) ** 2 - so_far) / left - of_pool
            needed = of_a_call / max(allowed, NEGLIGIBLE_CALLS * of_pool, NEGLIGIBLE_CALLS * target**2)
            batches = math.ceil(max(needed, FEWEST_TO_STOP / self._rounds) / limit_state.batch_size)
            calls = min(calls, batches * limit_state.batch_size)
        enough = self._source.unit_variance * calls / max(NEGLIGIBLE_POOL * of_a_call, 1e-12)
        size = max(enough, self._smallest_pool, POOL_POINTS_A_CALL * calls)
        # The guide learns from the round's calls at the price of a cheap one each.
        return calls, int(min(size, share - calls, self._largest_pool))

    def _play(self, pool: Pool, calls: int) -> None:
        limit_state = self._limit_state
        is_wary = limit_state.history.no_value.any() or any(each.was_surprised for each in self._own.played)
        inclusion = pool.inclusion(calls, WARY_BLIND_SHARE if is_wary else BLIND_SHARE, as_drawn=False)
        picks = Picks.solved(pool, inclusion, limit_state, self._rng)
        self._own.add(Round.of(pool, picks, limit_state.history), pool, 1)
        self._other.add(Round.of(pool, picks, other_bound(limit_state.history)), pool, 1)
