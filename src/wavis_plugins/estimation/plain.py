"""Plain importance sampling: every draw is called, and pf is the mean of f·φ/h."""

import math
from collections.abc import Sequence

import numpy as np

from wavis_plugins.calls.door import Door
from wavis_plugins.calls.limit_state import SolverLimitState
from wavis_plugins.estimation.defensive import equal_mixture
from wavis_plugins.estimation.diagnostics import coverage_checks, density_checks, weight_checks
from wavis_plugins.estimation.engine import Calls, Offer, estimate
from wavis_plugins.estimation.probability import Probability, WeightedFailures
from wavis_plugins.estimation.tally import Tally
from wavis_plugins.estimation.target import (
    CallValues,
    Target,
    call_values,
    draws_for_calls,
    in_strata,
    with_failed_calls,
)
from wavis_plugins.host.contracts import Array

# The draws are made in blocks that double from the first size, until they hold so many numbers.
FIRST_BLOCK, MOST_NUMBERS_PER_BLOCK = 512, 500_000
# A c.o.v. from fewer draws than these is itself too unsure to stop on.
FEWEST_DRAWS, FEWEST_EFFECTIVE_FAILURES = 100, 30
# Between two looks at the c.o.v., a long run grows by this share, and so overshoots its target by no more.
GROWTH = 0.02
# The plot of the convergence has so many points.
PATH_STEPS = 50


def importance_sampled(
    door: Door, targets: Sequence[Target], batch_size: int | None, rng: np.random.Generator
) -> dict[Target, Probability]:
    """Estimate each target's probability. One that gets no call is left out."""
    groups = in_strata(targets)
    strata = [_PlainStratum(door, group, batch_size, len(groups), rng) for group in groups]
    estimate(door, strata, rng)
    return {each.target: each.probability() for stratum in strata for each in stratum.means if each.batches}


class _PlainStratum:
    """A `Stratum` with no control variate.

    Its stream of draws does not depend on how it is cut into batches. A longer study therefore starts with
    the very calls of a shorter one.
    """

    def __init__(
        self,
        door: Door,
        targets: Sequence[Target],
        batch_size: int | None,
        strata: int,
        rng: np.random.Generator,
    ) -> None:
        self._door, self._batch_size, self._strata, self._rng = door, batch_size, strata, rng
        self._first_call, self._density = door.count, equal_mixture([target.density for target in targets])
        # Each draw comes with a few more numbers than its coordinates.
        self._largest_block = max(FIRST_BLOCK, MOST_NUMBERS_PER_BLOCK // (self._density.dim + 8))
        self._block, self._offered = FIRST_BLOCK, 0
        self._u, self._weights = self._density.draw(FIRST_BLOCK, rng)
        [self._free_rng] = rng.spawn(1)
        self.means = [_RunningMean(target, door, self._free_rng) for target in targets]

    def prepare(self) -> tuple[int, Array]:
        """Ask for large rounds, unless there is a target to watch. Targets that have met it need no calls."""
        door, done = self._door, self._door.count - self._first_call
        size = max(door.batch_size, int(GROWTH * done)) if door.target_cov else self._largest_block
        if not done:
            size = max(size, FEWEST_DRAWS * self._strata)
        needs = np.array([float(not each.has_met_target) for each in self.means])
        return min(self._batch_size or size, door.remaining), needs

    def offer(self, calls: Array) -> Offer:
        """Offer the next draws of the stream. If the calls are no whole number, p is a little below 1."""
        self._u, self._weights = self._u[self._offered :], self._weights[self._offered :]
        count = self._offered = math.ceil(calls.sum() - 1e-6)
        while len(self._u) < count:
            self._block = min(2 * self._block, self._largest_block)
            u, weights = self._density.draw(self._block, self._rng)
            self._u, self._weights = np.concatenate([self._u, u]), np.concatenate([self._weights, weights])
        first = self.means[0].target
        whole = first.averaging.draws(count, 1, self._free_rng).whole_points(self._u[:count])
        inclusion = np.full(count, min(calls.sum() / count, 1))
        return Offer(first.goal.event.axes.points(whole), inclusion, np.zeros(count))

    def record(self, calls: Calls) -> None:
        if len(calls.rows):
            for each in self.means:
                each.add(self._u[calls.candidates], self._weights[calls.candidates], calls)

    def meets(self, target_cov: float) -> bool:
        return all(each.has_met_target for each in self.means)


class _RunningMean:
    """The estimate of one target, at both ends of `pf_bounds`."""

    def __init__(self, target: Target, door: Door, rng: np.random.Generator) -> None:
        self.target, self._door, self._rng = target, door, rng
        self._known, self._tally = target.limit_state.history, Tally()
        self._other_bound: Tally | None = None
        self.batches: list[tuple[np.ndarray, ...]] = []
        """Of each batch: the calls' rows, their numbers in the study, φ/h, f, and the points where f > 0."""

    def add(self, u: Array, weights: Array, calls: Calls) -> None:
        """Count these calls. Their weights φ/h enter the estimate here and nowhere else."""

        def values_of(limit_state: SolverLimitState) -> CallValues:
            draws = draws_for_calls(self.target.averaging, len(u), self._rng)
            return call_values(limit_state, calls.rows, u, draws, 0.0, self._rng)

        limit_state = self.target.limit_state
        found = values_of(limit_state)
        if limit_state.has_bounds:  # until the first call with no value, the two bounds were equal
            other = values_of(limit_state.other_bound())
            self._other_bound = (self._other_bound or self._tally).plus(weights, other.values)
        self._tally = self._tally.plus(weights, found.values)
        numbers = calls.rows + 1.0 + self._door.count - len(self._door.ledger.points)
        self.batches.append((calls.rows, numbers, weights, found.values, found.points[found.values > 0]))

    @property
    def has_met_target(self) -> bool:
        tally, target_cov = self._tally, self._door.target_cov
        if tally.inside.count < FEWEST_DRAWS or tally.inside.effective_hits < FEWEST_EFFECTIVE_FAILURES:
            return False
        scale = self.target.goal.scale(tally.probability)
        return bool(target_cov and scale and tally.cov * tally.probability <= target_cov * scale)

    def probability(self) -> Probability:
        """Return the estimate, rejected if its weights are too uneven or its density is faulty."""
        target, tally, known = self.target, self._tally, self._known
        rows, numbers, weights, values, points = map(np.concatenate, zip(*self.batches, strict=True))
        terms = (weights * values)[values > 0]
        sample = WeightedFailures(
            points=points[terms > 0], weights=terms[terms > 0] / terms.sum(), density=target.whole_density
        )
        low, high = sorted([tally.probability, (self._other_bound or tally).probability])
        return Probability(
            pf=tally.probability,
            cov=tally.cov,
            interval=tally.interval,
            bounds=(low, high),
            met_target=self.has_met_target,
            sample=with_failed_calls(sample, target.limit_state, rows[values > 0], terms),
            path=_path(numbers, weights, values),
            failed_checks=[
                *weight_checks(tally.inside),
                *density_checks(target.density, self._rng),
                *coverage_checks(target.log_weights, known.u[known.g <= 0], tally.inside.total),
            ],
        )


def _path(numbers: Array, weights: Array, values: Array) -> list[tuple[float, ...]]:
    """Return the estimate and its interval as they stood at even steps through the calls."""
    tally, path = Tally(), list[tuple[float, ...]]()
    for step in np.array_split(np.arange(len(weights)), min(PATH_STEPS, len(weights))):
        tally = tally.plus(weights[step], values[step])
        if tally.probability:
            path.append((numbers[step[-1]], tally.probability, *tally.interval))
    return path
