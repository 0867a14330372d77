"""The surrogate's fits to one dataset. Each is made once, when an event first needs it."""

from collections.abc import Hashable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from wavis_plugins.errors import StudyError, listed
from wavis_plugins.host.choice import Choice
from wavis_plugins.host.contracts import Array, History, offers
from wavis_plugins.host.dataset import Dataset, DatasetSurrogate, Fit, Focus, Inputs
from wavis_plugins.metamodel.predictors import CheckedPredictor, Constant, fit_each_response
from wavis_plugins.metamodel.reduced import Challenger, ReducedFits
from wavis_plugins.variables.space import Space

# A surrogate is tried on no more inputs than these. It would be too slow, and would need too many calls.
MOST_INPUTS = 300
# In up to so many variables a surrogate is always worth keeping. In more, subset simulation may do better.
FEW_INPUTS = 20


class MarginFit(NamedTuple):
    """A fit to the components of a limit state, with the cut sets as positions among its predictors."""

    predictors: dict[str, CheckedPredictor]
    cut_sets: list[list[int]]


class Fits:
    """Predictors of whatever the events ask for, all from the same calls. It has no solver."""

    def __init__(
        self,
        space: Space,
        dataset: Dataset,
        surrogate: Choice,
        rng: np.random.Generator,
        challenger: Challenger | None = None,
    ) -> None:
        self.space, self.dataset, self._surrogate, self._rng = space, dataset, surrogate, rng
        self.takes_focus = offers(surrogate.plugin, DatasetSurrogate)
        """Whether the surrogate sees whole datasets, and so may learn a limit state or parts of one."""
        self._responses: dict[tuple[Hashable, str], CheckedPredictor] = {}
        self._margins: dict[Hashable, MarginFit | None] = {}
        self._previous: dict[Hashable, Any] = {}
        """The latest predictor or fit under each of those keys, from which the next one starts."""
        self.reduced: ReducedFits | None = None
        """The fit of a surrogate that learns from time histories, if the study has one."""
        if challenger:
            self.reduced = ReducedFits(
                challenger, dataset, partial(_fitted_apart, space, surrogate), rng.spawn(1)[0]
            )

    def updated(self, dataset: Dataset) -> "Fits":
        """Return the fits to a larger dataset, which start from these."""
        newer = Fits(self.space, dataset, self._surrogate, self._rng)
        newer._previous = dict(self._previous)
        newer.reduced = self.reduced and self.reduced.updated(dataset)
        return newer

    def inputs(self, points: Array) -> Inputs:
        """Return the inputs at which to predict these points."""
        return self.space.inputs(points, self.dataset.inputs.labels)

    def of_responses(self, dataset: Dataset, scope: Hashable = None) -> dict[str, CheckedPredictor]:
        """Return a predictor for each response of `dataset`, which holds calls of this one's own.

        Within one `scope`, a name must always stand for the same response.
        """
        wanted = {}
        for name, values in dataset.responses.items():
            if (scope, name) in self._responses:
                continue
            finite = values[np.isfinite(values)]
            if len(finite) and np.ptp(finite):
                wanted[name] = values
            else:
                constant = Constant(finite[0] if len(finite) else 0.0)
                self._responses[scope, name] = CheckedPredictor(constant, self._surrogate)
        if wanted:
            previous = {
                name: self._previous[scope, name] for name in wanted if (scope, name) in self._previous
            }
            fit = self._fit(replace(dataset, responses=wanted), Focus(previous=Fit(previous)))
            self._keep(fit, wanted, scope)
        return {name: self._responses[scope, name] for name in dataset.responses}

    def of_margins(self, key: Hashable, dataset: Dataset, history: History) -> MarginFit | None:
        """Offer the surrogate a limit state to learn. Return None if it learnt the responses instead."""
        if key not in self._margins:
            fit = self._fit(dataset, Focus(limit_state=history, previous=self._previous.get(key, Fit({}))))
            self._previous[key], self._margins[key] = fit, None
            if fit.cut_sets is None:
                self._keep(fit, dataset.responses, None)
            else:
                names = list(fit.predictors)
                with self._surrogate.blamed():
                    self._margins[key] = MarginFit(
                        {name: CheckedPredictor(fit.predictors[name], self._surrogate) for name in names},
                        [[names.index(name) for name in cut] for cut in fit.cut_sets],
                    )
        return self._margins[key]

    def _fit(self, dataset: Dataset, focus: Focus) -> Fit:
        with self._surrogate.blamed():
            plugin = self._surrogate.plugin
            if not self.takes_focus:
                return fit_each_response(plugin, dataset, focus, self._rng)
            fit = plugin.fit_dataset(dataset, focus, self._rng)
            if not isinstance(fit, Fit):
                raise StudyError(f"fit_dataset should return a Fit, not {fit!r:.60}")
        return fit

    def _keep(self, fit: Fit, responses: Mapping[str, Array], scope: Hashable) -> None:
        with self._surrogate.blamed():
            if missing := [name for name in responses if name not in fit.predictors]:
                raise StudyError(f"its Fit has no predictor for {listed(missing)}")
            for name in responses:
                self._previous[scope, name] = fit.predictors[name]
                self._responses[scope, name] = CheckedPredictor(fit.predictors[name], self._surrogate)


def _fitted_apart(space: Space, surrogate: Choice, dataset: Dataset) -> dict[str, CheckedPredictor]:
    """Fit the responses of some calls, and leave the study's own fits and draws alone."""
    return Fits(space, dataset, surrogate, np.random.default_rng(0)).of_responses(dataset)
