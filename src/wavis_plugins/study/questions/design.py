"""The question of `design` without a cost: the value of one parameter at which β meets a target."""

from dataclasses import replace

import numpy as np

from wavis_plugins.calls.model import Model
from wavis_plugins.errors import StudyError
from wavis_plugins.estimation.profile import FAR_BETA, beta_of
from wavis_plugins.host.notices import Notice, Rejection, rejections_in
from wavis_plugins.results.design import Design
from wavis_plugins.results.values import record_of
from wavis_plugins.study.analysis import Analysis
from wavis_plugins.study.arguments import DesignArguments
from wavis_plugins.study.limit_states import limits_of
from wavis_plugins.study.questions.choices import rounded
from wavis_plugins.study.questions.design_range import DesignRange, misses
from wavis_plugins.study.questions.failure_result import result_of
from wavis_plugins.study.questions.question import Question
from wavis_plugins.study.questions.root import RootSearch
from wavis_plugins.study.questions.sizing import SizingQuestion
from wavis_plugins.study.questions.tuning import DESIGN
from wavis_plugins.study.questions.varied import parameters_of, require_read
from wavis_plugins.study.remarks import ask_for_calls
from wavis_plugins.variables.parameter import REACH

# An interval reaches no further along the parameter's axis than twice its range.
FURTHEST_SHIFT = 4 * REACH


def design_question(arguments: DesignArguments) -> Question:
    """Return the question of one range and one limit state with no cost, or else a `SizingQuestion`."""
    [first, *others] = parameters_of(arguments.vary).values()
    needs_a_cost = others or first.values or arguments.subject_to or len(limits_of(arguments)[0]) > 1
    if needs_a_cost or arguments.minimize is not None:
        return SizingQuestion(arguments)
    return DesignQuestion(arguments)


class DesignQuestion(Question):
    """Searches for the value, and states its β from calls that are made only after it was fixed."""

    def __init__(self, arguments: DesignArguments) -> None:
        super().__init__(arguments)
        self.parameters = parameters_of(arguments.vary)
        [(self._name, self._parameter)] = self.parameters.items()
        [target] = self.target_betas.values()
        if target is None:
            raise StudyError("target_beta: a design needs the reliability index to meet, such as 3.8")
        self._target, self.label = target, repr(target)

    def check(self, model: Model) -> None:
        require_read(model, "vary", self.parameters)

    def answer(self, analysis: Analysis) -> Design:
        name, parameter = self._name, self._parameter
        span = DesignRange(self._target, name=name, parameter=parameter)
        search = RootSearch(analysis, span)
        root, slope = search.solve()
        root = rounded(parameter, root)
        goal = search.goal(root)
        [found] = analysis.probabilities([goal], is_confirmation=True)
        result = result_of(analysis, goal.event, found, self._target)
        interval, warnings = None, list[Notice]()
        if result.usable and result.interval and slope:
            interval = self._interval(root, slope, result.beta, result.interval)
            if misses(result.interval, self._target):
                text = (
                    f"beta is {result.beta:.2f} at this value, so the search has missed the target. "
                    f"{ask_for_calls(analysis.ledger)}, or narrow the range."
                )
                warnings.append(Rejection("design-missed", text))
        if (turn := span.turning_point(DESIGN.concern_reach)) is not None:
            text = (
                f"pf is not monotonic: beta turns back near {name} = {parameter.at(turn):.3g}. "
                "Look at the range with a curve before you choose a value far from this one."
            )
            warnings.append(Notice("not-monotonic", text))
        profile = [(parameter.at(at), beta) for at, beta in span.points if abs(beta) < FAR_BETA]
        return Design(
            parameter=name,
            value=parameter.at(root),
            interval=interval,
            safe_side="above" if slope > 0 else "below",
            target_beta=self._target,
            partial_factors=result.design_points[0].partial_factors if result.design_points else {},
            usable=result.usable and not rejections_in(warnings),
            calls=result.calls,
            warnings=(*warnings, *result.warnings) if result.usable else (*result.warnings, *warnings),
            method=result.method,
            result=result,
            values={name: parameter.at(root)},
            results={limit: result for limit in self.limits if limit},
            _record=replace(record_of(result), profile=profile),
        )

    def _interval(
        self, root: float, slope: float, beta: float, of_pf: tuple[float, float]
    ) -> tuple[float, float]:
        """Carry the interval of β along its slope: each end moves the root by (target − β) / slope.

        The slope is rough, so if the target is missed, the miss counts twice.
        """
        gaps = self._target - np.array([beta_of(end) for end in of_pf])
        if misses(of_pf, self._target):
            gaps = np.append(gaps, gaps + self._target - beta)
        shifts = np.clip(gaps / slope, -FURTHEST_SHIFT, FURTHEST_SHIFT)
        values = [self._parameter.at(root), *self._parameter.value(root + shifts).tolist()]
        return min(values), max(values)
