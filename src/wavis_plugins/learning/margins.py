"""The two ways to predict the components of an event: from surrogates of g, or of the responses in it."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from wavis_plugins.calls.event import Event, Training
from wavis_plugins.events.limit import Margin
from wavis_plugins.geometry.samples import typical_size
from wavis_plugins.host.contracts import Array, FitsMargins, offers
from wavis_plugins.learning.fits import Fits, distinct
from wavis_plugins.reading.operations import CONSTANTS

# Where a response's error moves g only away from 0, this share of the move still counts as its deviation.
AWAY_SHARE = 0.1
# Of g's typical size. No prediction is exact, and none is larger.
LEAST_DEVIATION, LARGEST_MARGIN = 1e-9, 1e100


class FromMargins:
    """Where no variable is free, g is itself a response, and only its neighbourhood of 0 need be right."""

    def __init__(self, event: Event, fits: Fits, training: Training, z: Array) -> None:
        self._fit = fit = fits.of_margins(event.limit, z, training.history)
        self.components, self.cut_sets, self.is_provisional = fit.components, fit.cut_sets, fit.is_provisional
        self.discontinuities = fit.discontinuities()
        self.gaps = training.history.no_value

    def predict(self, u: Array, z: Array) -> tuple[Array, Array]:
        z, repeats = distinct(z)
        means, deviations = self._fit.predict(z)
        return means[repeats], deviations[repeats]

    def correlations(self, z: Array, column: int) -> Array:
        return self._fit.correlations(z, column)


class FromResponses:
    """The formula is worked out on the predicted responses, so it is exact in the free variables."""

    def __init__(self, event: Event, fits: Fits, training: Training, z: Array) -> None:
        self._event, self._limit, history = event, event.limit, training.history
        self.components, self.cut_sets = list(self._limit.margins), self._limit.cut_sets
        if offers(fits.plugin, FitsMargins):
            self._limit, parts = event.limit.parted(event.known, event.free)
            learnt = {name: formula.over_calls(training.values) for name, formula in parts.items()}
        else:
            names = event.limit.names - {*event.known} - (CONSTANTS.keys() - training.values.keys())
            learnt = {name: training.values[name] for name in sorted(names)}
        self._is_list = {name: np.ndim(values) > 1 for name, values in learnt.items()}
        rows = {(n, entry): row for n, own in learnt.items() for entry, row in enumerate(np.atleast_2d(own))}
        self._fits = {key: fits.of_response(key, z, row) for key, row in rows.items()}
        self.gaps = np.isnan([np.zeros(len(z)), *rows.values()]).any(axis=0)
        self.is_provisional = any(fit.is_provisional for fit in self._fits.values())
        self.discontinuities = list(
            {jump: 0 for fit in self._fits.values() for jump in fit.discontinuities()}
        )
        self._scales = np.array(
            [1.0 if event.limit.is_response else typical_size(g) for g in history.components.values()]
        )

    def predict(self, u: Array, z: Array) -> tuple[Array, Array]:
        z, repeats = distinct(z)
        predicted = {key: fit.predict(z)[:, repeats] for key, fit in self._fits.items()}
        known, responses = self._event.values(u), {key: mean for key, (mean, _) in predicted.items()}
        means = self._margins(known, responses, len(u))
        variances = np.full_like(means, LEAST_DEVIATION**2) * np.maximum(
            means**2, not self._limit.is_response
        )
        for key, (mean, deviation) in predicted.items():
            ends = [self._margins(known, responses | {key: mean + s * deviation}, len(u)) for s in (-1, 1)]
            towards_zero = np.sign(means) * (means - np.array(ends))
            variances += np.maximum(towards_zero, -AWAY_SHARE * towards_zero).max(axis=0) ** 2
        return means, np.sqrt(variances + 1e-300)

    def _margins(self, known: dict[str, Any], responses: dict[tuple[str, int], Array], count: int) -> Array:
        entries: dict[str, list[Array]] = {}
        for (name, _), values in responses.items():
            entries.setdefault(name, []).append(values)
        named = {name: np.array(own) if self._is_list[name] else own[0] for name, own in entries.items()}
        g = (self._limit(known | named, count) - self._event.level) / self._scales
        no_value = -1.0 if self._event.no_value_fails else 1.0
        return np.where(
            np.isnan(g).any(axis=1, keepdims=True), no_value, np.clip(g, -LARGEST_MARGIN, LARGEST_MARGIN)
        )

    def correlations(self, z: Array, column: int) -> Array:
        margin = self._limit.margins[self.components[column]]
        names: Sequence[str] = list(margin.names) if isinstance(margin, Margin) else [margin]
        own = [fit.correlations(z) for (name, _), fit in self._fits.items() if name in names]
        return np.mean(own, axis=0) if own else np.eye(len(z))


def margins_of(event: Event, fits: Fits, training: Training, z: Array) -> FromMargins | FromResponses:
    is_known = event.limit.names <= {*event.known} and not event.limit.needs_the_call
    is_response = is_known or event.free or event.limit.is_response or not offers(fits.plugin, FitsMargins)
    return (FromResponses if is_response else FromMargins)(event, fits, training, z)
