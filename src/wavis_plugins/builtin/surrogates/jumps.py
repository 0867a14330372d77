"""The member for a g that jumps where single inputs pass a threshold."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple, Self

import numpy as np
import scipy

from wavis_plugins.builtin.surrogates.gaussian_process import GaussianProcess
from wavis_plugins.builtin.surrogates.kernel import REACH
from wavis_plugins.builtin.surrogates.member import Member, Training
from wavis_plugins.contracts import Inputs
from wavis_plugins.toolkit import Array

# Of the squares that a trend leaves, each jump must explain the first share, and all together the second.
LEAST_EXPLAINED, LEAST_IN_ALL = 0.3, 0.6
# With fewer calls than this beyond the trend's terms, some step always explains that much by chance.
SPARE_CALLS = 12

Predict = Callable[[Array], tuple[Array, Array]]


class Jump(NamedTuple):
    """A threshold of one input, which is equally likely anywhere between the calls at `low` and `high`."""

    axis: int
    low: float
    high: float

    def side(self, inputs: Array) -> Array:
        """Return the probability that each row lies above the threshold."""
        return np.clip((inputs[:, self.axis] - self.low) / (self.high - self.low), 0, 1)

    def predict(self, given_side: Predict, inputs: Array) -> tuple[Array, Array]:
        """Predict g, given a prediction that takes the side as a last input.

        Between the two calls either side is possible, so g is a mixture of two normals. Where their means
        differ in sign, the mean is set so that Φ(mean / deviation) is the mixture's P(g > 0).
        """
        above = self.side(inputs)
        mean, deviation = given_side(_with_side(inputs, above))
        between = (above > 0) & (above < 1)
        if between.any():
            sides = [given_side(_with_side(inputs[between], side)) for side in (0, 1)]
            means, deviations = np.swapaxes(sides, 0, 1)
            shares = np.array([1 - above[between], above[between]])
            mixed = np.sum(shares * means, axis=0)
            spread = np.sqrt(np.sum(shares * (deviations**2 + (means - mixed) ** 2), axis=0))
            safe = np.sum(shares * scipy.special.ndtr(means / deviations), axis=0)
            is_split = means[0] * means[1] < 0
            scores = scipy.special.ndtri(np.clip(safe, 1e-12, 1 - 1e-12))
            mean[between] = np.where(is_split, scores * spread, mixed)
            deviation[between] = np.where(is_split, spread, np.sum(shares * deviations, axis=0))
        return mean, deviation


class ProcessWithJumps(GaussianProcess):
    """A Gaussian process that has, for each jump, the side of the threshold as a further input."""

    jumps: list[Jump]

    def __init__(self, training: Training, jumps: list[Jump], previous: Self | None) -> None:
        # Each jump has an input, a threshold and a height.
        self.jumps, self.parameter_count = jumps, 3 * len(jumps)
        if previous and [jump.axis for jump in previous.jumps] != [jump.axis for jump in jumps]:
            previous = None
        super().__init__(training, previous)

    @classmethod
    def is_worth_trying(cls, training: Training, rival: Member | None) -> bool:
        return rival is not None and bool(find_jumps(training))

    @classmethod
    def fit(cls, training: Training, previous: Self | None, rival: Member | None) -> Self | None:
        jumps = find_jumps(training)
        return cls(training, jumps, previous) if jumps else None

    def _own_inputs(self, z: Array) -> Array:
        for jump in self.jumps:
            z = _with_side(z, jump.side(z))
        return z

    def predict(self, inputs: Inputs) -> tuple[Array, Array]:
        predict: Predict = self._posterior.predict
        for jump in reversed(self.jumps):
            predict = partial(jump.predict, predict)
        return predict(inputs.standardised)


def find_jumps(training: Training) -> list[Jump]:
    """Add steps to a least-squares trend, the best first, and return them if they explain enough."""
    inputs, g, basis = training.z, training.values, training.trend_basis()
    if len(g) < basis.shape[1] + SPARE_CALLS:
        return []
    residuals = g - basis @ (basis.T @ g)
    total = residuals @ residuals
    jumps: list[Jump] = []
    while len(jumps) < training.tuning.most_jumps and residuals @ residuals > 1e-9 * total:
        jump = _best_jump(inputs, residuals, basis)
        if jump is None:
            break
        jumps.append(jump)
        basis = np.linalg.qr(np.column_stack([basis, jump.side(inputs)]))[0]
        residuals = g - basis @ (basis.T @ g)
    return sorted(jumps) if residuals @ residuals < (1 - LEAST_IN_ALL) * total else []


def _best_jump(inputs: Array, residuals: Array, basis: Array) -> Jump | None:
    """Try a step s between every two neighbouring calls, along each input.

    Of the residuals r from the orthonormal basis B, it explains the squares (s·r)² / (s·s − |Bᵀs|²).
    """
    best, least = None, LEAST_EXPLAINED * (residuals @ residuals)
    for axis, order in enumerate(np.argsort(inputs, axis=0).T):
        places = inputs[order, axis]
        sizes = np.arange(1, len(inputs)) - (np.cumsum(basis[order], axis=0)[:-1] ** 2).sum(axis=1)
        explained = np.cumsum(residuals[order])[:-1] ** 2 / np.maximum(sizes, 1e-3)
        explained[np.diff(places) <= 1e-9] = 0
        cut = explained.argmax()
        if explained[cut] > least:
            best, least = Jump(axis, places[cut], places[cut + 1]), explained[cut]
    return best


def _with_side(inputs: Array, side: Array | float) -> Array:
    """Append the side as an input, scaled so that the two sides start as far apart as typical calls."""
    return np.column_stack([inputs, np.broadcast_to(REACH * side, len(inputs))])
