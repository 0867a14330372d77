"""The samplers `kriging` and `auto`, which are the active learner by name."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, cast

import numpy as np

from wavis_plugins.builtin.surrogates.kriging import Kriging
from wavis_plugins.calls.event import Event
from wavis_plugins.host.contracts import FailureSample, LimitState
from wavis_plugins.host.hookspecs import hookimpl
from wavis_plugins.host.options import Count
from wavis_plugins.learning.fits import Fits
from wavis_plugins.learning.goal import Aim, Goal
from wavis_plugins.learning.inputs import Inputs
from wavis_plugins.learning.learner import learn
from wavis_plugins.learning.outside_event import OutsideEvent
from wavis_plugins.learning.plain_draws import PlainDraws
from wavis_plugins.learning.surrogates import Surrogates

# The surrogate is never given up in up to the first so many variables, and never tried in more than the last.
# Above the middle number it is slow, so plain draws first show whether g has a trend to build on.
FEW_VARIABLES, MANY_VARIABLES, MOST_VARIABLES = 20, 120, 300
# A surrogate needs a call for each variable's slope, and some more. The first stage gets as many extra.
SPARE_CALLS = 10
# Without one, the first stage may need nearly all of the budget for those slopes.
TREND_BUDGET_SHARE = 0.85
# Of g's variance: the surrogate may make up for a trend that leaves this much.
MOST_LEFT_TO_LEARN = 0.3


class Search:
    """One study's N stage."""

    def __init__(self, surrogates: Surrogates, rng: np.random.Generator, initial: int | None = None) -> None:
        self._surrogates, self._rng, self._initial = surrogates, rng, initial
        self.is_learnt = False
        """If so, a sample costs no further call."""

    def learn(self, aim: Aim) -> None:
        self.is_learnt = learn(aim, self._surrogates, self._rng, self._initial, may_give_up=False)

    def sample(self, goal: Goal) -> tuple[Goal, FailureSample]:
        if self.is_learnt:
            return self._surrogates.sample(goal)
        return goal, FailureSample(np.empty((0, goal.event.dim)), estimate=0.0)


class _SearchOrDraws(Search):
    def __init__(self, surrogates: Surrogates, rng: np.random.Generator) -> None:
        super().__init__(surrogates, rng)
        self._draws: dict[Event, PlainDraws] = {}
        self._has_tried = False

    def _draws_of(self, event: Event) -> PlainDraws:
        if event not in self._draws:
            self._draws[event] = PlainDraws(event, self._rng)
        return self._draws[event]

    def learn(self, aim: Aim) -> None:
        [lead] = aim.first_events(np.array([0.5]))
        width, is_one = Inputs(lead).width, not lead.solver_setting and not lead.limit.is_response
        if not _can_learn(width, lead.remaining + lead.training().earlier):
            return
        if len(lead.solver_axes) > MANY_VARIABLES and is_one:
            trend = (draws := self._draws_of(lead)).trial()
            if not (trend and draws.may_explain(trend, MOST_LEFT_TO_LEARN)):
                return
        self._has_tried, is_large = True, len(lead.solver_axes) > FEW_VARIABLES
        self.is_learnt = learn(aim, self._surrogates, self._rng, None, may_give_up=is_large)

    def sample(self, goal: Goal) -> tuple[Goal, FailureSample]:
        draws = self._draws_of(goal.event)
        if not self.is_learnt:
            return goal, draws.for_subsets() if self._has_tried else draws.by_trend(draws.trial())
        goal, sample = self._surrogates.sample(goal)
        if goal.is_one_of_a_range or (len(sample.points) and len(goal.event.solver_axes) <= FEW_VARIABLES):
            return goal, sample
        return goal, replace(sample, first_level=draws.for_subsets().first_level)


def _can_learn(width: int, calls: float) -> bool:
    return width <= MOST_VARIABLES and calls >= width + SPARE_CALLS


class ActiveLearning:
    """A surrogate, learnt where it leaves the most error. It is the M stage's control variate.

    `initial` is the number of calls before the first fit. With `m=0`, pf is the surrogate's own, as an
    approximation with no interval.
    """

    budget_share = 0.55
    plans_ahead = False

    def __init__(self, initial: Count | None = None) -> None:
        self.initial = initial

    def budget_share_for(self, dim: int, budget: int) -> float:
        """On a small budget, a call that teaches the surrogate is worth more than one that tests it."""
        return self.budget_share + min(SPARE_CALLS / budget, (1 - self.budget_share) / 2)

    def search(self, surrogates: Surrogates, rng: np.random.Generator) -> Search:
        return Search(surrogates, rng, self.initial)

    def sample(self, limit_state: LimitState, rng: np.random.Generator) -> FailureSample:
        """For a plugin that builds on it. The host lets it learn all of a question's events at once."""
        goal = Goal(limit_state if isinstance(limit_state, Event) else cast(Event, OutsideEvent(limit_state)))
        search = self.search(Surrogates(Fits(Kriging(), rng), rng), rng)
        search.learn(Aim([goal]))
        return search.sample(goal)[1]


class Auto(ActiveLearning):
    """`kriging` where a surrogate can learn g, and a linear trend where there are too many variables.

    Where neither fits, the M stage is subset simulation.
    """

    gives_estimate, plans_ahead = False, True

    def __init__(self) -> None:
        pass

    def budget_share_for(self, dim: int, budget: int) -> float:
        share = super().budget_share_for(dim, budget)
        return share if _can_learn(dim, share * budget) else TREND_BUDGET_SHARE

    def search(self, surrogates: Surrogates, rng: np.random.Generator) -> Search:
        return _SearchOrDraws(surrogates, rng)


@hookimpl
def register_samplers() -> dict[str, Callable[..., Any]]:
    return {"auto": Auto, "kriging": ActiveLearning}
