"""A response's quantile, from the probabilities that it lies below a few thresholds.

The score of a threshold t is Φ⁻¹(P(response < t)). It is nearly linear in t, and so is interpolated.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import scipy

from wavis_plugins.estimation.probability import Probability
from wavis_plugins.geometry.levels import SubsetLevel
from wavis_plugins.host.contracts import Array
from wavis_plugins.host.notices import Rejection

# Each level of subset simulation keeps this share of the last, as is usual.
LEVEL_SHARE = 0.1
# A plateau's edge is left out if a threshold is nearer to it than this share of the thresholds' range.
NEAREST_EDGE = 0.1
UNCLEAR = Rejection(
    "no-quantile",
    "the response has no value there, or the calls are too few. Raise the budget, or ask for another p.",
)
MISPLACED = Rejection("no-quantile", "it lies far from where the first calls put it. Raise the budget.")


class Quantile(NamedTuple):
    """A quantile with its interval, or the `reason` why there is none."""

    value: float = math.nan
    interval: tuple[float, float] = (math.nan, math.nan)
    reason: Rejection | None = None


def rough_thresholds(
    response: Callable[[Array], Array], dim: int, scores: Array, draws: int, rng: np.random.Generator
) -> Array:
    """Find the thresholds with these scores by subset simulation into each tail, with `draws` a level."""
    u = rng.standard_normal((draws, dim))
    first, tails, thresholds = response(u), scipy.special.ndtr(-np.abs(scores)), np.empty(scores.shape)
    for sign, is_in_tail in (1, scores < 0), (-1, scores >= 0):

        def signed(moved: Array, sign: int = sign) -> Array:
            return sign * response(moved)

        level = SubsetLevel.first(u, sign * first)
        for depth in range(math.ceil(math.log(tails[is_in_tail].min(initial=1), LEVEL_SHARE))):
            if depth:
                level = level.next_level(float(np.quantile(level.g, LEVEL_SHARE)), signed, draws, rng)
            is_within = is_in_tail & (tails <= level.probability)
            thresholds[is_within] = sign * np.quantile(level.g, tails[is_within] / level.probability)
    return thresholds


def quantile_from_probabilities(
    below: Mapping[float, Probability], score: float, failed_checks: Sequence[Rejection]
) -> Quantile:
    """Return the quantile with this score. `below` has the probability of lying below each threshold.

    Two thresholds that are neighbouring floats mark a plateau: a value that has a probability of its own.
    """
    plateau = min((t for t in below if math.nextafter(t, math.inf) in below), default=None)
    if plateau is None:
        return _interpolated(below, score, failed_checks)
    p, end = float(scipy.special.ndtr(score)), math.nextafter(plateau, math.inf)
    if below[plateau].pf <= p <= below[end].pf:
        return _on_a_plateau(below, plateau, p)
    # Only the thresholds on the quantile's side of the plateau count.
    is_above = p > below[end].pf
    beyond = {t: own for t, own in below.items() if (t > end if is_above else t < plateau)}
    edge, distances = end if is_above else plateau, [abs(t - plateau) for t in beyond]
    # An edge is estimated only roughly, which would show as a sharp bend beside a threshold close by.
    if min(distances, default=0) >= NEAREST_EDGE * max(distances, default=0):
        beyond[edge] = below[edge]
    found = quantile_from_probabilities(beyond, score, failed_checks)
    keep_to_side = np.maximum if is_above else np.minimum
    value, low, high = (keep_to_side([found.value, *found.interval], plateau) + 0).tolist()  # −0 + 0 is 0.
    return Quantile(value, (low, high), found.reason)


def _interpolated(below: Mapping[float, Probability], score: float, checks: Sequence[Rejection]) -> Quantile:
    """Interpolate linearly in the scores of the estimates, and in those of their intervals' ends."""
    thresholds = np.array(sorted(below))
    estimates = np.reshape([[below[t].pf, *below[t].ends] for t in thresholds], (-1, 3))
    scores, lower_scores, upper_scores = scipy.special.ndtri(estimates).T
    if len(thresholds) < 2 or not np.isfinite(scores).all() or scores[-1] <= scores[0]:
        return Quantile(reason=checks[0] if checks else UNCLEAR)
    span = np.ptp(thresholds)
    slope = (scores[-1] - scores[0]) / span

    def crossing(own: Array, wanted: float) -> float:
        rising = np.maximum.accumulate(np.clip(own, -40, 40))
        extrapolated = (wanted - np.clip(wanted, rising[0], rising[-1])) / slope
        return float(np.interp(wanted, rising, thresholds) + extrapolated)

    value = crossing(scores, score)
    # Further beyond the thresholds than their own range, a quantile is only a guess.
    if not thresholds[0] - span <= value <= thresholds[-1] + span:
        return Quantile(reason=MISPLACED)
    # Linear interpolation errs by bend·|t − t₁|·|t − t₂|, where t₁ and t₂ are the nearest thresholds. With
    # only two thresholds the bend is unknown, and the slope is taken to change by its own size.
    slopes = np.diff(scores) / np.diff(thresholds)
    bend = (abs(slopes[-1] - slopes[0]) if len(thresholds) > 2 else slope) / span
    error = bend * np.sort(np.abs(value - thresholds))[:2].prod()
    return Quantile(value, (crossing(upper_scores, score - error), crossing(lower_scores, score + error)))


def _on_a_plateau(below: Mapping[float, Probability], value: float, p: float) -> Quantile:
    """Return the plateau's value, with an interval between the nearest thresholds that surely enclose p."""
    lower = [t for t, own in below.items() if t <= value and not own.ends[1] > p]
    upper = [t for t, own in below.items() if t > value and not own.ends[0] < p]
    if not lower or not upper:
        return Quantile(reason=UNCLEAR)
    return Quantile(value + 0, (max(lower) + 0, math.nextafter(min(upper), -math.inf)))
