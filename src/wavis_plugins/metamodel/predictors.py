"""Putting every surrogate behind one contract, and checking what its predictors return."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from wavis_plugins.errors import StudyError
from wavis_plugins.geometry.samples import squared_distances
from wavis_plugins.host.choice import Choice
from wavis_plugins.host.contracts import Array, CorrelatesErrors, Predictor, Refits, Surrogate, offers
from wavis_plugins.host.dataset import Dataset, Fit, Focus, Inputs, PredictorTraits

# Inputs that differ by less than this are those of one candidate, drawn again in its free variables.
SAME_INPUT = 1e-9


def fit_each_response(surrogate: Surrogate, dataset: Dataset, focus: Focus, rng: np.random.Generator) -> Fit:
    """Fit a dataset with a surrogate that sees one response at a time, at the calls where that is finite."""
    predictors = {}
    for name, values in dataset.responses.items():
        rows, previous = np.isfinite(values), focus.previous.predictors.get(name)
        fit = surrogate.fit
        if previous and offers(previous.predictor, Refits):
            fit = previous.predictor.refitted
        predictors[name] = _OnStandardised(fit(dataset.inputs.standardised[rows], values[rows], rng))
    return Fit(predictors)


class _OnStandardised:
    def __init__(self, predictor: Predictor) -> None:
        _require_predictor(predictor)
        self.predictor = predictor
        vars(self).update(vars(PredictorTraits.of(predictor)))

    def predict(self, inputs: Inputs) -> tuple[Array, Array]:
        return self.predictor.predict(inputs.standardised.copy())

    def correlations(self, inputs: Inputs) -> Array:
        if offers(self.predictor, CorrelatesErrors):
            return self.predictor.correlations(inputs.standardised)
        return _by_distance(inputs)


class Constant:
    """The predictor of a response that had one value in every call, or none at all."""

    is_smooth = True

    def __init__(self, value: float) -> None:
        self._value = value

    def predict(self, inputs: Inputs) -> tuple[Array, Array]:
        """Return that value, with no uncertainty."""
        count = len(inputs.standardised)
        return np.full(count, self._value), np.zeros(count)


class CheckedPredictor:
    """A plugin's predictor, with its answers checked. It remembers the last, since events ask the same."""

    def __init__(self, predictor: Any, surrogate: Choice) -> None:
        _require_predictor(predictor)
        self.predictor, self._surrogate = predictor, surrogate
        self.traits = PredictorTraits.of(predictor)
        self._last: tuple[Array, Array] | None = None

    def predict(self, inputs: Inputs) -> Array:
        """Return the means and the standard deviations, as two rows."""
        if self._last is None or not np.array_equal(self._last[0], inputs.standardised):
            with self._surrogate.blamed():
                answer, count = self.predictor.predict(inputs), len(inputs.standardised)
                if not isinstance(answer, Sequence) or [np.size(each) for each in answer] != [count, count]:
                    raise StudyError("predict should return a mean and a standard deviation for each row")
                found = np.array([np.ravel(each) for each in answer], dtype=float)
                if not np.isfinite(found).all() or (found[1] < 0).any():
                    raise StudyError("predict gave a number that is not finite, or a deviation below 0")
            self._last = inputs.standardised, found
        return self._last[1]

    def correlations(self, inputs: Inputs) -> Array:
        """Return the matrix of the correlations between its errors at the points."""
        predictor: Any = self.predictor
        if not offers(self.predictor, CorrelatesErrors):
            return _by_distance(inputs)
        with self._surrogate.blamed():
            return predictor.correlations(inputs)


def predictions(predictors: Sequence[CheckedPredictor], inputs: Inputs) -> Array:
    """Return the means and the deviations, as (predictors, 2, points). Repeated inputs are predicted once."""
    z = inputs.standardised
    is_new = np.append(True, (np.abs(np.diff(z, axis=0)) > SAME_INPUT).any(axis=1))[: len(z)]
    repeats = np.cumsum(is_new) - 1
    if not is_new.all():
        inputs = inputs.take(is_new)
    return np.reshape([each.predict(inputs)[:, repeats] for each in predictors], (len(predictors), 2, len(z)))


def _by_distance(inputs: Inputs) -> Array:
    """Where a predictor does not say, near points are taken to err alike."""
    z = inputs.standardised
    return np.exp(-squared_distances(z, z) / z.shape[1])


def _require_predictor(predictor: Any) -> None:
    if not offers(predictor, Predictor):
        raise StudyError(f"fit should return an object with the method predict, not {predictor!r:.60}")
