"""The axis of a discrete variable is cut into slabs, one a value. A rare value's is easily missed."""

from collections.abc import Mapping

import numpy as np
import scipy

from wavis_plugins.geometry.even_draws import sobol_points
from wavis_plugins.geometry.normal import IsotropicNormal, standard_normal_logpdf
from wavis_plugins.host.contracts import Array, Density, Indices

SMALLEST_FRACTION = 1e-12


class DiscreteAxis:
    def __init__(self, steps: Array) -> None:
        self._steps = steps
        # Each slab is measured from its nearer tail, where Φ keeps its digits.
        lower, upper = np.append(-np.inf, steps), np.append(steps, np.inf)
        self._sides = np.where(lower > 0, -1.0, 1.0)
        self._beyond = scipy.special.ndtr(np.where(lower > 0, -upper, lower))
        self.probabilities: Array = np.maximum(
            scipy.special.ndtr(np.where(lower > 0, -lower, upper)) - self._beyond, 1e-300
        )
        self.middles = self.point_within(np.arange(len(lower)), np.full(len(lower), 0.5))

    def value_index(self, u: Array) -> Indices:
        return np.searchsorted(self._steps, u)

    def point_within(self, slabs: Indices, fractions: Array) -> Array:
        """The u that parts off these fractions of the slabs' probabilities."""
        return self._sides[slabs] * scipy.special.ndtri(
            self._beyond[slabs] + fractions * self.probabilities[slabs]
        )


class _OverValues:
    def __init__(self, normal: IsotropicNormal, steps: Mapping[int, Array]) -> None:
        self._normal, self._slabs = normal, {axis: DiscreteAxis(own) for axis, own in steps.items()}
        self._shares = {
            axis: (s.probabilities + 1 / len(s.probabilities)) / 2 for axis, s in self._slabs.items()
        }

    def logpdf(self, points: Array) -> Array:
        others = IsotropicNormal(np.delete(self._normal.mean, list(self._slabs)), self._normal.scale)
        total = others.logpdf(np.delete(points, list(self._slabs), axis=1))
        for axis, slabs in self._slabs.items():
            gains = np.log(self._shares[axis] / slabs.probabilities)
            total = (
                total + standard_normal_logpdf(points[:, [axis]]) + gains[slabs.value_index(points[:, axis])]
            )
        return total

    def rvs(self, *, size: int, random_state: np.random.Generator) -> Array:
        return self._from_cube(random_state.random((size, len(self._normal.mean))))

    def even_rvs(self, *, size: int, random_state: np.random.Generator) -> Array:
        return self._from_cube(sobol_points(size, len(self._normal.mean), random_state))

    def _from_cube(self, cube: Array) -> Array:
        u = self._normal.mean + self._normal.scale * scipy.special.ndtri(cube)
        for axis, slabs in self._slabs.items():
            shares = self._shares[axis]
            starts = np.cumsum(shares) - shares
            chosen = np.searchsorted(starts[1:], cube[:, axis])
            fractions = (cube[:, axis] - starts[chosen]) / shares[chosen]
            u[:, axis] = slabs.point_within(
                chosen, np.clip(fractions, SMALLEST_FRACTION, 1 - SMALLEST_FRACTION)
            )
        return u


def covering_discrete_values(normal: IsotropicNormal, steps: Mapping[int, Array]) -> Density:
    """The normal density, but with each discrete value drawn half by its probability and half evenly."""
    return _OverValues(normal, steps) if steps else normal
