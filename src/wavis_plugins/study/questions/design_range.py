"""Refusing a design whose range holds no single value at which β meets the target."""

import math
from dataclasses import dataclass
from typing import NoReturn

from wavis_plugins.errors import StudyError, listed
from wavis_plugins.estimation.probability import Probability
from wavis_plugins.estimation.profile import FAR_BETA, ROUGHNESS, Profile, beta_of
from wavis_plugins.study.idle_variables import CURE
from wavis_plugins.variables.parameter import REACH, Parameter

# A β this near to the target is on it.
ON_TARGET = 0.02


def misses(interval: tuple[float, float], target: float) -> bool:
    """Whether an interval of pf leaves out the target β."""
    return not beta_of(interval[1]) - ON_TARGET <= target <= beta_of(interval[0]) + ON_TARGET


@dataclass(frozen=True)
class DesignRange:
    name: str
    parameter: Parameter
    profile: Profile

    def require_one_pass(self) -> None:
        if len(brackets := self.profile.brackets()) > 1:
            near = listed(f"{self.parameter.at(self.profile.guess(*bracket)):.3g}" for bracket in brackets)
            raise StudyError(
                f"vary: pf is not monotonic over the range of {self.name}: beta passes the target of "
                f"{self.profile.target:g} more than once, near {near}. Narrow the range to one of these, or "
                "look at the whole of it with a curve"
            )

    def require_target(self, coordinate: float, point: Probability) -> None:
        """Where the search has found no pass or has stopped at an end, the calls there decide."""
        profile = self.profile
        leads_out = (profile.target - beta_of(point.pf)) * profile.slope(coordinate) * coordinate > 0
        is_stuck = leads_out if abs(coordinate) == REACH else not profile.brackets()
        if is_stuck and misses(point.ends, profile.target):
            profile.betas[coordinate] = beta_of(point.pf)
            self.refuse()

    def refuse(self, *, is_level: bool = False) -> NoReturn:
        if min(self.profile.betas.values()) == FAR_BETA:
            raise StudyError(
                f"vary: no failure was found in the range of {self.name}. Check that g <= 0 can happen, "
                "then move the range or raise the budget"
            )
        advice = (
            f"beta levels off, so a failure mode that {self.name} does not help governs"
            if is_level
            else self._advice()
        )
        raise StudyError(
            f"vary: the target beta of {self.profile.target:g} is outside the range. "
            f"beta is {self._at(-REACH)}, and {self._at(REACH)}. {advice}"
        )

    def _at(self, coordinate: float) -> str:
        beta = self.profile.betas[coordinate]
        shown = {FAR_BETA: "too high to find", -FAR_BETA: "far below 0"}.get(beta, f"about {beta:.2f}")
        return f"{shown} at {self.name} = {self.parameter.at(coordinate):.4g}"

    def _advice(self) -> str:
        betas, target, turn = self.profile.betas, self.profile.target, self.profile.turning_point(math.inf)
        first, last = betas[-REACH], betas[REACH]
        if turn is not None and abs(betas[turn] - target) < min(abs(first - target), abs(last - target)):
            return f"pf is not monotonic: beta turns back at {self._at(turn)}, so no wider range will help"
        if first == last == -FAR_BETA:
            return "Check the sign of g: failure is g <= 0"
        if abs(last - first) < ROUGHNESS / 2:
            return f"It hardly depends on {self.name}. {CURE.removesuffix('.')}"
        side = "higher" if (last > first) == (target > last) else "lower"
        return "The whole range meets the target. " * (min(first, last) > target) + f"Try {side} values"
