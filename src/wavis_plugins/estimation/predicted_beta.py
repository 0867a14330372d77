"""β as a surrogate predicts it, smooth in the design parameters so that an optimiser can follow it.

Let q(β) be the quantile of g at the probability Φ(−β). A design has the index β exactly if q(β) = 0, and
otherwise it exceeds that index by about Δβ = q / |∂q/∂β|. Unlike pf, this is well defined however large the
miss is. g is predicted on one fixed, weighted sample that lies about the quantile.
"""

from collections.abc import Callable

import numpy as np
import scipy

from wavis_plugins.estimation.tuning import TUNING
from wavis_plugins.geometry.modes import find_modes
from wavis_plugins.geometry.normal import IsotropicNormal, Mixture, standard_normal_logpdf
from wavis_plugins.geometry.wide_draws import FEW_DIMENSIONS
from wavis_plugins.host.contracts import Array

Function = Callable[[Array], Array]

# The sample is moved at most so many times, on so many draws. Each move gains about 1.5 in β.
MOST_MOVES, DRAWS_PER_MOVE = 6, 1024
# A larger Δβ than about this is only known to be large, and is compressed.
FAR_MISS = 4.0


class PredictedBeta:
    """Predicts the index of any g, most accurately where that index is near `beta`."""

    def __init__(self, dim: int, beta: float, rng: np.random.Generator) -> None:
        self.beta, self._rng = beta, rng
        # In many dimensions, the weights of a much wider normal would all go to one point.
        std = 1 + (TUNING.wide_std - 1) * min(FEW_DIMENSIONS / dim, 1)
        self._wide = IsotropicNormal(np.zeros(dim), std)
        self._density = Mixture([self._wide], [1], dim)

    def recentre(self, g: Function, likelihood: Function | None, size: int) -> None:
        """Move the sample to the quantile of this g, as the cross-entropy method does, and draw it afresh.

        With evidence, `likelihood` weights the points, and has a mean of 1.
        """
        # In many dimensions the mean of the elite is mostly noise, so a plane that is fitted to g gives its
        # direction. Evidence may move the sample in another direction than g does.
        fitted_g = g if self._density.dim > FEW_DIMENSIONS and likelihood is None else None
        for _ in range(MOST_MOVES):
            self._draw(likelihood, min(size, DRAWS_PER_MOVE))
            order = np.argsort(g(self._u), kind="stable")
            below = int(np.searchsorted(np.cumsum(self._weights[order]), scipy.special.ndtr(-self.beta))) + 1
            elite = order[: max(below, int(TUNING.elite_share * len(order)))]
            modes = find_modes(
                self._u[elite], self._weights[elite] / self._weights[elite].sum(), None, fitted_g
            )
            evened = np.sqrt([mode.share for mode in modes])
            parts = [*(IsotropicNormal(mode.centre) for mode in modes), self._wide]
            shares = [*(1 - TUNING.wide_share) * evened / evened.sum(), TUNING.wide_share]
            self._density = Mixture(parts, shares, self._density.dim)
            if below > 2 * TUNING.elite_share * len(order):
                break
        self._draw(likelihood, size)

    def _draw(self, likelihood: Function | None, size: int) -> None:
        u = self._u = self._density.even_rvs(size=size, random_state=self._rng)
        weights = np.exp(standard_normal_logpdf(u) - self._density.logpdf(u)) / size
        self._weights = weights * (likelihood(u) if likelihood else 1) + 1e-300

    def __call__(self, g: Function) -> float:
        """Return β + Δβ, from a parabola that is fitted to the sorted values of g near the quantile."""
        values, window = g(self._u), TUNING.beta_window
        order = np.argsort(values, kind="stable")
        below = np.cumsum(self._weights[order]) - self._weights[order] / 2
        offsets = scipy.special.ndtri(np.clip(below, 1e-300, 1 - 1e-9)) + self.beta
        nearness = np.exp(-np.minimum((2 * offsets / window) ** 2, 30) / 2)
        terms = np.vander(np.clip(offsets, -4 * window, 4 * window), 3, increasing=True)
        quantile, slope, _ = np.linalg.lstsq(terms * nearness[:, None], values[order] * nearness)[0]
        miss = quantile / max(slope, 1e-6 * abs(quantile), 1e-300)
        return self.beta + FAR_MISS * float(np.arcsinh(miss / FAR_MISS))
