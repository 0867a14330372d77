"""The N stage of a study that has a cheap model: a trial of it, and then the sampler as a check on it."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from wavis_plugins.calls.cheap_model import CheapModel
from wavis_plugins.estimation.cheap.trial import SetAside, Trial, tried
from wavis_plugins.host.contracts import FailureSample, LimitState

# The sampler's search for modes: so many calls, and more for each variable while a surrogate can use them.
SEARCH_CALLS, SEARCH_CALLS_A_VARIABLE, MOST_SEARCHED_VARIABLES = 32, 3, 20


def cheap_start(
    cheap: CheapModel,
    limit_state: LimitState,
    sampled: Callable[[LimitState], FailureSample],
    rng: np.random.Generator,
) -> tuple[FailureSample, Trial | None]:
    """A cheap model that is set aside leaves the rest of the stage to the sampler."""
    sample, calls = (
        None,
        SEARCH_CALLS + SEARCH_CALLS_A_VARIABLE * min(limit_state.dim, MOST_SEARCHED_VARIABLES),
    )
    try:
        trial = tried(cheap, limit_state, rng)
        capped: Any = _Capped(limit_state, calls)
        sample = sampled(capped)
        return sample, trial.confirmed(sample, limit_state.history)
    except SetAside as reason:
        if sample is None or limit_state.remaining > calls:
            sample = sampled(limit_state)
        warning = f"The cheap model was set aside, since {reason}. The estimate does not depend on it."
        return replace(sample, warnings=[*sample.warnings, warning]), None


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
