"""The door to a study's cheap model. Its calls are counted apart, and are neither stored nor tried again."""

import numpy as np

from wavis_plugins.calls.call_log import CallLog, OnError
from wavis_plugins.calls.model import Model
from wavis_plugins.calls.solver import Runner
from wavis_plugins.errors import ModelError, located
from wavis_plugins.host.contracts import Array
from wavis_plugins.host.system import System


class CheapModel:
    def __init__(self, model: Model, runner: Runner, budget: int, on_error: OnError) -> None:
        """Make the first call, at the medians. Without a value there, it is not to be called again."""
        self.budget, self.count, self.seconds = budget, 0, 0.0
        self.at_medians: dict[str, float] = {}
        self.message = ""
        """Why there was no value at the medians."""
        self._variables, self._runner = model.variables, runner
        values = self._solved(np.zeros((1, model.variables.dim)))
        names = list(self.at_medians)
        with located("cheap_model"):
            cut_sets = (model.system if names[1:] else System()).cut_sets(names)
        # With no axes, since the points would fill the memory.
        self._log = CallLog(0, names, cut_sets, on_error)
        if names:
            self._log.append(np.empty((1, 0)), values)

    @property
    def remaining(self) -> int:
        return self.budget - self.count

    def __call__(self, u: Array) -> Array:
        """One finite g a row, made of the components as the model's own is."""
        return self._log.append(u[:, :0], self._solved(u)) if len(u) else np.empty(0)

    def _solved(self, u: Array) -> Array:
        assert len(u) <= self.remaining
        is_first, self.count = not self.count, self.count + len(u)
        try:
            outcomes = list(self._runner.solve(self._variables.to_user(u)))
        except ModelError as error:
            raise ModelError(f"cheap_model: {error}") from error
        if is_first:
            [(_, first)] = outcomes
            self.at_medians, self.message = dict(first.values or {}), first.message
        names = list(self.at_medians)
        values = np.full((len(u), len(names)), np.nan)
        for rows, outcome in outcomes:
            self.seconds += outcome.seconds
            if outcome.values is not None and outcome.values.keys() == set(names):
                values[rows] = np.transpose([outcome.values[name] for name in names])
        values[np.isnan(values).any(axis=1)] = np.nan
        return values
