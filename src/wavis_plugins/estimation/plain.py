"""Strata with no control variate: every candidate is called, which is plain importance sampling."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from wavis_plugins.calls.door import Door
from wavis_plugins.estimation.defensive import SamplingDensity, equal_mixture
from wavis_plugins.estimation.diagnostics import coverage_checks, density_checks, weight_checks
from wavis_plugins.estimation.engine import Calls, Offer, estimate
from wavis_plugins.estimation.probability import Probability, WeightedFailures
from wavis_plugins.estimation.tally import Tally
from wavis_plugins.estimation.target import Target, in_strata, values_at
from wavis_plugins.host.contracts import Array

FIRST_BLOCK = 512
MOST_NUMBERS_A_BLOCK = 500_000
# A c.o.v. from fewer draws than these is itself too unsure to stop on.
FEWEST_DRAWS, FEWEST_EFFECTIVE_FAILURES = 100, 30
# Between two looks at the c.o.v., a long run grows by this share.
GROWTH = 0.02
PATH_STEPS = 50


def importance_sampled(
    door: Door, targets: Sequence[Target], batch_size: int | None, rng: np.random.Generator
) -> dict[Target, Probability]:
    groups = in_strata(targets)
    strata = [_PlainStratum(door, own, batch_size, len(groups), rng) for own in groups]
    estimate(door, strata, rng)
    return {each.target: each.probability() for stratum in strata for each in stratum.sums if each.batches}


class _PlainStratum:
    def __init__(
        self,
        door: Door,
        targets: Sequence[Target],
        batch_size: int | None,
        strata: int,
        rng: np.random.Generator,
    ) -> None:
        self._door, self._batch_size, self._strata = door, batch_size, strata
        self._draws, self._first = (
            _Draws(equal_mixture([target.density for target in targets]), rng),
            door.count,
        )
        [self._free_rng] = rng.spawn(1)
        self.sums = [_Sum(target, door, self._free_rng) for target in targets]

    def prepare(self) -> tuple[int, Array]:
        door, done = self._door, self._door.count - self._first
        size = max(door.batch_size, int(GROWTH * done)) if door.target_cov else self._draws.largest_block
        size = self._batch_size or (size if done else max(size, FEWEST_DRAWS * self._strata))
        return min(size, door.remaining), np.array([float(not each.has_met) for each in self.sums])

    def offer(self, calls: Array) -> Offer:
        count, first = math.ceil(calls.sum() - 1e-6), self.sums[0].target
        self._u, self._weights = self._draws.take(count)
        points = first.goal.event.axes.points(
            first.averaging.draws(count, 1, self._free_rng).whole_points(self._u)
        )
        return Offer(points, np.full(count, min(calls.sum() / count, 1)), np.zeros(count))

    def record(self, calls: Calls) -> None:
        for each in self.sums if len(calls.rows) else ():
            each.add(self._u[calls.candidates], self._weights[calls.candidates], calls)

    def meets(self, target_cov: float) -> bool:
        return all(each.has_met for each in self.sums)


class _Sum:
    """One target's."""

    def __init__(self, target: Target, door: Door, rng: np.random.Generator) -> None:
        self.target, self._limit_state, self._door, self._rng = target, target.limit_state, door, rng
        self._known, self._tally = self._limit_state.history, Tally()
        self._other: Tally | None = None
        self.batches: list[tuple[Array, ...]] = []

    def add(self, u: Array, weights: Array, calls: Calls) -> None:
        event, averaging, door = self.target.goal.event, self.target.averaging, self._door
        responses = {name: values[calls.rows] for name, values in door.ledger.responses.items()}
        found = values_at(event, averaging, u, responses, self._rng)
        if self._limit_state.has_bounds:
            other = values_at(event.other_bound(), averaging, u, responses, self._rng)
            self._other = (self._other or self._tally).plus(weights, other.values)
        self._tally = self._tally.plus(weights, found.values)
        counts = calls.rows + 1.0 + door.count - len(door.ledger.points)
        self.batches.append((weights, found.values, calls.rows, counts, found.points[found.values > 0]))  # type: ignore[arg-type]

    @property
    def has_met(self) -> bool:
        tally, target_cov = self._tally, self._limit_state.target_cov
        is_settled = (
            tally.inside.count >= FEWEST_DRAWS and tally.inside.effective_hits >= FEWEST_EFFECTIVE_FAILURES
        )
        scale = is_settled and self.target.goal.scale(tally.probability)
        return bool(target_cov and scale and tally.cov * tally.probability <= target_cov * scale)

    def probability(self) -> Probability:
        target, tally, known = self.target, self._tally, self._known
        weights, values, rows, counts, points = map(np.concatenate, zip(*self.batches, strict=True))
        terms, positions = (weights * values)[values > 0], self._limit_state.positions(rows[values > 0])
        failed = (self._limit_state.history.g[positions] <= 0) & (terms > 0)
        low, high = sorted([tally.probability, (self._other or tally).probability])
        return Probability(
            pf=tally.probability,
            cov=tally.cov,
            interval=tally.interval,
            bounds=(low, high),
            met_target=self.has_met,
            sample=WeightedFailures(
                points=points[terms > 0],
                weights=terms[terms > 0] / terms.sum(),
                calls=positions[failed] if failed.any() else None,
                call_weights=terms[failed] / terms[failed].sum(),
                density=target.whole_density,
            ),
            path=_path(counts, weights, values),
            failed_checks=[
                *weight_checks(tally.inside),
                *density_checks(target.density, self._rng),
                *coverage_checks(target.log_weights, known.u[known.g <= 0], tally.inside.total),
            ],
        )


def _path(counts: Array, weights: Array, values: Array) -> list[tuple[float, ...]]:
    tally, path = Tally(), []
    for part in np.array_split(np.arange(len(weights)), min(PATH_STEPS, len(weights))):
        tally = tally.plus(weights[part], values[part])
        if tally.probability:
            path.append((counts[part[-1]], tally.probability, *tally.interval))
    return list(path)


class _Draws:
    """An endless stream of draws that does not depend on how it is cut into batches.

    A longer study therefore starts with the very calls of a shorter one.
    """

    def __init__(self, density: SamplingDensity, rng: np.random.Generator) -> None:
        self.largest_block = max(FIRST_BLOCK, MOST_NUMBERS_A_BLOCK // (density.dim + 8))
        self._blocks = self._endless(density, rng)
        self._u, self._weights = next(self._blocks)

    def _endless(self, density: SamplingDensity, rng: np.random.Generator) -> Iterator[tuple[Array, Array]]:
        size = FIRST_BLOCK
        while True:
            yield density.draw(size, rng)
            size = min(2 * size, self.largest_block)

    def take(self, count: int) -> tuple[Array, Array]:
        blocks = [(self._u, self._weights)]
        while sum(len(u) for u, _ in blocks) < count:
            blocks.append(next(self._blocks))
        u, weights = map(np.concatenate, zip(*blocks, strict=True)) if len(blocks) > 1 else blocks[0]
        self._u, self._weights = u[count:], weights[count:]
        return u[:count], weights[:count]
