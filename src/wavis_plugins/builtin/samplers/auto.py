"""The default sampler, which chooses a method from what the calls show."""

from collections import deque
from typing import Any

import numpy as np

from wavis_plugins.builtin.samplers.adaptive_metropolis import AdaptiveMetropolis
from wavis_plugins.builtin.samplers.kriging import (
    RECENT_FITS,
    Fit,
    Kriging,
    fits,
    handed_on,
    inputs_of,
    is_blank,
)
from wavis_plugins.host.contracts import FailureSample, LimitState
from wavis_plugins.host.sections import Aim, Survey

MOST_VARIABLES = 300
# A process needs a call for each variable's slope, and some more.
SPARE_CALLS = 8
# After this share of the stage, a guide that leaves more than this c.o.v. for one call is given up.
TRIAL_SHARE, LONGEST_TRIAL, HOPELESS_UNIT_COV = 0.55, 300, 2.5
# With fewer calls the chains do worse than even a poor guide, and they gain little beyond the others.
FEWEST_CHAIN_CALLS = 250
CHAIN_CALLS, CHAIN_CALLS_A_VARIABLE = 600, 4


class Auto:
    """`kriging` where a Gaussian process can learn g, and `adaptive-metropolis` where it cannot.

    It turns to the chains above 300 variables, and when the process finds no failure or stays in
    too much doubt.
    """

    budget_share = Kriging.budget_share
    gives_estimate = False

    def survey(self, limit_state: LimitState, aim: Aim, rng: np.random.Generator) -> Survey | None:
        return Kriging().survey(limit_state, aim, rng) if _can_learn(limit_state) else None

    def sample(self, limit_state: LimitState, rng: np.random.Generator) -> FailureSample:
        sample = _by_kriging(limit_state, rng) if _can_learn(limit_state) else None
        if sample is not None and len(sample.points):
            return sample
        calls = max(CHAIN_CALLS, CHAIN_CALLS_A_VARIABLE * limit_state.dim)
        chains: Any = _Capped(limit_state, calls)
        return AdaptiveMetropolis().sample(chains, rng)


def _can_learn(limit_state: LimitState) -> bool:
    width = limit_state.dim + inputs_of(limit_state).added
    return width <= MOST_VARIABLES and limit_state.remaining >= width + SPARE_CALLS


def _by_kriging(limit_state: LimitState, rng: np.random.Generator) -> FailureSample | None:
    trial_end = min(TRIAL_SHARE * limit_state.remaining, LONGEST_TRIAL) + limit_state.dim
    Kriging().start(limit_state, rng)
    if is_blank(limit_state.history.g):
        return None
    recent: deque[Fit] = deque(maxlen=RECENT_FITS)
    for fit in fits(limit_state, rng):
        recent.append(fit)
        if (
            len(limit_state.history) >= trial_end
            and limit_state.remaining >= FEWEST_CHAIN_CALLS
            and min(each.unit_cov for each in recent) > HOPELESS_UNIT_COV
        ):
            return None
    return handed_on(recent, limit_state, rng)


class _Capped:
    """The limit state, with at most so many further calls."""

    def __init__(self, limit_state: LimitState, calls: int) -> None:
        self._limit_state, self._held_back = limit_state, max(limit_state.remaining - calls, 0)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._limit_state, name)

    def __call__(self, u: Any) -> Any:
        return self._limit_state(u)

    @property
    def remaining(self) -> int:
        return self._limit_state.remaining - self._held_back
