"""The member for a g that depends on the worst of many like variables, such as the loads of each year."""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import scipy

from wavis_plugins.builtin.surrogates.gaussian_process import GaussianProcess
from wavis_plugins.builtin.surrogates.member import Member, Training
from wavis_plugins.contracts import Inputs
from wavis_plugins.toolkit import Array, Indices

# The prior deviation of a variable's slope about ±1. That of its offset is 1, as that of the input is.
SLOPE_SPREAD = 0.4
# A blunter maximum is nearly a sum, and a sharper one gives the optimiser no gradient.
FIRST_SHARPNESS, SHARPNESS_BOUNDS = 2.0, (1.0, 12.0)
# This limits the time of one search. The next round's goes on from where it stopped.
MOST_EVALUATIONS = 80
# A maximum is worth a Gaussian process if it leaves at most this share of what a plain trend leaves.
MOST_LEFT = 0.6
# A maximum is far from linear in its terms, so their effect is measured over so many deviations.
RAISED_DEVIATIONS = 2.0


@dataclass(frozen=True, eq=False)
class SoftMaximum:
    """The soft maximum m = log Σ exp(s·t) / s of the terms t = offset + slope·z, over some inputs z."""

    axes: Indices
    sign: float
    """1 if large inputs are the worst, and −1 if small ones are."""
    parameters: Array
    """The logarithm of the sharpness s, and then the offsets and the slopes in their prior deviations."""
    deviations: Array | float = 0.0
    """The standard deviation of each term. It is large for one that was the worst at no call."""

    def __call__(self, inputs: Array, raised: Array | float = 0.0) -> tuple[Array, Array, Array]:
        """Return m, its gradient by the terms, and the terms, each of which is `raised` first."""
        sharpness, (offsets, slopes) = math.exp(self.parameters[0]), np.split(self.parameters[1:], 2)
        terms = offsets + (self.sign + SLOPE_SPREAD * slopes) * inputs.take(self.axes, axis=1) + raised
        largest = terms.max(axis=1)
        shares = np.exp(sharpness * (terms - largest[:, None]))
        total = shares.sum(axis=1)
        return largest + np.log(total) / sharpness, shares / total[:, None], terms

    def fitted(self, training: Training) -> tuple[float, float, "SoftMaximum"]:
        """Fit g as a plane plus a·m + b·m² by weighted least squares, starting from these parameters.

        With S as the sum of squares and θ as the offsets and slopes, the loss is (n·log S + θ·θ) / 2.
        Return that loss, S, and the fitted maximum.
        """
        inputs, weights, calls = training.z, np.sqrt(training.weights), len(training.values)
        plane = np.linalg.qr(weights[:, None] * np.column_stack([np.ones(calls), inputs]))[0]
        y, links = weights * training.values, inputs.take(self.axes, axis=1)
        y -= plane @ (y @ plane)

        def regress(worst: Array) -> tuple[Array, float, Array]:
            """Return the errors, S, and ∂g/∂m at each call."""
            powers = weights[:, None] * np.column_stack([worst, worst**2])
            powers -= plane @ (plane.T @ powers)
            a, b = np.linalg.solve(powers.T @ powers + 1e-9 * np.eye(2), y @ powers)
            errors = y - powers @ [a, b]
            return errors, float(errors @ errors) + 1e-12, a + 2 * b * worst

        def loss(parameters: Array) -> tuple[float, Array]:
            worst, shares, terms = replace(self, parameters=parameters)(inputs)
            errors, squares, slopes = regress(worst)
            by_worst, theta = -calls / squares * errors * weights * slopes, parameters[1:]
            by_sharpness = by_worst @ (np.einsum("ij,ij->i", shares, terms) - worst)
            by_theta = np.append(by_worst @ shares, SLOPE_SPREAD * by_worst @ (shares * links)) + theta
            return float(calls * math.log(squares) + theta @ theta) / 2, np.append(by_sharpness, by_theta)

        bounds = [np.log(SHARPNESS_BOUNDS)] + [(None, None)] * (len(self.parameters) - 1)
        found = scipy.optimize.minimize(
            loss, self.parameters, jac=True, bounds=bounds, options={"maxfun": MOST_EVALUATIONS}
        )
        best = replace(self, parameters=found.x)
        worst, shares, _ = best(inputs)
        _, squares, slopes = regress(worst)
        information = calls / squares * (weights * slopes) ** 2 @ shares**2
        return float(found.fun), squares, replace(best, deviations=(information + 1) ** -0.5)


class ProcessWithWeakestLink(GaussianProcess):
    """A Gaussian process that has the soft maximum of the continuous inputs as a further input."""

    def __init__(self, training: Training, maximum: SoftMaximum, previous: Self | None) -> None:
        # The prior holds the slopes nearly fixed, so only the offsets count.
        self.maximum, self.parameter_count = maximum, len(maximum.axes)
        if previous and previous.maximum.sign != maximum.sign:
            previous = None
        super().__init__(training, previous)

    @classmethod
    def is_worth_trying(cls, training: Training, rival: Member | None) -> bool:
        calls, dim = training.z.shape
        if rival is None or calls < training.tuning.calls_per_parameter * dim:
            return False
        return len(_continuous_axes(training.z)) >= training.tuning.fewest_links

    @classmethod
    def fit(cls, training: Training, previous: Self | None, rival: Member | None) -> Self | None:
        """Search among the largest and the smallest of the inputs, or only update the previous maximum."""
        if previous and not rival:
            return cls(training, previous.maximum.fitted(training)[2], previous)
        axes, weights = _continuous_axes(training.z), np.sqrt(training.weights)
        start = np.append(math.log(FIRST_SHARPNESS), np.zeros(2 * len(axes)))
        starts = {sign: SoftMaximum(axes, sign, start) for sign in (1.0, -1.0)}
        if previous:
            starts[previous.maximum.sign] = previous.maximum
        _, squares, maximum = min((each.fitted(training) for each in starts.values()), key=lambda fit: fit[0])
        y, trend = weights * training.values, np.linalg.qr(weights[:, None] * training.trend_basis())[0]
        is_promising = squares < MOST_LEFT * (y @ y - np.sum((y @ trend) ** 2))
        return cls(training, maximum, previous) if is_promising else None

    def _own_inputs(self, z: Array, raised: Array | float = 0.0) -> Array:
        return np.column_stack([z, self.maximum(z, raised)[0]])

    def predict(self, inputs: Inputs) -> tuple[Array, Array]:
        """The process takes the maximum for exact, so add the effect of its terms' deviations."""
        mean, deviation = super().predict(inputs)
        worse = self._own_inputs(inputs.standardised, RAISED_DEVIATIONS * self.maximum.deviations)
        moved, _ = self._posterior.predict(worse)
        return mean, np.hypot(deviation, (moved - mean) / RAISED_DEVIATIONS)


def _continuous_axes(inputs: Array) -> Indices:
    """Leave out a discrete variable's inputs, which take no more values than there are inputs."""
    return np.flatnonzero([len(np.unique(column)) > inputs.shape[1] for column in inputs.T])
