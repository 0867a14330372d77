"""From probabilities at a few thresholds to a quantile. A score is Φ⁻¹ of the probability of lying below."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import scipy

from wavis_plugins.estimation.probability import Probability
from wavis_plugins.geometry.levels import Level
from wavis_plugins.host.contracts import Array

LEVEL_SHARE = 0.1
# Of the span of the thresholds. A quantile further beyond them than this is only a guess.
FURTHEST_EXTRAPOLATION = 1.0


class Quantile(NamedTuple):
    value: float = math.nan
    interval: tuple[float, float] = (math.nan, math.nan)
    reason: str = ""
    """Why there is none."""


def rough_thresholds(
    response: Callable[[Array], Array], dim: int, scores: Array, draws: int, rng: np.random.Generator
) -> Array:
    """By subset simulation into each tail, with so many draws a level."""
    u = rng.standard_normal((draws, dim))
    first, thresholds = response(u), np.empty(scores.shape)
    for side, is_own in (1, scores < 0), (-1, scores >= 0):
        level, tails = Level.first(u, side * first), scipy.special.ndtr(-np.abs(scores))
        for depth in range(math.ceil(math.log(tails[is_own].min(initial=1), LEVEL_SHARE))):
            if depth:
                lowest = float(np.quantile(level.g, LEVEL_SHARE))
                level = level.next(lowest, lambda moved, side=side: side * response(moved), draws, rng)  # type: ignore[misc]
            is_within = is_own & (tails <= level.probability)
            thresholds[is_within] = side * np.quantile(level.g, tails[is_within] / level.probability)
    return thresholds


def inverted(below: Mapping[float, Probability], score: float, failed_checks: Sequence[str]) -> Quantile:
    """The threshold with this score, by linear interpolation of the estimates and their intervals' ends."""
    thresholds = np.array(sorted(below))
    scores = scipy.special.ndtri(np.reshape([[below[t].pf, *below[t].ends] for t in thresholds], (-1, 3))).T
    if len(thresholds) < 2 or not np.isfinite(scores[0]).all() or scores[0, -1] <= scores[0, 0]:
        unclear = (
            "the response is constant there, or has no value, or the calls are too few. Raise the budget, "
            "or ask for another p."
        )
        return Quantile(reason=next(iter(failed_checks), unclear))
    span, slope = np.ptp(thresholds), (scores[0, -1] - scores[0, 0]) / np.ptp(thresholds)

    def crossing(own: Array, wanted: float) -> float:
        rising = np.maximum.accumulate(np.clip(own, -40, 40))
        return float(
            np.interp(wanted, rising, thresholds) + (wanted - np.clip(wanted, rising[0], rising[-1])) / slope
        )

    value = crossing(scores[0], score)
    if abs(value - np.clip(value, thresholds[0], thresholds[-1])) > FURTHEST_EXTRAPOLATION * span:
        return Quantile(reason="it lies far from where the first calls put it. Raise the budget.")
    # The bend that the straight lines leave out, by the remainder of linear interpolation.
    bend = (
        abs(np.diff(np.diff(scores[0]) / np.diff(thresholds)).sum()) / span
        if len(thresholds) > 2
        else slope / span
    )
    error = bend * np.sort(np.abs(value - thresholds))[:2].prod()
    return Quantile(value, (crossing(scores[2], score - error), crossing(scores[1], score + error)))
