"""One probability that the guided stage estimates, with the guide and the rounds that belong to it."""

from dataclasses import replace

import numpy as np

from wavis_plugins.estimation.diagnostics import MOST_KNOWN_FAILURES
from wavis_plugins.estimation.guided.pool import Pool, chances_of
from wavis_plugins.estimation.guided.round import SURE, Picks, Round
from wavis_plugins.estimation.guided.rounds import Rounds
from wavis_plugins.host.contracts import Guide, History

# No round is taken to be better than this c.o.v., so that one that is sure and wrong cannot outweigh all.
BEST_ROUND_COV = 0.01
# Nor is a refit taken to have cut the error of a call to less than this share. A sudden drop is often false.
GREATEST_GAIN = 0.7


class Track:
    """It starts from the pilot's pool and round, which do not count."""

    def __init__(self, pool: Pool, pilot: Round) -> None:
        self.guide, self.pool, self.last, self.rounds = pool.guide, pool, pilot, Rounds()
        self.scale = pool.pf
        self._unit_error = 0.0

    def learn(self, history: History, *, must: bool = False) -> Pool:
        """Refit the guide, unless the pool's error is the larger by far. Gives part of the pool under it."""
        least = GREATEST_GAIN * self._unit_error
        part, self._unit_error = self.pool.part(), float(self.pool.doubt.sum())
        if must or max(self.last.expected_variance, self.last.seen_variance) > self.last.pool_variance / 3:
            self.guide = self.guide.updated(history)
            before, part = part, part.under(self.guide)
            self._unit_error = part.unit_error_since(before)
        self._unit_error = max(self._unit_error, least)
        return part

    def follow(self, leader: "Track") -> None:
        """While both estimate the same probability."""
        self.guide, self._unit_error = leader.guide, leader._unit_error

    def add(self, pool: Pool, picks: Picks, history: History) -> None:
        """Weighted by the variance that was foreseen, with more trust in a guide that has seen more."""
        of_pool = self.last.pool_variance * self.last.pool_size / len(pool.u)
        foreseen = (self._unit_error**2 / picks.planned + of_pool) / self.scale**2 + BEST_ROUND_COV**2
        share_made = len(picks.rows) / picks.planned
        self.pool, self.last = pool, Round.of(pool, picks, history)
        self.rounds.add(self.last, pool, picks.positions[0] * len(pool.u) ** 0.5 * share_made / foreseen)


def other_bound(history: History) -> History:
    """With the calls that gave no value on the other side."""
    return replace(history, g=np.where(history.no_value, -history.g, history.g))


def contradicts(guide: Guide, history: History) -> bool:
    u, g = history.u[-MOST_KNOWN_FAILURES:], history.g[-MOST_KNOWN_FAILURES:]
    return bool((np.abs(chances_of(guide, u) - (g <= 0)) > 1 - SURE).any())
