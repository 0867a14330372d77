"""Predicting the components of an event from the scenarios of a reduced model."""

from collections.abc import Callable, Collection
from typing import Any

import numpy as np
import scipy

from wavis_plugins.events.event import Event
from wavis_plugins.events.limit import with_lists
from wavis_plugins.host.contracts import Array
from wavis_plugins.host.dataset import Inputs
from wavis_plugins.host.scenarios import Scenarios
from wavis_plugins.metamodel.predictors import CheckedPredictor
from wavis_plugins.metamodel.reduced import ReducedFits

# The logistic function of so many times a score is near to Φ, with heavier tails.
LOGISTIC_SLOPE = 1.7
# Scores are bent to stay under this, so that no probability rounds to 0 and the slope to failure remains.
LARGEST_SCORE = 400
# The mean absolute error of a normal variable, in its deviations.
MEAN_ERROR = 0.8
# No predicted margin is larger than this.
LARGEST_MARGIN = 1e100

Function = Callable[[dict[str, Array]], Array]


def in_scenarios(function: Function, scenarios: Scenarios, names: Collection[str]) -> tuple[Array, Array]:
    """Return a function of the responses in each scenario, and its change as they grow by one deviation.

    The function gives (points, ...), and both results are (scenarios, points, ...).
    """
    values, moves = [], []
    for row in range(len(scenarios.weights)):
        own = {name: scenarios.values[name][row] for name in names}
        larger = {name: own[name] + np.copysign(scenarios.deviations[name][row], own[name]) for name in names}
        values.append(function(with_lists(own)))
        moves.append(function(with_lists(larger)) - values[-1])
    return np.array(values), np.array(moves)


def summarised(values: Array, moves: Array, weights: Array) -> tuple[Array, Array]:
    """Return the likeliest scenario's value, and a standard deviation that stands for all the scenarios."""
    return values[0], np.hypot(moves[0], np.tensordot(weights, np.abs(values - values[0]), 1) / MEAN_ERROR)


def _scores(g: Array, moves: Array, scenarios: Scenarios, names: Collection[str]) -> Array:
    """Return how many deviations g lies above 0.

    A response errs by a factor. So where it would have to shrink by the share f to bring g to 0, that takes
    −log(1 − f)/σ of its relative deviations σ, and not f/σ.
    """
    scores = np.abs(g) / (np.abs(moves) + 1e-190)
    deviations, sizes = (
        sum(np.abs(own[name]) for name in names) for own in (scenarios.deviations, scenarios.values)
    )
    relative = np.clip(deviations / (sizes + 1e-200), 1e-9, 1)[..., None]
    by_shrinking = -np.log1p(-np.minimum(relative * scores, 1 - 1e-9)) / relative
    scores = np.where(np.sign(g) == np.sign(moves), np.maximum(by_shrinking, scores), scores)
    return np.sign(g) * scores / (1 + scores / LARGEST_SCORE)


class ScenarioMargins:
    """Works the limit state out in each scenario. A component's mean over its deviation is −Φ⁻¹(π)."""

    predictors: tuple[CheckedPredictor, ...] = ()

    def __init__(self, event: Event, reduced: ReducedFits, responses: Collection[str], calls: int) -> None:
        self._event, self._reduced, self._responses = event, reduced, responses
        self.names, self.cut_sets = event.system
        self.gaps = np.zeros(calls, dtype=bool)
        """The scenarios themselves say where the solver gives no value."""

    def predict(self, u: Array, inputs: Inputs) -> tuple[Array, Array]:
        """Return the means and the standard deviations, each as (points, components)."""
        event, points = self._event, self._event.axes.points(u)
        known: dict[str, Any] = event.axes.space.values(points, event.limit.names)
        scenarios = self._reduced.scenarios(points, inputs)
        g, moves = in_scenarios(
            lambda own: event.limit(known | own, len(u)) - event.level, scenarios, self._responses
        )
        no_value = np.where(np.isnan(g).any(axis=2, keepdims=True), 1, scenarios.no_value[..., None])
        g, moves = (
            np.nan_to_num(g, posinf=LARGEST_MARGIN, neginf=-LARGEST_MARGIN),
            np.nan_to_num(moves),
        )
        if event.limit.is_response:
            means, deviations = summarised(g, moves, scenarios.weights)
            side = -1 if event.no_value_fails else 1
            return np.where(no_value[0] > 0.5, side * LARGEST_MARGIN, means), deviations + 1e-200
        odds = np.exp(-LOGISTIC_SLOPE * _scores(g, moves, scenarios, self._responses))
        has_value = scenarios.weights[:, None, None] * (1 - no_value) / (1 + odds)
        lost = np.tensordot(scenarios.weights, no_value, 1)
        fails = (has_value * odds).sum(axis=0) + lost * event.no_value_fails
        holds = has_value.sum(axis=0) + lost * (not event.no_value_fails)
        means = np.copysign(
            scipy.special.ndtri(np.clip(np.minimum(fails, holds), 1e-300, 0.5)), holds - fails
        )
        return means, np.ones(means.shape)

    def correlations(self, inputs: Inputs, column: int) -> Array:
        """Return the identity, since what a reduced model leaves is much like noise."""
        return np.eye(len(inputs.standardised))
