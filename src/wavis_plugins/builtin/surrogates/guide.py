"""The guide of the sampler `kriging`: a Gaussian process for each component, combined as the system is."""

import math
from collections.abc import Sequence

import numpy as np
import scipy

from wavis_plugins.builtin.surrogates.component import Component
from wavis_plugins.calls.system import critical
from wavis_plugins.contracts import Array, History, Indices
from wavis_plugins.geometry.normal import log_prior

# More components than this are modelled as one, through the system's g.
MOST_COMPONENTS = 12
# The work of a fit grows with the cube of its calls, so it keeps the first of them and the latest.
MOST_CALLS = 450
LARGEST_VALUE = 1e12
# How fast the doubt about a safe point shrinks, with the log of how much likelier it is than any failure.
BULK_TRUST = 0.5
# However well a process fits, g may be of another kind. This keeps some calls near its boundary to see.
MISLED_CHANCE, MISLED_DEPTH = 1e-4, 0.35
SLOPE_POINTS, DEEPEST = 5, 5.0


class KrigingGuide:
    def __init__(self, history: History, previous: "KrigingGuide | None" = None) -> None:
        self._names = list(history.components) if 1 < len(history.components) <= MOST_COMPONENTS else []
        columns = [history.components[name] for name in self._names] or [history.g]
        self._cut_sets: Sequence[Sequence[int]] = [[0]]
        if self._names:
            self._cut_sets = [[self._names.index(name) for name in cut] for cut in history.cut_sets]
        failures = history.u[history.g <= 0]
        self._likeliest_failure = log_prior(failures).max() if len(failures) else np.inf
        valued = ~history.no_value
        # Later calls all lie near g = 0, so only the first ones say what is typical.
        self._scales: list[float] = previous._scales if previous else [_typical(g[valued]) for g in columns]
        self.components: list[Component] = []
        for index, (g, scale) in enumerate(zip(columns, self._scales, strict=True)):
            # Rounded, so that the units of g cannot change a single bit of what follows.
            values = np.clip(g / scale, -LARGEST_VALUE, LARGEST_VALUE).astype(np.float32).astype(float)
            values = np.where(np.isinf(g), np.sign(g), values)
            rows = _thinned(np.flatnonzero(valued))
            component = Component(
                history.u[rows], values[rows], previous.components[index] if previous else None
            )
            contrary = _contrary(component, history)
            if len(contrary):
                values[contrary] = np.sign(history.g[contrary]) * np.median(np.abs(values[rows])).clip(0.1)
                rows = _thinned(np.union1d(rows, contrary))
                component = Component(history.u[rows], values[rows], component)
            self.components.append(component)
        self._misled_deviations = _misled_deviations(self.components, failures)

    def updated(self, history: History) -> "KrigingGuide":
        return KrigingGuide(history, self)

    def predict(self, u: Array) -> tuple[Array, Array]:
        """Means and deviations, as (points, components)."""
        means, deviations = zip(*(component.predict(u) for component in self.components), strict=True)
        # A kink or a jump makes a process doubt the safe bulk, where the least doubt outweighs all of pf.
        likelier = self._likelier(u)[:, None]
        trust = np.where(np.transpose(means) > 0, 1 + BULK_TRUST * likelier, 1)
        return np.transpose(means), np.transpose(deviations) / trust

    def combined(self, values: Array) -> Array:
        """The system's value, from its components'."""
        return critical(values, self._cut_sets)

    def predicted_g(self, u: Array) -> Array:
        """A smooth stand-in for g, with its sign."""
        return self.combined(self.predict(u)[0])

    def failure_probability(self, u: Array) -> Array:
        means, deviations = self.predict(u)
        # No call backs a failure that is far likelier than all those seen, and a false one would swamp pf.
        unbacked = np.maximum(self._likelier(u) - 1 - math.sqrt(u.shape[1]), 0)
        own = scipy.special.ndtr(-self.combined(means / deviations))
        if_misled = scipy.special.ndtr(-self.combined(means / (deviations + self._misled_deviations)))
        return (own + MISLED_CHANCE * (if_misled - own)) * np.exp(-3 * unbacked)

    def _likelier(self, u: Array) -> Array:
        return np.maximum(log_prior(u) - self._likeliest_failure, 0)

    def component_probabilities(self, u: Array) -> dict[str, Array]:
        means, deviations = self.predict(u)
        return dict(zip(self._names, scipy.special.ndtr(-means / deviations).T, strict=False))


def _misled_deviations(components: list[Component], failures: Array) -> Array:
    """How much each mean changes over a part of the failures' own depth, which is about 1/β."""
    if not len(failures):
        return np.zeros(len(components))
    likeliest = failures[np.argsort(-log_prior(failures))[:SLOPE_POINTS]]
    depth = 1 / (1 + min(float(np.linalg.norm(likeliest[0])), DEEPEST))
    # A g that falls from its typical size to 0 in a straight line has a slope of about 1/β too.
    return MISLED_DEPTH * depth * np.minimum([each.slope(likeliest) for each in components], depth)


def _typical(g: Array) -> float:
    sizes = np.abs(g[np.isfinite(g) & (g != 0)])
    return float(np.median(sizes)) if len(sizes) else 1.0


def _thinned(rows: Indices) -> Indices:
    first = MOST_CALLS // 2
    return rows if len(rows) <= MOST_CALLS else np.concatenate([rows[:first], rows[first - MOST_CALLS :]])


def _contrary(component: Component, history: History) -> Indices:
    """The calls with no value that the process does not already put on their side."""
    rows = np.flatnonzero(history.no_value)
    mean, deviation = component.predict(history.u[rows])
    return rows[mean * np.sign(history.g[rows]) < deviation]
