"""The strata that have a control variate. Their calls go where the surrogate may be wrong."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence

import numpy as np

from wavis_plugins.calls.door import Door
from wavis_plugins.estimation.candidates import (
    Candidates,
    DensityCandidates,
    draw_candidates,
    inclusion_probabilities,
)
from wavis_plugins.estimation.defensive import equal_mixture
from wavis_plugins.estimation.engine import Calls, Offer
from wavis_plugins.estimation.refitting import improve_density
from wavis_plugins.estimation.target import Target
from wavis_plugins.estimation.track import Track, Trust
from wavis_plugins.estimation.tuning import ROUNDS, TRUST
from wavis_plugins.host.contracts import Array

# The candidates of one round hold at most so many numbers, which bounds the memory in many variables.
MOST_NUMBERS = 4_000_000


class ControlledStratum(ABC):
    """A `Stratum` of tracks. A subclass plans the rounds in `prepare`, and draws their candidates."""

    def __init__(self, door: Door, tracks: Sequence[Track], trust: Trust, rng: np.random.Generator) -> None:
        self._door, self._tracks, self._trust, self._rng = door, tracks, trust, rng

    @abstractmethod
    def _draw(self, calls: float) -> list[Candidates]:
        """Draw the candidates for a round of so many calls, and predict them for each track."""

    def _call_shares(self, track: Track) -> Array:
        """Share a track's calls among its candidates. With less trust, more calls ignore the surrogate."""
        if self._trust.is_cautious:
            return track.candidates.call_shares(TRUST.cautious_blind_share, as_drawn=True)
        if track.limit_state.has_bounds:
            return track.candidates.call_shares(TRUST.wary_blind_share, as_drawn=True)
        blind_share = TRUST.reduced_blind_share if track.is_reduced else TRUST.blind_share
        return track.candidates.call_shares(blind_share, as_drawn=False)

    def offer(self, calls: Array) -> Offer:
        """Give each candidate a p in proportion to the calls that all the tracks wish to make there."""
        points, wishes, order = [], [], []
        drawn = self._draw(calls.sum())
        for index, track in enumerate(self._tracks):
            points.append(track.begin_round(drawn[index], calls[index], self._rng))
            wishes.append(calls[index] * np.mean([self._call_shares(each) for each in track.both], axis=0))
            order.append((index + np.minimum(track.candidates.expected, 1)) / len(self._tracks))
        # Each candidate is called with the free variables of the track that wishes for it most.
        owners = np.argmax(wishes, axis=0)
        called = self._tracks[0].goal.event.axes.points(points[0]).copy()
        for index, track in enumerate(self._tracks[1:], start=1):
            called[owners == index] = track.goal.event.axes.points(points[index][owners == index])
        inclusion = inclusion_probabilities(np.sum(wishes, axis=0))
        return Offer(called, inclusion, np.array(order)[owners, np.arange(len(owners))])

    def record(self, calls: Calls) -> None:
        for track in self._tracks:
            track.record(calls, self._door.count, self._rng)
        self._trust.calls += len(calls.rows)

    def meets(self, target_cov: float) -> bool:
        return all(track.meets(target_cov) for track in self._tracks)


class DensityStratum(ControlledStratum):
    """Draws its candidates from its targets' sampling densities, in equal shares."""

    def __init__(
        self, door: Door, tracks: Mapping[Target, Track], trust: Trust, rng: np.random.Generator
    ) -> None:
        super().__init__(door, list(tracks.values()), trust, rng)
        self._targets = list(tracks)
        share = min(ROUNDS.full_strata / trust.strata, 1)
        largest = max(int(share * ROUNDS.most_candidates), ROUNDS.fewest_candidates)
        self._largest = min(largest, MOST_NUMBERS // self._targets[0].density.dim)
        self._size = min(max(int(share * ROUNDS.first_candidates), ROUNDS.fewest_candidates), self._largest)

    def prepare(self) -> tuple[int, Array]:
        """Refit the surrogates. If the candidates' own error matters, double them and refit the density."""
        forecasts, needs_more = [track.refit() for track in self._tracks], False
        scales = [track.goal.scale(track.candidates.pf) or 1 for track in self._tracks]
        unit_covs = np.divide([each.unit_error for each in forecasts], scales)
        calls = self._round_size(is_sure=unit_covs.max() < ROUNDS.sure_unit_cov and self._trust.strata == 1)
        for target, track, (unit_error, candidate_variance) in zip(
            self._targets, self._tracks, forecasts, strict=True
        ):
            of_calls = unit_error**2 * self._trust.strata / calls
            if track.last:
                of_calls = track.last.expected_variance
            negligible = max(ROUNDS.negligible_variance * of_calls, (ROUNDS.fine_cov * track.scale) ** 2)
            if candidate_variance / self._size > negligible:
                improve_density(target, track.candidates.subsample().predicted_by(track.guide), self._rng)
                needs_more = True
        if needs_more:
            self._size = min(2 * self._size, self._largest)
        return calls, np.minimum(unit_covs, ROUNDS.largest_unit_cov) ** 2

    def _round_size(self, *, is_sure: bool) -> int:
        """Return a whole number of batches. With a target, one round ends where the study may first stop."""
        door, until_stop = self._door, TRUST.calls_to_stop - self._trust.calls
        calls = ROUNDS.growth * len(door.ledger.points)
        if is_sure and not self._trust.is_cautious and (until_stop > 0 or not door.target_cov):
            calls = ROUNDS.sure_growth * len(door.ledger.points)
        if all(track.is_reduced for track in self._tracks):
            calls = len(door.ledger.points) * (
                ROUNDS.sure_growth if door.target_cov else ROUNDS.reduced_growth
            )
            if door.batch_size <= door.remaining < 1.5 * calls:
                return door.remaining
        elif door.target_cov and until_stop > 0:
            calls = min(calls, until_stop)
        return door.batch_size * max(round(calls / door.batch_size), 1)

    def _draw(self, calls: float) -> list[Candidates]:
        density = equal_mixture([target.density for target in self._targets])
        size = max(self._size, ROUNDS.candidates_per_call * math.ceil(calls))
        u, weights = draw_candidates(density, size, self._rng)
        pairs = zip(self._targets, self._tracks, strict=True)
        return [
            DensityCandidates.of(u, weights, track.guide, self._rng, target.averaging)
            for target, track in pairs
        ]


class PilotStratum(DensityStratum):
    """Plays one round to test the surrogates. Its calls decide which are kept, so they cannot count."""

    failed: list[Target]
    """After that round: the targets whose surrogates do not pay."""

    def _call_shares(self, track: Track) -> Array:
        return track.candidates.call_shares(TRUST.wary_blind_share, as_drawn=True)

    def record(self, calls: Calls) -> None:
        pairs = zip(self._targets, self._tracks, strict=True)
        self.failed = [target for target, track in pairs if not self._passes(track, calls)]

    def _passes(self, track: Track, calls: Calls) -> bool:
        """Tell whether the surrogate beat plain importance sampling, or erred little, or about as expected.

        Plain importance sampling with M of the K candidates would leave a variance of K·Σ (w·f)² / M.
        """
        pilot, count, weights = track.observe(calls, self._rng), len(calls.rows), track.candidates.weights
        if not count:
            return True
        squares = float(pilot.call_weights @ (weights[calls.candidates] * pilot.found.values**2))
        expected = TRUST.scatter_ratio * pilot.expected_variance
        return pilot.seen_variance <= max(len(weights) * squares / count, track.scale**2 / count, expected)
