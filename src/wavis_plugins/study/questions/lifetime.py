"""The first failure over the years that are left.

The engine estimates pf in a year that is drawn from each span between the years asked for, and in each of
those years itself. Of those failures, `Survival` says which share are the structure's first.
"""

from bisect import bisect_left
from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from itertools import cycle, pairwise
from numbers import Integral
from typing import Any

import numpy as np
import scipy

from wavis_plugins.calls.model import Model
from wavis_plugins.errors import StudyError, located, unknown
from wavis_plugins.estimation.probability import Probability
from wavis_plugins.estimation.survival import Survival
from wavis_plugins.events.event import Event
from wavis_plugins.events.goal import Aim, Goal
from wavis_plugins.events.limit import Limit
from wavis_plugins.host.contracts import Indices
from wavis_plugins.metamodel.fits import MOST_INPUTS
from wavis_plugins.results.answer import Answer
from wavis_plugins.results.limit_states import by_limit_state
from wavis_plugins.study.analysis import Analysis
from wavis_plugins.study.arguments import LifetimeArguments
from wavis_plugins.study.conditioning import evidence_goal
from wavis_plugins.study.questions.every_year import ends_of_weak_spells, missed_years
from wavis_plugins.study.questions.lifetime_conclusion import Span, lifetime_of
from wavis_plugins.study.questions.question import Question, listed_values
from wavis_plugins.variables.parameter import Parameter
from wavis_plugins.variables.years import Years

LAST_YEAR, MOST_YEARS_ASKED = 500, 30
# The years that the structure has stood matter only through what is left of 1.
PAST_POWER = 0.5
# A span's failures show a year that holds this share of them. It is cut, so many times at most, where a year
# at the target would hold less by this factor.
RESOLVED_SHARE, MOST_CUTS, CUT_FACTOR = 0.01, 2, 3


class LifetimeQuestion(Question):
    def __init__(self, arguments: LifetimeArguments) -> None:
        super().__init__(arguments)
        with located("over"):
            self.name, values = listed_values(arguments.over, 1)
            self.values = [_year("each year", value, 1) for value in values]
            if len(values) > MOST_YEARS_ASKED:
                raise StudyError(
                    f"ask for up to {MOST_YEARS_ASKED} years. The plot and the remaining life use all"
                )
        self.age, last = _year("age", arguments.age, 0), max(self.values)
        if self.age >= min(self.values):
            which = "the last year" if self.age >= last else "one of the years"
            raise StudyError(
                f"age: {self.age} is not before {which} that is asked for, "
                f"{last if self.age >= last else min(self.values)}. Years count from when the structure was "
                "built, and not from today"
            )
        self.yearly = _names(arguments.yearly)
        self.parameters = {self.name: Parameter(0, last, range(1, last + 1), is_clock=True)}
        self.label = repr((self.values, self.age, self.yearly))

    def check(self, model: Model) -> None:
        variables = model.variables
        for name in (name for name in self.yearly if name not in variables.names):
            raise StudyError(f"yearly: {unknown('random variable', name, variables.names)}")
        if variables.transform.with_dependents(self.yearly) != set(self.yearly):
            raise StudyError(
                "yearly: a variable that is drawn afresh each year cannot be correlated with one that lasts"
            )
        if len(model.space.solver_axes) > MOST_INPUTS:
            raise StudyError(
                f"a lifetime rests on a surrogate, so its solver may read up to {MOST_INPUTS} variables"
            )

    def answer(self, analysis: Analysis) -> Answer:
        ends = sorted({0, self.age, *self.values})
        goals = {limit: self._goals(analysis, limit, ends) for limit in analysis.ledger.limits}
        every = [goal for own in goals.values() for goal in own.values()]
        if analysis.learn(_LifeAim(every, self.name, Years(1, ends[-1]))):
            goals = {
                limit: self._goals(analysis, limit, self._with_cuts(analysis, limit, ends)) for limit in goals
            }
            every = [goal for own in goals.values() for goal in own.values()]
        found = dict(
            zip(
                every,
                analysis.probabilities(every, between_stages=partial(self._check_every_year, analysis)),
                strict=True,
            )
        )
        lives = {
            limit.name: lifetime_of(
                analysis,
                limit,
                self._spans(analysis, limit, {years: found[goal] for years, goal in own.items()}),
                (self.name, self.values, self.age, self.yearly),
                self.target_betas[limit.name],
            )
            for limit, own in goals.items()
        }
        return by_limit_state(lives, analysis.calls())

    def _check_every_year(self, analysis: Analysis) -> None:
        if not analysis.is_learnt:
            return
        ahead = Years(self.age + 1, max(self.values))
        goals = [self._goal(analysis, limit, ahead) for limit in analysis.ledger.limits]
        analysis.warnings += missed_years(analysis, goals, self.name, ahead)

    def _goals(self, analysis: Analysis, limit: Limit, ends: list[int]) -> dict[Years, Goal]:
        """Give a goal for each year that is asked for, and for each span between two of the ends."""
        spans = {Years(before + 1, last) for before, last in pairwise(ends)}
        spans |= {Years(year, year) for year in self.values}
        return {
            years: self._goal(analysis, limit, years)
            for years in sorted(spans, key=lambda each: (each.last, each.first))
        }

    def _goal(self, analysis: Analysis, limit: Limit, years: Years) -> Goal:
        event = analysis.ledger.event(limit, {self.name: years if len(years) > 1 else years.last})
        power = PAST_POWER if years.last <= self.age else 1.0
        return Goal(event, power=power, is_one_of_a_range=True, needs_failures=True)

    def _with_cuts(self, analysis: Analysis, limit: Limit, ends: list[int]) -> list[int]:
        """Cut out each weak spell, and cut a span whose late failures would hide the end of the life."""
        ends = sorted({*ends, *ends_of_weak_spells(analysis, limit, self.name, Years(1, ends[-1]))})
        if (target := self.target_betas[limit.name]) is None:
            return ends

        def failing_years(before: int, last: int) -> float:
            goal = self._goal(analysis, limit, Years(before + 1, last))
            return (last - before) * analysis.surrogates.estimate(goal).pf

        most = float(scipy.special.ndtr(-target)) / RESOLVED_SHARE
        if evidence := evidence_goal([self._goal(analysis, limit, Years(1, 1))]):
            most *= analysis.surrogates.estimate(evidence).pf
        for _ in range(MOST_CUTS):
            spans = (pair for pair in pairwise(ends) if pair[0] >= self.age)
            span = next((pair for pair in spans if failing_years(*pair) > CUT_FACTOR * most), None)
            if span is None:
                break
            before, last = span
            kept = bisect_left(range(before + 1, last), most, key=partial(failing_years, before))
            ends, most = sorted({*ends, before + max(kept, 1)}), most / RESOLVED_SHARE
        return ends

    def _spans(self, analysis: Analysis, limit: Limit, found: dict[Years, Probability]) -> dict[Years, Span]:
        if not any(each.is_found for each in found.values()):
            return {years: Span(each, None, len(years)) for years, each in found.items()}
        whole, dim = Years(1, max(self.values)), analysis.ledger.model.space.dim
        surrogate = analysis.surrogates.of(analysis.ledger.event(limit, {self.name: whole}).prior)
        survival = Survival(surrogate, whole, self._axes(analysis.ledger.model), analysis.rng)
        spans = {}
        for years, failures in found.items():
            first = None
            if failures.is_found:
                drawn = (
                    failures.sample.points[:, dim]
                    if len(years) > 1
                    else np.zeros(len(failures.sample.points))
                )
                first = survival.first_failures(failures, years, years.from_normal(drawn))
            spans[years] = Span(failures, first, len(years))
        return spans

    def _axes(self, model: Model) -> Indices:
        axes = model.variables.transform.axes
        return np.array(sorted({int(axis) for name in self.yearly for axis in axes[name]}), dtype=np.intp)


class _LifeAim(Aim):
    """The first calls are spread over the whole life."""

    def __init__(self, goals: list[Goal], name: str, years: Years) -> None:
        super().__init__(goals)
        self._name, self._years = name, years

    def first_events(self, shares: Any) -> list[Event]:
        years = np.round(np.clip(1.2 * shares - 0.1, 0, 1) * (len(self._years) - 1)).astype(int) + 1
        events = list({goal.event.limit: goal.event for goal in self._goals}.values())
        return [
            replace(event, axes=replace(event.axes, at={self._name: year}))
            for event, year in zip(cycle(events), years.tolist())
        ]


def _year(what: str, value: Any, least: int) -> int:
    is_whole = (
        isinstance(value, Integral | float) and not isinstance(value, bool) and float(value).is_integer()
    )
    if not is_whole or not least <= value <= LAST_YEAR:
        raise StudyError(
            f"{what} should be a whole number from {least} to {LAST_YEAR}, counted from when the structure "
            f"was built, not {value!r:.40}"
        )
    return int(value)


def _names(given: Any) -> list[str]:
    names = [given] if isinstance(given, str) else list(given) if isinstance(given, Iterable) else [given]
    if not all(isinstance(name, str) for name in names):
        raise StudyError(f'yearly should name variables, as in ["traffic"], not {given!r:.60}')
    return list(dict.fromkeys(names))
