"""Choosing several parameters on the surrogates, and confirming the choice with fresh calls."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import scipy

from wavis_plugins.errors import StudyError
from wavis_plugins.estimation.predicted_beta import Function, PredictedBeta
from wavis_plugins.estimation.probability import Probability
from wavis_plugins.estimation.profile import FAR_BETA, beta_of
from wavis_plugins.events.event import Event
from wavis_plugins.events.goal import Aim, Goal
from wavis_plugins.events.limit import Limit
from wavis_plugins.host.contracts import Array
from wavis_plugins.study.analysis import Analysis
from wavis_plugins.study.conditioning import evidence_goals
from wavis_plugins.study.questions.choices import Choices
from wavis_plugins.study.questions.tuning import DESIGN, SEARCH
from wavis_plugins.study.remarks import ask_for_calls
from wavis_plugins.variables.parameter import Parameter

# A difference in β that is smaller than this is of no practical concern.
SMALL_BETA = 0.05


class Check(NamedTuple):
    """One β that the choice bears on: that of a limit state, with the values of a calibration's case."""

    limit: Limit
    target: float
    case: Mapping[str, float]


class Search(Aim):
    """Looks for the best choice on the surrogates, and aims the learner's calls at the best so far.

    A question calls `choose` and then `confirm`. A subclass says what is best, by `_improve` and `_finish`.
    """

    def __init__(
        self, analysis: Analysis, parameters: Mapping[str, Parameter], checks: Sequence[Check]
    ) -> None:
        self._analysis, self._choices, self._checks = analysis, Choices(parameters), checks
        self._choice, self._targets = self._choices.middle, np.array([check.target for check in checks])
        self._offsets, self._errors = np.zeros((2, len(checks)))
        """By how much each β exceeds the surrogate's, and the standard error of that."""
        dim = self._event(checks[0], self._choice).axes.dim
        self._predictors = [PredictedBeta(dim, check.target, analysis.rng) for check in checks]
        self._predicted: dict[bytes, Array] = {}

    @property
    def values(self) -> dict[str, Any]:
        """The parameters' values at the present choice."""
        return self._choices.values(self._choice)

    def first_events(self, shares: Array) -> list[Event]:
        checks = (self._checks[int(share * len(self._checks))] for share in shares)
        return list(map(self._event, checks, self._choices.spread(len(shares), self._analysis.rng)))

    def goals(self) -> Sequence[Goal]:
        self._improve(SEARCH.rough_draws)
        return self._present_goals()

    def choose(self) -> None:
        """Learn and choose. Then find by a trial how far the surrogates are off there, and choose again."""
        analysis = self._analysis
        if not analysis.learn(self):
            raise StudyError(
                "the parameters are chosen on a surrogate, and no surrogate could be fitted to g. Use the "
                f"sampler auto or kriging and a g that varies smoothly. {ask_for_calls(analysis.ledger)}"
            )
        self._improve(SEARCH.fine_draws // 4)
        found = analysis.probabilities(self._present_goals(), DESIGN.trial_share)
        self._recentre(SEARCH.fine_draws, np.array([beta_of(each.pf) for each in found]))
        for index, (trial, predicted) in enumerate(zip(found, self._betas(self._choice), strict=True)):
            if trial.is_usable and trial.cov and trial.pf < 0.5:
                self._offsets[index], self._errors[index] = offset_by_trial(trial, predicted)
        self._finish()

    def confirm(self) -> dict[Goal, Probability]:
        """Round the choice, and estimate each check from calls that are made only after it was fixed."""
        self._choice = self._choices.rounded(self._choice)
        goals = self._present_goals()
        return dict(zip(goals, self._analysis.probabilities(goals, is_confirmation=True), strict=True))

    def _improve(self, draws: int) -> None:
        """Move the choice to the best in all the ranges, with β predicted on so many draws."""
        raise NotImplementedError

    def _finish(self) -> None:
        """Move the choice to the best nearby, as exactly as the surrogates and the trial allow."""
        raise NotImplementedError

    def _weights(self) -> Array:
        """Return how much the error of each check counts, at the present choice."""
        return np.ones(len(self._checks))

    def _event(self, check: Check, choice: Array) -> Event:
        return self._analysis.ledger.event(check.limit, {**self._choices.values(choice), **check.case})

    def _goal(self, check: Check, choice: Array, weight: float) -> Goal:
        return Goal(self._event(check, choice), weight, is_one_of_a_range=True, needs_failures=True)

    def _present_goals(self) -> list[Goal]:
        pairs = zip(self._checks, self._weights().tolist(), strict=True)
        return [self._goal(check, self._choice, weight) for check, weight in pairs]

    def _predicted_g(self, check: Check, choice: Array) -> Function:
        event = self._event(check, choice).prior
        surrogate = self._analysis.surrogates.means_of(event)
        return lambda u: surrogate.predicted_g(u[:, : event.axes.dim])

    def _recentre(self, draws: int, betas: Array | None = None) -> None:
        """Draw new samples that make `_betas` exact near the choice, and near these values or the targets."""
        likelihood = predicted_evidence(self._analysis, self._event(self._checks[0], self._choice))[1]
        centres = self._targets if betas is None else np.clip(betas, 0, FAR_BETA)
        for check, predictor, beta in zip(self._checks, self._predictors, centres.tolist(), strict=True):
            predictor.beta = beta
            predictor.recentre(self._predicted_g(check, self._choice), likelihood, draws)
        self._predicted.clear()

    def _betas(self, choice: Array) -> Array:
        """Return each check's β at this choice, as the surrogates predict it and the trial corrects it."""
        if (key := choice.tobytes()) not in self._predicted:
            pairs = zip(self._checks, self._predictors, strict=True)
            self._predicted[key] = np.array([beta(self._predicted_g(check, choice)) for check, beta in pairs])
        return self._predicted[key] + self._offsets


def predicted_evidence(analysis: Analysis, event: Event) -> tuple[float, Function | None]:
    """Return P(E) on the surrogates for the event's evidence E, and the function P(E | u) / P(E).

    They are 1 and None if there is no evidence, or if nothing is found that agrees with it.
    """
    goals = evidence_goals([event])
    found = analysis.densities.candidates(goals[0]) if goals else None
    if not found or not found.pf:
        return 1.0, None
    surrogate, probability = analysis.surrogates.of(goals[0].event), found.pf
    return probability, lambda u: surrogate.failure_probability(u) / probability


def offset_by_trial(trial: Probability, predicted_beta: float) -> tuple[float, float]:
    """Return by how much the true β exceeds the surrogate's, and the trial's standard error s in β.

    s = c.o.v.·pf / φ(β). The difference d that the trial shows is shrunk to d·max(1 − s²/d², 0), so that
    what chance explains does not spoil a good surrogate.
    """
    beta = beta_of(trial.pf)
    error, difference = (trial.cov or 0) * trial.pf / float(scipy.stats.norm.pdf(beta)), beta - predicted_beta
    return difference * max(1 - (error / difference) ** 2, 0) if difference else 0.0, error
