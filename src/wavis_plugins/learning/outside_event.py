"""Any `LimitState` as an event to learn, for a plugin that hands its own to the sampler `kriging`."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from wavis_plugins.calls.event import Training
from wavis_plugins.events.limit import Limit
from wavis_plugins.host.contracts import Array, History, LimitState
from wavis_plugins.host.system import System


class OutsideEvent:
    """It has no parameter, no free variable and no earlier call, and its components are its responses."""

    free = known = solver_setting = ()
    is_flipped = spans_a_parameter = False
    level = 0.0

    def __init__(
        self, limit_state: LimitState, history: History | None = None, limit: Limit | None = None
    ) -> None:
        self._limit_state, self._history, known = limit_state, history, limit_state.history
        self.limit = limit or Limit("", {name: name for name in known.components}, System(known.cut_sets))
        self.dim = limit_state.dim
        self.batch_size = limit_state.batch_size
        self.target_cov = limit_state.target_cov
        self.steps = self.input_steps = limit_state.steps
        self.correlate = self.inputs = limit_state.correlate
        self.solver_axes = np.arange(self.dim)

    @property
    def prior(self) -> "OutsideEvent":
        return self

    @property
    def history(self) -> History:
        return self._limit_state.history if self._history is None else self._history

    @property
    def skews(self) -> Array:
        return self._limit_state.skews

    @property
    def remaining(self) -> int:
        return self._limit_state.remaining

    @property
    def calls(self) -> int:
        return len(self.history)

    @property
    def no_value_fails(self) -> bool:
        return bool((self.history.g[self.history.no_value] <= 0).all())

    def __call__(self, u: ArrayLike) -> Array:
        return self._limit_state(u)

    def call_each(self, asked: Sequence[tuple[Any, Array]]) -> None:
        self(np.concatenate([u for _, u in asked]))

    def held(self, z: float) -> "OutsideEvent":
        return self

    def seen_in(self, history: History) -> "OutsideEvent":
        return OutsideEvent(self._limit_state, history, self.limit)

    def training(self) -> Training:
        history = self.history
        return Training(
            history, self.inputs(history.u), history.components, 0, np.ones(len(history), dtype=bool)
        )
