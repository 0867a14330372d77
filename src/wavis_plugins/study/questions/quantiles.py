"""The quantiles of a response: the inverse of the probabilities that it exceeds a grid of thresholds."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import scipy

from wavis_plugins.calls.assembly import GivenLimit
from wavis_plugins.errors import StudyError, located
from wavis_plugins.estimation.probability import Probability
from wavis_plugins.estimation.quantile import Quantile, quantile_from_probabilities, rough_thresholds
from wavis_plugins.events.event import Event
from wavis_plugins.events.goal import Aim, Goal
from wavis_plugins.events.joint_event import JointEvent, evidence_of
from wavis_plugins.host.contracts import Array
from wavis_plugins.host.notices import rejections_in
from wavis_plugins.host.system import SINGLE_COMPONENT
from wavis_plugins.metamodel.margins import LARGEST_MARGIN
from wavis_plugins.results.answer import Answer
from wavis_plugins.results.quantiles import Quantiles
from wavis_plugins.study.analysis import Analysis
from wavis_plugins.study.arguments import QuantileArguments
from wavis_plugins.study.conclusion import facts_of, remarks_by_label
from wavis_plugins.study.questions.plateaus import Plateaus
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
# A threshold beyond this lies where the surrogate expects the model to give no value.
NO_VALUE = math.sqrt(LARGEST_MARGIN)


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
        ledger, scores = analysis.ledger, scipy.special.ndtri(self.p)
        settings = [{self.name: value} for value in self.values] if self.name else [{}]
        aim = _QuantileAim(analysis, [ledger.event(ledger.limits[0], at) for at in settings], scores)
        is_learnt = analysis.learn(aim)
        grid = scores[:, None] + np.array([-1, 0, 1]) * (FINE_STEP if is_learnt else ROUGH_STEP)
        calls = CALLS_SHARE * analysis.remaining / len(settings)
        thresholds = {
            event: aim.on_surrogate(event, grid, FINAL_DRAWS)
            if is_learnt
            else aim.by_calls(event, grid, calls)
            for event in aim.events
        }
        brackets = [
            [aim.bracket(event, own.tolist(), score) for score, own in zip(scores, rows, strict=True)]
            for event, rows in thresholds.items()
        ]
        every = list(dict.fromkeys(goal for row in brackets for own in row for goal in own.goals.values()))
        found = dict(zip(every, analysis.probabilities(every), strict=True))
        rows = [[bracket.quantile(found) for bracket in row] for row in brackets]
        return self._concluded(analysis, rows, [found[own.leading] for row in brackets for own in row])

    def _concluded(
        self, analysis: Analysis, rows: list[list[Quantile]], central: list[Probability]
    ) -> Quantiles:
        def table(cell: Callable[[Quantile], Any]) -> tuple[Any, ...]:
            cells = tuple(tuple(map(cell, row)) for row in rows)
            return cells if self.name else cells[0]

        prefixes = [f"{self.name} = {value:.12g}, " for value in self.values] or [""]
        labels = [f"{prefix}p = {p:.12g}" for prefix in prefixes for p in self.p]
        every = [q for row in rows for q in row]
        remarks: list[tuple[str, str, str]] = [
            ("There is no quantile at", label, q.reason)
            for label, q in zip(labels, every, strict=True)
            if q.reason
        ]
        remarks += [
            ("At", label, text) for label, own in zip(labels, central, strict=True) for text in own.warnings
        ]
        facts = facts_of(analysis, analysis.ledger.limits[0], central, list(remarks_by_label(remarks)))
        facts["usable"] = not rejections_in(facts["warnings"])
        return Quantiles(
            of=self.of,
            p=tuple(self.p),
            parameter=self.name,
            over=tuple(self.values) or None,
            values=table(lambda quantile: quantile.value),
            intervals=table(lambda quantile: quantile.interval),
            **facts,
        )


class _Bracket(NamedTuple):
    """The thresholds around one quantile, for each of which the probability of lying below is wanted."""

    score: float
    goals: dict[float, Goal]
    known: dict[float, float]
    """At the edges of a plateau that no call has passed, that probability is 0 or 1."""

    @property
    def leading(self) -> Goal:
        return max(self.goals.values(), key=lambda goal: goal.weight)

    def quantile(self, found: Mapping[Goal, Probability]) -> Quantile:
        below = {t: Probability(pf=pf, interval=(pf, pf)) for t, pf in self.known.items()}
        for threshold, goal in self.goals.items():
            if (own := found[goal]).is_usable and abs(threshold) < NO_VALUE:
                below[threshold] = own if goal.event.is_flipped else own.complement()
        failed_checks = [reason for goal in self.goals.values() for reason in found[goal].failed_checks]
        return quantile_from_probabilities(below, self.score, failed_checks)


class _QuantileAim(Aim):
    def __init__(self, analysis: Analysis, events: list[Event], scores: Array) -> None:
        super().__init__([Goal(event) for event in events])
        self.events, self._analysis, self._scores = events, analysis, scores
        self._plateaus = {event: Plateaus(event, analysis.ledger) for event in events}
        self._at_edges: dict[tuple[Event, float, bool], Goal] = {}

    def goals(self) -> Sequence[Goal]:
        brackets = [
            self.bracket(event, [threshold], score)
            for event in self.events
            for threshold, score in zip(
                self.on_surrogate(event, self._scores, LEARNING_DRAWS).tolist(), self._scores, strict=True
            )
        ]
        brackets.sort(key=lambda bracket: abs(bracket.score))
        return list(dict.fromkeys(goal for bracket in brackets for goal in bracket.goals.values()))

    def bracket(self, event: Event, thresholds: list[float], score: float) -> _Bracket:
        """Give a goal for each threshold, of which the middle one matters most, or for a plateau's edges.

        g is minus the response, so a call with no value exceeds every threshold. The rarer side counts.
        """
        plateaus, goals, known, is_flipped = self._plateaus[event], {}, {}, bool(score < 0)
        for threshold in thresholds:
            if threshold not in plateaus.values:
                weight = 1.0 if threshold == thresholds[len(thresholds) // 2] else BESIDE_WEIGHT
                goals[threshold] = Goal(replace(event, level=-threshold, is_flipped=is_flipped), weight)
                continue
            for edge in plateaus.edges(threshold):
                if (share := plateaus.share_below(edge)) in (0, 1):
                    known[edge] = share
                # A response that is the same in every call is still searched for another value.
                if edge not in known or threshold in known.keys() - {edge}:
                    side = replace(plateaus.reaching(edge), is_flipped=is_flipped)
                    goal = Goal(side, BESIDE_WEIGHT, is_one_of_a_range=True)
                    goals[edge] = self._at_edges.setdefault((event, edge, is_flipped), goal)
        return _Bracket(score, goals, known)

    def on_surrogate(self, event: Event, scores: Array, draws: int) -> Array:
        analysis, prior = self._analysis, event.prior
        predicted = analysis.surrogates.of(prior).predicted_response
        response = self._plateaus[event].levelled(lambda u: -predicted(u)[0], analysis.surrogates)
        if isinstance(event, JointEvent) and (
            posterior := analysis.densities.candidates(Goal(evidence_of(event)))
        ):
            values = response(posterior.whole_points(analysis.rng)[0][:, : prior.axes.dim])
            weights = posterior.weights * posterior.expected + 1e-300
            return np.quantile(values, scipy.special.ndtr(scores), weights=weights, method="inverted_cdf")
        return rough_thresholds(response, prior.axes.dim, scores, draws, analysis.rng)

    def by_calls(self, event: Event, scores: Array, calls: float) -> Array:
        levels = 1 + sum(
            math.ceil(-scipy.special.log_ndtr(-max(z, 0)) / math.log(10))
            for z in (scores.max(), -scores.min())
        )
        if (draws := int(calls / levels)) < 1:
            raise StudyError("budget: there are too few calls to find where the quantiles lie. Raise it")
        limit_state = self._analysis.limit_state(event.prior)
        return rough_thresholds(lambda u: -limit_state(u), limit_state.dim, scores, draws, self._analysis.rng)


def _probabilities(given: Any) -> list[float]:
    items = given if np.iterable(given) and not isinstance(given, str | bytes) else [given]
    p = [number("each of p", item) for item in items]
    if not p or not all(RAREST_TAIL <= each <= 1 - RAREST_TAIL for each in p):
        raise StudyError(
            f"p should be probabilities between {RAREST_TAIL:g} and 1 - {RAREST_TAIL:g}, "
            f"as in [0.5, 0.95], not {given!r:.60}"
        )
    return p
