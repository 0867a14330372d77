"""The M stage: importance sampling, until the calls are spent or the target is met."""

from collections.abc import Iterator

import numpy as np

from wavis_plugins.estimation.defensive import SamplingDensity
from wavis_plugins.estimation.diagnostics import density_objections, density_warnings, weight_objections
from wavis_plugins.estimation.findings import Findings
from wavis_plugins.estimation.tally import Tally
from wavis_plugins.host.contracts import Array, LimitState, Mask

FIRST_BLOCK = 512
MOST_NUMBERS_A_BLOCK = 500_000
# A c.o.v. from fewer draws than these is itself too unsure to stop on.
FEWEST_DRAWS, FEWEST_EFFECTIVE_FAILURES = 100, 30
# Between two looks at the c.o.v., a long run grows by this share.
GROWTH = 0.02
PATH_STEPS = 50


def importance_sample(
    limit_state: LimitState,
    density: SamplingDensity,
    rng: np.random.Generator,
    target: float | None,
    batch_size: int | None,
) -> Findings:
    first = len(limit_state.history)
    draws = _Draws(density, rng)
    tally, batches, met_target = Tally(), [], False
    while limit_state.remaining and not met_target:
        done = tally.inside.count
        size = batch_size or (
            max(limit_state.batch_size, int(GROWTH * done)) if target else draws.largest_block
        )
        u, weights = draws.take(
            min(size if done or batch_size else max(size, FEWEST_DRAWS), limit_state.remaining)
        )
        tally = tally.plus(weights, limit_state(u) <= 0)
        batches.append(weights)
        is_settled = (
            tally.inside.count >= FEWEST_DRAWS and tally.inside.effective_hits >= FEWEST_EFFECTIVE_FAILURES
        )
        met_target = target is not None and is_settled and tally.cov <= target
    history, weights = limit_state.history, np.concatenate(batches)
    failed, no_value = history.g[first:] <= 0, history.no_value[first:]
    low, high = (
        Tally().plus(weights, hits).probability if (hits != failed).any() else tally.probability
        for hits in (failed & ~no_value, failed | no_value)
    )
    calls = np.flatnonzero(failed & (weights > 0))
    shares, known_failures = weights[calls] / weights[calls].sum(), history.u[:first][history.g[:first] <= 0]
    return Findings(
        pf=tally.probability,
        cov=tally.cov,
        interval=tally.interval,
        bounds=(min(low, tally.probability), max(high, tally.probability)),
        met_target=met_target,
        points=history.u[first + calls],
        weights=shares,
        call_weights=shares,
        calls=first + calls,
        is_independent=True,
        path=_path(first, weights, failed),
        warnings=density_warnings(density, known_failures, tally.inside.total),
        objections=weight_objections(tally.inside) + density_objections(density, rng),
    )


def _path(first: int, weights: Array, failed: Mask) -> list[tuple[float, ...]]:
    tally, path = Tally(), []
    for part in np.array_split(np.arange(len(weights)), min(PATH_STEPS, len(weights))):
        tally = tally.plus(weights[part], failed[part])
        if tally.probability:
            path.append((first + tally.inside.count, tally.probability, *tally.interval))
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
