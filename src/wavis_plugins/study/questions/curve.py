"""The question of `curve`: pf at several values of one parameter, and the yearly rate under a hazard."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from wavis_plugins.calls.ledger import Ledger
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
from wavis_plugins.study.questions.idle_parameter import doubts_about_parameter, probe_parameter
from wavis_plugins.study.questions.question import Question, event_at, listed_values
from wavis_plugins.study.questions.tuning import TUNING
from wavis_plugins.study.questions.under_hazard import under_hazard
from wavis_plugins.variables.parameter import Parameter


class CurveQuestion(Question):
    """It has a goal at each value. Under a hazard it has one more, whose intensity is drawn from that."""

    def __init__(self, arguments: CurveArguments) -> None:
        super().__init__(arguments)
        variables = arguments.variables.values() if isinstance(arguments.variables, Mapping) else ()
        self._suite = next((each for each in variables if isinstance(each, Records)), None)
        self._measure = (self._suite and self._suite.measure) or Measure()
        self._name, self.values = listed_values(arguments.over, 2 if arguments.hazard is None else 1)
        self._hazard: Hazard | None = None
        self.parameters = {self._name: Parameter(min(self.values), max(self.values), self.values)}
        if arguments.hazard is not None:
            with located("hazard"):
                self._hazard = hazard = hazard_of(arguments.hazard, self._suite, self._name, self.values)
            self._measure = self._measure.completed_by(hazard.measure)
            ends = [*self.values, *hazard.intensities.tolist()]
            self.parameters = {self._name: Parameter(min(ends), max(ends), is_positive=not hazard.is_linear)}
            self.label = repr((self.values, hazard.pairs)) + (" on a linear axis" if hazard.is_linear else "")

    def check_exports(self, *, pelicun: bool, openquake: bool) -> None:
        """Raise before any call if the fragilities could not be written for these tools."""
        measure = self._measure.completed_by(Measure.named_in(self._name))
        if pelicun:
            pelicun_demand(measure)
        if openquake:
            openquake_imt(measure)

    def answer(self, analysis: Analysis) -> Answer:
        ledger, name, hazard = analysis.ledger, self._name, self._hazard
        settings: list[float | Hazard] = [*sorted(self.values), hazard] if hazard else [*sorted(self.values)]
        keys = [(limit, at) for limit in ledger.limits for at in settings]
        goals = [self._goal(ledger, limit, at) for limit, at in keys]
        analysis.learn(_FragilityAim(goals, name, self.values, hazard) if hazard else Aim(goals))
        estimates = analysis.probabilities(goals, between_stages=lambda: probe_parameter(analysis, name))
        found = dict(zip(keys, estimates, strict=True))
        curves = [[found[limit, value] for value in self.values] for limit in ledger.limits]
        doubts = doubts_about_parameter(ledger, name, curves)
        found = {key: replace(own, failed_checks=[*doubts, *own.failed_checks]) for key, own in found.items()}
        points = {limit: {value: found[limit, value] for value in self.values} for limit in ledger.limits}
        fits = fits_of(analysis, name, points, hazard)
        always_fails = all(point.bounds[0] > 0.5 for curve in curves for point in curve)
        answers = {}
        for limit in ledger.limits:
            asked = Asked(name, self._suite, self._measure, self.target_betas[limit.name], always_fails)
            under = under_hazard(hazard, found[limit, hazard], ledger.model) if hazard else None
            answers[limit.name] = curve_of(analysis, limit, asked, points[limit], under, fits.get(limit))
        return by_limit_state(answers, analysis.calls())

    def _goal(self, ledger: Ledger, limit: Limit, at: float | Hazard) -> Goal:
        """Return the goal of one point or of the rate. Beside a rate, the points need to be less exact."""
        goal = Goal(ledger.event(limit, {self._name: at}), is_one_of_a_range=True)
        if not self._hazard or at is self._hazard:
            return goal
        weight = min(math.sqrt(TUNING.full_points / len(self.values) / len(ledger.limits)), 1)
        return replace(goal, weight=weight, power=TUNING.point_power)


class _FragilityAim(Aim):
    """Keeps the first calls near the user's values, where pf rises, since a hazard spans far more."""

    first_scale = TUNING.first_scale

    def __init__(self, goals: Sequence[Goal], name: str, values: Sequence[float], hazard: Hazard) -> None:
        super().__init__(goals)
        self._name, self._parameter = name, goals[0].event.axes.space.parameters[name]
        ends = np.array([hazard.intensities[0], min(values), max(values)], float)
        self._weakest, low, high = self._parameter.coordinate(ends)
        self._low, self._high = low - TUNING.first_margin, high + TUNING.first_margin

    def first_events(self, shares: Array) -> list[Event]:
        return self._between(self._low, self._high, shares)

    def likely_events(self, shares: Array) -> list[Event]:
        """Return weak events, which are so frequent that a pocket of failure there outweighs the rest."""
        return self._between(self._weakest, self._low, shares) if self._weakest < self._low else []

    def _between(self, low: float, high: float, shares: Array) -> list[Event]:
        pairs = zip(super().first_events(shares), low + (high - low) * shares, strict=True)
        return [event_at(event, self._name, self._parameter.at(at)) for event, at in pairs]
