"""The refusal of a design whose range holds no single value at which β meets the target."""

import math
from dataclasses import dataclass
from typing import NoReturn

from wavis_plugins.errors import StudyError, listed
from wavis_plugins.estimation.probability import Probability
from wavis_plugins.estimation.profile import FAR_BETA, ROUGHNESS, Profile, beta_of
from wavis_plugins.study.idle_variables import CURE
from wavis_plugins.study.remarks import CHECK_THE_SIGN
from wavis_plugins.variables.parameter import REACH, Parameter

# A β that is this near to the target is on it.
ON_TARGET = 0.02


def misses(interval: tuple[float, float], target: float) -> bool:
    """Tell whether an interval of pf leaves out the target β."""
    return not beta_of(interval[1]) - ON_TARGET <= target <= beta_of(interval[0]) + ON_TARGET


@dataclass(kw_only=True)
class DesignRange(Profile):
    """The profile of β over a named parameter, which can tell the user why it has no single root."""

    name: str
    parameter: Parameter

    def require_one_root(self) -> None:
        """Refuse a range in which β crosses the target more than once."""
        if len(brackets := self.brackets()) > 1:
            near = listed(f"{self.parameter.at(self.guess(*bracket)):.3g}" for bracket in brackets)
            raise StudyError(
                f"vary: pf is not monotonic over the range of {self.name}: beta passes the target of "
                f"{self.target:g} more than once, near {near}. Narrow the range to one of these, or "
                "look at the whole of it with a curve"
            )

    def require_target(self, coordinate: float, trial: Probability) -> None:
        """Refuse the range if the search is stuck here, and the trial's calls too miss the target.

        It is stuck at an end if the target lies beyond that, and elsewhere if β never crosses the target.
        """
        leads_out = (self.target - beta_of(trial.pf)) * self.slope(coordinate) * coordinate > 0
        is_stuck = leads_out if abs(coordinate) == REACH else not self.brackets()
        if is_stuck and misses(trial.ends, self.target):
            self.betas[coordinate] = beta_of(trial.pf)
            self.refuse()

    def refuse(self, advice: str = "") -> NoReturn:
        """Raise a `StudyError` that says what β does over the range, and what the user can do."""
        if min(self.betas.values()) == FAR_BETA:
            raise StudyError(
                f"vary: no failure was found in the range of {self.name}. Check that g <= 0 can happen, "
                "then move the range or run the model with a larger budget"
            )
        raise StudyError(
            f"vary: the target beta of {self.target:g} is outside the range. "
            f"beta is {self._described(-REACH)}, and {self._described(REACH)}. {advice or self._advice()}"
        )

    def _described(self, coordinate: float) -> str:
        beta = self.betas[coordinate]
        shown = {FAR_BETA: "too high to find", -FAR_BETA: "far below 0"}.get(beta, f"about {beta:.2f}")
        return f"{shown} at {self.name} = {self.parameter.at(coordinate):.4g}"

    def _advice(self) -> str:
        betas, target, turn = self.betas, self.target, self.turning_point(math.inf)
        first, last = betas[-REACH], betas[REACH]
        if turn is not None and abs(betas[turn] - target) < min(abs(first - target), abs(last - target)):
            where = self._described(turn)
            return f"pf is not monotonic: beta turns back at {where}, so no wider range will help"
        if first == last == -FAR_BETA:
            return CHECK_THE_SIGN
        if abs(last - first) < ROUGHNESS / 2:
            return f"It hardly depends on {self.name}. {CURE}"
        advice = "Try higher values" if (last > first) == (target > last) else "Try lower values"
        return f"The whole range meets the target. {advice}" if min(first, last) > target else advice
