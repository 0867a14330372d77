"""The default sampler, which chooses a method from what the calls show."""

from dataclasses import replace

import numpy as np

from wavis_plugins.builtin.samplers.kriging import Kriging, fits, handed_on, inputs_of, is_blank
from wavis_plugins.builtin.samplers.plain_draws import PlainDraws
from wavis_plugins.host.contracts import FailureSample, LimitState
from wavis_plugins.host.sections import Aim, Survey

# Kriging is never given up in up to the first so many variables, and never tried in more than the last.
# Above the middle number it is slow, so plain draws first show whether g has a trend to build on.
FEW_VARIABLES, MANY_VARIABLES, MOST_VARIABLES = 20, 120, 300
# A process needs a call for each variable's slope, and some more.
SPARE_CALLS = 8
# Without kriging, the first stage may need nearly all of the budget for those slopes.
TREND_BUDGET_SHARE = 0.85
# Of g's variance: kriging may make up for a trend that leaves this much.
MOST_LEFT_TO_KRIGING = 0.3
# After so many calls beyond one a variable, kriging is given up if one guided call would leave more than
# this c.o.v. in each of the latest fits, since the M stage would refuse its guide.
TRIAL_CALLS, HOPELESS_UNIT_COV, LATEST_FITS = 300, 6, 3


class Auto:
    """`kriging` where a Gaussian process can learn g, and a linear trend where there are too many variables.

    Where neither fits, the M stage is subset simulation.
    """

    budget_share = Kriging.budget_share
    gives_estimate = False

    def budget_share_for(self, dim: int, budget: int) -> float:
        return self.budget_share if _can_krige(dim, self.budget_share * budget) else TREND_BUDGET_SHARE

    def survey(self, limit_state: LimitState, aim: Aim, rng: np.random.Generator) -> Survey | None:
        can_krige = _can_krige(_width(limit_state), limit_state.remaining)
        return Kriging().survey(limit_state, aim, rng) if can_krige else None

    def sample(self, limit_state: LimitState, rng: np.random.Generator) -> FailureSample:
        draws = PlainDraws(limit_state, rng)
        can_krige = _can_krige(_width(limit_state), limit_state.remaining)
        if limit_state.dim > MANY_VARIABLES or not can_krige:
            guide = draws.trial()
            if not (can_krige and guide and draws.may_explain(guide, MOST_LEFT_TO_KRIGING)):
                return draws.by_trend(guide)
        sample = _by_kriging(limit_state, rng)
        if sample is None or not len(sample.points):
            return draws.for_subsets()
        if limit_state.dim <= FEW_VARIABLES:
            return sample
        return replace(sample, first_level=draws.for_subsets().first_level)


def _can_krige(width: int, calls: float) -> bool:
    return width <= MOST_VARIABLES and calls >= width + SPARE_CALLS


def _width(limit_state: LimitState) -> int:
    return limit_state.dim + inputs_of(limit_state).added


def _by_kriging(limit_state: LimitState, rng: np.random.Generator) -> FailureSample | None:
    Kriging().start(limit_state, rng)
    if is_blank(limit_state.history.g):
        return None
    unit_covs = []
    for fit in fits(limit_state, rng):
        unit_covs.append(fit.unit_cov)
        if (
            limit_state.dim > FEW_VARIABLES
            and len(limit_state.history) >= TRIAL_CALLS + limit_state.dim
            and min(unit_covs[-LATEST_FITS:]) > HOPELESS_UNIT_COV
        ):
            return None
    return handed_on(fit.guide, limit_state, rng)
