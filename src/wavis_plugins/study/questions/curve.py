"""pf at several values of one parameter, and the yearly rate under a hazard."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from wavis_plugins.errors import located
from wavis_plugins.events.event import Event
from wavis_plugins.events.goal import Aim, Goal
from wavis_plugins.events.limit import Limit
from wavis_plugins.host.contracts import Array
from wavis_plugins.results.answer import Answer
from wavis_plugins.results.limit_states import by_limit_state
from wavis_plugins.seismic.exports import openquake_imt, pelicun_demand
from wavis_plugins.seismic.hazard import Hazard
from wavis_plugins.seismic.measure import Measure
from wavis_plugins.seismic.study_hazard import hazard_of
from wavis_plugins.seismic.suite import Records
from wavis_plugins.study.analysis import Analysis
from wavis_plugins.study.arguments import CurveArguments
from wavis_plugins.study.questions.curve_conclusion import Asked, curve_of
from wavis_plugins.study.questions.curve_fits import fits_of
from wavis_plugins.study.questions.idle_parameter import doubt_about_parameter, probe_parameter
from wavis_plugins.study.questions.question import Question, listed_values
from wavis_plugins.study.questions.under_hazard import under_hazard
from wavis_plugins.variables.parameter import Parameter

# A fragility is read on a linear axis, so under a hazard a point's error is all but absolute.
POINT_POWER = 0.2
# Beyond so many points in all, each weighs less, so that the rates keep half of the calls or more.
MOST_FULL_POINTS = 6
# A fragility's first calls lie this far beyond its values along the axis, so that even one shows the slope.
# Its failures are common ones, of which calls further out than the scale would teach nothing.
FIRST_MARGIN, FIRST_SCALE = 0.3, 1.2


class CurveQuestion(Question):
    def __init__(self, arguments: CurveArguments) -> None:
        super().__init__(arguments)
        variables = arguments.variables.values() if isinstance(arguments.variables, Mapping) else ()
        self.suite = next((each for each in variables if isinstance(each, Records)), None)
        with located("over"):
            self.name, self.values = listed_values(arguments.over, 2 if arguments.hazard is None else 1)
        self.hazard: Hazard | None = None
        self.parameters = {self.name: Parameter(min(self.values), max(self.values), self.values)}
        if arguments.hazard is not None:
            with located("hazard"):
                self.hazard = hazard = hazard_of(arguments.hazard, self.suite, self.name, self.values)
            ends = [*self.values, *hazard.intensities.tolist()]
            self.parameters = {self.name: Parameter(min(ends), max(ends), is_positive=not hazard.is_linear)}
            self.label = repr((self.values, hazard.pairs)) + (" on a linear axis" if hazard.is_linear else "")

    @property
    def measure(self) -> Measure:
        """The intensity measure, as far as the records and the hazard state it."""
        measure = (self.suite and self.suite.measure) or Measure()
        return measure.completed_by(self.hazard.measure) if self.hazard else measure

    def check_exports(self, *, pelicun: bool, openquake: bool) -> None:
        """Raise before any call if the fragilities could not be written for these tools."""
        measure = self.measure.completed_by(Measure.named_in(self.name))
        if pelicun:
            pelicun_demand(measure)
        if openquake:
            openquake_imt(measure)

    def answer(self, analysis: Analysis) -> Answer:
        ledger = analysis.ledger
        goals = {limit: self._goals(analysis, limit) for limit in ledger.limits}
        every = [goal for own in goals.values() for goal in own.values()]
        analysis.learn(_FragilityAim(every, self) if self.hazard else Aim(every))
        found = dict(
            zip(
                every,
                analysis.probabilities(every, between_stages=lambda: probe_parameter(analysis, self.name)),
                strict=True,
            )
        )
        curves = [[found[own[value]] for value in self.values] for own in goals.values()]
        if doubts := doubt_about_parameter(ledger, self.name, curves):
            found = {
                goal: replace(each, failed_checks=[*doubts, *each.failed_checks])
                for goal, each in found.items()
            }
        points = {limit: {value: found[own[value]] for value in self.values} for limit, own in goals.items()}
        fits = fits_of(analysis, self.name, points, self.hazard)
        always_fails = all(point.bounds[0] > 0.5 for curve in curves for point in curve)
        answers = {}
        for limit, own in goals.items():
            asked = Asked(self.name, self.suite, self.measure, self.target_betas[limit.name], always_fails)
            under = under_hazard(self.hazard, found[own[self.hazard]], ledger.model) if self.hazard else None
            answers[limit.name] = curve_of(analysis, limit, asked, points[limit], under, fits.get(limit))
        return by_limit_state(answers, analysis.calls())

    def _goals(self, analysis: Analysis, limit: Limit) -> dict[float | Hazard, Goal]:
        """Give the goals in the order of their values, and last the one of the rate."""

        def goal(at: float | Hazard, *accuracy: float) -> Goal:
            return Goal(analysis.ledger.event(limit, {self.name: at}), *accuracy, is_one_of_a_range=True)  # type: ignore[misc,arg-type]

        if not self.hazard:
            return {value: goal(value) for value in sorted(self.values)}
        weight = min(math.sqrt(MOST_FULL_POINTS / len(self.values) / len(analysis.ledger.limits)), 1)
        return {value: goal(value, weight, POINT_POWER) for value in sorted(self.values)} | {
            self.hazard: goal(self.hazard)
        }


class _FragilityAim(Aim):
    """A hazard spans far more than the rise of pf, about which the user has put the values."""

    first_scale = FIRST_SCALE

    def __init__(self, goals: list[Goal], question: CurveQuestion) -> None:
        super().__init__(goals)
        self._name, self._parameter = question.name, question.parameters[question.name]
        self._ends = self._parameter.coordinate(np.array([min(question.values), max(question.values)], float))
        assert question.hazard
        self._weakest = self._parameter.coordinate(question.hazard.intensities)[0]

    def first_events(self, shares: Array) -> list[Event]:
        return self._between(self._ends[0] - FIRST_MARGIN, self._ends[1] + FIRST_MARGIN, shares)

    def likely_events(self, shares: Array) -> list[Event]:
        """Weak events are so frequent that a pocket of failure among them would outweigh the fragility."""
        weakest, highest = self._weakest, self._ends[0] - FIRST_MARGIN
        return self._between(weakest, highest, shares) if weakest < highest else []

    def _between(self, low: float, high: float, shares: Array) -> list[Event]:
        coordinates = low + (high - low) * shares
        pairs = zip(super().first_events(shares), coordinates, strict=True)
        return [
            replace(event, axes=replace(event.axes, at={self._name: self._parameter.at(at)}))
            for event, at in pairs
        ]
