"""The M stage with a low-fidelity model, in which each candidate costs a call of that model.

All its variances are relative, as squared c.o.v. With M calls and K low-fidelity calls, the estimate has
the variance a/M + b/K. Here a is the *unit variance* of a call, and b that of the source of the candidates.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from wavis_plugins.calls.door import Door
from wavis_plugins.calls.limit_state import SolverLimitState
from wavis_plugins.estimation.candidates import NO_AVERAGING, Candidates, draw_candidates
from wavis_plugins.estimation.engine import estimate
from wavis_plugins.estimation.low_fidelity.levels import Levels, simulate_levels
from wavis_plugins.estimation.low_fidelity.link import Link
from wavis_plugins.estimation.low_fidelity.trial import Trial
from wavis_plugins.estimation.low_fidelity.tuning import PLAN
from wavis_plugins.estimation.probability import Probability
from wavis_plugins.estimation.rounds import HALF_WIDTH
from wavis_plugins.estimation.strata import ControlledStratum
from wavis_plugins.estimation.subsets import unit_variance_of_subsets
from wavis_plugins.estimation.target import Fitter, Target
from wavis_plugins.estimation.track import Track, Trust
from wavis_plugins.estimation.tuning import ROUNDS, TRUST
from wavis_plugins.events.goal import Goal
from wavis_plugins.geometry.samples import subsample
from wavis_plugins.host.contracts import Array, FailureSample
from wavis_plugins.host.notices import Notice

# The candidates of one round hold at most so many numbers, which bounds the memory in many variables.
MOST_NUMBERS = 8_000_000
FEW_CALLS = Notice(
    "few-low-fidelity-calls", "Most of the error is due to too few low-fidelity calls. Raise cheap_budget."
)


class _Source(NamedTuple):
    """A way to draw candidates, given the link and the low-fidelity calls to spend, with its b."""

    draw: Callable[[Link, int], Candidates]
    unit_variance: float


def with_low_fidelity(
    door: Door,
    goal: Goal,
    limit_state: SolverLimitState,
    trial: Trial,
    fit: Fitter,
    sample: FailureSample,
    target: Target | None,
    rng: np.random.Generator,
) -> Probability | None:
    """Estimate pf, or return None before any call if the sampler's `sample` and `target` promise more."""
    source = _best_source(limit_state, trial, fit, rng)
    of_candidates, of_a_call = source.unit_variance / trial.model.remaining, _unit_variance(trial.candidates)
    calls, allowed = door.remaining, PLAN.aim * (door.target_cov or 0) ** 2 - of_candidates
    if allowed > 0:
        calls = min(calls, math.ceil(of_a_call / allowed))
    if not calls:
        return None
    if _unit_variance_without(sample, target, trial.candidates.pf, rng) < of_a_call + calls * of_candidates:
        return None
    stratum = _LowFidelityStratum(door, goal, limit_state, trial, source, rng)
    estimate(door, [stratum], rng)
    return stratum.probability()


def _unit_variance(candidates: Candidates) -> float:
    """Return a = (e/pf)², with e as the unit error, allowing for the calls that ignore the surrogate."""
    if not candidates.pf > 0:
        return math.inf
    return (candidates.unit_error / candidates.pf) ** 2 / (1 - PLAN.blind_share)


def _unit_variance_without(
    sample: FailureSample, target: Target | None, pf: float, rng: np.random.Generator
) -> float:
    """Forecast the a of the strategy that would be used without the low-fidelity model."""
    if target is None:
        return math.inf if sample.first_level is None else unit_variance_of_subsets(pf)
    if sample.guide is None:
        return PLAN.plain_unit_variance * max(target.density.dim / PLAN.most_fitted_variables, 1) ** 2
    u, weights = draw_candidates(target.density, ROUNDS.trial_candidates, rng)
    own = Candidates.of(u, weights, sample.guide, rng, target.averaging)
    return PLAN.surrogate_optimism * _unit_variance(own) if own.pf > PLAN.least_seen_share * pf else math.inf


def _best_source(
    limit_state: SolverLimitState, trial: Trial, fit: Fitter, rng: np.random.Generator
) -> _Source:
    """Choose a density that is fitted to the trial's levels if it is more exact, and else new levels."""
    first = trial.candidates
    levels = _Source(
        lambda link, calls: simulate_levels(trial.thresholds, link, calls, rng),
        trial.candidates_cost * first.variance / first.pf**2,
    )
    if limit_state.dim > PLAN.most_fitted_variables:
        return levels
    kept, weights = subsample(first.weights * first.expected, PLAN.fitted_points)
    density = fit(FailureSample(first.u[kept], weights), limit_state.history, limit_state.steps)

    def draw(link: Link, calls: int) -> Candidates:
        return Candidates.of(*draw_candidates(density, calls, rng), link, rng)

    tried = draw(trial.link, min(ROUNDS.trial_candidates, trial.model.remaining // 4))
    if tried.pf <= max(first.pf - HALF_WIDTH * math.sqrt(first.variance + tried.variance), 0):
        return levels  # the density has missed a mode
    fitted = _Source(draw, len(tried.u) * tried.variance / tried.pf**2)
    return fitted if fitted.unit_variance < levels.unit_variance else levels


class _LowFidelityStratum(ControlledStratum):
    """Plans its number of rounds ahead. They have equal weights, since a forecast would cost calls too."""

    def __init__(
        self,
        door: Door,
        goal: Goal,
        limit_state: SolverLimitState,
        trial: Trial,
        source: _Source,
        rng: np.random.Generator,
    ) -> None:
        trust = Trust()
        self._track = Track(goal, limit_state, NO_AVERAGING, trial.candidates, trust)
        super().__init__(door, [self._track], trust, rng)
        self._model, self._source, self._link = trial.model, source, trial.link
        self._of_a_call = _unit_variance(trial.candidates)
        self._smallest = PLAN.fewest_candidates_per_level * (len(trial.thresholds) + 1)
        self._largest = MOST_NUMBERS // limit_state.dim
        left = trial.model.remaining
        rounds = max(min(PLAN.rounds, left // self._smallest), left // self._largest)
        self._rounds = max(min(rounds, door.remaining // PLAN.fewest_calls_per_round), 1)

    def prepare(self) -> tuple[int, Array]:
        """Refit the link, and spend no more than an equal share of what is left of each budget."""
        door, track = self._door, self._track
        rounds_left = self._rounds - len(track.rounds.played)
        if not rounds_left:
            return 0, np.ones(1)
        if track.rounds.played:
            self._link = self._link.updated(track.limit_state.history)
            # One round's forecast is noisy, so it moves the plan only half way.
            latest = min(_unit_variance(track.candidates), 2 * self._of_a_call)
            self._of_a_call = (self._of_a_call + latest) / 2
        for each in track.both:
            each.guide = self._link
        # Each call also costs a low-fidelity one, from which the link learns.
        share = self._model.remaining // rounds_left
        calls = min(math.ceil(door.remaining / rounds_left), max(share // (PLAN.candidates_per_call + 1), 1))
        if door.target_cov:
            calls = min(calls, self._calls_for(door.target_cov, min(share, self._largest), rounds_left))
        enough = self._source.unit_variance * calls / max(PLAN.negligible_candidates * self._of_a_call, 1e-12)
        wanted = max(enough, self._smallest, PLAN.candidates_per_call * calls)
        self._drawn = self._source.draw(self._link, int(min(wanted, share - calls, self._largest)))
        return min(calls, max(len(self._drawn.u) // PLAN.candidates_per_call, 1)), np.ones(1)

    def _calls_for(self, target_cov: float, candidates: int, rounds_left: int) -> int:
        """Return the calls that each remaining round needs, so that all the rounds meet the target.

        The mean of R rounds does if their variances sum to (R·target)². If the candidates alone rule that
        out, the calls go on only until their own variance is negligible.
        """
        rounds, batch, so_far = self._track.rounds, self._door.batch_size, 0.0
        if rounds.played and rounds.pf > 0:
            so_far = len(rounds.played) ** 2 * rounds.variance(self._trust.inflation) / rounds.pf**2
        of_candidates = self._source.unit_variance / candidates
        allowed = (PLAN.aim * (self._rounds * target_cov) ** 2 - so_far) / rounds_left - of_candidates
        negligible = ROUNDS.negligible_variance * max(of_candidates, target_cov**2)
        needed = self._of_a_call / max(allowed, negligible)
        return batch * math.ceil(max(needed, TRUST.calls_to_stop / self._rounds) / batch)

    def _draw(self, calls: float) -> list[Candidates]:
        return [self._drawn]

    def _call_shares(self, track: Track) -> Array:
        """Let the blind calls follow the weights, since most points of the levels are far from failing."""
        if track.limit_state.has_bounds or any(each.was_surprised for each in self._track.rounds.played):
            return track.candidates.call_shares(TRUST.wary_blind_share, as_drawn=False)
        return track.candidates.call_shares(PLAN.blind_share, as_drawn=False)

    def probability(self) -> Probability:
        """Return the estimate, with advice if it falls short for want of low-fidelity calls."""
        found, rounds = self._track.probability(), self._track.rounds
        if self._track.limit_state.history.g.min() > 0:  # a failure that only the link has seen is no failure
            return replace(found, pf=0.0, bounds=(0.0, 0.0))
        falls_short = found.failed_checks or (self._door.target_cov and not found.met_target)
        if falls_short and rounds.candidates_variance > rounds.variance(self._trust.inflation) / 2:
            found = replace(found, warnings=[FEW_CALLS])
        sample = replace(found.sample, is_independent=not isinstance(self._drawn, Levels))
        return replace(found, sample=sample)
