"""The door to a study's low-fidelity model. Its calls are counted apart, and neither stored nor retried."""

import numpy as np

from wavis_plugins.calls.model import Model
from wavis_plugins.calls.solver import Runner
from wavis_plugins.errors import ModelError, located
from wavis_plugins.events.event import OnError
from wavis_plugins.events.history import SystemMargin
from wavis_plugins.host.contracts import Array
from wavis_plugins.host.system import System


class LowFidelityModel:
    def __init__(self, model: Model, runner: Runner, budget: int, on_error: OnError) -> None:
        """Make the first call, at the medians. Without a value there, it is not to be called again."""
        self.budget, self.count, self.seconds = budget, 0, 0.0
        self.message = ""
        """Why there was no value at the medians."""
        self._model, self._runner = model, runner
        self._responses: list[str] = []
        margins = self._solved(np.zeros((1, model.variables.dim)))
        is_solved = not np.isnan(list(margins.values())).any()
        self.at_medians = {name: float(values[0]) for name, values in margins.items() if is_solved}
        names = list(self.at_medians)
        with located("cheap_model"):
            cut_sets = (model.system if names[1:] else System()).cut_sets(names)
        self._g = SystemMargin(len(names), cut_sets, no_value_fails=on_error != "count-as-safe")
        if names:
            self._g.rescale(np.transpose(list(margins.values())))

    @property
    def remaining(self) -> int:
        return self.budget - self.count

    def __call__(self, u: Array) -> Array:
        """One finite g a row, made of the components as the model's own is."""
        if not len(u):
            return np.empty(0)
        values = np.transpose(list(self._solved(u).values()))
        values[np.isnan(values).any(axis=1)] = np.nan
        self._g.rescale(values)
        return self._g(values)

    def _solved(self, u: Array) -> dict[str, Array]:
        assert len(u) <= self.remaining
        is_first, self.count, x = not self.count, self.count + len(u), self._model.space.to_user(u)
        try:
            outcomes = list(self._runner.solve(x))
        except ModelError as error:
            raise ModelError(f"cheap_model: {error}") from error
        if is_first:
            [(_, first)] = outcomes
            self._responses, self.message = list(first.values or {}), first.message or "g is NaN"
            if not self._responses:
                return {}
            with located("cheap_model"):
                if self._model.limits:
                    self._model.limits_for(self._responses)
        names = self._responses
        values = np.full((len(u), len(names)), np.nan)
        for rows, outcome in outcomes:
            self.seconds += outcome.seconds
            if outcome.values is not None and outcome.values.keys() == set(names):
                values[rows] = np.transpose([outcome.values[name] for name in names])
        return self._model.derived(x, dict(zip(names, values.T, strict=True)))[0]
