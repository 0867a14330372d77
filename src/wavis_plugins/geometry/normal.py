"""Normal densities and mixtures, in logarithms."""

import math
from collections.abc import Sequence

import numpy as np
import scipy

from wavis_plugins.geometry.even_draws import even_draws, sobol_points
from wavis_plugins.host.contracts import Array, Density

LOG_TWO_PI = math.log(2 * math.pi)
# A mean nearer 0 than this is taken for the sample's noise, which would add up over many variables.
LEAST_SHIFT = 0.35
# Of the draws, spread evenly over the variables, since a sample misses some of many modes.
EVEN_SHARE = 0.5


def standard_normal_logpdf(u: Array) -> Array:
    """log φ(u), for each row."""
    return -0.5 * (np.einsum("ij,ij->i", u, u) + u.shape[1] * LOG_TWO_PI)


def weights_from_logs(log_weights: Array) -> Array:
    """Weights that sum to 1."""
    weights = np.exp(log_weights - log_weights.max(initial=-np.inf))
    return weights / weights.sum()


class IsotropicNormal:
    """A normal density with the same deviation in every direction."""

    def __init__(self, centre: Array, scale: float = 1.0) -> None:
        self.mean, self.scale = centre, scale

    def logpdf(self, points: Array) -> Array:
        return standard_normal_logpdf((np.atleast_2d(points) - self.mean) / self.scale) - len(
            self.mean
        ) * math.log(self.scale)

    def rvs(self, *, size: int, random_state: np.random.Generator) -> Array:
        return self.mean + self.scale * np.random.default_rng(random_state).standard_normal(
            (size, len(self.mean))
        )

    def even_rvs(self, *, size: int, random_state: np.random.Generator) -> Array:
        return self.mean + self.scale * scipy.special.ndtri(sobol_points(size, len(self.mean), random_state))


class Mixture:
    """A weighted sum of densities. It undoes SciPy's habit of dropping axes of length 1."""

    def __init__(self, parts: Sequence[Density], shares: Sequence[float] | Array, dim: int) -> None:
        self.parts = [part for part, share in zip(parts, shares, strict=True) if share > 0]
        self.shares = np.array([share for share in shares if share > 0]) / np.sum(shares)
        self.dim = dim

    def log_terms(self, points: Array) -> Array:
        """The logarithm of each part's term of the sum, one row a part."""
        points = np.reshape(points, (-1, self.dim))
        logs = [np.reshape(part.logpdf(points), len(points)) for part in self.parts]
        return np.array(logs) + np.log(self.shares)[:, None]

    def logpdf(self, points: Array) -> Array:
        return np.logaddexp.reduce(self.log_terms(points), axis=0)

    def rvs(self, *, size: int, random_state: np.random.Generator) -> Array:
        rng = np.random.default_rng(random_state)
        chosen = rng.choice(len(self.parts), size, p=self.shares)
        points = np.empty((size, self.dim))
        for index, part in enumerate(self.parts):
            count = int(np.sum(chosen == index))
            if count:
                points[chosen == index] = np.reshape(
                    part.rvs(size=count, random_state=rng), (count, self.dim)
                )
        return points

    def even_rvs(self, *, size: int, random_state: np.random.Generator) -> Array:
        """Part after part, each with its share of the draws, rounded at random."""
        edges = np.minimum(np.floor(size * np.cumsum(self.shares) + random_state.random()), size).astype(int)
        edges[-1] = size
        counts = np.diff(edges, prepend=0)
        drawn = [(part, int(count)) for part, count in zip(self.parts, counts, strict=True) if count]
        return np.concatenate([np.reshape(even_draws(p, n, random_state), (n, self.dim)) for p, n in drawn])


class OneInItsTail:
    """For failure by the worst of many variables: unit normals about one centre, each moved along an axis."""

    def __init__(self, points: Array, weights: Array) -> None:
        dim, rows = points.shape[1], np.arange(len(points))
        centre = weights @ points
        for _ in range(2):
            offsets = np.hstack([points - centre, centre - points])
            worst = offsets.argmax(axis=1)
            self._depth = float(weights @ offsets[rows, worst])
            seen = np.bincount(worst, weights, 2 * dim).reshape(2, dim)
            centre = weights @ points - self._depth * (seen[0] - seen[1])
            centre *= np.abs(centre) > LEAST_SHIFT
        self._centre = centre
        self._shares = ((1 - EVEN_SHARE) * seen + EVEN_SHARE * seen.mean(axis=1, keepdims=True)).ravel()

    def logpdf(self, points: Array) -> Array:
        offsets = points - self._centre
        tilts = np.exp(np.clip(self._depth * offsets, -300, 300))
        up, down = np.split(self._shares, 2)
        return standard_normal_logpdf(offsets) - self._depth**2 / 2 + np.log(tilts @ up + (1 / tilts) @ down)

    def rvs(self, *, size: int, random_state: np.random.Generator) -> Array:
        dim = len(self._centre)
        points = self._centre + random_state.standard_normal((size, dim))
        side, axis = np.divmod(random_state.choice(2 * dim, size, p=self._shares), dim)
        points[np.arange(size), axis] += self._depth * (1 - 2 * side)
        return points
