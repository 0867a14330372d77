"""Jumps of g where single variables pass a threshold."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
import scipy

from wavis_plugins.builtin.surrogates.posterior import Posterior
from wavis_plugins.builtin.surrogates.rigid import trend_basis
from wavis_plugins.host.contracts import Array

# Each jump must explain the first share of what is left, and all of them the second of what a trend leaves.
LEAST_EXPLAINED, LEAST_IN_ALL, MOST_DISCONTINUITIES = 0.3, 0.6, 3
# To the process, the two sides are at first as far apart as so many standard deviations.
APART = 3.0
SPARE_CALLS = 12
# In log likelihood, for the choice among all variables and thresholds.
PENALTY = 8.0

Predictor = Callable[[Array], tuple[Array, Array]]


@dataclass(frozen=True)
class Discontinuity:
    """The threshold lies between the calls at `low` and `high`."""

    axis: int
    low: float
    high: float

    def probabilities(self, u: Array) -> Array:
        """That the threshold lies below each point."""
        return np.clip((u[:, self.axis] - self.low) / (self.high - self.low), 0, 1)

    def predict(self, given_side: Predictor, u: Array) -> tuple[Array, Array]:
        """Between the two calls, either side is possible."""
        probabilities = self.probabilities(u)
        mean, deviation = given_side(_with_side(u, probabilities))
        if (between := (probabilities > 0) & (probabilities < 1)).any():
            means, deviations = np.swapaxes(
                [given_side(_with_side(u[between], side)) for side in (0, 1)], 0, 1
            )
            shares = np.array([1 - probabilities[between], probabilities[between]])
            mixed = np.sum(shares * means, axis=0)
            spread = np.sqrt(np.sum(shares * (deviations**2 + (means - mixed) ** 2), axis=0))
            safe = np.sum(shares * scipy.special.ndtr(means / deviations), axis=0)
            is_split = means[0] * means[1] < 0
            scores = scipy.special.ndtri(np.clip(safe, 1e-12, 1 - 1e-12))
            mean[between] = np.where(is_split, scores * spread, mixed)
            deviation[between] = np.where(is_split, spread, np.sum(shares * deviations, axis=0))
        return mean, deviation


@dataclass(frozen=True)
class Discontinuities:
    """A process gets the side of each as an input."""

    each: tuple[Discontinuity, ...]

    @classmethod
    def found(cls, u: Array, g: Array) -> "Discontinuities | None":
        basis = trend_basis(u)
        if len(g) < basis.shape[1] + SPARE_CALLS:
            return None
        left = g - basis @ (basis.T @ g)
        total = left @ left
        found: list[Discontinuity] = []
        while (
            len(found) < MOST_DISCONTINUITIES
            and left @ left > 1e-9 * total
            and (best := _best(u, left, basis))
        ):
            found.append(best)
            basis = np.linalg.qr(np.column_stack([basis, best.probabilities(u)]))[0]
            left = g - basis @ (basis.T @ g)
        is_clear = left @ left < (1 - LEAST_IN_ALL) * total
        return cls(tuple(sorted(found, key=lambda each: (each.axis, each.low)))) if is_clear else None

    @property
    def penalty(self) -> float:
        return PENALTY * len(self.each)

    @property
    def kind(self) -> str:
        """The same for any that give a process the same inputs."""
        return f"discontinuities on {[jump.axis for jump in self.each]}"

    def added_to(self, u: Array) -> Array:
        for jump in self.each:
            u = _with_side(u, jump.probabilities(u))
        return u

    def predict(self, process: Posterior, u: Array) -> tuple[Array, Array]:
        predictor: Predictor = process.predict
        for jump in reversed(self.each):
            predictor = partial(jump.predict, predictor)
        return predictor(u)


def _best(u: Array, left: Array, basis: Array) -> Discontinuity | None:
    best, least = None, LEAST_EXPLAINED * (left @ left)
    for axis, order in enumerate(np.argsort(u, axis=0).T):
        places = u[order, axis]
        # The squared length of each threshold's step, less what the trend has of it.
        own = np.arange(1, len(u)) - (np.cumsum(basis[order], axis=0)[:-1] ** 2).sum(axis=1)
        explained = np.cumsum(left[order])[:-1] ** 2 / np.maximum(own, 1e-3) * (np.diff(places) > 1e-9)
        if explained[cut := explained.argmax()] > least:
            best, least = Discontinuity(axis, places[cut], places[cut + 1]), explained[cut]
    return best


def _with_side(u: Array, side: Array | float) -> Array:
    return np.column_stack([u, np.broadcast_to(APART * side, len(u))])
