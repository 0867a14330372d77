"""The choices that a design or a calibration has. A choice is an array with each parameter's coordinate."""

import itertools
import math
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np
import scipy

from wavis_plugins.host.contracts import Array
from wavis_plugins.variables.parameter import REACH, Parameter

# A chosen value is rounded to so many digits of itself, or of its range if that is smaller.
DIGITS = 5
# Slopes are taken over this step of a coordinate, which is long enough to smooth a predicted β.
SLOPE_STEP = 0.01
# These limits keep the search quick: the listed choices that are all looked at, and the steps of SLSQP.
MOST_ENUMERATED, MOST_ITERATIONS = 2000, 25


class Choices:
    """All combinations of the parameters' values. Each parameter has a range, or a list of values."""

    def __init__(self, parameters: Mapping[str, Parameter]) -> None:
        self._names, self._parameters = list(parameters), list(parameters.values())
        self._listed = [each.coordinate(np.array(each.values, float)) for each in self._parameters]
        self.is_continuous = np.array([not each.values for each in self._parameters])
        self.middle = np.array([each.allowed(np.zeros(1))[0] for each in self._parameters])

    def values(self, choice: Array) -> dict[str, Any]:
        """Return the parameters' values in the user's units."""
        triples = zip(self._names, self._parameters, choice, strict=True)
        return {name: parameter.at(coordinate) for name, parameter, coordinate in triples}

    def spread(self, count: int, rng: np.random.Generator) -> Array:
        """Return so many choices, from a Latin hypercube."""
        shares = scipy.stats.qmc.LatinHypercube(len(self._parameters), rng=rng).random(count).T
        return np.column_stack([each.spread(own) for each, own in zip(self._parameters, shares, strict=True)])

    def all_or_some(self, count: int, rng: np.random.Generator) -> Array:
        """Return every choice if they can be listed, and otherwise so many."""
        if 0 < math.prod(map(len, self._listed)) <= MOST_ENUMERATED:
            return np.array(list(itertools.product(*self._listed)))
        return self.spread(count, rng)

    def neighbours(self, choice: Array) -> Iterator[Array]:
        """Move one listed parameter to its next value up or down, and then one up and another down."""
        steps = []
        for index in np.flatnonzero(~self.is_continuous):
            position = np.abs(self._listed[index] - choice[index]).argmin()
            for side in -1, 1:
                if 0 <= position + side < len(self._listed[index]):
                    steps.append((index, side, self._listed[index][position + side]))
        swaps = [(a, b) for a, b in itertools.combinations(steps, 2) if a[0] != b[0] and a[1] != b[1]]
        for moves in [*([step] for step in steps), *swaps]:
            moved = choice.copy()
            for index, _, coordinate in moves:
                moved[index] = coordinate
            yield moved

    def minimise(self, loss: Callable[[Array], Any], start: Array, margins: Callable[[Array], Any]) -> Array:
        """Minimise the loss subject to margins ≥ 0, with the listed parameters held as in `start`."""

        def whole(moved: Array) -> Array:
            choice = start.copy()
            choice[self.is_continuous] = np.clip(moved, -REACH, REACH)
            return choice

        if not self.is_continuous.any():
            return start
        found = scipy.optimize.minimize(
            lambda moved: loss(whole(moved)),
            start[self.is_continuous],
            method="SLSQP",
            bounds=scipy.optimize.Bounds(-REACH, REACH),
            constraints={"type": "ineq", "fun": lambda moved: margins(whole(moved))},
            options={"eps": SLOPE_STEP, "maxiter": MOST_ITERATIONS, "ftol": 3e-5},
        )
        return whole(np.nan_to_num(found.x))

    def rounded(self, choice: Array) -> Array:
        """Return the nearest choice whose values can be written with few digits."""
        return np.array([rounded(each, at) for each, at in zip(self._parameters, choice, strict=True)])


def rounded(parameter: Parameter, coordinate: float) -> float:
    """Return the coordinate of the nearest value that has `DIGITS` digits, or that is listed."""
    value, span = parameter.at(coordinate), parameter.high - parameter.low
    if not parameter.values:
        value = round(value, DIGITS - 1 - math.floor(math.log10(min(abs(value), span) or span)))
    return float(parameter.allowed(parameter.coordinate(np.array([value], float)))[0])
