"""β as a surrogate predicts it, smooth in the parameters, so that an optimiser can follow it.

g is predicted on one weighted sample, which lies about the quantile of g that the wanted β stands for. That
quantile over its slope says by how much β is missed. Unlike pf, it is well defined however far off that is.
"""

from collections.abc import Callable

import numpy as np
import scipy

from wavis_plugins.geometry.modes import find_modes
from wavis_plugins.geometry.normal import IsotropicNormal, Mixture, standard_normal_logpdf
from wavis_plugins.host.contracts import Array

Function = Callable[[Array], Array]

# The quantile and its slope are fitted over this much of β to each side.
WINDOW = 0.35
WIDE_SHARE, WIDE_SCALE = 0.1, 1.8
# Each step of the search for the quantile keeps at least this share of the sample.
KEPT_SHARE, MOST_STEPS = 0.08, 6
# A miss by more than about this is only known to be large.
FAR_MISS = 4.0


class PredictedBeta:
    def __init__(self, dim: int, beta: float, rng: np.random.Generator) -> None:
        self.beta, self._rng = beta, rng
        self._density = Mixture([IsotropicNormal(np.zeros(dim), WIDE_SCALE)], [1], dim)

    def recentre(self, g: Function, likelihood: Function | None, size: int) -> None:
        """Move the sample to the quantile of this g. With evidence, `likelihood` has a mean of 1."""
        dim, pf = self._density.dim, scipy.special.ndtr(-self.beta)
        for _ in range(MOST_STEPS):
            self._draw(likelihood, min(size, 1024))
            order = np.argsort(g(self._u), kind="stable")
            reached = int(np.searchsorted(np.cumsum(self._weights[order]), pf)) + 1
            worst = order[: max(reached, int(KEPT_SHARE * len(order)))]
            modes = find_modes(self._u[worst], self._weights[worst] / self._weights[worst].sum(), None)
            shares = np.sqrt([mode.share for mode in modes])
            parts = [
                *(IsotropicNormal(mode.centre) for mode in modes),
                IsotropicNormal(np.zeros(dim), WIDE_SCALE),
            ]
            self._density = Mixture(parts, [*(1 - WIDE_SHARE) * shares / shares.sum(), WIDE_SHARE], dim)
            if reached > 2 * KEPT_SHARE * len(order):
                break
        self._draw(likelihood, size)

    def _draw(self, likelihood: Function | None, size: int) -> None:
        u = self._u = self._density.even_rvs(size=size, random_state=self._rng)
        self._weights = np.exp(standard_normal_logpdf(u) - self._density.logpdf(u)) / size
        self._weights = self._weights * (likelihood(u) if likelihood else 1) + 1e-300

    def __call__(self, g: Function) -> float:
        values = g(self._u)
        order = np.argsort(values, kind="stable")
        below = np.cumsum(self._weights[order]) - self._weights[order] / 2
        levels = scipy.special.ndtri(np.clip(below, 1e-300, 1 - 1e-9)) + self.beta
        nearness = np.exp(-np.minimum((2 * levels / WINDOW) ** 2, 30) / 2)
        terms = np.vander(np.clip(levels, -4 * WINDOW, 4 * WINDOW), 3, increasing=True)
        quantile, slope, _ = np.linalg.lstsq(terms * nearness[:, None], values[order] * nearness)[0]
        miss = quantile / max(slope, 1e-6 * abs(quantile), 1e-300)
        return self.beta + FAR_MISS * float(np.arcsinh(miss / FAR_MISS))
