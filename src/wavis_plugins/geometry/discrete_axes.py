"""The axis of a discrete variable, which is cut into one interval of u for each of its values."""

from collections.abc import Mapping

import numpy as np
import scipy

from wavis_plugins.geometry.even_draws import sobol_points
from wavis_plugins.geometry.normal import IsotropicNormal, standard_normal_logpdf
from wavis_plugins.host.contracts import Array, Density, Indices


class DiscreteAxis:
    """The intervals between the `steps` of u, at which the variable changes to its next value."""

    def __init__(self, steps: Array) -> None:
        self._steps = steps
        # Each interval is measured from its nearer tail, where Φ keeps its digits.
        lower, upper = np.append(-np.inf, steps), np.append(steps, np.inf)
        self._sides = np.where(lower > 0, -1.0, 1.0)
        self._beyond, within = scipy.special.ndtr(np.sort(self._sides * [lower, upper], axis=0))
        self.probabilities: Array = np.maximum(within - self._beyond, 1e-300)
        self.middles = self.point_within(np.arange(len(lower)), np.full(len(lower), 0.5))
        """The median of u in each interval."""

    def value_index(self, u: Array) -> Indices:
        """Return the position of the value that each u stands for."""
        return np.searchsorted(self._steps, u)

    def point_within(self, indices: Indices, fractions: Array) -> Array:
        """Return the u that cuts off these fractions of the intervals' probabilities, never on an edge."""
        tails = self._beyond[indices] + np.clip(fractions, 1e-12, 1 - 1e-12) * self.probabilities[indices]
        return self._sides[indices] * scipy.special.ndtri(tails)


def covering_discrete_values(normal: IsotropicNormal, steps: Mapping[int, Array]) -> Density:
    """Change a normal density so that it does not miss a rare value on the discrete axes in `steps`."""
    return _CoveringDensity(normal, steps) if steps else normal


class _CoveringDensity:
    """Of k discrete values, one of probability p gets the share (p + 1/k) / 2. Within it, u follows φ."""

    def __init__(self, normal: IsotropicNormal, steps: Mapping[int, Array]) -> None:
        self._normal, self._axes = normal, {column: DiscreteAxis(own) for column, own in steps.items()}
        self._shares = {
            column: (axis.probabilities + 1 / len(axis.probabilities)) / 2
            for column, axis in self._axes.items()
        }

    def logpdf(self, points: Array) -> Array:
        others = IsotropicNormal(np.delete(self._normal.mean, list(self._axes)), self._normal.scale)
        total = others.logpdf(np.delete(points, list(self._axes), axis=1))
        for column, axis in self._axes.items():
            gains = np.log(self._shares[column] / axis.probabilities)[axis.value_index(points[:, column])]
            total = total + standard_normal_logpdf(points[:, [column]]) + gains
        return total

    def rvs(self, *, size: int, random_state: np.random.Generator) -> Array:
        return self._from_cube(random_state.random((size, len(self._normal.mean))))

    def even_rvs(self, *, size: int, random_state: np.random.Generator) -> Array:
        return self._from_cube(sobol_points(size, len(self._normal.mean), random_state))

    def _from_cube(self, cube: Array) -> Array:
        """Turn uniform points into draws, by the inverse distribution function of each axis."""
        u = self._normal.mean + self._normal.scale * scipy.special.ndtri(cube)
        for column, axis in self._axes.items():
            shares = self._shares[column]
            starts = np.cumsum(shares) - shares
            chosen = np.searchsorted(starts[1:], cube[:, column])
            u[:, column] = axis.point_within(chosen, (cube[:, column] - starts[chosen]) / shares[chosen])
        return u
