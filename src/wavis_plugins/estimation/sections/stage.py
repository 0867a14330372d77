"""Rounds of calls that are shared out among the sections, with one refit of the survey after each.

Each section's round is `run`'s, and unbiased whatever the survey is worth. The picks are made from all the
pools at once, so a section's share of a round may be less than one call.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Protocol

import numpy as np

from wavis_plugins.estimation.defensive import SamplingDensity
from wavis_plugins.estimation.guided.pool import REPLICATES, Pool
from wavis_plugins.estimation.guided.round import Picks, Round
from wavis_plugins.estimation.guided.rounds import Rounds
from wavis_plugins.estimation.guided.track import other_bound
from wavis_plugins.estimation.sections.station import FIRST_POOL, Station
from wavis_plugins.geometry.normal import Mixture
from wavis_plugins.host.contracts import Array, History, LimitState
from wavis_plugins.host.sections import Section, Survey

# Each round adds the first share of all the calls so far. A refit gains little once one call would leave
# less than this error in every section, and then it adds the second.
GROWTH, SURE_GROWTH, SURE_UNIT_ERROR = 0.12, 0.35, 0.05
# So much of a round is spread evenly, so that no section rests on the survey's word alone.
EVEN_SHARE = 0.12
# However lost the survey is at one section, the others get calls too.
LARGEST_UNIT_ERROR = 1.5
# The share of the calls that ignore the guide: as a rule; in a fragility, whose records have pockets that
# the guide has not seen, or where calls give no value; and once it has been sure and wrong.
BLIND_SHARE, WARY_BLIND_SHARE, CAUTIOUS_BLIND_SHARE = 0.1, 0.25, 0.5
# Of a section's picks, for the other end of its bounds.
OTHER_BOUND_SHARE = 0.3
FEWEST_TO_STOP, FEWEST_A_SECTION_TO_STOP = 24, 4
# Beyond so many sections, their pools share this many first pools' points.
MOST_FULL_POOLS, SMALLEST_POOL = 12, 1024
LARGEST_INCLUSION = 0.5


class Swept(LimitState, Protocol):
    """A limit state of joint points."""

    @property
    def serves_all(self) -> bool:
        """Whether a call gives g in every section."""

    def at(self, section: Section, /) -> History:
        """A row for each call, in the section's axes."""


class SectionStage:
    def __init__(
        self, sweep: Swept, survey: Survey, stations: Sequence[Station], rng: np.random.Generator
    ) -> None:
        self.survey, self._sweep, self._stations, self._rng = survey, sweep, stations, rng
        self._other: Survey | None = None
        self._is_cautious = False
        self._calls, self._errors, self._expected_errors = 0, 0.0, 0.0

    def run(self, target: float | None, most_calls: float = math.inf) -> None:
        """Until the calls are spent or every section meets the target. The survey misses the last round."""
        sweep, stations = self._sweep, self._stations
        fewest = max(FEWEST_TO_STOP, FEWEST_A_SECTION_TO_STOP * len(stations))
        while stations and sweep.remaining and self._calls < most_calls:
            if self._calls:
                self.survey = self.survey.updated(sweep.history)
            if sweep.history.no_value.any():
                self._other = (self._other or self.survey).updated(other_bound(sweep.history))
            seen = len(sweep.at(stations[0].section))
            is_sure = self._calls and all(s.unit_error < SURE_UNIT_ERROR * s.scale for s in stations)
            growth = SURE_GROWTH if is_sure and not target else GROWTH
            size = sweep.batch_size * max(round(growth * seen / sweep.batch_size), 1)
            self._add_round(int(min(size, most_calls - self._calls)), seen)
            may_stop = target and self._calls >= fewest * (1 + self._is_cautious)
            if may_stop and all(station.point(target).met_target for station in stations):
                return

    def _add_round(self, size: int, seen: int) -> None:
        stations, rng = self._stations, self._rng
        for station in stations:
            station.prepare(self.survey, self.survey.guide(station.section), rng)
        # Calls in proportion to the variances leave every section with the same error.
        needs = np.minimum([s.unit_error / s.scale for s in stations], LARGEST_UNIT_ERROR) ** 2 + 1e-24
        allotted = size * (EVEN_SHARE / len(stations) + (1 - EVEN_SHARE) * needs / needs.sum())
        pools = self._pools()
        others = [
            pool.under(self._other.guide(station.section)) if self._other else pool
            for station, pool in zip(stations, pools, strict=True)
        ]
        wishes = [calls * self._wishes(*both) for calls, *both in zip(allotted, pools, others, strict=True)]
        all_picks = self._picked(pools, wishes, seen)
        for station, calls, pool, other, picks in zip(
            stations, allotted, pools, others, all_picks, strict=True
        ):
            history = self._sweep.at(station.section)
            weight = station.weight(calls, seen) * (len(history) - seen) / size
            played = Round.of(pool, picks, history)
            _add(station.own, played, pool, weight)
            _add(station.other, Round.of(other, picks, other_bound(history)), other, weight)
            self._is_cautious |= played.was_surprised
            self._errors += float(played.residuals @ played.residuals)
            self._expected_errors += float(played.chances @ (1 - played.chances))
        self._calls += len(history) - seen
        for station in stations:
            station.inflation = max((self._errors + 1) / (self._expected_errors + 1), 1.0)

    def _pools(self) -> list[Pool]:
        """Where a call serves every section, they have the same points."""
        stations, guides = self._stations, [self.survey.guide(each.section) for each in self._stations]
        share = min(MOST_FULL_POOLS / len(stations), 1)
        sizes = [max(int(share * each.pool_size), SMALLEST_POOL) for each in stations]
        if self._sweep.serves_all:
            size = max(*sizes, min(sum(sizes) // 2, 8 * FIRST_POOL))
            pool = Pool.drawn(_Blend([each.density for each in stations]), guides[0], size, self._rng)
            return [pool.under(guide) for guide in guides]
        return [
            Pool.drawn(station.density, guide, size // REPLICATES * REPLICATES, self._rng)
            for station, guide, size in zip(stations, guides, sizes, strict=True)
        ]

    def _wishes(self, pool: Pool, other: Pool) -> Array:
        """Each point's share of its section's calls."""
        is_wary = self._other or any(station.section.added for station in self._stations)
        blind = CAUTIOUS_BLIND_SHARE if self._is_cautious else WARY_BLIND_SHARE if is_wary else BLIND_SHARE
        own = pool.inclusion(1, blind, as_drawn=self._is_cautious)
        own /= own.sum()
        if other is pool:
            return own
        others = other.inclusion(1, blind, as_drawn=True)
        return own + OTHER_BOUND_SHARE * (others / others.sum() - own)

    def _picked(self, pools: Sequence[Pool], wishes: Sequence[Array], seen: int) -> list[Picks]:
        """Make the calls. Each section gets those that serve it."""
        stations, serves_all = self._stations, self._sweep.serves_all
        joint = [station.section.joint(pool.u) for station, pool in zip(stations, pools, strict=True)]
        if serves_all:
            wanted, owners, rows = (
                np.sum(wishes, axis=0),
                np.argmax(wishes, axis=0),
                np.arange(len(pools[0].u)),
            )
            u, chances = np.array(joint)[owners, rows], np.array([p.chances for p in pools])[owners, rows]
        else:
            wanted, owners = np.concatenate(wishes), np.repeat(range(len(pools)), [len(p.u) for p in pools])
            u, chances = np.concatenate(joint), np.concatenate([pool.chances for pool in pools])
        inclusion = np.minimum(wanted, LARGEST_INCLUSION)
        inclusion += (wanted.sum() - inclusion.sum()) / len(inclusion)
        # Picks are spread evenly along the chances, so this spreads them over the sections too.
        ordered = Pool(u, inclusion, 2 * owners + chances, pools[0].guide)
        picks = Picks.solved(ordered, inclusion, self._sweep, self._rng)
        picks = replace(picks, positions=seen + np.arange(len(picks.rows)))
        if serves_all:
            return [picks] * len(pools)
        masks = [owners[picks.rows] == index for index in range(len(pools))]
        return [
            replace(
                picks,
                rows=picks.rows[own] - np.searchsorted(owners, index),
                positions=picks.positions[own],
                inclusion=picks.inclusion[owners == index],
            )
            for index, own in enumerate(masks)
        ]


def _add(rounds: Rounds, played: Round, pool: Pool, weight: float) -> None:
    if len(played.failed) and pool.pf > 0:
        rounds.add(played, pool, weight)
    else:  # with no call there is no path to trace
        rounds.played.append(played)
        rounds.weights.append(weight)


class _Blend(SamplingDensity):
    """Several sections' densities in equal shares."""

    def __init__(self, parts: Sequence[SamplingDensity]) -> None:
        Mixture.__init__(self, parts, np.ones(len(parts)), parts[0].dim)
