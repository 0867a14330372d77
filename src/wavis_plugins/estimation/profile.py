"""What is roughly known of β along a parameter's range, and where it may meet a target."""

from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np
import scipy

# Beyond this either way, β is only known to be far off.
FAR_BETA = 7.0
# Rough values of β that differ by less than this may be equal.
ROUGHNESS = 0.4
# A guess keeps this share of its bracket from each end, since β may be far from linear.
LEAST_STEP = 0.1
MOST_BISECTIONS = 24


def beta_of(pf: float) -> float:
    """A probability that was not found counts as very small."""
    return float(np.clip(-scipy.special.ndtri(np.clip(np.nan_to_num(pf), 0, 1)), -FAR_BETA, FAR_BETA))


@dataclass
class Profile:
    target: float
    betas: dict[float, float] = field(default_factory=dict)
    """By coordinate."""

    @property
    def points(self) -> list[tuple[float, float]]:
        return sorted(self.betas.items())

    @property
    def nearest(self) -> float:
        """The coordinate whose β is nearest to the target."""
        return min(self.betas, key=lambda coordinate: abs(self.betas[coordinate] - self.target))

    def brackets(self) -> list[tuple[float, float]]:
        """The neighbours between which β passes the target. Passes that only roughness parts are one."""
        found: list[tuple[float, float]] = []
        away = np.inf
        for (low, before), (high, after) in pairwise(self.points):
            away = max(away, abs(before - self.target))
            if (before > self.target) != (after > self.target):
                if away > ROUGHNESS / 2:
                    found.append((low, high))
                away = 0
        return found

    def guess(self, low: float, high: float, least_step: float = 0.0) -> float:
        before, after = self.betas[low], self.betas[high]
        share = 0.5 if max(abs(before), abs(after)) == FAR_BETA else (self.target - before) / (after - before)
        return low + (high - low) * float(np.clip(share, least_step, 1 - least_step))

    def narrow(self, bracket: tuple[float, float], beta: Callable[[float], float], steps: int) -> float:
        """A coordinate in the bracket whose β is roughly the target."""
        low, high = bracket
        for step in range(MOST_BISECTIONS):
            # While an end is only known to be far off, a step tells little, and does not count.
            steps += max(abs(self.betas[low]), abs(self.betas[high])) == FAR_BETA
            if step == steps:
                break
            coordinate = self.guess(low, high, LEAST_STEP)
            self.betas[coordinate] = beta(coordinate)
            if abs(self.betas[coordinate] - self.target) < ROUGHNESS / 2:
                break
            is_below = (self.betas[coordinate] > self.target) == (self.betas[low] > self.target)
            low, high = (coordinate, high) if is_below else (low, coordinate)
        return coordinate

    def slope(self, coordinate: float) -> float:
        """Between the nearest coordinates on each side whose β differ by more than their roughness."""
        points = self.points
        pairs = [
            (high - low, (after - before) / (high - low))
            for low, before in points
            for high, after in points
            if low <= coordinate <= high and abs(after - before) > 2 * ROUGHNESS
        ]
        (low, before), (high, after) = points[0], points[-1]
        return min(pairs)[1] if pairs else (after - before) / (high - low)

    def turning_point(self, reach: float) -> float | None:
        """A coordinate at which β turns back, among the values within `reach` of the target."""
        coordinates, betas = np.transpose(self.points)
        betas = np.clip(betas, self.target - reach, self.target + reach)
        for signed in betas, -betas:
            heights = signed - np.maximum(
                np.minimum.accumulate(signed), np.minimum.accumulate(signed[::-1])[::-1]
            )
            if heights.max() > ROUGHNESS:
                return float(coordinates[heights.argmax()])
        return None
