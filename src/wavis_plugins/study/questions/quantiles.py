"""The question of `quantiles`, which is answered by the probabilities of exceeding some thresholds.

The score of a probability p is Φ⁻¹(p). g is minus the response, so a call with no value exceeds everything.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import scipy

from wavis_plugins.calls.assembly import GivenLimit
from wavis_plugins.errors import StudyError
from wavis_plugins.estimation.probability import Probability
from wavis_plugins.estimation.quantile import Quantile, quantile_from_probabilities, rough_thresholds
from wavis_plugins.events.event import Event
from wavis_plugins.events.goal import Aim, Goal
from wavis_plugins.events.joint_event import JointEvent, evidence_of
from wavis_plugins.host.contracts import Array
from wavis_plugins.host.notices import rejections_in
from wavis_plugins.host.system import SINGLE_COMPONENT
from wavis_plugins.metamodel.scenario_margins import LARGEST_MARGIN
from wavis_plugins.results.quantiles import Quantiles
from wavis_plugins.study.analysis import Analysis
from wavis_plugins.study.arguments import QuantileArguments
from wavis_plugins.study.conclusion import facts_of
from wavis_plugins.study.questions.plateaus import Plateaus
from wavis_plugins.study.questions.question import MOST_VALUES, Question, listed_values, numbers_in
from wavis_plugins.study.questions.tuning import TUNING
from wavis_plugins.study.recording import recorded
from wavis_plugins.study.remarks import Remarks
from wavis_plugins.variables.parameter import Parameter

RAREST_TAIL = 1e-9
# A threshold beyond this lies where the surrogate expects the model to give no value.
NO_VALUE = math.sqrt(LARGEST_MARGIN)


class QuantileQuestion(Question):
    """Asks for the quantiles of a response, at each value of a parameter if there is one."""

    def __init__(self, arguments: QuantileArguments) -> None:
        for name in "g", "limit_states", "target_beta":
            if getattr(arguments, name) is not None:
                raise StudyError(
                    f"{name}: quantiles are of a response, and have no limit state. Leave it out"
                )
        super().__init__(arguments)
        if not isinstance(arguments.of, str):
            raise StudyError(f"of should name a response, or be a formula in them, not {arguments.of!r:.60}")
        self._of, self._p = arguments.of, numbers_in("each of p", arguments.p)
        if not self._p or not all(RAREST_TAIL <= each <= 1 - RAREST_TAIL for each in self._p):
            raise StudyError(
                f"p should be probabilities between {RAREST_TAIL:g} and 1 - {RAREST_TAIL:g}, "
                f"as in [0.5, 0.95], not {arguments.p!r:.60}"
            )
        self.limits = {"": GivenLimit({SINGLE_COMPONENT: self._of}, "of", "series", is_response=True)}
        self._name, self._values = None, list[float]()
        if arguments.over is not None:
            self._name, self._values = listed_values(arguments.over, 1)
            self.parameters = {self._name: Parameter(min(self._values), max(self._values), self._values)}
        if (count := len(self._p) * max(len(self._values), 1)) > MOST_VALUES:
            raise StudyError(f"p: {count} quantiles in all are more than the limit of {MOST_VALUES}")
        self.label = repr(self._p)

    def answer(self, analysis: Analysis) -> Quantiles:
        ledger, [limit] = analysis.ledger, analysis.ledger.limits
        settings = [{self._name: value} for value in self._values] if self._name else [{}]
        events = [ledger.event(limit, at) for at in settings]
        aim = _QuantileAim(analysis, events, scipy.special.ndtri(self._p))
        analysis.learn(aim)
        brackets = aim.final_brackets()
        goals = _goals_of(brackets)
        found = dict(zip(goals, analysis.probabilities(goals), strict=True))
        quantiles = [bracket.quantile(found) for bracket in brackets]
        central = [found[bracket.leading] for bracket in brackets]
        prefixes = [f"{self._name} = {value:.12g}, " for value in self._values] or [""]
        labels, remarks = [f"{prefix}p = {p:.12g}" for prefix in prefixes for p in self._p], Remarks("at")
        for label, quantile, estimate in zip(labels, quantiles, central, strict=True):
            if quantile.reason:
                remarks.add("There is no quantile", label, [quantile.reason])
            remarks.add("", label, estimate.warnings)
        facts = facts_of(analysis, limit, central, remarks.notices(), recorded(analysis))
        facts["usable"] = not rejections_in(facts["warnings"])
        return Quantiles(
            of=self._of,
            p=tuple(self._p),
            parameter=self._name,
            over=tuple(self._values) or None,
            values=self._table([quantile.value for quantile in quantiles]),
            intervals=self._table([quantile.interval for quantile in quantiles]),
            **facts,
        )

    def _table(self, cells: Sequence[Any]) -> tuple[Any, ...]:
        """Arrange the cells in a row for each value of the parameter, if there is one."""
        width = len(self._p)
        rows = tuple(tuple(cells[start : start + width]) for start in range(0, len(cells), width))
        return rows if self._name else rows[0]


class _Bracket(NamedTuple):
    """The thresholds around one quantile, for each of which the probability of lying below is wanted."""

    score: float
    goals: dict[float, Goal]
    known: dict[float, float]
    """At the edges of a plateau that no call has passed, that probability is 0 or 1."""

    @property
    def leading(self) -> Goal:
        """The goal that matters most, which is that of the middle threshold."""
        return max(self.goals.values(), key=lambda goal: goal.weight)

    def quantile(self, found: Mapping[Goal, Probability]) -> Quantile:
        """Interpolate the quantile between the estimates of the goals."""
        below = {t: Probability(pf=pf, interval=(pf, pf)) for t, pf in self.known.items()}
        for threshold, goal in self.goals.items():
            if (own := found[goal]).is_usable and abs(threshold) < NO_VALUE:
                below[threshold] = own if goal.event.is_flipped else own.complement()
        failed_checks = [reason for goal in self.goals.values() for reason in found[goal].failed_checks]
        return quantile_from_probabilities(below, self.score, failed_checks)


def _goals_of(brackets: Sequence[_Bracket]) -> list[Goal]:
    """Return each goal once. Several brackets may share the goals at a plateau's edges."""
    return list(dict.fromkeys(goal for bracket in brackets for goal in bracket.goals.values()))


class _QuantileAim(Aim):
    """Places the thresholds for each event and score, and moves them as the surrogate learns."""

    def __init__(self, analysis: Analysis, events: list[Event], scores: Array) -> None:
        super().__init__([Goal(event) for event in events])
        self._events, self._analysis, self._scores = events, analysis, scores
        self._plateaus = {event: Plateaus(event, analysis.ledger) for event in events}
        self._at_edges: dict[tuple[Event, float, bool], Goal] = {}

    def goals(self) -> Sequence[Goal]:
        scores = self._scores[:, None]
        thresholds = [self._on_surrogate(event, scores, TUNING.learning_draws) for event in self._events]
        return _goals_of(sorted(self._brackets(thresholds), key=lambda bracket: abs(bracket.score)))

    def final_brackets(self) -> list[_Bracket]:
        """Return three thresholds around each quantile, in the order of the events and then of the scores."""
        is_learnt = self._analysis.is_learnt
        step = TUNING.fine_step if is_learnt else TUNING.rough_step
        scores = self._scores[:, None] + np.array([-step, 0, step])
        if is_learnt:
            return self._brackets([self._on_surrogate(e, scores, TUNING.final_draws) for e in self._events])
        calls = TUNING.placing_share * self._analysis.remaining / len(self._events)
        return self._brackets([self._by_calls(event, scores, calls) for event in self._events])

    def _brackets(self, thresholds: Sequence[Array]) -> list[_Bracket]:
        return [
            self._bracket(event, own.tolist(), score)
            for event, rows in zip(self._events, thresholds, strict=True)
            for own, score in zip(rows, self._scores, strict=True)
        ]

    def _bracket(self, event: Event, thresholds: list[float], score: float) -> _Bracket:
        """Make a goal for the rarer side of each threshold. One on a plateau gives way to its two edges."""
        plateaus, goals, known, is_flipped = self._plateaus[event], {}, {}, bool(score < 0)
        for threshold in thresholds:
            if threshold not in plateaus.values:
                weight = 1.0 if threshold == thresholds[len(thresholds) // 2] else TUNING.beside_weight
                goals[threshold] = Goal(replace(event, level=-threshold, is_flipped=is_flipped), weight)
                continue
            for edge in plateaus.edges(threshold):
                if (share := plateaus.share_below(edge)) in (0, 1):
                    known[edge] = share
                # A response that is the same in every call is still searched for another value.
                if edge not in known or threshold in known.keys() - {edge}:
                    side = replace(plateaus.reaching(edge), is_flipped=is_flipped)
                    goal = Goal(side, TUNING.beside_weight, is_one_of_a_range=True)
                    goals[edge] = self._at_edges.setdefault((event, edge, is_flipped), goal)
        return _Bracket(score, goals, known)

    def _on_surrogate(self, event: Event, scores: Array, draws: int) -> Array:
        """Return the thresholds with these scores, by subset simulation or from the posterior's sample."""
        analysis, dim = self._analysis, event.prior.axes.dim
        predicted = analysis.surrogates.of(event.prior).predicted_response
        response = self._plateaus[event].levelled(lambda u: -predicted(u)[0], analysis.surrogates)
        posterior = isinstance(event, JointEvent) and analysis.densities.candidates(Goal(evidence_of(event)))
        if not posterior:
            return rough_thresholds(response, dim, scores, draws, analysis.rng)
        values = response(posterior.whole_points(analysis.rng)[0][:, :dim])
        weights = posterior.weights * posterior.expected + 1e-300
        return np.quantile(values, scipy.special.ndtr(scores), weights=weights, method="inverted_cdf")

    def _by_calls(self, event: Event, scores: Array, calls: float) -> Array:
        """Return those thresholds by subset simulation on so many calls, with a level for each decade."""
        tails = scipy.special.ndtr(np.minimum([-scores.max(), scores.min()], 0))
        levels = 1 + np.ceil(-np.log10(tails)).sum()
        if (draws := int(calls / levels)) < 1:
            raise StudyError("budget: there are too few calls to find where the quantiles lie. Raise it")
        limit_state = self._analysis.limit_state(event.prior)
        return rough_thresholds(lambda u: -limit_state(u), limit_state.dim, scores, draws, self._analysis.rng)
