"""From probabilities at a few thresholds to a quantile. A score is Φ⁻¹ of the probability of lying below."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import scipy

from wavis_plugins.estimation.probability import Probability
from wavis_plugins.geometry.levels import SubsetLevel
from wavis_plugins.host.contracts import Array
from wavis_plugins.host.notices import Rejection

LEVEL_SHARE = 0.1
# Of the span of the thresholds. A quantile further beyond them than this is only a guess.
FURTHEST_EXTRAPOLATION = 1.0
# Of that span too. A plateau's edge that is nearer than this to a threshold is left out.
NEAREST_EDGE = 0.1
UNCLEAR = Rejection(
    "no-quantile",
    "the response has no value there, or the calls are too few. Raise the budget, or ask for another p.",
)
MISPLACED = Rejection("no-quantile", "it lies far from where the first calls put it. Raise the budget.")


class Quantile(NamedTuple):
    value: float = math.nan
    interval: tuple[float, float] = (math.nan, math.nan)
    reason: Rejection | None = None
    """Why there is none."""


def rough_thresholds(
    response: Callable[[Array], Array], dim: int, scores: Array, draws: int, rng: np.random.Generator
) -> Array:
    """By subset simulation into each tail, with so many draws a level."""
    u = rng.standard_normal((draws, dim))
    first, thresholds = response(u), np.empty(scores.shape)
    for side, is_own in (1, scores < 0), (-1, scores >= 0):
        level, tails = SubsetLevel.first(u, side * first), scipy.special.ndtr(-np.abs(scores))
        for depth in range(math.ceil(math.log(tails[is_own].min(initial=1), LEVEL_SHARE))):
            if depth:
                lowest = float(np.quantile(level.g, LEVEL_SHARE))
                level = level.next_level(lowest, lambda moved, side=side: side * response(moved), draws, rng)  # type: ignore[misc]
            is_within = is_own & (tails <= level.probability)
            thresholds[is_within] = side * np.quantile(level.g, tails[is_within] / level.probability)
    return thresholds


def quantile_from_probabilities(
    below: Mapping[float, Probability], score: float, failed_checks: Sequence[Rejection]
) -> Quantile:
    """The threshold with this score, by linear interpolation of the estimates and their intervals' ends."""
    p = float(scipy.special.ndtr(score))
    for value in sorted(below):
        if (end := math.nextafter(value, math.inf)) not in below:
            continue
        # The response has a plateau at this value. If p is not on it, only the thresholds on p's side count.
        if below[value].pf <= p <= below[end].pf:
            return _on_a_plateau(below, value, p) or Quantile(reason=UNCLEAR)
        is_above = p > below[end].pf
        beyond = {t: own for t, own in below.items() if (t > end if is_above else t < value)}
        edge, distances = end if is_above else value, [abs(t - value) for t in beyond]
        # An edge is estimated only roughly, which would show as a sharp bend beside a threshold close by.
        if min(distances, default=0) >= NEAREST_EDGE * max(distances, default=0):
            beyond[edge] = below[edge]
        found, keep_clear = (
            quantile_from_probabilities(beyond, score, failed_checks),
            np.maximum if is_above else np.minimum,
        )
        middle, low, high = (keep_clear([found.value, *found.interval], value) + 0).tolist()
        return Quantile(middle, (low, high), found.reason)
    thresholds = np.array(sorted(below))
    scores = scipy.special.ndtri(np.reshape([[below[t].pf, *below[t].ends] for t in thresholds], (-1, 3))).T
    if len(thresholds) < 2 or not np.isfinite(scores[0]).all() or scores[0, -1] <= scores[0, 0]:
        return Quantile(reason=next(iter(failed_checks), UNCLEAR))
    span, slope = np.ptp(thresholds), (scores[0, -1] - scores[0, 0]) / np.ptp(thresholds)

    def crossing(own: Array, wanted: float) -> float:
        rising = np.maximum.accumulate(np.clip(own, -40, 40))
        return float(
            np.interp(wanted, rising, thresholds) + (wanted - np.clip(wanted, rising[0], rising[-1])) / slope
        )

    value = crossing(scores[0], score)
    if abs(value - np.clip(value, thresholds[0], thresholds[-1])) > FURTHEST_EXTRAPOLATION * span:
        return Quantile(reason=MISPLACED)
    # The bend that the straight lines leave out, by the remainder of linear interpolation.
    bend = (
        abs(np.diff(np.diff(scores[0]) / np.diff(thresholds)).sum()) / span
        if len(thresholds) > 2
        else slope / span
    )
    error = bend * np.sort(np.abs(value - thresholds))[:2].prod()
    return Quantile(value, (crossing(scores[2], score - error), crossing(scores[1], score + error)))


def _on_a_plateau(below: Mapping[float, Probability], value: float, p: float) -> Quantile | None:
    """Give the plateau's value, with an interval between the nearest thresholds that surely hold p."""
    lower = [t for t, own in below.items() if t <= value and not own.ends[1] > p]
    upper = [t for t, own in below.items() if t > value and not own.ends[0] < p]
    if not lower or not upper:
        return None
    return Quantile(value + 0, (max(lower) + 0, math.nextafter(min(upper), -math.inf)))
