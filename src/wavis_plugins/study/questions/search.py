"""Choosing several parameters on the surrogates, and confirming the choice with fresh calls."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import scipy

from wavis_plugins.errors import StudyError
from wavis_plugins.estimation.predicted_beta import Function, PredictedBeta
from wavis_plugins.estimation.probability import Probability
from wavis_plugins.estimation.profile import beta_of
from wavis_plugins.events.event import Event
from wavis_plugins.events.goal import Aim, Goal
from wavis_plugins.events.joint_event import JointEvent
from wavis_plugins.events.limit import Limit
from wavis_plugins.host.contracts import Array
from wavis_plugins.study.analysis import Analysis
from wavis_plugins.study.conditioning import evidence_goal
from wavis_plugins.variables.parameter import Parameter

# Of the M stage, for a trial at the first guess. It shows how far the surrogate's pf is off.
TRIAL_SHARE = 0.35
# Of the samples on which β is predicted: while learning, and at last.
ROUGH_DRAWS, FINE_DRAWS = 768, 8192
# A value is rounded to so many digits of itself, or of its range if that is smaller.
DIGITS = 5


@dataclass(frozen=True, eq=False)
class Check:
    """One β that the choice bears on: a limit state's, in a case."""

    limit: Limit
    target: float
    case: Mapping[str, float]


class Search(Aim):
    """A choice is an array with a coordinate for each of `parameters`. A subclass says which is the best."""

    def __init__(
        self, analysis: Analysis, parameters: Mapping[str, Parameter], checks: Sequence[Check]
    ) -> None:
        self.analysis, self.parameters, self.checks = analysis, parameters, checks
        self.choice = self.allowed(np.zeros(len(parameters)))
        self.offsets, self.errors = np.zeros((2, len(checks)))
        """By how much each β exceeds the surrogate's, and the standard error of that."""
        dim = self.event(checks[0], self.choice).axes.dim
        self._predicted = [PredictedBeta(dim, check.target, analysis.rng) for check in checks]
        self._known: dict[bytes, Array] = {}

    def improve(self, draws: int, *, is_thorough: bool) -> None:
        """Move `choice` to the best on the surrogates."""
        raise NotImplementedError

    def weights(self) -> Array:
        """Of each check's error, at the choice."""
        return np.ones(len(self.checks))

    def allowed(self, choice: Array) -> Array:
        return np.array(
            [p.allowed(at[None])[0] for p, at in zip(self.parameters.values(), choice, strict=True)]
        )

    def spread(self, count: int) -> Array:
        shares = scipy.stats.qmc.LatinHypercube(len(self.parameters), rng=self.analysis.rng).random(count)
        return np.column_stack(
            [p.spread(own) for p, own in zip(self.parameters.values(), shares.T, strict=True)]
        )

    def values(self, choice: Array) -> dict[str, Any]:
        return {name: p.at(at) for (name, p), at in zip(self.parameters.items(), choice, strict=True)}

    def event(self, check: Check, choice: Array) -> Event:
        return self.analysis.ledger.event(check.limit, {**self.values(choice), **check.case})

    def first_events(self, shares: Array) -> list[Event]:
        checks = (self.checks[int(share * len(self.checks))] for share in shares)
        return list(map(self.event, checks, self.spread(len(shares))))

    def goals_at(self, choice: Array, weights: Array) -> list[Goal]:
        return [
            Goal(self.event(check, choice), weight, is_one_of_a_range=True, needs_failures=True)
            for check, weight in zip(self.checks, weights.tolist(), strict=True)
        ]

    def goals(self) -> Sequence[Goal]:
        self.improve(ROUGH_DRAWS, is_thorough=True)
        return self.goals_at(self.choice, self.weights())

    def _g(self, check: Check, choice: Array) -> Function:
        event = self.event(check, choice).prior
        surrogate = self.analysis.surrogates.means_of(event)
        return lambda u: surrogate.predicted_g(u[:, : event.axes.dim])

    def centre(self, draws: int, betas: Array | None = None) -> None:
        """Make `betas` exact near the choice, and near these values or else the targets."""
        analysis, likelihood = self.analysis, None
        goal = evidence_goal(self.goals_at(self.choice, self.offsets)[:1])
        if goal and isinstance(goal.event, JointEvent) and (found := analysis.densities.candidates(goal)):
            likelihood = partial(_relative, analysis.surrogates.of(goal.event).failure_probability, found.pf)
        for index, (check, predicted) in enumerate(zip(self.checks, self._predicted, strict=True)):
            predicted.beta = check.target if betas is None else float(np.clip(betas[index], 0, 7))
            predicted.recentre(self._g(check, self.choice), likelihood, draws)
        self._known.clear()

    def betas(self, choice: Array) -> Array:
        if (key := choice.tobytes()) not in self._known:
            pairs = zip(self.checks, self._predicted, strict=True)
            self._known[key] = np.array([predicted(self._g(check, choice)) for check, predicted in pairs])
        return self._known[key] + self.offsets

    def tried(self) -> list[Probability]:
        """Learn, choose, and find by a trial how far the surrogates are off there."""
        analysis = self.analysis
        if not analysis.learn(self):
            raise StudyError(
                "the parameters are chosen on a surrogate, and no surrogate could be fitted to g. Use the "
                "sampler auto or kriging and a g that varies smoothly, or raise the budget"
            )
        self.improve(FINE_DRAWS // 4, is_thorough=True)
        found = analysis.probabilities(self.goals_at(self.choice, self.weights()), TRIAL_SHARE)
        self.centre(FINE_DRAWS, np.array([beta_of(each.pf) for each in found]))
        for index, (own, predicted) in enumerate(zip(found, self.betas(self.choice), strict=True)):
            if own.is_usable and own.cov and own.pf < 0.5:
                self.offsets[index], self.errors[index] = surely_off(own, predicted)
        return found

    def confirmed(self) -> tuple[list[Goal], list[Probability]]:
        """From calls that are made after the choice was fixed, so the search counts under N."""
        for index, parameter in enumerate(self.parameters.values()):
            self.choice[index] = rounded(parameter, self.choice[index])
        goals = self.goals_at(self.choice, self.weights())
        return goals, self.analysis.probabilities(goals, is_confirmation=True)


def _relative(likelihood: Function, mean: float, u: Array) -> Array:
    return likelihood(u) / mean


def rounded(parameter: Parameter, coordinate: float) -> float:
    value, span = parameter.at(coordinate), parameter.high - parameter.low
    if not parameter.values:
        value = round(value, DIGITS - 1 - math.floor(math.log10(min(abs(value), span) or span)))
    return float(parameter.allowed(parameter.coordinate(np.array([value], float)))[0])


def surely_off(tried: Probability, predicted_beta: float) -> tuple[float, float]:
    """By how much β exceeds the surrogate's, less what chance explains, and the trial's standard error."""
    beta = beta_of(tried.pf)
    error, offset = (tried.cov or 0) * tried.pf / float(scipy.stats.norm.pdf(beta)), beta - predicted_beta
    return offset * max(1 - (error / offset) ** 2, 0) if offset else 0.0, error
