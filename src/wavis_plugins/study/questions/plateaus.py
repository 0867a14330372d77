"""The values that a response takes exactly, over a whole region: a force of 0 before a gap closes, or a cap.

A smooth surrogate wavers about such a plateau, so it cannot tell on which side of that value a point lies.
Each side is therefore a limit state of its own, which only passes or fails.
"""

import math
from dataclasses import replace
from functools import cache

import numpy as np

from wavis_plugins.calls.ledger import Ledger
from wavis_plugins.estimation.predicted_beta import Function
from wavis_plugins.events.event import Event, formula_values
from wavis_plugins.events.history import history_of
from wavis_plugins.events.limit import Limit, Margin
from wavis_plugins.host.contracts import Array
from wavis_plugins.metamodel.surrogates import Surrogates
from wavis_plugins.reading.formula import Formula, substituted

# A value is a plateau if so many calls give it, and this share of them all.
FEWEST_CALLS, LEAST_SHARE = 3, 0.05


class Plateaus:
    """The plateaus that the calls of one event have shown so far. The event's g is minus the response."""

    def __init__(self, event: Event, ledger: Ledger) -> None:
        self._event, self._ledger = event, ledger
        self._limit = cache(self._pass_or_fail)

    @property
    def _g(self) -> Array:
        """Minus the response, in each call that serves the event."""
        dataset = self._ledger.dataset
        serving = dataset.take(dataset.is_comparable & self._event.axes.serves(dataset.points))
        [g] = history_of(self._event, serving).components.values()
        return g

    @property
    def values(self) -> list[float]:
        """The response's value on each plateau. It is never −0."""
        g = self._g
        values, counts = np.unique(0 - g[np.isfinite(g)], return_counts=True)
        return values[counts >= max(FEWEST_CALLS, LEAST_SHARE * counts.sum())].tolist()

    def edges(self, value: float) -> tuple[float, float]:
        """Return the plateau's value, which its calls reach, and the next float, which they miss."""
        return value, math.nextafter(value, math.inf)

    def share_below(self, threshold: float) -> float:
        """Return the share of the calls whose response is below a threshold."""
        return float(np.mean(-self._g < threshold))

    def reaching(self, threshold: float) -> Event:
        """Return the event that the response is at least the threshold, as one that passes or fails."""
        return replace(self._event, limit=self._limit(threshold))

    def _pass_or_fail(self, threshold: float) -> Limit:
        """Return a limit state that is −1 where the response reaches the threshold, and 1 elsewhere."""
        limit = self._event.limit
        [(component, margin)] = limit.margins.items()
        assert isinstance(margin, Margin)
        [(key, g)] = margin.formulas.items()
        verdict = Formula(f"where(({g.text}) <= {-threshold!r}, -1, 1)")
        # A free variable that moves no call across, such as a factor on a force of 0, is held at one value.
        # The verdict is then learnt as a whole, and not worked out from a wavering response.
        event, dataset = self._event, self._ledger.dataset
        values = formula_values(event, event.axes.with_own_free_values(dataset.points), dataset.responses)
        called = verdict.over_calls(values)
        for name in sorted(set(event.prior.free) - event.axes.at.keys()):
            own = np.asarray(values[name])
            if own.ndim == 1 and own.dtype.kind == "f":
                ends = (verdict.over_calls({**values, name: end}) for end in (own.min(), own.max()))
                if all(np.array_equal(each, called, equal_nan=True) for each in ends):
                    verdict = Formula(substituted(verdict.text, {name: repr(float(own[0]))}))
        return replace(limit, margins={component: Margin({key: verdict})}, is_response=False)

    def levelled(self, predicted: Function, surrogates: Surrogates) -> Function:
        """Make a prediction of the response exact on each plateau, and keep it on its own side elsewhere."""
        sides = {
            value: [surrogates.means_of(self.reaching(edge).prior).predicted_g for edge in self.edges(value)]
            for value in self.values
        }

        def response(u: Array) -> Array:
            found = predicted(u)
            for value, (reaches, exceeds) in sides.items():
                lowest = np.where(reaches(u) <= 0, value, -np.inf)
                found = np.clip(found, lowest, np.where(exceeds(u) <= 0, np.inf, value))
            return found

        return response
