"""A regression of g that works in any number of variables: a slope and perhaps a bend along each."""

import math
from dataclasses import dataclass

import numpy as np

from wavis_plugins.builtin.surrogates.warps import warps
from wavis_plugins.host.contracts import Array

# The ratios that are tried, of the variance of all the small slopes together to that of the noise.
SIGNAL_TO_NOISE = np.logspace(-2, 8, 21)
# Terms that stand out are added in passes, since each uncovers smaller ones.
MOST_PASSES, CALLS_A_TERM = 12, 4
# A warp must gain this much log likelihood, since the best of many gains some by chance.
WARP_PENALTY = 4.0


@dataclass(frozen=True, eq=False)
class Trend:
    """constant + Σ slopes·u + Σ bends·(u² − 1), of a warped g that has a deviation of 1 and g's sign."""

    constant: float
    slopes: Array
    bends: Array
    values: Array
    """Of that g, at the calls."""
    errors: Array
    """Of each value, as predicted from all the others."""
    noise: float
    """The variance that no number of calls would explain."""
    loss: float

    def __call__(self, u: Array) -> Array:
        return self.constant + u @ self.slopes + np.einsum("ij,ij,j->i", u, u, self.bends) - self.bends.sum()

    @classmethod
    def fitted(cls, u: Array, g: Array, skews: Array) -> "Trend":
        """Ridge regression on u + skews·u², by marginal likelihood. Terms that stand out are not shrunk.

        So a few strong variables, or many that act alike, are found in fewer calls than there are variables.
        """
        count, dim = u.shape
        squares = u * u - 1
        linear = u + skews * squares
        # In the eigenvectors of the calls' covariance, every ridge is just a weight for each row.
        spectrum, basis = np.linalg.eigh(linear @ linear.T / dim)
        terms = np.column_stack([np.ones(count), linear.sum(axis=1), squares.sum(axis=1), linear, squares])
        terms = basis.T @ terms
        warped, log_slopes = warps(g / np.abs(g).mean())
        targets = basis.T @ (warped.T / np.exp(log_slopes / count))
        free = [0]
        for _ in range(MOST_PASSES):
            ridges = (_Ridge(ratio, spectrum, terms[:, free], targets) for ratio in SIGNAL_TO_NOISE)
            ridge, kept = min(ridges, key=lambda each: each.loss), free
            free = [*free, *ridge.standing_out(terms)][: max(count // CALLS_A_TERM, 1)]
            if free == kept:
                break
        values = warped[ridge.warp] / np.exp(log_slopes[ridge.warp] / count)
        scale, pulls = values.std(), basis @ (ridge.weights * ridge.residuals)
        sizes = np.zeros(terms.shape[1])
        sizes[kept] = ridge.sizes
        slopes = sizes[1] + sizes[3 : 3 + dim] + ridge.ratio / dim * pulls @ linear
        precisions = basis**2 @ ridge.weights**2 - np.square(basis @ (ridge.weights * ridge.span.T).T).sum(
            axis=1
        )
        return cls(
            sizes[0] / scale,
            slopes / scale,
            (sizes[2] + sizes[3 + dim :] + skews * slopes) / scale,
            values / scale,
            pulls / np.maximum(precisions, 1e-300) / scale,
            ridge.noise / scale**2,
            ridge.loss,
        )


class _Ridge:
    """The fit of the likeliest of `targets`, whose columns are the warps of g."""

    def __init__(self, ratio: float, spectrum: Array, free: Array, targets: Array) -> None:
        self.ratio, self.weights = ratio, 1 / np.sqrt(1 + ratio * np.maximum(spectrum, 0))
        self.span, triangle = np.linalg.qr(self.weights[:, None] * free)
        weighted, spare = self.weights[:, None] * targets, len(free) - free.shape[1]
        along = self.span.T @ weighted
        residuals = weighted - self.span @ along
        noises = np.square(residuals).sum(axis=0) / spare + 1e-16
        losses = spare / 2 * np.log(noises) + WARP_PENALTY * (np.arange(len(noises)) > 0)
        self.warp = int(losses.argmin())
        self.residuals, self.noise = residuals[:, self.warp], float(noises[self.warp])
        self.sizes = np.linalg.solve(triangle, along[:, self.warp])
        self.loss = losses[self.warp] - np.log(self.weights).sum() + np.log(np.abs(np.diag(triangle))).sum()

    def standing_out(self, terms: Array) -> list[int]:
        """Those that explain more than the best of so many would by chance, and half as much as the best."""
        whole = np.einsum("ij,ij,i->j", terms, terms, self.weights**2)
        new = whole - np.square((self.weights * self.span.T) @ terms).sum(axis=0)
        gains = ((self.weights * self.residuals) @ terms) ** 2 / self.noise / np.maximum(new, 1e-6 * whole)
        best = np.argsort(-gains)
        # The sums come first. One of them goes alone, since it may account for the single terms.
        chosen = best[gains[best] > max(2 * math.log(len(gains)) + 2, gains.max() / 2)]
        return (chosen[:1] if (chosen < 3).any() else chosen).tolist()
