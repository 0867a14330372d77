"""Normal densities and mixtures, in logarithms."""

import math
from collections.abc import Sequence

import numpy as np
import scipy

from wavis_plugins.geometry.even_draws import even_draws, sobol_points
from wavis_plugins.host.contracts import Array, Density

LOG_TWO_PI = math.log(2 * math.pi)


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
