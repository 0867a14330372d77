"""The host's side of a reduced model: fitting it, and deciding which responses it predicts."""

from collections.abc import Collection
from functools import cached_property
from typing import NamedTuple

import numpy as np

from wavis_plugins.host.choice import Choice
from wavis_plugins.host.contracts import Array
from wavis_plugins.host.dataset import Dataset, Fit, Focus, Inputs
from wavis_plugins.host.scenarios import Scenarios, TimeHistoryFit
from wavis_plugins.metamodel.comparison import Comparison, FitResponses, compared

# The two surrogates are compared again when the calls have grown by this factor.
GROWTH = 2.0


class Challenger(NamedTuple):
    """A surrogate that learns from time histories."""

    choice: Choice
    must_win: bool
    """Whether it is used only where it predicts unseen calls better. If not, the user has named it."""


class ReducedFits:
    """The challenger's fit to one dataset, which is made when it is first needed."""

    def __init__(
        self, challenger: Challenger, dataset: Dataset, fit_other: FitResponses, rng: np.random.Generator
    ) -> None:
        self.challenger, self.dataset, self._fit_other, self._rng = challenger, dataset, fit_other, rng
        self.comparisons: dict[frozenset[str], Comparison] = {}
        """The latest one for each set of responses that a limit state reads."""
        self._previous = Fit({})
        self._last: tuple[Array, Scenarios] | None = None

    def updated(self, dataset: Dataset) -> "ReducedFits":
        """Return the fit to a larger dataset, which starts from this one."""
        newer = ReducedFits(self.challenger, dataset, self._fit_other, self._rng)
        newer._previous, newer.comparisons = vars(self).get("fit") or self._previous, dict(self.comparisons)
        return newer

    @cached_property
    def fit(self) -> TimeHistoryFit | None:
        choice = self.challenger.choice
        with choice.blamed():
            fit = choice.plugin.fit_dataset(self.dataset, Focus(previous=self._previous), self._rng)
        return fit if isinstance(fit, TimeHistoryFit) else None

    def serves(self, names: Collection[str]) -> bool:
        """Tell whether it is to predict these responses of the solver, which are used together."""
        key = frozenset(names)
        known = self.comparisons.get(key)
        is_due = not known or len(self.dataset) >= GROWTH * known.calls
        if not (key and self.dataset.histories) or (known and not known.is_used and not is_due):
            return False
        if not self.fit or not key.issubset(self.fit.names):
            return False
        if is_due:
            choice, must_win = self.challenger
            with choice.blamed():
                self.comparisons[key] = compared(
                    self.fit, self.dataset, key, self._fit_other, must_win=must_win
                )
        return self.comparisons[key].is_used

    def scenarios(self, points: Array, inputs: Inputs) -> Scenarios:
        """Predict these points. The last are remembered, since several limit states ask for the same."""
        assert self.fit
        if self._last is None or not np.array_equal(self._last[0], points):
            with self.challenger.choice.blamed():
                self._last = points.copy(), self.fit.scenarios(inputs)
        return self._last[1]
