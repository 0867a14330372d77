"""Strata whose calls go where the surrogate may be wrong, and the pilot that decides whether it pays."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from wavis_plugins.calls.door import Door
from wavis_plugins.estimation.candidates import Candidates, draw_candidates, inclusion_probabilities
from wavis_plugins.estimation.defensive import equal_mixture
from wavis_plugins.estimation.diagnostics import coverage_checks, density_checks, walk_within_failures
from wavis_plugins.estimation.engine import Calls, Offer, estimate, play
from wavis_plugins.estimation.probability import Probability
from wavis_plugins.estimation.rounds import SMALLEST_PF
from wavis_plugins.estimation.target import Target, in_strata, probabilities_of
from wavis_plugins.estimation.track import Track
from wavis_plugins.geometry.samples import subsample
from wavis_plugins.host.contracts import Array, Guide
from wavis_plugins.metamodel.surrogates import WORST_UNIT_ERROR

# Of a stratum's candidates. Beyond a few strata, they share these.
FIRST_SIZE, LARGEST_SIZE, SMALLEST_SIZE, FULL_STRATA = 8192, 32_768, 1024, 2
MOST_NUMBERS, CANDIDATES_A_CALL = 4_000_000, 16
# Candidates whose own c.o.v. is below this are enough: no model is known so well.
FINE_COV = 0.004
FEWEST_IN_PILOT, MOST_PILOTS = 8, 2
# A surrogate that is still this wrong about a call that it has been shown does not learn.
UNLEARNT = 0.9
# Nor does one pay that calls nearly all of its own sampler's failures safe, or nearly everything a failure.
LEAST_AGREEMENT, LARGEST_PF = 0.1, 0.9
# Each round adds this share of all the calls so far.
GROWTH = 0.13
# However lost the surrogate is at one target, the others get calls too.
LARGEST_UNIT_ERROR = 1.5
# The share of the calls that ignore the surrogate: as a rule, in the pilot or where calls give no value,
# and once it has been sure and wrong.
BLIND_SHARE, WARY_BLIND_SHARE, CAUTIOUS_BLIND_SHARE = 0.2, 0.4, 0.7
# In all, and for each stratum. Twice as many are needed where more of them ignore the surrogate.
FEWEST_TO_STOP, FEWEST_A_STRATUM = 24, 4
# For finding holes in the density, the candidates are worth this many calls of plain importance sampling.
CANDIDATES_WORTH = 1000


@dataclass
class Trust:
    """In the surrogate, which all the strata share."""

    strata: int = 1
    is_pilot: bool = False
    is_cautious: bool = False
    calls: int = 0
    errors: float = 1.0
    expected_errors: float = 1.0


class ControlledStratum:
    def __init__(self, door: Door, tracks: Sequence[Track], trust: Trust, rng: np.random.Generator) -> None:
        self.tracks, self._trust, self._rng, self._door = tracks, trust, rng, door
        self._weights: list[list[float]] = []
        self._points: list[tuple[Array, Array]] = []

    def _draw(self, calls: float) -> list[Candidates]:
        raise NotImplementedError

    def _shares(self, track: Track) -> Array:
        is_wary = self._trust.is_pilot or track.limit_state.has_bounds
        is_cautious = self._trust.is_cautious and not self._trust.is_pilot
        share = CAUTIOUS_BLIND_SHARE if is_cautious else WARY_BLIND_SHARE if is_wary else BLIND_SHARE
        return track.candidates.call_shares(share, as_drawn=share > BLIND_SHARE)

    def _weight(self, track: Track, calls: float) -> float:
        return track.weight(calls)

    def offer(self, calls: Array) -> Offer:
        for track, candidates in zip(self.tracks, self._draw(calls.sum()), strict=True):
            for each in track.both:
                each.candidates = candidates.predicted_by(each.guide)
        parts = list(zip(self.tracks, calls, strict=True))
        self._weights = [[self._weight(each, own) for each in track.both] for track, own in parts]
        wishes = np.array(
            [own * np.mean([self._shares(each) for each in track.both], axis=0) for track, own in parts]
        )
        self._points = [track.candidates.whole_points(self._rng) for track in self.tracks]
        # Each candidate is called with the free values of the target that wants it most.
        points, order = (
            self.tracks[0].goal.event.axes.points(self._points[0][0]).copy(),
            np.zeros(wishes.shape[1]),
        )
        for index, (track, (u, _)) in enumerate(zip(self.tracks, self._points, strict=True)):
            own = wishes.argmax(axis=0) == index
            points[own] = track.goal.event.axes.points(u[own])
            order[own] = (index + np.minimum(track.candidates.expected[own], 1)) / len(self.tracks)
        return Offer(points, inclusion_probabilities(wishes.sum(axis=0)), order)

    def record(self, calls: Calls) -> None:
        trust, door = self._trust, self._door
        for track, weights, (u, predicted) in zip(self.tracks, self._weights, self._points, strict=True):
            if trust.is_pilot:
                track.play(calls, self._rng)
                continue
            track.part_ways()
            for each, weight in zip(track.both, [*weights, *weights], strict=False):
                each.rounds.add(each.play(calls, self._rng), weight * calls.share_made)
            last = track.rounds.played[-1]
            trust.errors += float(last.found.residuals @ last.found.residuals)
            trust.expected_errors += float(last.deviations @ last.deviations)
            parts = track.candidates.weights * track.candidates.expected
            track.rounds.keep(u, parts, predicted > 0.5, door.count - len(door.ledger.points))
        trust.calls += len(calls.rows) * (not trust.is_pilot)

    def has_met(self, track: Track, target_cov: float | None) -> bool:
        trust = self._trust
        for each in track.both:
            each.rounds.inflation = max(trust.errors / trust.expected_errors, 1.0)
        fewest = max(FEWEST_TO_STOP, FEWEST_A_STRATUM * trust.strata) * (
            1 + (trust.is_cautious or bool(track.other))
        )
        return bool(target_cov and trust.calls >= fewest and track.meets(target_cov))

    def meets(self, target_cov: float) -> bool:
        return all(self.has_met(track, target_cov) for track in self.tracks)


class _DensityStratum(ControlledStratum):
    """Its candidates are drawn from its targets' densities, in equal shares."""

    def __init__(
        self, door: Door, tracks: dict[Target, Track], trust: Trust, rng: np.random.Generator
    ) -> None:
        super().__init__(door, list(tracks.values()), trust, rng)
        self._targets, share = list(tracks), min(FULL_STRATA / trust.strata, 1)
        self._largest = min(
            max(int(share * LARGEST_SIZE), SMALLEST_SIZE), MOST_NUMBERS // self._targets[0].density.dim
        )
        self._size = min(max(int(share * FIRST_SIZE), SMALLEST_SIZE), self._largest)

    def prepare(self) -> tuple[int, Array]:
        trust, batch, is_too_small = self._trust, self._door.batch_size, False
        calls = GROWTH * len(self._door.ledger.points)
        if self._door.target_cov and trust.calls < FEWEST_TO_STOP:
            calls = min(calls, FEWEST_TO_STOP - trust.calls)
        calls = batch * max(round(calls / batch), 1)
        for track in self.tracks:
            last = track.last
            track.learn()
            track.part_ways()
            if other := track.other:
                if other.guide is track.candidates.guide or other.guide is track.guide:
                    other.guide = track.guide.updated(other.limit_state.history)
                other.learn()
                trust.is_cautious |= other.is_contradicted
            of_calls = last.expected_variance if last else track.unit_error**2 * trust.strata / calls
            if track.candidate_variance / self._size > max(of_calls / 3, (FINE_COV * track.scale) ** 2):
                is_too_small = True
            trust.is_cautious |= bool(last and last.was_surprised)
        self._size = min(self._size * (1 + is_too_small), self._largest)
        return calls, self.variances()

    def variances(self) -> Array:
        errors = [track.unit_error / (track.goal.scale(track.candidates.pf) or 1) for track in self.tracks]
        return np.minimum(errors, LARGEST_UNIT_ERROR) ** 2

    def _draw(self, calls: float) -> list[Candidates]:
        density = equal_mixture([target.density for target in self._targets])
        u, weights = draw_candidates(
            density, max(self._size, CANDIDATES_A_CALL * math.ceil(calls)), self._rng
        )
        pairs = zip(self._targets, self.tracks, strict=True)
        return [
            Candidates.of(u, weights, track.guide, self._rng, target.averaging) for target, track in pairs
        ]


class ControlVariates:
    """The targets whose surrogates pay. The others are left to plain importance sampling."""

    def __init__(self, door: Door, targets: Sequence[Target], rng: np.random.Generator) -> None:
        self._door, self._rng, self._trust = door, rng, Trust()
        self._known = {target: target.limit_state.history for target in targets}
        self.tracks: dict[Target, Track] = {}
        for target in targets:
            sample = target.sample
            kept, weights = subsample(sample.normalized_weights, FIRST_SIZE)
            if sample.guide is not None and (
                target.goal.is_complement
                or weights @ probabilities_of(sample.guide, sample.points[kept]) >= LEAST_AGREEMENT
            ):
                self._begin(target, sample.guide)
        self._trust.is_cautious |= any(track.is_contradicted for track in self.tracks.values())

    def _begin(self, target: Target, guide: Guide) -> None:
        size = min(
            2 * SMALLEST_SIZE if self._known.keys() - {target} else FIRST_SIZE,
            MOST_NUMBERS // target.density.dim,
        )
        candidates = Candidates.of(
            *draw_candidates(target.density, size, self._rng), guide, self._rng, target.averaging
        )
        track = self.tracks[target] = Track(target.goal, target.limit_state, target.averaging, candidates)
        largest = math.inf if target.goal.needs_failures else LARGEST_PF
        is_possible = target.goal.is_complement or SMALLEST_PF < candidates.pf < largest
        if not is_possible or candidates.unit_error > WORST_UNIT_ERROR * track.scale:
            del self.tracks[target]
        # A surrogate that predicts no error at all is not taken at its word.
        elif not (candidates.unit_error or target.goal.is_complement):
            self._trust.is_cautious = True

    def _strata(self, targets: Sequence[Target]) -> list[_DensityStratum]:
        strata = in_strata(targets)
        self._trust.strata = len(strata)
        return [
            _DensityStratum(self._door, {each: self.tracks[each] for each in own}, self._trust, self._rng)
            for own in strata
        ]

    def pilot(self) -> None:
        """It decides which surrogates are kept, so its calls cannot also count without bias."""
        door, doubted, self._trust.is_pilot = self._door, list(self.tracks), True
        for trials_left in range(MOST_PILOTS - 1, -1, -1):
            calls = min(door.batch_size * math.ceil(FEWEST_IN_PILOT / door.batch_size), door.remaining // 2)
            if calls and doubted:
                strata = self._strata(doubted)
                play(door, strata, calls, [np.ones(len(stratum.tracks)) for stratum in strata], self._rng)
                doubted = [target for target in doubted if not _passes(self.tracks[target])]
            for target in doubted:
                track, self._trust.is_cautious = self.tracks.pop(target), True
                if not (trials_left and calls and track.last):
                    continue
                # One that learns from its errors gets another trial. It may just have met a new mode.
                guide, found = track.guide.updated(track.limit_state.history), track.last.found
                if np.abs(probabilities_of(guide, found.points) - found.failing).max() <= UNLEARNT:
                    self._begin(target, guide)
            doubted = [target for target in doubted if target in self.tracks]
        self._trust.is_pilot = False

    def estimated(self) -> dict[Target, Probability]:
        strata = self._strata(list(self.tracks))
        estimate(self._door, strata, self._rng)
        met = {
            track: s.has_met(track, self._door.target_cov)
            for s in strata
            for track in s.tracks
            if track.rounds.played
        }
        return {
            target: self._checked(target, track, met[track])
            for target, track in self.tracks.items()
            if track in met
        }

    def _checked(self, target: Target, track: Track, met_target: bool) -> Probability:
        found, known = track.probability(met_target), self._known[target]
        if not found.sample.predicted_g and not found.failed_checks:
            found = replace(found, sample=replace(found.sample, predicted_g=target.sample.predicted_g))
        holes = coverage_checks(
            target.log_weights,
            known.u[known.g <= 0],
            CANDIDATES_WORTH * track.scale,
            lambda u: walk_within_failures(
                u, lambda moved: probabilities_of(track.guide, moved) > 0.5, self._rng
            ),
        )
        return replace(
            found,
            sample=replace(found.sample, density=target.whole_density),
            failed_checks=[*density_checks(target.density, self._rng), *found.failed_checks, *holes],
        )


def _passes(track: Track) -> bool:
    pilot = track.last
    if pilot is None or not len(pilot.rows):
        return True
    return pilot.seen_variance <= max(
        pilot.plain_variance, track.scale**2 / len(pilot.rows), 4 * pilot.expected_variance
    )
