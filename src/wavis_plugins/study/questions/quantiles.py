"""The quantiles of a response: the inverse of the probabilities that it exceeds a grid of thresholds."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import scipy

from wavis_plugins.calls.assembly import GivenLimit
from wavis_plugins.calls.event import Event
from wavis_plugins.calls.joint_event import JointEvent, event_of
from wavis_plugins.calls.solver import SINGLE_COMPONENT
from wavis_plugins.errors import StudyError, located
from wavis_plugins.estimation.probability import Probability
from wavis_plugins.estimation.quantile import Quantile, inverted, rough_thresholds
from wavis_plugins.host.contracts import Array
from wavis_plugins.learning.goal import Aim, Goal
from wavis_plugins.results.answer import Answer
from wavis_plugins.results.quantiles import Quantiles
from wavis_plugins.study.analysis import Analysis
from wavis_plugins.study.arguments import QuantileArguments
from wavis_plugins.study.conclusion import facts_of, remarks_by_label
from wavis_plugins.study.questions.question import Question, listed_values
from wavis_plugins.variables.marginals import number
from wavis_plugins.variables.parameter import Parameter

MOST_QUANTILES, RAREST_TAIL = 200, 1e-9
# The thresholds beside each quantile lie so far from it in β, where a surrogate places them or else calls do.
FINE_STEP, ROUGH_STEP = 0.15, 0.4
# They only give the slope, so their errors count for this much.
BESIDE_WEIGHT = 0.3
# A level's, in the subset simulation that places them: while learning, and at last. Calls get this part of N.
LEARNING_DRAWS, FINAL_DRAWS, CALLS_SHARE = 400, 4000, 0.3


class QuantileQuestion(Question):
    def __init__(self, arguments: QuantileArguments) -> None:
        for name in (
            name for name in ("g", "limit_states", "target_beta") if getattr(arguments, name) is not None
        ):
            raise StudyError(f"{name}: quantiles are of a response, and have no limit state. Leave it out")
        super().__init__(arguments)
        if not isinstance(arguments.of, str):
            raise StudyError(f"of should name a response, or be a formula in them, not {arguments.of!r:.60}")
        self.of, self.p = arguments.of, _probabilities(arguments.p)
        self.limits = {"": GivenLimit({SINGLE_COMPONENT: self.of}, "of", "series", is_response=True)}
        self.name, self.values = None, list[float]()
        if arguments.over is not None:
            with located("over"):
                self.name, self.values = listed_values(arguments.over, 1)
            self.parameters = {self.name: Parameter(min(self.values), max(self.values), self.values)}
        if (count := len(self.p) * max(len(self.values), 1)) > MOST_QUANTILES:
            raise StudyError(f"p: {count} quantiles in all are more than the limit of {MOST_QUANTILES}")
        self.label = repr(self.p)

    def answer(self, analysis: Analysis) -> Answer:
        door, scores = analysis.door, scipy.special.ndtri(self.p)
        settings = [{self.name: value} for value in self.values] if self.name else [{}]
        aim = _QuantileAim(analysis, [event_of(door, door.limits[0], at) for at in settings], scores)
        is_learnt = analysis.learn(aim)
        grid = scores[:, None] + np.array([-1, 0, 1]) * (FINE_STEP if is_learnt else ROUGH_STEP)
        calls = CALLS_SHARE * door.remaining / len(settings)
        thresholds = [
            aim.on_surrogate(e, grid, FINAL_DRAWS) if is_learnt else aim.by_calls(e, grid, calls)
            for e in aim.events
        ]
        goals = [
            [
                [
                    _goal(event, t, score, weight)
                    for t, weight in zip(own, (BESIDE_WEIGHT, 1, BESIDE_WEIGHT), strict=True)
                ]
                for score, own in zip(scores, rows, strict=True)
            ]
            for event, rows in zip(aim.events, thresholds, strict=True)
        ]
        every = [goal for rows in goals for own in rows for goal in own]
        found = dict(zip(every, analysis.probabilities(every), strict=True))
        rows = [
            [_quantile(own, [found[g] for g in own], z) for own, z in zip(row, scores, strict=True)]
            for row in goals
        ]
        return self._concluded(analysis, rows, [found[own[1]] for row in goals for own in row])

    def _concluded(
        self, analysis: Analysis, rows: list[list[Quantile]], central: list[Probability]
    ) -> Quantiles:
        def table(cell: Callable[[Quantile], Any]) -> tuple[Any, ...]:
            cells = tuple(tuple(map(cell, row)) for row in rows)
            return cells if self.name else cells[0]

        prefixes = [f"{self.name} = {value:.12g}, " for value in self.values] or [""]
        labels = [f"{prefix}p = {p:.12g}" for prefix in prefixes for p in self.p]
        every = [q for row in rows for q in row]
        remarks = [
            ("There is no quantile at", label, q.reason)
            for label, q in zip(labels, every, strict=True)
            if q.reason
        ]
        remarks += [
            ("At", label, text) for label, own in zip(labels, central, strict=True) for text in own.warnings
        ]
        facts = facts_of(analysis, analysis.door.limits[0], central, list(remarks_by_label(remarks)))
        facts["usable"] = not any(quantile.reason for quantile in every)
        return Quantiles(
            of=self.of,
            p=tuple(self.p),
            parameter=self.name,
            over=tuple(self.values) or None,
            values=table(lambda quantile: quantile.value),
            intervals=table(lambda quantile: quantile.interval),
            **facts,
        )


class _QuantileAim(Aim):
    def __init__(self, analysis: Analysis, events: list[Event], scores: Array) -> None:
        super().__init__([Goal(event) for event in events])
        self.events, self._analysis, self._scores = events, analysis, scores

    def goals(self) -> Sequence[Goal]:
        found = [(event, self.on_surrogate(event, self._scores, LEARNING_DRAWS)) for event in self.events]
        goals = [
            (z, _goal(event, t, z)) for event, own in found for t, z in zip(own, self._scores, strict=True)
        ]
        return [goal for _, goal in sorted(goals, key=lambda pair: abs(pair[0]))]

    def on_surrogate(self, event: Event, scores: Array, draws: int) -> Array:
        analysis, prior = self._analysis, event.prior if isinstance(event, JointEvent) else event
        predicted = analysis.surrogates.of(prior).predicted_response
        if isinstance(event, JointEvent) and (posterior := analysis.candidates(Goal(event.evidence()))):
            values = -predicted(posterior.points(analysis.rng)[0][:, : prior.dim])[0]
            weights = posterior.weights * posterior.expected + 1e-300
            return np.quantile(values, scipy.special.ndtr(scores), weights=weights, method="inverted_cdf")
        return rough_thresholds(lambda u: -predicted(u)[0], prior.dim, scores, draws, analysis.rng)

    def by_calls(self, event: Event, scores: Array, calls: float) -> Array:
        levels = 1 + sum(
            math.ceil(-scipy.special.log_ndtr(-max(z, 0)) / math.log(10))
            for z in (scores.max(), -scores.min())
        )
        if (draws := int(calls / levels)) < 1:
            raise StudyError("budget: there are too few calls to find where the quantiles lie. Raise it")
        prior = event.prior if isinstance(event, JointEvent) else event
        return rough_thresholds(lambda u: -prior(u), prior.dim, scores, draws, self._analysis.rng)


def _goal(event: Event, threshold: float, score: float, weight: float = 1.0) -> Goal:
    """g is minus the response, so a call with no value exceeds every threshold. The rarer side counts."""
    return Goal(replace(event, level=-float(threshold), is_flipped=bool(score < 0)), weight)


def _quantile(goals: Sequence[Goal], found: Sequence[Probability], score: float) -> Quantile:
    below = [
        own if goal.event.is_flipped else own.complement() for goal, own in zip(goals, found, strict=True)
    ]
    usable = [
        (-goal.event.level, own)
        for goal, own, rarer in zip(goals, below, found, strict=True)
        if rarer.is_usable
    ]
    return inverted(dict(usable), score, [reason for own in found for reason in own.failed_checks])


def _probabilities(given: Any) -> list[float]:
    items = given if np.iterable(given) and not isinstance(given, str | bytes) else [given]
    p = [number("each of p", item) for item in items]
    if not p or not all(RAREST_TAIL <= each <= 1 - RAREST_TAIL for each in p):
        raise StudyError(
            f"p should be probabilities between {RAREST_TAIL:g} and 1 - {RAREST_TAIL:g}, "
            f"as in [0.5, 0.95], not {given!r:.60}"
        )
    return p
