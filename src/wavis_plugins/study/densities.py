"""The sampling densities of a study, and the candidates that they give at no cost in calls."""

from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from wavis_plugins.calls.limit_state import SolverLimitState
from wavis_plugins.estimation.candidates import Candidates, draw_candidates
from wavis_plugins.estimation.defensive import SamplingDensity
from wavis_plugins.estimation.from_metamodel import metamodel_estimate
from wavis_plugins.estimation.probability import Probability
from wavis_plugins.estimation.strata import MOST_NUMBERS
from wavis_plugins.estimation.target import Target
from wavis_plugins.events.event import Event
from wavis_plugins.events.goal import Goal
from wavis_plugins.host.contracts import Array, Estimate, FailureSample, History
from wavis_plugins.metamodel.surrogates import Surrogates
from wavis_plugins.study.setup import Setup

# Over a parameter's range, failure that is rarer than this is taken not to have been found.
RAREST_PF = 1e-13
# So many candidates give the surrogate's own pf to a few parts in a thousand. Many variables get a quarter.
CANDIDATES = 16_384


class Densities:
    """Runs the study's estimator on samples of failures."""

    def __init__(
        self,
        setup: Setup,
        surrogates: Surrogates,
        limit_state: Callable[[Event], SolverLimitState],
        rng: np.random.Generator,
    ) -> None:
        self._setup, self.surrogates, self._limit_state = setup, surrogates, limit_state
        self._estimator_rng, self._rng = rng.spawn(2)
        self.has_used_estimator = False

    def fit(self, sample: FailureSample, history: History, steps: Mapping[int, Array]) -> SamplingDensity:
        """Return the sample's own density, or else the estimator's, with the defensive share."""
        setup = self._setup
        if sample.density is not None:
            centre = FailureSample(sample.normalized_weights @ sample.points)
            with setup.chosen.sampler.blamed():
                return SamplingDensity(sample.density, centre, history, setup.arguments.defensive, steps)
        sample, self.has_used_estimator = replace(sample, history=history), True
        with setup.chosen.estimator.blamed():
            density = setup.chosen.estimator.plugin.fit(sample, self._estimator_rng)
            return SamplingDensity(density, sample, history, setup.arguments.defensive, steps)

    def target(self, goal: Goal, sample: FailureSample) -> Target:
        """Return the goal with a density that is fitted to this sample of its failures."""
        return Target.of(goal, self._limit_state(goal.event), sample, self.fit)

    def candidates(self, goal: Goal, sample: FailureSample | None = None) -> Candidates | None:
        """Return enough candidates for the surrogate's own pf, or None if it sees no failure."""
        if sample is None:
            goal, sample = self.surrogates.sample(goal)
        if not len(sample.points) or (is_too_rare(sample) and not goal.is_complement):
            return None
        target = self.target(goal, sample)
        size = min(CANDIDATES, max(MOST_NUMBERS // target.density.dim, CANDIDATES // 4))
        u, weights = draw_candidates(target.density, size, self._rng)
        return Candidates.of(u, weights, self.surrogates.of(goal.event), self._rng, target.averaging)

    def metamodel_estimate(self, goal: Goal, sample: FailureSample, target_cov: float | None) -> Probability:
        """Return the surrogate's own estimate of the goal, with an interval that allows for its error."""
        if not (candidates := self.candidates(goal, sample)):
            return Probability()
        inflation = self.surrogates.inflation(goal.event)
        return metamodel_estimate(goal, candidates, inflation, target_cov, self._rng)


def is_too_rare(sample: FailureSample) -> bool:
    """Tell whether the surrogate's pf is so small that it is no estimate."""
    return not isinstance(sample.estimate, Estimate) or sample.estimate.pf < RAREST_PF
