"""What the Metropolis samplers share: finding starts, running chains, and weighing their modes."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np

from wavis_plugins import FailureSample, LimitState, StudyError
from wavis_plugins.builtin.samplers.chain import AxialChain, Chain, Proposal
from wavis_plugins.builtin.samplers.population import population_size, pulled_in, spread_starts
from wavis_plugins.builtin.samplers.tuning import Tuning
from wavis_plugins.contracts import Notice
from wavis_plugins.toolkit import (
    WIDENING,
    WIDEST,
    Array,
    Count,
    Mode,
    Positive,
    find_modes,
    located,
    standard_normal_logpdf,
    weights_from_logs,
    wide_draws,
)

# Up to this dimension a chain is a plain random walk. Above it, such a walk hardly moves.
MOST_WALKED_DIMENSIONS = 3
SINGLE_CHAIN_WARNING = Notice(
    "single-chain",
    "A single chain stays in the failure mode where it starts. If there is another mode, pf is too low "
    "and its c.o.v. may not show it. Leave out `start` and `chains` to search for all the modes.",
)


class ChainSampler(ABC):
    """Samples the failure domain by Markov chains. A subclass says how a chain proposes its steps."""

    # The chains use all that they are given, and gain little beyond a few hundred calls.
    budget_share = 0.3
    gives_estimate = False
    tuning = Tuning()

    def __init__(
        self,
        step: Positive = 0.7,
        chains: Count | None = None,
        start: dict[str, float] | list[float] | None = None,
    ) -> None:
        self.step, self.chains, self.start = step, chains, start

    @abstractmethod
    def proposal(self, dim: int) -> Proposal:
        """Return a new chain's proposal, for a walk in `dim` dimensions."""

    def check_start(self, to_standard: Callable[[Any], Array]) -> None:
        """Refuse a `start` that is no point of the variables, before any call is made."""
        if self.start is not None:
            with located("start"):
                to_standard(self.start)

    def sample(self, limit_state: LimitState, rng: np.random.Generator) -> FailureSample:
        count = self.chains or max(self.tuning.chains, limit_state.batch_size)
        u, g = self._search(limit_state, count, rng) if self.start is None else self._start(limit_state)
        if not len(u):
            return FailureSample(u)
        starts = spread_starts(u, count, self.tuning)
        pulled = (
            pulled_in(u[starts], g[starts], limit_state, self.tuning) if self.start is None else u[starts]
        )
        chains = self._chains(np.resize(pulled, (count, limit_state.dim)))
        _run(chains, limit_state, int(self.tuning.burn_in_share * limit_state.remaining), 0, rng)
        for chain in chains:
            chain.forget()
        for fits_left in range(self.tuning.direction_fits, 0, -1):
            _run(chains, limit_state, limit_state.remaining // fits_left, 0, rng)
        points, weights = _states(chains)
        for mode, share in _modes_with_shares(points, weights, limit_state):
            weights[mode.members] *= share / mode.share
        return FailureSample(points, weights, warnings=[SINGLE_CHAIN_WARNING] if count == 1 else [])

    def _start(self, limit_state: LimitState) -> tuple[Array, Array]:
        """Call the user's start, which must fail. Return its u and g."""
        with located("start"):
            u = np.atleast_2d(limit_state.to_standard(self.start or []))
            g = limit_state(u)
            if (g > 0).any():
                raise StudyError(
                    f"the point should fail, but g = {g.max():g} there. Give a start where g <= 0"
                )
        return u, g

    def _search(self, limit_state: LimitState, count: int, rng: np.random.Generator) -> tuple[Array, Array]:
        """Make wide draws, and run chains from those of lowest g until enough fail. Return their u and g."""
        population = population_size(limit_state.remaining, limit_state.dim)
        # Calls that another method has already spread out count towards it.
        limit_state(wide_draws(max(population + 1 - len(limit_state.history), 0), limit_state.dim, rng))
        widening, seeds = 1.0, max(count, self.tuning.chains)
        while True:
            u, g = limit_state.history.u, limit_state.history.g
            lowest = np.argsort(g, kind="stable")[:seeds]
            level = g[lowest[-1]]
            has_slope = level < np.median(g)
            needed = self.tuning.enough_failures if has_slope and g[0] > 0 else 1
            if np.sum(g <= 0) >= needed or not limit_state.remaining:
                return u[g <= 0], g[g <= 0]
            if has_slope:
                calls = min(self.tuning.sweeps_per_level * seeds, limit_state.remaining)
                _run(self._chains(u[lowest]), limit_state, calls, level, rng)
            else:
                widening = min(widening * WIDENING, WIDEST)
                calls = min(population // 2 + 1, limit_state.remaining)
                limit_state(wide_draws(calls, limit_state.dim, rng, widening))

    def _chains(self, starts: Array) -> list[Chain]:
        dim = starts.shape[1]
        if dim <= MOST_WALKED_DIMENSIONS:
            return [Chain(u, self.proposal(dim)) for u in starts]
        return [AxialChain(u, self.proposal(AxialChain.WALK_DIMENSION)) for u in starts]


def _run(
    chains: list[Chain], limit_state: LimitState, calls: int, level: float, rng: np.random.Generator
) -> None:
    """Advance the chains within g ≤ level, by so many calls in all. An axial chain first faces its mode."""
    if calls and limit_state.dim > MOST_WALKED_DIMENSIONS:
        ends = np.cumsum([len(chain.points) for chain in chains]) - 1
        for mode in find_modes(*_states(chains), limit_state.history, level=level):
            for chain, end in zip(chains, ends, strict=True):
                if isinstance(chain, AxialChain) and end in mode.members:
                    chain.direction = mode.boundary.direction
    for done in range(0, calls, len(chains)):
        moving = chains[: calls - done]
        candidates = np.array([chain.candidate(rng) for chain in moving])
        for chain, u, g in zip(moving, candidates, limit_state(candidates), strict=True):
            chain.settle(u, g <= level)


def _states(chains: list[Chain]) -> tuple[Array, Array]:
    """Return the distinct states, chain after chain, weighted by the time spent in each."""
    visits = np.concatenate([np.divide(chain.visits, sum(chain.visits)) for chain in chains])
    return np.concatenate([chain.points for chain in chains]), visits / len(chains)


def _modes_with_shares(points: Array, weights: Array, limit_state: LimitState) -> list[tuple[Mode, float]]:
    """Return each mode with its share of pf. Chains seldom change mode, so their numbers do not tell it.

    log P(mode) = E[log φ(u) | mode] + H, where the entropy H is taken as a normal's: log det(cov) / 2 + c.
    """
    modes = find_modes(points, weights, limit_state.history)
    logs = []
    for mode in modes:
        own, own_weights = points[mode.members], weights[mode.members] / mode.share
        if limit_state.dim > MOST_WALKED_DIMENSIONS:
            own = own @ mode.boundary.direction[:, None]
        offsets = own - own_weights @ own
        covariance = (offsets.T * own_weights) @ offsets + np.eye(own.shape[1]) / (len(own) + 10)
        logs.append(own_weights @ standard_normal_logpdf(own) + np.linalg.slogdet(covariance)[1] / 2)
    return list(zip(modes, np.maximum(weights_from_logs(np.array(logs)), 1e-12), strict=True))
