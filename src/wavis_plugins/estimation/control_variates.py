"""The M stage with surrogates as control variates: choose those that pay, estimate, and check the result."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import TypeVar

import numpy as np

from wavis_plugins.calls.door import Door
from wavis_plugins.estimation.candidates import DensityCandidates, draw_candidates
from wavis_plugins.estimation.diagnostics import coverage_checks, density_checks, walk_within_failures
from wavis_plugins.estimation.engine import estimate, play
from wavis_plugins.estimation.probability import Probability
from wavis_plugins.estimation.refitting import improve_density
from wavis_plugins.estimation.rounds import SMALLEST_PF
from wavis_plugins.estimation.shrinkage import shrunk
from wavis_plugins.estimation.strata import MOST_NUMBERS, DensityStratum, PilotStratum
from wavis_plugins.estimation.target import Target, in_strata, probabilities_of
from wavis_plugins.estimation.track import Track, Trust, is_contradicted
from wavis_plugins.estimation.tuning import ROUNDS, TRUST
from wavis_plugins.geometry.samples import subsample
from wavis_plugins.host.contracts import Array, Guide

S = TypeVar("S", bound=DensityStratum)


class ControlVariates:
    """Estimates the targets that have `tracks`. The others have no surrogate that pays, and are left out."""

    def __init__(self, door: Door, targets: Sequence[Target], rng: np.random.Generator) -> None:
        self._door, self._rng, self._trust = door, rng, Trust()
        self._histories = {target: target.limit_state.history for target in targets}
        self.tracks: dict[Target, Track] = {}
        for target in targets:
            if target.sample.guide is not None and _agrees_with_its_sample(target, target.sample.guide):
                self._start_if_plausible(target, target.sample.guide)
        if any(is_contradicted(track.guide, track.limit_state.history) for track in self.tracks.values()):
            self._trust.is_cautious = True

    def _start_if_plausible(self, target: Target, guide: Guide) -> None:
        """Give the target a track, unless the surrogate predicts that nothing fails, or nearly everything."""
        goal, size = (
            target.goal,
            ROUNDS.trial_candidates if len(self._histories) > 1 else ROUNDS.first_candidates,
        )
        u, weights = draw_candidates(target.density, min(size, MOST_NUMBERS // target.density.dim), self._rng)
        candidates = DensityCandidates.of(u, weights, guide, self._rng, target.averaging)
        track = Track(goal, target.limit_state, target.averaging, candidates, self._trust)
        largest_pf = math.inf if goal.needs_failures else TRUST.largest_pf
        if goal.is_complement or SMALLEST_PF < candidates.pf < largest_pf:
            self.tracks[target] = track
            if not candidates.unit_error and not goal.is_complement:  # no surrogate is that good
                self._trust.is_cautious = True

    def _strata(self, kind: type[S], targets: Sequence[Target]) -> list[S]:
        groups = in_strata(targets)
        self._trust.strata = len(groups)
        tracks = [{target: self.tracks[target] for target in group} for group in groups]
        return [kind(self._door, own, self._trust, self._rng) for own in tracks]

    def pilot(self) -> None:
        """Test the surrogates on a few calls, and drop those that fail.

        One that learns from those calls may only have met a new failure mode, so it is tested once more.
        """
        dropped = self._drop_in_a_pilot_round(list(self.tracks))
        for target, track in dropped.items():
            if track.last:
                guide, found = track.guide.updated(track.limit_state.history), track.last.found
                agreement = 1 - np.abs(probabilities_of(guide, found.points) - found.failing)
                if agreement.min() >= TRUST.least_agreement:
                    improve_density(target, track.candidates.subsample().predicted_by(guide), self._rng)
                    self._start_if_plausible(target, guide)
        self._drop_in_a_pilot_round([target for target in dropped if target in self.tracks])

    def _drop_in_a_pilot_round(self, targets: list[Target]) -> dict[Target, Track]:
        """Remove and return the tracks that fail the round. If no calls can be spared for it, all fail."""
        door, failed = self._door, targets
        calls = min(door.batch_size * math.ceil(TRUST.pilot_calls / door.batch_size), door.remaining // 2)
        if calls and targets:
            strata = self._strata(PilotStratum, targets)
            play(door, strata, calls, [np.ones(len(group)) for group in in_strata(targets)], self._rng)
            failed = [target for target in targets if any(target in stratum.failed for stratum in strata)]
        self._trust.is_cautious |= bool(failed)
        return {target: self.tracks.pop(target) for target in failed}

    def estimated(self) -> dict[Target, Probability]:
        """Play the rounds, and return the estimates. There are none if no call was left."""
        estimate(self._door, self._strata(DensityStratum, list(self.tracks)), self._rng)
        return {
            target: self._checked(target, own) for target, own in self.tracks.items() if own.rounds.played
        }

    def _checked(self, target: Target, track: Track) -> Probability:
        """Return the track's estimate, rejected if its density is wrong or misses a known failure."""

        def to_typical_failures(u: Array) -> Array:
            return walk_within_failures(
                u, lambda moved: probabilities_of(track.guide, moved) > 0.5, self._rng
            )

        found, known = shrunk(track.probability(), track), self._histories[target]
        sample = replace(found.sample, density=target.whole_density)
        if not sample.predicted_g and not found.failed_checks:
            sample = replace(sample, predicted_g=target.sample.predicted_g)
        total_weight = TRUST.candidates_worth * track.scale
        holes = coverage_checks(target.log_weights, known.u[known.g <= 0], total_weight, to_typical_failures)
        failed_checks = [*density_checks(target.density, self._rng), *found.failed_checks, *holes]
        return replace(found, sample=sample, failed_checks=failed_checks)


def _agrees_with_its_sample(target: Target, guide: Guide) -> bool:
    """Tell whether the surrogate expects failure at enough of the sampler's own failures."""
    if target.goal.is_complement:
        return True
    kept, weights = subsample(target.sample.normalized_weights, ROUNDS.first_candidates)
    return bool(weights @ probabilities_of(guide, target.sample.points[kept]) >= TRUST.least_agreement)
