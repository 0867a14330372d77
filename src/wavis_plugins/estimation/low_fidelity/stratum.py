"""The stratum of a study that has a low-fidelity model, whose candidates are paid for in calls of that."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from wavis_plugins.calls.door import Door
from wavis_plugins.calls.limit_state import SolverLimitState
from wavis_plugins.estimation.candidates import NO_AVERAGING, Candidates, draw_candidates
from wavis_plugins.estimation.control_variates import ControlledStratum, Trust
from wavis_plugins.estimation.engine import estimate
from wavis_plugins.estimation.low_fidelity.levels import Levels
from wavis_plugins.estimation.low_fidelity.link import Link
from wavis_plugins.estimation.low_fidelity.trial import Trial
from wavis_plugins.estimation.probability import Probability
from wavis_plugins.estimation.subsets import unit_variance_of_subsets
from wavis_plugins.estimation.target import Fitter, Target
from wavis_plugins.estimation.track import Track
from wavis_plugins.events.goal import Goal
from wavis_plugins.geometry.samples import subsample
from wavis_plugins.host.contracts import Array, FailureSample
from wavis_plugins.host.notices import Notice

# The link is refitted so many times, if the candidates stay enough for their levels not to die out.
ROUNDS, FEWEST_CALLS_A_LEVEL, FEWEST_CALLS_A_ROUND = 8, 400, 4
MOST_NUMBERS, CANDIDATES_A_CALL = 8_000_000, 4
# A density's candidates are far more exact than the levels', but in more variables it misses modes unseen.
MOST_FITTED_VARIABLES, FITTED_POINTS, TRIED_POINTS = 50, 1500, 2048
# A density whose pf is below the levels' by so many standard errors has missed a mode.
DISAGREEMENT = 2.5
# Low-fidelity calls go on until they add this share to the variance, and true calls until they add this.
NEGLIGIBLE_CANDIDATES, NEGLIGIBLE_CALLS = 0.05, 0.25
# The share of the calls that ignore the link: as a rule, and once it has erred or calls give no value.
BLIND_SHARE, WARY_BLIND_SHARE = 0.1, 0.4
# Aiming at this share of the target's variance leaves room for chance.
AIM, FEWEST_TO_STOP = 0.85, 24
# The squared c.o.v. of one call: a young surrogate's over what it claims, and plain importance sampling's.
SURROGATE_OPTIMISM, PLAIN_UNIT_VARIANCE = 4, 16
# A surrogate that sees less than this share of the low-fidelity model's pf has missed a mode.
LEAST_SEEN_SHARE = 0.5


@dataclass(frozen=True)
class _Source:
    """Of candidates."""

    draw: Callable[[Link, int], Candidates]
    unit_variance: float
    """Their squared c.o.v., times their low-fidelity calls."""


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
    """None, before any call, where the sampler's own `sample` and `target` promise to do better."""
    source = _source(limit_state, trial, fit, rng)
    of_candidates, of_a_call = source.unit_variance / trial.model.remaining, _unit_variance(trial.candidates)
    calls, target_cov = door.remaining, door.target_cov
    if target_cov and of_candidates < AIM * target_cov**2:
        calls = min(calls, math.ceil(of_a_call / (AIM * target_cov**2 - of_candidates)))
    if (
        not calls
        or _unit_variance_without(sample, target, trial.candidates.pf, rng)
        < of_a_call + calls * of_candidates
    ):
        return None
    stratum = _LowFidelityStratum(
        door, Track(goal, limit_state, NO_AVERAGING, trial.candidates), trial, source, rng
    )
    estimate(door, [stratum], rng)
    return stratum.probability()


def _unit_variance(candidates: Candidates) -> float:
    """The squared c.o.v. that one call leaves."""
    return (candidates.unit_error / candidates.pf) ** 2 / (1 - BLIND_SHARE) if candidates.pf > 0 else math.inf


def _unit_variance_without(
    sample: FailureSample, target: Target | None, pf: float, rng: np.random.Generator
) -> float:
    if target is None:
        return math.inf if sample.first_level is None else unit_variance_of_subsets(pf)
    if sample.guide is None:
        return PLAIN_UNIT_VARIANCE * max(target.density.dim / MOST_FITTED_VARIABLES, 1) ** 2
    own = Candidates.of(
        *draw_candidates(target.density, TRIED_POINTS, rng), sample.guide, rng, target.averaging
    )
    return SURROGATE_OPTIMISM * _unit_variance(own) if own.pf > LEAST_SEEN_SHARE * pf else math.inf


def _source(limit_state: SolverLimitState, trial: Trial, fit: Fitter, rng: np.random.Generator) -> _Source:
    first = trial.candidates
    levels = _Source(
        lambda link, calls: Levels.simulated(trial.thresholds, link, calls, rng),
        trial.candidates_cost * first.variance / first.pf**2,
    )
    if limit_state.dim > MOST_FITTED_VARIABLES:
        return levels
    kept, weights = subsample(first.weights * first.expected, FITTED_POINTS)
    density = fit(FailureSample(first.u[kept], weights), limit_state.history, limit_state.steps)

    def draw(link: Link, calls: int) -> Candidates:
        return Candidates.of(*draw_candidates(density, calls, rng), link, rng)

    tried = draw(trial.link, min(TRIED_POINTS, trial.model.remaining // 4))
    if tried.pf <= max(first.pf - DISAGREEMENT * math.sqrt(first.variance + tried.variance), 0):
        return levels
    return min(
        levels, _Source(draw, len(tried.u) * tried.variance / tried.pf**2), key=lambda s: s.unit_variance
    )


class _LowFidelityStratum(ControlledStratum):
    """Its rounds are planned ahead and have equal weights, since trying a refit would cost calls too."""

    def __init__(
        self, door: Door, track: Track, trial: Trial, source: _Source, rng: np.random.Generator
    ) -> None:
        super().__init__(door, [track], Trust(), rng)
        self._track, self._model, self._source, self._link = track, trial.model, source, trial.link
        self._smallest = FEWEST_CALLS_A_LEVEL * (len(trial.thresholds) + 1)
        self._largest, left = MOST_NUMBERS // track.limit_state.dim, trial.model.remaining
        rounds = max(min(ROUNDS, left // self._smallest), left // self._largest)
        self._rounds = max(min(rounds, self._door.remaining // FEWEST_CALLS_A_ROUND), 1)
        self._of_a_call = _unit_variance(trial.candidates)

    def prepare(self) -> tuple[int, Array]:
        door, track, own = self._door, self._track, self._track.rounds
        if not (left := self._rounds - len(own.played)):
            return 0, np.ones(1)
        if own.played:
            self._link = self._link.updated(track.limit_state.history)
            self._of_a_call = (
                self._of_a_call + min(_unit_variance(track.candidates), 2 * self._of_a_call)
            ) / 2
        share = self._model.remaining // left
        calls = min(math.ceil(door.remaining / left), max(share // (CANDIDATES_A_CALL + 1), 1))
        of_candidates = self._source.unit_variance / min(share, self._largest)
        if target := door.target_cov:
            so_far = len(own.played) ** 2 * own.variance / own.pf**2 if own.played and own.pf > 0 else 0
            allowed = (AIM * (self._rounds * target) ** 2 - so_far) / left - of_candidates
            needed = self._of_a_call / max(
                allowed, NEGLIGIBLE_CALLS * of_candidates, NEGLIGIBLE_CALLS * target**2
            )
            calls = min(
                calls,
                door.batch_size * math.ceil(max(needed, FEWEST_TO_STOP / self._rounds) / door.batch_size),
            )
        enough = self._source.unit_variance * calls / max(NEGLIGIBLE_CANDIDATES * self._of_a_call, 1e-12)
        # The link learns from the round's calls at the price of a low-fidelity one each.
        size = min(max(enough, self._smallest, CANDIDATES_A_CALL * calls), share - calls, self._largest)
        self._drawn = self._source.draw(self._link, int(size))
        for each in track.both:
            each.guide = self._link
        return min(calls, max(len(self._drawn.u) // CANDIDATES_A_CALL, 1)), np.ones(1)

    def _draw(self, calls: float) -> list[Candidates]:
        return [self._drawn]

    def _shares(self, track: Track) -> Array:
        is_wary = track.limit_state.has_bounds or any(
            each.was_surprised for each in self._track.rounds.played
        )
        return track.candidates.call_shares(WARY_BLIND_SHARE if is_wary else BLIND_SHARE, as_drawn=False)

    def _weight(self, track: Track, calls: float) -> float:
        return 1.0

    def probability(self) -> Probability:
        track, own, target = self._track, self._track.rounds, self._door.target_cov
        found = track.probability(self.has_met(track, target))
        if track.limit_state.history.g.min() > 0:  # a failure that only the link has seen is no failure
            return replace(found, pf=0.0, bounds=(0.0, 0.0))
        of_candidates = own.shares**2 @ [each.candidates_variance for each in own.played]
        is_short = (
            found.failed_checks or (target and not found.met_target)
        ) and of_candidates > own.variance / 2
        advice = []
        if is_short:
            text = "Most of the error is due to too few low-fidelity calls. Raise cheap_budget."
            advice.append(Notice("few-low-fidelity-calls", text))
        return replace(
            found,
            warnings=[*found.warnings, *advice],
            sample=replace(found.sample, is_independent=not isinstance(self._drawn, Levels)),
        )
