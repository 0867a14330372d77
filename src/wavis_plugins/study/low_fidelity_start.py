"""The N stage with a low-fidelity model: a trial of it, and then the sampler as a check on it."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import replace

import numpy as np

from wavis_plugins.calls.low_fidelity import LowFidelityModel
from wavis_plugins.estimation.low_fidelity.trial import SetAside, Trial, tried
from wavis_plugins.host.contracts import FailureSample, LimitState
from wavis_plugins.host.notices import Notice

# The sampler's search for modes: so many calls, and more for each variable while a surrogate can use them.
SEARCH_CALLS, SEARCH_CALLS_A_VARIABLE, MOST_SEARCHED_VARIABLES = 32, 3, 20


def low_fidelity_start(
    model: LowFidelityModel,
    limit_state: LimitState,
    limited: Callable[[float], AbstractContextManager[None]],
    searched: Callable[[], FailureSample],
    rng: np.random.Generator,
) -> tuple[FailureSample, Trial | None]:
    """A model that is set aside leaves the rest of the stage to the sampler."""
    sample, calls = (
        None,
        SEARCH_CALLS + SEARCH_CALLS_A_VARIABLE * min(limit_state.dim, MOST_SEARCHED_VARIABLES),
    )
    try:
        trial = tried(model, limit_state, rng)
        with limited(calls):
            sample = searched()
        return sample, trial.confirmed(sample, limit_state.history)
    except SetAside as reason:
        if sample is None or limit_state.remaining > calls:
            sample = searched()
        warning = Notice(
            "low-fidelity-unused",
            f"The low-fidelity model was set aside, since {reason}. The estimate does not depend on it. "
            "Mend that, or leave cheap_model out to save the calls that tried it.",
        )
        return replace(sample, warnings=[*sample.warnings, warning]), None
