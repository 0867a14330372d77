"""A study's surrogates, each fitted once to the calls so far, however many events read it."""

from collections.abc import Callable, Hashable, Sequence
from contextlib import AbstractContextManager, nullcontext
from typing import Any, TypeVar

import numpy as np

from wavis_plugins.errors import StudyError
from wavis_plugins.geometry.samples import squared_distances
from wavis_plugins.host.contracts import (
    Array,
    CorrelatesErrors,
    FindsDiscontinuities,
    FitsMargins,
    History,
    Predictor,
    Refits,
    Surrogate,
    SystemPredictor,
    offers,
)

T = TypeVar("T")
Blame = Callable[[], AbstractContextManager[None]]

# Inputs that differ by less than this are those of one candidate, drawn again in its free variables.
SAME_INPUT = 1e-9


class ResponseFit:
    """A plugin's predictor, checked. It remembers its last answer, since several events ask the same."""

    def __init__(self, predictor: Predictor, blamed: Blame) -> None:
        self.predictor, self._blamed = predictor, blamed
        self.is_provisional = bool(getattr(predictor, "is_provisional", False))
        self._last: tuple[Array, Array] | None = None

    def predict(self, inputs: Array) -> Array:
        """The means and the standard deviations, as two rows."""
        if self._last is None or not np.array_equal(self._last[0], inputs):
            with self._blamed():
                answer = self.predictor.predict(inputs.copy())
                if (
                    not isinstance(answer, Sequence)
                    or [np.size(each) for each in answer] != [len(inputs)] * 2
                ):
                    raise StudyError("predict should return a mean and a standard deviation for each row")
                found = np.array([np.ravel(each) for each in answer], dtype=float)
                if not np.isfinite(found).all() or (found[1] < 0).any():
                    raise StudyError("predict gave a number that is not finite, or a deviation below 0")
            self._last = inputs, found
        return self._last[1]

    def correlations(self, inputs: Array) -> Array:
        if not offers(self.predictor, CorrelatesErrors):
            return np.exp(-squared_distances(inputs, inputs) / inputs.shape[1])
        with self._blamed():
            return self.predictor.correlations(inputs)

    def discontinuities(self) -> Sequence[tuple[int, float, float]]:
        return self.predictor.discontinuities() if offers(self.predictor, FindsDiscontinuities) else ()


def distinct(inputs: Array) -> tuple[Array, Any]:
    """The rows that differ from the one before, and an index that repeats each as often as it stood."""
    is_new = np.append(True, (np.abs(np.diff(inputs, axis=0)) > SAME_INPUT).any(axis=1))[: len(inputs)]
    return (inputs, slice(None)) if is_new.all() else (inputs[is_new], np.cumsum(is_new) - 1)


class Fits:
    def __init__(self, plugin: Surrogate, rng: np.random.Generator, blamed: Blame = nullcontext) -> None:
        self.plugin, self._rng, self._blamed = plugin, rng, blamed
        self._latest: dict[Hashable, tuple[int, Any]] = {}

    def _once(self, key: Hashable, calls: int, fit: Callable[[Any], T]) -> T:
        count, latest = self._latest.get(key, (0, None))
        if count != calls:
            with self._blamed():
                self._latest[key] = calls, (latest := fit(latest))
        return latest

    def of_margins(self, key: Hashable, inputs: Array, history: History) -> SystemPredictor:
        plugin = self.plugin
        assert offers(plugin, FitsMargins)
        return self._once(
            key,
            len(inputs),
            lambda last: last.refitted(inputs, history) if last else plugin.fit_margins(inputs, history),
        )

    def of_response(self, key: Hashable, inputs: Array, values: Array) -> ResponseFit:
        """From the calls at which it is finite."""
        inputs, values = inputs[np.isfinite(values)], values[np.isfinite(values)]

        def fitted(last: ResponseFit | None) -> ResponseFit:
            earlier = last and last.predictor
            fit = earlier.refitted if offers(earlier, Refits) else self.plugin.fit
            predictor = fit(inputs, values, self._rng) if np.ptp(values) else _Constant(values[0])
            if not offers(predictor, Predictor):
                raise StudyError(
                    f"fit should return an object with the method predict, not {predictor!r:.60}"
                )
            return ResponseFit(predictor, self._blamed)

        if not len(values):
            return ResponseFit(_Constant(0.0), self._blamed)
        return self._once(key, len(inputs), fitted)


class _Constant:
    def __init__(self, value: float) -> None:
        self._value = value

    def predict(self, inputs: Array) -> tuple[Array, Array]:
        return np.full(len(inputs), self._value), np.zeros(len(inputs))
