"""Rough values of β along a design parameter's range, and where they meet a target."""

from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np
import scipy

# Beyond this value either way, β is only known to be far off.
FAR_BETA = 7.0
# Rough values of β that differ by less than this may be equal.
ROUGHNESS = 0.4
# So many steps of Brent's method narrow a range to about seven digits, even if they only bisect it.
MOST_STEPS = 20


def beta_of(pf: float) -> float:
    """Return β = −Φ⁻¹(pf), within ±FAR_BETA. A probability that was not found counts as very small."""
    return float(np.clip(-scipy.special.ndtri(np.clip(np.nan_to_num(pf), 0, 1)), -FAR_BETA, FAR_BETA))


@dataclass
class Profile:
    """The `target` β, and the rough β at each coordinate of the parameter that has been tried."""

    target: float
    betas: dict[float, float] = field(default_factory=dict)

    @property
    def points(self) -> list[tuple[float, float]]:
        """The pairs of coordinate and β, in order."""
        return sorted(self.betas.items())

    @property
    def nearest(self) -> float:
        """The coordinate whose β is nearest to the target."""
        return min(self.betas, key=lambda coordinate: abs(self.betas[coordinate] - self.target))

    def brackets(self) -> list[tuple[float, float]]:
        """Return each pair of neighbouring coordinates between which β crosses the target.

        A further crossing counts only if β has left the target by more than its roughness since the last.
        """
        found: list[tuple[float, float]] = []
        furthest = np.inf
        for (low, before), (high, after) in pairwise(self.points):
            furthest = max(furthest, abs(before - self.target))
            if (before > self.target) != (after > self.target):
                if furthest > ROUGHNESS / 2:
                    found.append((low, high))
                furthest = 0
        return found

    def guess(self, low: float, high: float) -> float:
        """Interpolate linearly to the target, or take the middle if an end is only known to be far off."""
        before, after = self.betas[low], self.betas[high]
        share = 0.5 if FAR_BETA in (abs(before), abs(after)) else (self.target - before) / (after - before)
        return low + (high - low) * share

    def narrow(self, low: float, high: float, beta: Callable[[float], float]) -> float:
        """Find a coordinate in a bracket whose β is roughly the target, and keep each β that is tried."""

        def miss(coordinate: float) -> float:
            if coordinate not in self.betas:
                self.betas[coordinate] = beta(coordinate)
            difference = self.betas[coordinate] - self.target
            return difference if abs(difference) > ROUGHNESS / 2 else 0.0

        return scipy.optimize.brentq(miss, low, high, maxiter=MOST_STEPS, disp=False)

    def slope(self, coordinate: float) -> float:
        """Return the slope of β between the nearest points on each side that clearly differ."""
        points = self.points
        secants = [
            (high - low, (after - before) / (high - low))
            for low, before in points
            for high, after in points
            if low <= coordinate <= high and abs(after - before) > 2 * ROUGHNESS
        ]
        (low, before), (high, after) = points[0], points[-1]
        return min(secants)[1] if secants else (after - before) / (high - low)

    def turning_point(self, reach: float) -> float | None:
        """Return a coordinate where β has a clear peak or dip, among values within `reach` of the target."""
        coordinates, betas = np.transpose(self.points)
        betas = np.clip(betas, self.target - reach, self.target + reach)
        for signed in betas, -betas:
            lowest_before, lowest_after = np.minimum.accumulate(signed), np.minimum.accumulate(signed[::-1])
            heights = signed - np.maximum(lowest_before, lowest_after[::-1])
            if heights.max() > ROUGHNESS:
                return float(coordinates[heights.argmax()])
        return None
