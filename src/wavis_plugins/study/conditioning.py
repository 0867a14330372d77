"""A study with evidence E estimates P(F | E) = P(F ∩ E) / P(E). So it has one more goal, and a division."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from wavis_plugins.calls.door import SolverReport
from wavis_plugins.errors import StudyError, listed
from wavis_plugins.estimation.conditional import checked_evidence, conditional_probability
from wavis_plugins.estimation.probability import FAR_APART, Probability
from wavis_plugins.events.event import Event
from wavis_plugins.events.evidence import Evidence
from wavis_plugins.events.goal import Aim, Goal
from wavis_plugins.events.history import history_of, informative_calls
from wavis_plugins.events.joint_event import JointEvent, evidence_of
from wavis_plugins.host.contracts import Array
from wavis_plugins.host.dataset import Dataset
from wavis_plugins.host.notices import Rejection

# Since 1/1.16² + 1/2² < 1, two estimates that meet a target c.o.v. with these weights give a ratio that does.
JOINT_WEIGHT, EVIDENCE_WEIGHT = 1.16, 2.0
# While learning, the evidence weighs less than 1, so that it does not pass for the question's leading event.
LEARNING_WEIGHT = 0.9


def evidence_goals(events: Sequence[Event], weight: float = 1.0) -> list[Goal]:
    """Return a list with the goal of the events' evidence, or an empty one if they have none.

    The goal has the last event's parameters, so that the two share their calls.
    """
    joint = [event for event in events if isinstance(event, JointEvent)]
    return [Goal(evidence_of(joint[-1]), weight, needs_failures=True)] if joint else []


class AimWithEvidence(Aim):
    """A question's aim, with the evidence as one more goal to learn."""

    def __init__(self, aim: Aim) -> None:
        self._aim, self.first_scale = aim, aim.first_scale

    def first_events(self, shares: Array) -> list[Event]:
        return self._aim.first_events(shares)

    def likely_events(self, shares: Array) -> list[Event]:
        return self._aim.likely_events(shares)

    def goals(self) -> Sequence[Goal]:
        goals = self._aim.goals()
        return [*goals, *evidence_goals([goal.event for goal in goals], LEARNING_WEIGHT)]


def with_evidence(goals: Sequence[Goal]) -> list[Goal]:
    """Return the goals to estimate: the numerators, and last the evidence if there is any."""
    numerators = [
        replace(goal, weight=JOINT_WEIGHT * goal.weight) if isinstance(goal.event, JointEvent) else goal
        for goal in goals
    ]
    return [*numerators, *evidence_goals([goal.event for goal in goals], EVIDENCE_WEIGHT)]


def divided(
    goals: Sequence[Goal], found: Sequence[Probability], given: Evidence, report: SolverReport
) -> tuple[list[Probability], Probability]:
    """From the estimates of the goals of `with_evidence`, return each P(F | E), and P(E)."""
    evidence = checked_evidence(found[-1], len(given.given))
    if not evidence.is_found and not given.measured:
        text = (
            f"given: no values of the variables were found for which this holds: {listed(given.given)}. "
            "Check the comparison, its units and the values under at"
        )
        if lost := next(iter(report.lost_under_evidence), ""):
            text += f". Some calls gave no value there: {lost}"
        raise StudyError(text)
    ratios = [
        conditional_probability(own, evidence) if isinstance(goal.event, JointEvent) else own
        for goal, own in zip(goals[:-1], found[:-1], strict=True)
    ]
    return ratios, evidence


def with_lost_evidence(
    goals: Sequence[Goal], found: list[Probability], dataset: Dataset, predicted_pf: Callable[[Goal], float]
) -> list[Probability]:
    """Widen the bounds for the calls with no value, which may have agreed with the evidence after all.

    The estimates count them as contradicting it. If they agree, P(E) and P(F ∩ E) grow by factors that the
    surrogates give at no call. The first factor lowers each lower bound, and the second raises the upper one.
    """
    joint = [goal.event for goal in goals if isinstance(goal.event, JointEvent)]
    if not _has_lost_evidence(joint[-1], dataset):
        return found
    of_evidence = _growth(evidence_of(joint[-1]), predicted_pf)
    pairs = zip(goals, found, strict=True)
    return [_widened(goal.event, own, of_evidence, predicted_pf) for goal, own in pairs]


def _widened(
    event: Event, found: Probability, growth_of_evidence: float, predicted_pf: Callable[[Goal], float]
) -> Probability:
    """Widen one estimate's bounds, and reject it if the upper one lies far above its interval."""
    if not isinstance(event, JointEvent) or not found.is_found:
        return found
    counted_as_failures = event if event.no_value_fails else event.other_bound()
    low = found.bounds[0] / growth_of_evidence
    high = float(np.minimum(found.bounds[1] * _growth(counted_as_failures, predicted_pf), 1))
    found = replace(found, bounds=(low, high))
    if high <= (1 + FAR_APART) * max(found.pf, found.ends[1]) or not event.no_value_fails:
        return found
    doubt = Rejection(
        "lost-evidence",
        "some calls gave no value, so it is not known whether they agree with what is given. pf is "
        f"{found.pf:.3g} if they do not, and {'unknown' if math.isnan(high) else f'up to {high:.3g}'} if "
        'they do. Mend the model at those points, or if they are collapses, write on_error = "collapse".',
    )
    return replace(found, failed_checks=[*found.failed_checks, doubt])


def _has_lost_evidence(event: JointEvent, dataset: Dataset) -> bool:
    """Tell whether a piece of the evidence has no value in some call, other than by a collapse."""
    pieces = [part for part in [*event.parts.required, *event.parts.measured] if part is not event.prior]
    histories = (history_of(piece, informative_calls(piece, dataset)) for piece in pieces)
    return event.on_error != "collapse" and any(history.no_value.any() for history in histories)


def _growth(event: JointEvent, predicted_pf: Callable[[Goal], float]) -> float:
    """Return the factor by which the event's probability grows if the lost calls agree with the evidence."""
    strict = predicted_pf(Goal(event))
    lenient = predicted_pf(Goal(replace(event, given=event.given._replace(is_lenient=True))))
    return float(np.maximum(lenient / strict, 1)) if strict else math.nan
