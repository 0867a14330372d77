"""The surrogate of one component: a smooth process, pieces with a process on top, or a classifier."""

from typing import Self

import numpy as np
import scipy

from wavis_plugins.builtin.surrogates.classifier import Classifier
from wavis_plugins.builtin.surrogates.discontinuity import Discontinuities
from wavis_plugins.builtin.surrogates.pieces import Pieces, best_pieces
from wavis_plugins.builtin.surrogates.posterior import Posterior
from wavis_plugins.builtin.surrogates.regression import FINE_ENOUGH, RETRY_GROWTH, ROUGH, Regression
from wavis_plugins.builtin.surrogates.smooth import Smooth
from wavis_plugins.host.contracts import Array, Indices

# The work of a fit grows with the cube of its calls, so it keeps the first of them and the latest.
MOST_CALLS = 450
MOST_VARIABLES_FOR_PIECES = 12
# Pieces that only roughly fit go wild between the calls, so they must cut the smooth misfit to this share.
PROMISING = 0.35
# Pieces are kept without a new search while their misfit grows by less than this factor.
STILL_FITTING = 1.5
# Pieces with a larger misfit than this may be the wrong ones, so the search goes on.
ROUGH_PIECES = 0.01
# The signs alone are tried once the values foresee this little of the signs of calls that are this clear.
# A g of exactly 0 is a plateau, and as clear.
LEAST_SIGN_LOSS, CLEAR_VALUE = 3.0, 0.1
# No one call's sign counts for more than this loss.
LARGEST_SIGN_LOSS = 6.0
# The values place the boundary more finely where they work, so the signs must cut their loss to this share.
SIGNS_BETTER = 0.7


class Component:
    """Fitted to g in units of its typical size. Its mean is of a warped g; a classifier's has g's sign.

    One that `needs_values` is a classifier only where g has but two values.
    """

    process: Regression | Classifier

    def __init__(
        self, u: Array, g: Array, previous: Self | None = None, *, needs_values: bool = False
    ) -> None:
        self._smooth: Smooth | None = previous._smooth if previous else None
        self._leftover: Regression | None = previous._leftover if previous else None
        self._classifier: Classifier | None = previous._classifier if previous else None
        self._next_search: float = previous._next_search if previous else 0
        self._next_signs: float = previous._next_signs if previous else 0
        self._pieces: Pieces | None = None
        signs = np.where(g > 0, 1.0, -1.0)
        if len(np.unique(g)) == 2 == len(np.unique(signs)) < len(g):
            self.process = self._classifier = Classifier(u, signs, self._classifier)
            return
        self.process = regression = self._regression(u, g, previous._pieces if previous else None)
        if needs_values or self._pieces or not np.ptp(signs) or len(g) < self._next_signs:
            return
        losses = sign_losses(signs * regression.left_out_scores)
        if losses[(np.abs(g) > CLEAR_VALUE) | (g == 0)].sum() > LEAST_SIGN_LOSS:
            self._classifier = Classifier(u, signs, self._classifier)
            share = sign_losses(signs * self._classifier.left_out_scores).sum() / losses.sum()
            # Values that have misled are sure of themselves all the same, so they must win their place back.
            if share < (1 if previous and previous.process is previous._classifier else SIGNS_BETTER):
                self.process = self._classifier
            elif share > 1:
                self._next_signs = RETRY_GROWTH * len(g)

    def _regression(self, u: Array, g: Array, known: Pieces | None) -> Regression:
        pieces = known and known.refitted(u, g)
        is_due = len(g) >= self._next_search and bool(pieces and pieces.misfit > ROUGH_PIECES)
        if known and pieces and pieces.misfit < STILL_FITTING * known.misfit and not is_due:
            self._pieces = pieces
            return self._fit_leftover(u, g, pieces)
        self._smooth = Smooth(u, g, self._smooth)
        smooth = self._smooth.process
        if u.shape[1] > MOST_VARIABLES_FOR_PIECES or smooth.misfit < FINE_ENOUGH:
            return smooth
        if not known and len(g) < self._next_search:
            return smooth
        self._next_search = RETRY_GROWTH * len(g)
        pieces = best_pieces(u, g, known)
        if pieces and pieces.misfit < PROMISING * smooth.misfit:
            leftover = self._fit_leftover(u, g, pieces)
            if leftover.loss + pieces.penalty < smooth.loss:
                self._pieces = pieces
                return leftover
        elif known:
            self._next_search = 0
        return smooth

    def _fit_leftover(self, u: Array, g: Array, pieces: Pieces) -> Regression:
        self._leftover = Regression(u, g, pieces.residuals[None], np.zeros(1), self._leftover)
        return self._leftover

    @property
    def _in_use(self) -> Smooth | Posterior:
        return self._smooth if self._smooth and self._smooth.process is self.process else self.process

    @property
    def left_out_scores(self) -> Array:
        """For each call, the mean over the deviation that the others give."""
        return self.process.left_out_scores

    @property
    def warp(self) -> int:
        """The row of `warps(g)` that it predicts."""
        return self.process.warp if isinstance(self.process, Regression) else 0

    def discontinuities(self) -> list[tuple[int, float, float]]:
        derived = self._in_use.derived if isinstance(self._in_use, Smooth) else None
        return [(s.axis, s.low, s.high) for s in derived.each] if isinstance(derived, Discontinuities) else []

    @property
    def is_rough(self) -> bool:
        return isinstance(self.process, Classifier) or self.process.misfit > ROUGH

    @property
    def is_provisional(self) -> bool:
        """A ridge that does not fit finely may have explained away the few signs of a second mode."""
        is_fine = isinstance(self.process, Regression) and self.process.misfit < FINE_ENOUGH
        return self.is_rough or (bool(self.process.covariance.ridges.size) and not is_fine)

    def predict(self, u: Array) -> tuple[Array, Array]:
        mean, deviation = self._in_use.predict(u)
        return self._pieces.added_to(u, mean, deviation) if self._pieces else (mean, deviation)

    def correlations(self, u: Array) -> Array:
        """Between the errors at the points."""
        return self._in_use.correlations(u)


def within_limit(rows: Indices) -> Indices:
    first = MOST_CALLS // 2
    return rows if len(rows) <= MOST_CALLS else np.concatenate([rows[:first], rows[first - MOST_CALLS :]])


def sign_losses(scores: Array) -> Array:
    """From scores that are positive where the sign was foreseen."""
    return np.minimum(-scipy.special.log_ndtr(scores), LARGEST_SIGN_LOSS)
