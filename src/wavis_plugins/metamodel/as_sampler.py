"""Running a learner as a plain sampler, for a plugin that hands it a `LimitState` of its own."""

from dataclasses import replace
from typing import Any

import numpy as np
import scipy

from wavis_plugins.events.axes import Axes
from wavis_plugins.events.event import Event
from wavis_plugins.events.goal import Aim, Goal
from wavis_plugins.events.limit import Limit
from wavis_plugins.host.choice import Choice
from wavis_plugins.host.contracts import Array, FailureSample, History, LimitState
from wavis_plugins.host.dataset import Dataset
from wavis_plugins.host.system import System
from wavis_plugins.metamodel.learning import Learner, Task, learn
from wavis_plugins.metamodel.surrogates import Surrogates
from wavis_plugins.variables.discrete import Discrete
from wavis_plugins.variables.joint import Variables
from wavis_plugins.variables.normals import Normal
from wavis_plugins.variables.space import Space


def sample_by_learning(
    learner: Learner, surrogate: Any, limit_state: LimitState, rng: np.random.Generator
) -> FailureSample:
    """Learn one limit state, as a study with its axes as variables and its components as responses."""
    calls = _Calls(limit_state, Choice("surrogate", type(surrogate).__name__, surrogate, {}), rng)
    goal = Goal(calls.event())
    task = Task(Aim([goal]), calls.surrogates, calls.dataset, limit_state.batch_size, limit_state.target_cov)

    def call(points: Array) -> Dataset:
        limit_state(points)
        return calls.read(limit_state.history)

    outcome = learn(learner.start(task, rng), limit_state.dim, lambda: limit_state.remaining, call)
    if outcome.has_learnt:
        sample = calls.surrogates.sample(Goal(calls.event()))[1]
        return replace(sample, guide=sample.guide and _Guide(calls))
    if outcome.fallback:
        return outcome.fallback.sample(limit_state, rng)
    return FailureSample(np.empty((0, limit_state.dim)), estimate=0.0)


class _Calls:
    """The latest history of a limit state, as a dataset with its surrogates."""

    def __init__(self, limit_state: LimitState, surrogate: Choice, rng: np.random.Generator) -> None:
        variables: dict[str, Any] = {f"u{axis}": Normal(0, 1) for axis in range(limit_state.dim)}
        for axis, steps in limit_state.steps.items():
            probabilities = np.diff(scipy.special.ndtr([-np.inf, *steps, np.inf]))
            variables[f"u{axis}"] = Discrete(range(len(probabilities)), probabilities)
        history = limit_state.history
        self._space = Space(Variables(variables), {}, ())
        self._limit = Limit("", {name: name for name in history.components}, System(history.cut_sets))
        self.surrogates = Surrogates(self._space, lambda: self.dataset, surrogate, rng)
        self.read(history)

    def read(self, history: History) -> Dataset:
        """Take this history as the latest."""
        self._no_value_fails = (history.g[history.no_value] <= 0).all()
        self.dataset: Dataset = self._space.dataset(history.u, history.components)
        return self.dataset

    def event(self) -> Event:
        """Return the event of failure, with the calls that gave no value on the latest history's side."""
        on_error = "count-as-failure" if self._no_value_fails else "count-as-safe"
        return Event(Axes(self._space), self._limit, on_error)  # type: ignore[arg-type]


class _Guide:
    def __init__(self, calls: _Calls) -> None:
        self._calls, self.failure_probability = calls, calls.surrogates.of(calls.event()).failure_probability

    def updated(self, history: History) -> "_Guide":
        self._calls.read(history)
        return _Guide(self._calls)
