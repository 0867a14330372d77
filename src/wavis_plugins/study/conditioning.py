"""The pipeline's part in a study with evidence: one more goal, and a division by its probability."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
import scipy

from wavis_plugins.calls.door import SolverReport
from wavis_plugins.errors import StudyError, listed
from wavis_plugins.estimation.conditional import checked_evidence, conditional_probability
from wavis_plugins.estimation.design_points import SMALLEST_SHARE, DesignPoint
from wavis_plugins.estimation.partial_factors import partial_factors
from wavis_plugins.estimation.probability import FAR_APART, Probability
from wavis_plugins.events.event import Event
from wavis_plugins.events.evidence import Evidence
from wavis_plugins.events.goal import Aim, Goal
from wavis_plugins.events.history import history_of, informative_calls
from wavis_plugins.events.joint_event import JointEvent, evidence_of
from wavis_plugins.geometry.modes import find_modes
from wavis_plugins.host.contracts import Array
from wavis_plugins.host.dataset import Dataset
from wavis_plugins.host.notices import Rejection
from wavis_plugins.metamodel.joint_surrogate import JointSurrogate
from wavis_plugins.metamodel.surrogates import Surrogates

# With these weights, two estimates that each meet a target c.o.v. give a ratio that meets it.
JOINT_WEIGHT, EVIDENCE_WEIGHT = 1.16, 2.0
# While learning, the evidence must not pass for the question's leading event.
LEARNING_WEIGHT = 0.9
# In standard deviations.
SAME_POINT = 0.3


def evidence_goal(goals: Sequence[Goal], weight: float = 1.0) -> Goal | None:
    """At the last one's setting, so that they share their calls."""
    events = [goal.event for goal in goals if isinstance(goal.event, JointEvent)]
    return Goal(evidence_of(events[-1]), weight, needs_failures=True) if events else None


class AimWithEvidence(Aim):
    def __init__(self, aim: Aim) -> None:
        self._aim, self.first_scale = aim, aim.first_scale

    def first_events(self, shares: Array) -> list[Event]:
        return self._aim.first_events(shares)

    def likely_events(self, shares: Array) -> list[Event]:
        return self._aim.likely_events(shares)

    def goals(self) -> Sequence[Goal]:
        goals = self._aim.goals()
        return [*goals, *filter(None, [evidence_goal(goals, LEARNING_WEIGHT)])]


def with_evidence(goals: Sequence[Goal]) -> list[Goal]:
    """The goals of a ratio. That of the evidence is the last."""
    own = [
        replace(g, weight=JOINT_WEIGHT * g.weight) if isinstance(g.event, JointEvent) else g for g in goals
    ]
    return [*own, *filter(None, [evidence_goal(goals, EVIDENCE_WEIGHT)])]


def divided(
    goals: Sequence[Goal], found: Sequence[Probability], given: Evidence, report: SolverReport
) -> tuple[list[Probability], Probability]:
    """Of `with_evidence`: each joint event's probability given the evidence, and that of the evidence."""
    evidence = checked_evidence(found[-1], len(given.given))
    if not evidence.is_found and not given.measured:
        lost = next(iter(report.lost_under_evidence), "")
        raise StudyError(
            f"given: no values of the variables were found for which this holds: {listed(given.given)}. "
            "Check the comparison, its units and the values under at"
            + f". Some calls gave no value there: {lost}"
            * bool(lost)
        )
    pairs = zip(goals[:-1], found[:-1], strict=True)
    return [
        conditional_probability(own, evidence) if isinstance(goal.event, JointEvent) else own
        for goal, own in pairs
    ], evidence


def with_lost_evidence(
    goal: Goal, found: Probability, dataset: Dataset, predicted_pf: Callable[[Goal], float]
) -> Probability:
    """Widen the bounds for the calls with no value, which may have agreed with the evidence after all.

    The estimate counts them as contradicting it. The surrogates give the other reading, at no call.
    """
    event = goal.event
    if not isinstance(event, JointEvent) or not found.is_found or event.on_error == "collapse":
        return found
    pieces = [part for part in [*event.parts.required, *event.parts.measured] if part is not event.prior]
    if not any(history_of(piece, informative_calls(piece, dataset)).no_value.any() for piece in pieces):
        return found

    def growth(strict: JointEvent) -> float:
        before, after = (
            predicted_pf(Goal(own))
            for own in (strict, replace(strict, given=strict.given._replace(is_lenient=True)))
        )
        return float(np.maximum(after / before, 1)) if before else math.nan

    counted_as_failures = event if event.no_value_fails else event.other_bound()
    low = found.bounds[0] / growth(evidence_of(event))
    high = float(np.minimum(found.bounds[1] * growth(counted_as_failures), 1))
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


def conditional_design_points(
    event: JointEvent, found: Probability, surrogates: Surrogates
) -> tuple[DesignPoint, ...]:
    """Each mode's most likely point given the evidence, where a surrogate can be searched for it."""
    variables, weights = event.axes.space.variables, np.maximum(found.sample.weights, 0)
    surrogate = surrogates.of(event) if found.sample.predicted_g else None
    if not isinstance(surrogate, JointSurrogate):
        return ()
    shares: dict[tuple[float, ...], float] = {}
    for mode in find_modes(found.sample.points, weights / weights.sum(), None, found.sample.predicted_g):
        if mode.share < SMALLEST_SHARE:
            continue
        members, own, u = found.sample.points[mode.members], weights[mode.members], mode.centre.copy()
        for axis, steps in variables.steps.items():
            values = np.searchsorted(steps, members[:, axis])
            u[axis] = members[values == np.bincount(values, own).argmax(), axis][0]
        likeliest = members[np.linalg.norm(members, axis=1).argmin()]
        best = surrogate.most_likely(u)
        if best is None and (best := surrogate.most_likely(likeliest)) is None:
            continue
        u = best[: variables.dim]
        same = next((other for other in shares if np.linalg.norm(u - other) < SAME_POINT), tuple(u))
        shares[same] = shares.get(same, 0) + mode.share
    points = []
    for point, part in sorted(shares.items(), key=lambda item: -item[1]):
        u, share = np.array(point), part / sum(shares.values())
        x, beta = (
            variables.named(u),
            -float(scipy.special.ndtri(share * found.pf)),
        )
        points.append(
            DesignPoint(x=x, beta=beta, share=share, partial_factors=partial_factors(u, x, beta, variables))
        )
    return tuple(points)
