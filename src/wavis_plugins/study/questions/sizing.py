"""The question of `design` with a cost: the cheapest sizes at which each limit state meets its target."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from wavis_plugins.calls.model import Model
from wavis_plugins.errors import StudyError, listed, located
from wavis_plugins.estimation.profile import beta_of
from wavis_plugins.estimation.verdict import Verdict
from wavis_plugins.host.notices import Notice, as_notice, rejections_in
from wavis_plugins.reading.conditions import margin_of
from wavis_plugins.results.design import Design
from wavis_plugins.results.result import Result
from wavis_plugins.results.values import record_of
from wavis_plugins.study.analysis import Analysis
from wavis_plugins.study.arguments import DesignArguments
from wavis_plugins.study.questions.failure_result import result_of
from wavis_plugins.study.questions.least_cost import LeastCost
from wavis_plugins.study.questions.question import Question
from wavis_plugins.study.questions.search import SMALL_BETA, Check
from wavis_plugins.study.questions.varied import DesignFormula, parameters_of, require_read
from wavis_plugins.study.remarks import ask_for_calls
from wavis_plugins.variables.layout import shown_point

# The answer states what so much more β would cost, for each limit state that governs.
MORE_BETA = 0.1


class SizingQuestion(Question):
    """Chooses the sizes on the surrogates, and states each limit state's β from fresh calls there."""

    def __init__(self, arguments: DesignArguments) -> None:
        super().__init__(arguments)
        self.parameters = parameters_of(arguments.vary)
        if arguments.minimize is None and len(self.parameters) > 1:
            raise StudyError('minimize: with several parameters, say what they cost, as in "b * h"')
        if arguments.minimize is None:
            raise StudyError(f"minimize: give the cost to minimise, as in {next(iter(self.parameters))!r}")
        self._cost = DesignFormula("minimize", arguments.minimize)
        self._constraints = list(_constraints(arguments.subject_to))
        if lacking := listed(name or "g" for name, target in self.target_betas.items() if target is None):
            raise StudyError(f"target_beta: a design needs the reliability index to meet, for {lacking}")
        texts = [each.text for each in (self._cost, *self._constraints)]
        self.label = repr((self.target_betas, texts, self.parameters))

    def check(self, model: Model) -> None:
        require_read(model, "vary", self.parameters)
        for each in self._cost, *self._constraints:
            each.bind(model)

    def answer(self, analysis: Analysis) -> Design:
        checks = [Check(limit, self.target_betas[limit.name] or 0, {}) for limit in analysis.ledger.limits]
        search = LeastCost(analysis, self.parameters, checks, self._cost, self._constraints)
        search.choose()
        names, excesses = [check.limit.name for check in checks], search.excesses
        governing = np.flatnonzero(excesses < excesses.min() + SMALL_BETA).tolist()
        costs_of_more = {names[index]: search.cost_of_more(index, MORE_BETA) for index in governing}
        results = {
            check.limit.name: result_of(analysis, goal.event, found, check.target)
            for check, (goal, found) in zip(checks, search.confirm().items(), strict=True)
        }
        judged = {
            name: results[name]
            for name, excess in zip(names, excesses, strict=True)
            if not _is_far_above_target(analysis, results[name], excess)
        }
        verdicts, shortfalls = {each.verdict for each in judged.values()}, _shortfalls(judged)
        if search.falls_short and "not-met" in verdicts:
            raise StudyError(
                "vary: no design in the ranges was found that meets the targets. The nearest is "
                f"{shown_point(search.values)}, where {shortfalls}. Widen the ranges"
            )
        is_usable, warnings = all(each.usable for each in judged.values()), list(_own_warnings(judged))
        verdict: Verdict = "undecided"
        if is_usable and shortfalls:
            verdict = "not-met" if "not-met" in verdicts else "undecided"
            text = f"The calls do not confirm that this design meets its targets: {shortfalls}."
            warnings.append(Notice("design-unconfirmed", f"{text} {ask_for_calls(analysis.ledger)}."))
        elif is_usable:
            verdict = "met"
        leading, first = results[names[np.argmin(excesses)]], next(iter(self.parameters))
        record = record_of(leading)
        record.inputs["settings"] |= {each.key: each.text for each in (self._cost, *self._constraints)}
        return Design(
            parameter=first,
            value=search.values[first],
            interval=None,
            safe_side=None,
            target_beta=leading.target_beta or 0,
            partial_factors=leading.design_points[0].partial_factors if leading.design_points else {},
            result=leading,
            values=search.values,
            cost=search.cost,
            results=results,
            verdict=verdict,
            governing=tuple(costs_of_more),
            cost_of_more_beta=costs_of_more,
            usable=is_usable,
            calls=analysis.calls(),
            warnings=tuple(warnings),
            method=leading.method,
            _record=record,
        )


def _constraints(given: Any) -> Iterator[DesignFormula]:
    """Turn each constraint of `subject_to` into a margin that must be 0 or more. An equality gives two."""
    if not isinstance(given, list | tuple):
        given = [given] if given else []
    for index, each in enumerate(given):
        key = f"subject_to[{index}]"
        if not isinstance(each, str):
            yield DesignFormula(key, each)
            continue
        for text in dict.fromkeys([each.replace("==", ">="), each.replace("==", "<=")]):
            with located(key):
                margin = margin_of(text, "a constraint")
            yield DesignFormula(key, margin, each)


def _is_far_above_target(analysis: Analysis, result: Result, predicted_excess: float) -> bool:
    """Tell whether a limit state has no estimate only because it is so safe that few failures were found."""
    is_safe = predicted_excess > 1 and not result.pf > 1e-6
    return is_safe and not result.usable and not rejections_in(analysis.report().notices)


def _shortfalls(results: Mapping[str, Result]) -> str:
    """Name each limit state that does not surely meet its target, with its β."""
    return listed(
        f"{name or 'g'} has beta = {beta_of(each.pf):.2f} against {each.target_beta:g}"
        for name, each in results.items()
        if each.verdict != "met"
    )


def _own_warnings(results: Mapping[str, Result]) -> Iterator[str]:
    """Give each of the results' warnings once. One that not all share starts with the names that have it."""
    for text in dict.fromkeys(text for own in results.values() for text in own.warnings):
        names = [name for name, own in results.items() if text in own.warnings]
        yield text if len(names) == len(results) else as_notice(text).after(listed(names))
