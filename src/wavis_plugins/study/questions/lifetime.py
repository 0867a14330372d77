"""The question of `lifetime`: the first failure over the years that are left.

The engine estimates pf in each year that is asked for, and in a year that is drawn from each span between
those. `Survival` then says which share of these failures are the structure's first.
"""

from bisect import bisect_left
from collections.abc import Sequence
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
from wavis_plugins.host.contracts import Array
from wavis_plugins.metamodel.fits import MOST_INPUTS
from wavis_plugins.results.answer import Answer
from wavis_plugins.results.limit_states import by_limit_state
from wavis_plugins.study.analysis import Analysis
from wavis_plugins.study.arguments import LifetimeArguments
from wavis_plugins.study.conditioning import evidence_goals
from wavis_plugins.study.questions.every_year import ends_of_weak_spells, missed_years
from wavis_plugins.study.questions.lifetime_conclusion import Asked, Span, lifetime_of
from wavis_plugins.study.questions.question import Question, event_at, listed_values
from wavis_plugins.study.questions.tuning import LIFETIME
from wavis_plugins.variables.parameter import Parameter
from wavis_plugins.variables.years import Years

LAST_YEAR, MOST_YEARS_ASKED = 500, 30


class LifetimeQuestion(Question):
    """Years count from when the structure was built. It is known to have stood for `age` of them."""

    def __init__(self, arguments: LifetimeArguments) -> None:
        super().__init__(arguments)
        self._name, values = listed_values(arguments.over, 1)
        with located("over"):
            self._years = years = [_year("each year", value, 1) for value in values]
            if len(years) > MOST_YEARS_ASKED:
                text = f"ask for up to {MOST_YEARS_ASKED} years. The plot and the remaining life use all"
                raise StudyError(text)
        self._age, self._life = _year("age", arguments.age, 0), Years(1, max(years))
        if self._age >= min(years):
            is_past_all = self._age >= max(years)
            which, year = ("the last year", max(years)) if is_past_all else ("one of the years", min(years))
            raise StudyError(
                f"age: {self._age} is not before {which} that is asked for, {year}. Years count from when "
                "the structure was built, and not from today"
            )
        self.yearly = _names(arguments.yearly)
        self.parameters = {self._name: Parameter(0, max(years), range(1, max(years) + 1), is_clock=True)}
        self.label = repr((years, self._age, self.yearly))

    def check(self, model: Model) -> None:
        variables = model.variables
        for name in self.yearly:
            if name not in variables.names:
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
        limits, ends = analysis.ledger.limits, sorted({0, self._age, *self._years})
        keys = [(limit, span) for limit in limits for span in self._spans(ends)]
        if analysis.learn(_LifeAim([self._goal(analysis, *key) for key in keys], self._name, self._life)):
            cuts = {limit: self._cut(analysis, limit, ends) for limit in limits}
            keys = [(limit, span) for limit in limits for span in self._spans(cuts[limit])]
        goals = [self._goal(analysis, *key) for key in keys]
        estimates = analysis.probabilities(goals, between_stages=partial(self._check_every_year, analysis))
        lives = {}
        for limit in limits:
            found = {span: each for (own, span), each in zip(keys, estimates, strict=True) if own is limit}
            asked = Asked(self._name, self._years, self._age, self.yearly, self.target_betas[limit.name])
            spans = self._first_failures(analysis, limit, found)
            lives[limit.name] = lifetime_of(analysis, limit, spans, asked)
        return by_limit_state(lives, analysis.calls())

    def _spans(self, ends: Sequence[int]) -> list[Years]:
        """Return the span between each two of the ends, and each year that is asked for as a span of one."""
        spans = {Years(before + 1, last) for before, last in pairwise(ends)}
        spans |= {Years(year, year) for year in self._years}
        return sorted(spans, key=lambda span: (span.last, span.first))

    def _goal(self, analysis: Analysis, limit: Limit, span: Years) -> Goal:
        """Return the goal of failure in a year that is drawn from the span, whatever came before."""
        event = analysis.ledger.event(limit, {self._name: span if len(span) > 1 else span.last})
        power = LIFETIME.past_power if span.last <= self._age else 1.0
        return Goal(event, power=power, is_one_of_a_range=True, needs_failures=True)

    def _check_every_year(self, analysis: Analysis) -> None:
        if analysis.is_learnt:
            ahead = Years(self._age + 1, self._life.last)
            goals = [self._goal(analysis, limit, ahead) for limit in analysis.ledger.limits]
            analysis.warnings += missed_years(analysis, goals, self._name, ahead)

    def _cut(self, analysis: Analysis, limit: Limit, ends: list[int]) -> list[int]:
        """Add ends that cut out each weak spell, and that keep late failures from hiding the end of the life.

        A span's sample resolves the years near the target β only while the sum of its yearly pf is at most
        Φ(−target) / `resolved_share`.
        """
        ends = sorted({*ends, *ends_of_weak_spells(analysis, limit, self._name, self._life)})
        if (target := self.target_betas[limit.name]) is None:
            return ends

        def summed_pf(before: int, last: int) -> float:
            goal = self._goal(analysis, limit, Years(before + 1, last))
            return (last - before) * analysis.surrogates.estimate(goal).pf

        most = float(scipy.special.ndtr(-target)) / LIFETIME.resolved_share
        if evidence := evidence_goals([analysis.ledger.event(limit, {self._name: 1})]):
            most *= analysis.surrogates.estimate(evidence[0]).pf
        for _ in range(LIFETIME.most_cuts):
            ahead = (pair for pair in pairwise(ends) if pair[0] >= self._age)
            span = next((pair for pair in ahead if summed_pf(*pair) > LIFETIME.cut_factor * most), None)
            if span is None:
                break
            before, last = span
            kept = bisect_left(range(before + 1, last), most, key=partial(summed_pf, before))
            ends, most = sorted({*ends, before + max(kept, 1)}), most / LIFETIME.resolved_share
        return ends

    def _first_failures(
        self, analysis: Analysis, limit: Limit, found: dict[Years, Probability]
    ) -> dict[Years, Span]:
        """Find on the surrogate which of each span's failures are the structure's first."""
        spans = {years: Span(failures, None, len(years)) for years, failures in found.items()}
        if not any(failures.is_found for failures in found.values()):
            return spans
        variables = analysis.ledger.model.variables
        yearly_axes = sorted({int(axis) for name in self.yearly for axis in variables.transform.axes[name]})
        surrogate = analysis.surrogates.of(analysis.ledger.event(limit, {self._name: self._life}).prior)
        survival = Survival(surrogate, self._life, np.array(yearly_axes, dtype=np.intp), analysis.rng)
        for years, failures in found.items():
            if failures.is_found:
                u = failures.sample.points
                z = u[:, analysis.ledger.model.space.dim] if len(years) > 1 else np.zeros(len(u))
                first = survival.first_failures(failures, years, years.from_normal(z))
                spans[years] = Span(failures, first, len(years))
        return spans


class _LifeAim(Aim):
    """Spreads the first calls over the whole life, with a few more in its first year and its last."""

    def __init__(self, goals: list[Goal], name: str, life: Years) -> None:
        super().__init__(goals)
        self._name, self._life = name, life

    def first_events(self, shares: Array) -> list[Event]:
        years = np.round(np.clip(1.2 * shares - 0.1, 0, 1) * (len(self._life) - 1)).astype(int) + 1
        events = {goal.event.limit: goal.event for goal in self._goals}.values()
        return [event_at(event, self._name, year) for event, year in zip(cycle(events), years.tolist())]


def _year(what: str, value: Any, least: int) -> int:
    is_number = isinstance(value, Integral | float) and not isinstance(value, bool)
    if not is_number or not least <= value <= LAST_YEAR or value != int(value):
        raise StudyError(
            f"{what} should be a whole number from {least} to {LAST_YEAR}, counted from when the structure "
            f"was built, not {value!r:.40}"
        )
    return int(value)


def _names(given: Any) -> list[str]:
    names = list(given) if np.iterable(given) and not isinstance(given, str) else [given]
    if not all(isinstance(name, str) for name in names):
        raise StudyError(f'yearly should name variables, as in ["traffic"], not {given!r:.60}')
    return list(dict.fromkeys(names))
