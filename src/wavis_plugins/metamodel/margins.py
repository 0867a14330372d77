"""The ways to predict the components of an event: from fits of g, or of the responses that it reads."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from wavis_plugins.events.event import Event, formula_values
from wavis_plugins.events.limit import Limit, Margin, with_lists
from wavis_plugins.geometry.samples import typical_size
from wavis_plugins.host.contracts import Array, History
from wavis_plugins.host.dataset import Dataset, Inputs
from wavis_plugins.metamodel.fits import Fits, MarginFit
from wavis_plugins.metamodel.predictors import predictions
from wavis_plugins.metamodel.scenario_margins import LARGEST_MARGIN, ScenarioMargins
from wavis_plugins.metamodel.tuning import TUNING
from wavis_plugins.reading.operations import CONSTANTS

# No prediction is more exact than this share of g's typical size.
LEAST_DEVIATION = 1e-9


class LearntMargins:
    """Predicts the components with fits of their own, which need to be right only near g = 0."""

    def __init__(self, fit: MarginFit, history: History) -> None:
        self.predictors, self.cut_sets = list(fit.predictors.values()), fit.cut_sets
        self.names = list(fit.predictors)
        self.gaps = history.no_value
        """The calls that the fits know nothing of, since they gave no value."""

    def predict(self, u: Array, inputs: Inputs) -> tuple[Array, Array]:
        """Return the means and the standard deviations, each as (points, components)."""
        means, deviations = predictions(self.predictors, inputs).transpose(1, 2, 0)
        return means, np.maximum(deviations, 1e-300)

    def correlations(self, inputs: Inputs, column: int) -> Array:
        """Return the correlations between one component's errors at the points."""
        return self.predictors[column].correlations(inputs)


class FormulaMargins:
    """Works the limit state out on the predicted responses, so that it is exact in the free variables."""

    def __init__(self, event: Event, limit: Limit, fits: Fits, dataset: Dataset, history: History) -> None:
        """`limit` is the event's limit state, written in the responses of `dataset`."""
        self._event, self._limit, self._fits = event, limit, fits.of_responses(dataset)
        self.predictors, self.cut_sets = list(self._fits.values()), limit.cut_sets
        self.names = list(limit.margins)
        self.gaps = np.isnan([np.zeros(len(dataset)), *dataset.responses.values()]).any(axis=0)
        """The calls that lack one of the responses."""
        sizes = [typical_size(g) for g in history.components.values()]
        self._scales = 1.0 if limit.is_response else np.array(sizes)

    def predict(self, u: Array, inputs: Inputs) -> tuple[Array, Array]:
        """Return the means and the standard deviations, each as (points, components).

        The variance is the sum, over the responses, of the square of how far one standard deviation of that
        response moves the component towards 0.
        """
        axes = self._event.axes
        known = axes.space.values(axes.points(u), self._event.limit.names)
        predicted = dict(zip(self._fits, predictions(self.predictors, inputs), strict=True))
        responses = {name: mean for name, (mean, _) in predicted.items()}
        means = self._margins(known, responses, len(u))
        variances = LEAST_DEVIATION**2 * np.maximum(means**2, 0 if self._limit.is_response else 1)
        for name, (mean, deviation) in predicted.items():
            ends = [
                self._margins(known, responses | {name: end}, len(u))
                for end in (mean - deviation, mean + deviation)
            ]
            towards_zero = np.sign(means) * (means - np.array(ends))
            variances += np.maximum(towards_zero, -TUNING.away_share * towards_zero).max(axis=0) ** 2
        return means, np.sqrt(variances + 1e-300)

    def _margins(self, known: dict[str, Any], responses: dict[str, Array], count: int) -> Array:
        g = (self._limit(known | with_lists(responses), count) - self._event.level) / self._scales
        no_value = -1.0 if self._event.no_value_fails else 1.0
        lacks_value = np.isnan(g).any(axis=1, keepdims=True)
        return np.where(lacks_value, no_value, np.clip(g, -LARGEST_MARGIN, LARGEST_MARGIN))

    def correlations(self, inputs: Inputs, column: int) -> Array:
        """Return the mean of the correlations of the responses that one component reads."""
        margin = self._limit.margins[self.names[column]]
        read = margin.names if isinstance(margin, Margin) else {margin}
        own = [fit for name, fit in self._fits.items() if name in read or name.rpartition("[")[0] in read]
        if not own:
            return np.eye(len(inputs.standardised))
        return np.mean([fit.correlations(inputs) for fit in own], axis=0)


def margins_of(
    event: Event, fits: Fits, dataset: Dataset, history: History
) -> LearntMargins | FormulaMargins | ScenarioMargins:
    """Choose how to predict the components. Only one that reads no free variable can be learnt whole."""
    limit, known = event.limit, event.axes.space.known
    values = formula_values(event, dataset.points, dataset.responses)
    names = (limit.names - known - CONSTANTS.keys()) | (limit.names & dataset.responses.keys())
    responses = _entries({name: values[name] for name in sorted(names)})
    if fits.reduced and fits.reduced.serves(responses):
        return ScenarioMargins(event, fits.reduced, list(responses), len(dataset))
    if fits.takes_focus:
        reads_no_call = not responses and not limit.needs_the_call
        if event.free or limit.is_response or reads_no_call:
            limit, parts = limit.parted(known, event.free)
            responses = _entries({name: formula.over_calls(values) for name, formula in parts.items()})
        elif fit := fits.of_margins((limit, event.level), replace(dataset, responses=responses), history):
            return LearntMargins(fit, history)
    return FormulaMargins(event, limit, fits, replace(dataset, responses=responses), history)


def _entries(responses: Mapping[str, Array]) -> dict[str, Array]:
    """Give each entry of a list a name of its own, such as drift[0]."""
    entries: dict[str, Array] = {}
    for name, values in responses.items():
        if np.ndim(values) > 1:
            entries |= {f"{name}[{index}]": row for index, row in enumerate(values)}
        else:
            entries[name] = values
    return entries
