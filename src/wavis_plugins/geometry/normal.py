"""Normal densities and mixtures of them. All work with logarithms, since a density may underflow."""

import math
from collections.abc import Sequence

import numpy as np
import scipy

from wavis_plugins.geometry.even_draws import even_draws, sobol_points
from wavis_plugins.geometry.tuning import TUNING
from wavis_plugins.host.contracts import Array, Density

LOG_TWO_PI = math.log(2 * math.pi)


def standard_normal_logpdf(u: Array) -> Array:
    """Return log φ(u) = −(|u|² + d·log 2π) / 2 for each row."""
    return -0.5 * (np.einsum("ij,ij->i", u, u) + u.shape[1] * LOG_TWO_PI)


def weights_from_logs(log_weights: Array) -> Array:
    """Return weights that sum to 1. Unlike SciPy's softmax, it takes an empty array."""
    weights = np.exp(log_weights - log_weights.max(initial=-np.inf))
    return weights / weights.sum()


class IsotropicNormal:
    """A normal density with the same standard deviation, `scale`, in every direction."""

    def __init__(self, centre: Array, scale: float = 1.0) -> None:
        self.mean, self.scale = centre, scale

    def logpdf(self, points: Array) -> Array:
        standardised = (np.atleast_2d(points) - self.mean) / self.scale
        return standard_normal_logpdf(standardised) - len(self.mean) * math.log(self.scale)

    def rvs(self, *, size: int, random_state: np.random.Generator) -> Array:
        rng = np.random.default_rng(random_state)
        return self.mean + self.scale * rng.standard_normal((size, len(self.mean)))

    def even_rvs(self, *, size: int, random_state: np.random.Generator) -> Array:
        return self.mean + self.scale * scipy.special.ndtri(sobol_points(size, len(self.mean), random_state))


class Mixture:
    """The density Σ shareₖ · partₖ(u). A part may be one of SciPy's, which drop axes of length 1."""

    def __init__(self, parts: Sequence[Density], shares: Sequence[float] | Array, dim: int) -> None:
        self.parts = [part for part, share in zip(parts, shares, strict=True) if share > 0]
        self.shares = np.array([share for share in shares if share > 0]) / np.sum(shares)
        self.dim = dim

    def log_terms(self, points: Array) -> Array:
        """Return log(shareₖ · partₖ(u)), with a row for each part."""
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
            if count := int(np.sum(chosen == index)):
                points[chosen == index] = np.reshape(
                    part.rvs(size=count, random_state=rng), (count, self.dim)
                )
        return points

    def even_rvs(self, *, size: int, random_state: np.random.Generator) -> Array:
        """Draw from one part after the other. Each gets its share of the draws, rounded at random."""
        ends = np.minimum(np.floor(size * np.cumsum(self.shares) + random_state.random()), size).astype(int)
        ends[-1] = size
        pairs = zip(self.parts, np.diff(ends, prepend=0).tolist(), strict=True)
        return np.vstack([np.reshape(even_draws(p, n, random_state), (n, self.dim)) for p, n in pairs if n])


class TailMixture:
    """A density for failure by the worst of many variables, fitted to weighted failures.

    It mixes 2·d unit normals at c ± depth·eᵢ, each of which puts one variable in one tail. With v = u − c,

        h(u) = φ(v) · exp(−depth²/2) · Σ share±ᵢ · exp(±depth·vᵢ).
    """

    def __init__(self, points: Array, weights: Array) -> None:
        dim, rows = points.shape[1], np.arange(len(points))
        centre = weights @ points
        # Each failure is put down to its most extreme variable. The centre is the mean that this leaves.
        for _ in range(2):
            offsets = np.hstack([points - centre, centre - points])
            worst = offsets.argmax(axis=1)
            self._depth = float(weights @ offsets[rows, worst])
            seen = np.bincount(worst, weights, 2 * dim).reshape(2, dim)
            centre = weights @ points - self._depth * (seen[0] - seen[1])
            centre[np.abs(centre) <= TUNING.least_shift] = 0
        self._centre, even = centre, TUNING.even_tail_share
        self._shares = ((1 - even) * seen + even * seen.mean(axis=1, keepdims=True)).ravel()

    def logpdf(self, points: Array) -> Array:
        offsets = points - self._centre
        tilts = np.exp(np.clip(self._depth * offsets, -300, 300))
        up, down = np.split(self._shares, 2)
        return standard_normal_logpdf(offsets) - self._depth**2 / 2 + np.log(tilts @ up + (1 / tilts) @ down)

    def rvs(self, *, size: int, random_state: np.random.Generator) -> Array:
        dim = len(self._centre)
        points = self._centre + random_state.standard_normal((size, dim))
        is_down, axis = np.divmod(random_state.choice(2 * dim, size, p=self._shares), dim)
        points[np.arange(size), axis] += np.where(is_down, -self._depth, self._depth)
        return points
