"""Several sizes at the least cost, with a target for each limit state."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from wavis_plugins.calls.model import Model
from wavis_plugins.errors import StudyError, listed, located
from wavis_plugins.estimation.profile import beta_of
from wavis_plugins.estimation.rounds import HALF_WIDTH
from wavis_plugins.estimation.verdict import Verdict
from wavis_plugins.host.notices import Notice, as_notice, rejections_in
from wavis_plugins.reading.conditions import margin_of
from wavis_plugins.results.design import Design
from wavis_plugins.results.result import Result
from wavis_plugins.results.values import record_of
from wavis_plugins.study.analysis import Analysis
from wavis_plugins.study.arguments import DesignArguments
from wavis_plugins.study.conclusion import result_of
from wavis_plugins.study.questions.least_cost import LeastCost
from wavis_plugins.study.questions.question import Question
from wavis_plugins.study.questions.search import FINE_DRAWS, Check
from wavis_plugins.study.questions.varied import OfParameters, parameters_of, require_read
from wavis_plugins.variables.layout import shown_point

# The design aims above each target by this and by so many of the trial's errors, for its interval to clear.
LEAST_MARGIN, MARGIN_ERRORS, LARGEST_MARGIN = 0.012, 1.2 * HALF_WIDTH, 0.25
# In β: a limit state this near to the tightest governs too, and what so much more would cost is given.
GOVERNING, MORE_BETA = 0.05, 0.1


class SizingQuestion(Question):
    def __init__(self, arguments: DesignArguments) -> None:
        super().__init__(arguments)
        self.parameters = parameters_of(arguments.vary)
        if arguments.minimize is None and len(self.parameters) > 1:
            raise StudyError('minimize: with several parameters, say what they cost, as in "b * h"')
        if arguments.minimize is None:
            raise StudyError(f"minimize: give the cost to minimise, as in {next(iter(self.parameters))!r}")
        self.cost, self.constraints = (
            OfParameters("minimize", arguments.minimize),
            list(_constraints(arguments.subject_to)),
        )
        if lacking := [name or "g" for name, target in self.target_betas.items() if target is None]:
            raise StudyError(
                f"target_beta: a design needs the reliability index to meet, for {listed(lacking)}"
            )
        texts = [each.text for each in (self.cost, *self.constraints)]
        self.label = repr((self.target_betas, texts, self.parameters))

    def check(self, model: Model) -> None:
        require_read(model, "vary", self.parameters)
        for each in self.cost, *self.constraints:
            each.check(model)

    def answer(self, analysis: Analysis) -> Design:
        checks = [Check(limit, self.target_betas[limit.name] or 0, {}) for limit in analysis.ledger.limits]
        search = LeastCost(analysis, self.parameters, checks, self.cost, self.constraints)
        search.tried()
        targets = search.aims
        search.aims = targets + np.minimum(LEAST_MARGIN + MARGIN_ERRORS * search.errors, LARGEST_MARGIN)
        search.improve(FINE_DRAWS, is_thorough=False)
        excess = search.betas(search.choice) - search.aims
        governing = {
            index: _cost_of_more(search, index)
            for index in np.flatnonzero(excess < excess.min() + GOVERNING).tolist()
        }
        goals, found = search.confirmed()
        values = search.values(search.choice)
        results = {
            check.limit.name: result_of(analysis, goal.event, own, check.target)
            for check, goal, own in zip(checks, goals, found, strict=True)
        }
        # Far above its target, a limit state may have no failure to find, or too few to estimate.
        remote = {
            n
            for (n, own), more in zip(results.items(), excess, strict=True)
            if not own.usable
            and more > 1
            and not own.pf > 1e-6
            and not rejections_in(analysis.report().notices)
        }
        short = [name for name, own in results.items() if name not in remote and own.verdict != "met"]
        betas = {
            name: f"{name or 'g'} has beta = {beta_of(own.pf):.2f} against {own.target_beta:g}"
            for name, own in results.items()
        }
        if search.shortfall(search.choice) and any(results[name].verdict == "not-met" for name in short):
            raise StudyError(
                f"vary: no design in the ranges was found that meets the targets. The nearest is "
                f"{shown_point(values)}, where {listed(betas[name] for name in short)}. Widen the ranges"
            )
        verdict: Verdict = "met" if not short else "undecided"
        verdict = "not-met" if any(results[name].verdict == "not-met" for name in short) else verdict
        warnings = list(_own_warnings({name: own for name, own in results.items() if name not in remote}))
        is_usable = all(own.usable for name, own in results.items() if name not in remote)
        if short and is_usable:
            text = (
                "The calls do not confirm that this design meets its targets: "
                f"{listed(betas[name] for name in short)}. Raise the budget."
            )
            warnings.append(Notice("design-unconfirmed", text))
        leading = results[checks[int(np.argmin(excess))].limit.name]
        first = next(iter(values))
        return Design(
            parameter=first,
            value=values[first],
            interval=None,
            safe_side=None,
            target_beta=leading.target_beta or 0,
            partial_factors=leading.design_points[0].partial_factors if leading.design_points else {},
            result=leading,
            values=values,
            cost=search.cost(search.choice),
            results=results,
            verdict=verdict if is_usable else "undecided",
            governing=tuple(checks[index].limit.name for index in governing),
            cost_of_more_beta={checks[index].limit.name: cost for index, cost in governing.items()},
            usable=is_usable,
            calls=analysis.calls(),
            warnings=tuple(warnings),
            method=leading.method,
            _record=replace(record_of(leading), inputs=_with_problem(record_of(leading).inputs, self)),
        )


def _with_problem(inputs: dict[str, Any], question: SizingQuestion) -> dict[str, Any]:
    inputs["settings"] |= {each.key: each.text for each in (question.cost, *question.constraints)}
    return inputs


def _constraints(given: Any) -> Iterator[OfParameters]:
    """Each as a margin. An equality is two."""
    for index, each in enumerate(given if isinstance(given, list | tuple) else filter(None, [given])):
        key = f"subject_to[{index}]"
        if not isinstance(each, str):
            yield OfParameters(key, each)
            continue
        for text in dict.fromkeys(re.sub("==", sign, each) for sign in (">=", "<=")):
            with located(key):
                margin = margin_of(text, "a constraint")
            yield (constraint := OfParameters(key, margin))
            constraint.text = each


def _cost_of_more(search: LeastCost, index: int) -> float | None:
    """None where the ranges do not allow it."""
    search.aims[index] += MORE_BETA
    choice = search.best_from(search.choice)
    cost = None if search.shortfall(choice) else search.cost(choice) - search.cost(search.choice)
    search.aims[index] -= MORE_BETA
    return cost


def _own_warnings(results: Mapping[str, Result]) -> Iterator[str]:
    for text in dict.fromkeys(text for own in results.values() for text in own.warnings):
        names = [name for name, own in results.items() if text in own.warnings]
        yield text if len(names) == len(results) else as_notice(text).after(listed(names))
