"""The surrogate of one component: a smooth process, pieces with a process on top, or a classifier."""

from typing import Self

import numpy as np
import scipy

from wavis_plugins.builtin.surrogates.classifier import Classifier
from wavis_plugins.builtin.surrogates.pieces import Pieces, best_pieces
from wavis_plugins.builtin.surrogates.posterior import Posterior
from wavis_plugins.builtin.surrogates.regression import ROUGH, Regression
from wavis_plugins.builtin.surrogates.switch import Switch, Switches
from wavis_plugins.builtin.surrogates.warps import warps
from wavis_plugins.builtin.surrogates.weakest_link import WeakestLink
from wavis_plugins.host.contracts import Array

MOST_VARIABLES_FOR_PIECES = 12
# A smooth process whose misfit is below this, in units of the typical g, has no kink worth looking for.
SMOOTH_ENOUGH = 0.004
# Pieces that only roughly fit go wild between the calls, so they must cut the smooth misfit to this share.
PROMISING = 0.35
# Pieces are kept without a new search while their misfit grows by less than this factor.
STILL_FITTING = 1.5
# Pieces with a larger misfit than this may be the wrong ones, so the search goes on.
ROUGH_PIECES = 0.01
# Otherwise the next search waits until the calls have grown by this factor.
SEARCH_GROWTH = 1.25
# A further input is weighed against none again when the calls have grown by this factor.
FEATURE_GROWTH = 1.4
# The signs alone are tried once the values foresee this little of the signs of calls that are this clear.
# A g of exactly 0 is a plateau, and as clear.
LEAST_SIGN_LOSS, CLEAR_VALUE = 3.0, 0.1
# No one call's sign counts for more than this loss.
LARGEST_SIGN_LOSS = 6.0
# The values place the boundary more finely where they work, so the signs must cut their loss to this share.
SIGNS_BETTER = 0.7


class Component:
    """Fitted to g in units of its typical size. Only the sign of its mean is that of g."""

    process: Posterior
    left_out_scores: Array
    _feature: Switches | WeakestLink | None = None

    def __init__(self, u: Array, g: Array, previous: Self | None = None) -> None:
        self._smooth: Regression | None = previous._smooth if previous else None
        self._leftover: Regression | None = previous._leftover if previous else None
        self._classifier: Classifier | None = previous._classifier if previous else None
        self._next_search: float = previous._next_search if previous else 0
        self._pieces: Pieces | None = None
        self._feature = previous._feature if previous else None
        self._featured: Regression | None = previous._featured if previous else None
        self._next_signs: float = previous._next_signs if previous else 0
        self._next_feature: float = previous._next_feature if previous else 0
        signs = np.where(g > 0, 1.0, -1.0)
        if len(np.unique(g)) == 2 == len(np.unique(signs)) < len(g):
            self._feature = None
            self.process = self._classifier = Classifier(u, signs, self._classifier)
            self.left_out_scores = self._classifier.left_out_scores
            return
        self.process = regression = self._regression(u, g, previous._pieces if previous else None)
        self.left_out_scores = regression.left_out_scores
        if self._pieces or not np.ptp(signs):
            return
        losses = sign_losses(signs * regression.left_out_scores)
        is_due = len(g) >= self._next_signs
        if is_due and losses[(np.abs(g) > CLEAR_VALUE) | (g == 0)].sum() > LEAST_SIGN_LOSS:
            self._classifier = Classifier(u, signs, self._classifier)
            scores = self._classifier.left_out_scores
            if sign_losses(signs * scores).sum() < SIGNS_BETTER * losses.sum():
                self.process, self._feature, self.left_out_scores = self._classifier, None, scores
            elif sign_losses(signs * scores).sum() > losses.sum():
                self._next_signs = FEATURE_GROWTH * len(g)

    def _regression(self, u: Array, g: Array, known: Pieces | None) -> Regression:
        pieces = known and known.refitted(u, g)
        is_due = len(g) >= self._next_search and bool(pieces and pieces.misfit > ROUGH_PIECES)
        if known and pieces and pieces.misfit < STILL_FITTING * known.misfit and not is_due:
            self._pieces = pieces
            return self._fit_leftover(u, g, pieces)
        smooth = self._with_feature(u, g)
        if u.shape[1] > MOST_VARIABLES_FOR_PIECES or smooth.misfit < SMOOTH_ENOUGH:
            return smooth
        if not known and len(g) < self._next_search:
            return smooth
        self._next_search = SEARCH_GROWTH * len(g)
        pieces = best_pieces(u, g, known)
        if pieces and pieces.misfit < PROMISING * smooth.misfit:
            leftover = self._fit_leftover(u, g, pieces)
            if leftover.loss + pieces.penalty < smooth.loss:
                self._pieces, self._feature = pieces, None
                return leftover
        elif known:
            self._next_search = 0
        return smooth

    def _with_feature(self, u: Array, g: Array) -> Regression:
        """The smooth process, on the variables and on one more input if that pays."""
        known, is_due = self._feature, len(g) >= self._next_feature
        smooth = None
        if not known or is_due:
            smooth = self._smooth = Regression(u, g, *warps(g), self._smooth)
            if smooth.misfit < SMOOTH_ENOUGH or not is_due:
                self._feature = None
                return smooth
        link = known if isinstance(known, WeakestLink) else None
        feature = self._feature = Switches.found(u, g) or WeakestLink.found(u, g, link)
        if feature:
            earlier = self._featured if known and feature.kind == known.kind else None
            featured = self._featured = Regression(feature.added_to(u), g, *warps(g), earlier)
            if smooth:
                self._next_feature = FEATURE_GROWTH * len(g)
            if not smooth or featured.loss + feature.penalty < smooth.loss:
                return featured
        self._feature = None
        self._smooth = smooth or Regression(u, g, *warps(g), self._smooth)
        return self._smooth

    def _fit_leftover(self, u: Array, g: Array, pieces: Pieces) -> Regression:
        self._leftover = Regression(u, g, pieces.residuals[None], np.zeros(1), self._leftover)
        return self._leftover

    def predict(self, u: Array) -> tuple[Array, Array]:
        mean, deviation = self._feature.predict(self.process, u) if self._feature else self.process.predict(u)
        return self._pieces.added_to(u, mean, deviation) if self._pieces else (mean, deviation)

    @property
    def switches(self) -> tuple[Switch, ...]:
        return self._feature.each if isinstance(self._feature, Switches) else ()

    @property
    def is_rough(self) -> bool:
        return not isinstance(self.process, Regression) or self.process.misfit > ROUGH

    def correlations(self, u: Array) -> Array:
        """Between the errors at the points."""
        return self.process.correlations(self._feature.added_to(u) if self._feature else u)

    def slope(self, u: Array) -> float:
        """The median length of the mean's gradient at the points."""
        step, dim = 0.01, u.shape[1]
        means = self.predict((u[:, None] + step * np.eye(dim + 1, dim, k=-1)).reshape(-1, dim))[0]
        means = means.reshape(len(u), -1)
        return float(np.median(np.linalg.norm(means - means[:, :1], axis=1))) / step


def sign_losses(scores: Array) -> Array:
    """From scores that are positive where the sign was foreseen."""
    return np.minimum(-scipy.special.log_ndtr(scores), LARGEST_SIGN_LOSS)
