"""A regression of g that works in any number of variables, with a slope and perhaps a bend along each.

It is a ridge regression, in which the terms that stand out are not shrunk. So a few strong variables, or many
that act alike, are found in fewer calls than there are variables.
"""

import math
from dataclasses import dataclass

import numpy as np

from wavis_plugins.builtin.surrogates.warps import warps
from wavis_plugins.toolkit import Array

# The ratios that are tried, of the variance of all the small slopes together to that of the noise.
SIGNAL_TO_NOISE = np.logspace(-2, 8, 21)
# Terms that stand out are added in passes, since each uncovers smaller ones.
MOST_PASSES = 12
# Each such term needs so many calls, or the fit would follow the noise.
CALLS_PER_TERM = 4
# A warp must gain this much log likelihood, since the best of many gains some by chance.
WARP_PENALTY = 4.0


@dataclass(frozen=True, eq=False)
class Trend:
    """The function constant + Σ slopes·u + Σ bends·(u² − 1).

    It predicts a warp of g, which has the sign of g and is scaled to a standard deviation of 1.
    """

    constant: float
    slopes: Array
    bends: Array
    values: Array
    """The warped g at the calls."""
    errors: Array
    """The leave-one-out errors: each value less its prediction from all the others."""
    noise: float
    """The variance that no number of calls would explain."""
    loss: float
    """The negative log marginal likelihood, by which fits to the same calls are compared."""

    def __call__(self, u: Array) -> Array:
        return self.constant + u @ self.slopes + np.einsum("ij,ij,j->i", u, u, self.bends) - self.bends.sum()

    @classmethod
    def fitted(cls, u: Array, g: Array, skews: Array) -> "Trend":
        """Fit the calls. The warp and the ridge are those of the highest marginal likelihood.

        The shrunk terms are u + skews·(u² − 1) for each variable. Any of these may be left unshrunk: the
        constant, the sum of those terms, the sum of the squares, and each single term or square.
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
        unshrunk = [0]
        for _ in range(MOST_PASSES):
            ridges = (_Ridge(ratio, spectrum, terms[:, unshrunk], targets) for ratio in SIGNAL_TO_NOISE)
            ridge, fitted_terms = min(ridges, key=lambda each: each.loss), unshrunk
            unshrunk = [*unshrunk, *ridge.standing_out(terms)][: max(count // CALLS_PER_TERM, 1)]
            if unshrunk == fitted_terms:
                break
        values = warped[ridge.warp] / np.exp(log_slopes[ridge.warp] / count)
        scale, sizes = values.std(), np.zeros(terms.shape[1])
        sizes[fitted_terms] = ridge.sizes
        [constant], [common_slope], [common_bend], own_slopes, own_bends = np.split(sizes, [1, 2, 3, 3 + dim])
        # With the calls' precision matrix P and α = P·values, the leave-one-out errors are αᵢ / Pᵢᵢ.
        alpha = basis @ (ridge.weights * ridge.residuals)
        spanned = basis @ (ridge.weights[:, None] * ridge.span)
        precisions = basis**2 @ ridge.weights**2 - np.square(spanned).sum(axis=1)
        slopes = common_slope + own_slopes + ridge.ratio / dim * alpha @ linear
        return cls(
            constant=constant / scale,
            slopes=slopes / scale,
            bends=(common_bend + own_bends + skews * slopes) / scale,
            values=values / scale,
            errors=alpha / np.maximum(precisions, 1e-300) / scale,
            noise=ridge.noise / scale**2,
            loss=ridge.loss,
        )


class _Ridge:
    """The fit for one ratio of signal to noise, by weighted least squares on the unshrunk terms.

    The columns of `targets` are the warps of g, of which it takes the likeliest. The rows are in the
    eigenvectors of the calls' covariance, in which row i has the variance noise·(1 + ratio·spectrumᵢ).
    """

    def __init__(self, ratio: float, spectrum: Array, unshrunk: Array, targets: Array) -> None:
        self.ratio, self.weights = ratio, 1 / np.sqrt(1 + ratio * np.maximum(spectrum, 0))
        self.span, triangle = np.linalg.qr(self.weights[:, None] * unshrunk)
        weighted, spare = self.weights[:, None] * targets, len(unshrunk) - unshrunk.shape[1]
        along = self.span.T @ weighted
        residuals = weighted - self.span @ along
        noises = np.square(residuals).sum(axis=0) / spare + 1e-16
        losses = spare / 2 * np.log(noises) + WARP_PENALTY * (np.arange(len(noises)) > 0)
        self.warp = int(losses.argmin())
        self.residuals, self.noise = residuals[:, self.warp], float(noises[self.warp])
        self.sizes = np.linalg.solve(triangle, along[:, self.warp])
        self.loss = losses[self.warp] - np.log(self.weights).sum() + np.log(np.abs(np.diag(triangle))).sum()

    def standing_out(self, terms: Array) -> list[int]:
        """Return the terms that explain more than chance would among so many, and half as much as any."""
        whole = np.einsum("ij,ij,i->j", terms, terms, self.weights**2)
        new = whole - np.square((self.weights * self.span.T) @ terms).sum(axis=0)
        gains = ((self.weights * self.residuals) @ terms) ** 2 / self.noise / np.maximum(new, 1e-6 * whole)
        best = np.argsort(-gains)
        # If a sum stands out, only the best term is added, since the sum may account for the single ones.
        chosen = best[gains[best] > max(2 * math.log(len(gains)) + 2, gains.max() / 2)]
        return (chosen[:1] if (chosen < 3).any() else chosen).tolist()
