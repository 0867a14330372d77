"""What the latest fits say of each goal, at no cost in calls."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from wavis_plugins.events.event import Event
from wavis_plugins.events.goal import Goal
from wavis_plugins.events.joint_event import JointEvent
from wavis_plugins.geometry.wide_draws import FEW_DIMENSIONS
from wavis_plugins.host.choice import Choice
from wavis_plugins.host.contracts import Estimate, FailureSample
from wavis_plugins.host.dataset import Dataset
from wavis_plugins.metamodel.calibration import common_share, inflation, student_factor
from wavis_plugins.metamodel.comparison import Comparison
from wavis_plugins.metamodel.event_surrogate import EventSurrogate
from wavis_plugins.metamodel.fits import Fits
from wavis_plugins.metamodel.joint_surrogate import JointSurrogate
from wavis_plugins.metamodel.particles import Particles, simulate
from wavis_plugins.metamodel.reduced import Challenger, ReducedFits
from wavis_plugins.metamodel.tuning import CALIBRATION, TUNING
from wavis_plugins.variables.space import Space

# A surrogate whose unit error is larger than this does not pay as a control variate.
WORST_UNIT_ERROR = 6
# So many plain draws tell whether failure or survival is the rarer.
SIDE_DRAWS = 128
# In many dimensions, the chains of the final sample take up to so many further steps.
MOST_SWEEPS = 50


class SurrogateEstimate(NamedTuple):
    """The surrogate's rough estimate of failure or of survival, whichever is less likely."""

    goal: Goal
    surrogate: EventSurrogate
    particles: Particles

    @property
    def pf(self) -> float:
        """The probability of failure, which is good to a factor of two at best."""
        return self.goal.pf(min(float(self.particles.failing.sum()), 1.0))

    @property
    def unit_error(self) -> float:
        """The standard error that a single call of the M stage would leave, on the goal's own scale."""
        scale = self.goal.scale(self.particles.probability)
        return float(self.particles.errors.sum() / scale) if scale else np.inf


class Surrogates:
    """Gives the surrogate of any event, fitted to the latest dataset. It refits only when that has grown."""

    def __init__(
        self,
        space: Space,
        dataset: Callable[[], Dataset],
        surrogate: Choice,
        rng: np.random.Generator,
        challenger: Challenger | None = None,
    ) -> None:
        self._challenger = challenger
        self._space, self._dataset, self._surrogate = space, dataset, surrogate
        self._rng, self._fitting_rng = rng.spawn(2)
        self._fits: Fits | None = None
        self._fits_before: Fits | None = None

    @property
    def are_used(self) -> bool:
        """Whether anything has been fitted."""
        return self._fits is not None

    @property
    def reduced(self) -> ReducedFits | None:
        """The latest fit of a reduced model, if the study may use one and its calls keep time histories."""
        return self._latest_fits().reduced if self._challenger and self._dataset().histories else None

    @property
    def comparisons(self) -> list[Comparison]:
        """The latest tests of a reduced model against the other surrogate."""
        return list(self._fits.reduced.comparisons.values()) if self._fits and self._fits.reduced else []

    def is_reduced(self, event: Event) -> bool:
        """Tell whether a reduced model predicts the event."""
        if not self.reduced:
            return False
        return (self.means_of if event.prior is event else self.of)(event).traits.is_reduced

    def _first_fits(self, dataset: Dataset) -> Fits:
        return Fits(self._space, dataset, self._surrogate, self._fitting_rng, self._challenger)

    def _latest_fits(self) -> Fits:
        dataset = self._dataset()
        if self._fits is None:
            self._fits = self._first_fits(dataset)
        elif self._fits.dataset is not dataset:
            self._fits_before, self._fits = self._fits, self._fits.updated(dataset)
        return self._fits

    def of(self, event: Event) -> EventSurrogate:
        """Return the event's surrogate."""
        return self._from(self._latest_fits(), event)

    def _from(self, fits: Fits, event: Event) -> EventSurrogate:
        if isinstance(event, JointEvent):
            return JointSurrogate(event, fits, self.of)
        return EventSurrogate(event, fits, self.of)

    def inflation(self, event: Event) -> float:
        """Return the factor by which to widen the deviations, if an estimate is to rest on them.

        They are tested on the last round. Where the calls came all at once, the last third stands for that.
        """
        fits, fits_before = self._latest_fits(), self._fits_before
        calls, inputs = fits.dataset.inputs.standardised.shape
        if self.is_reduced(event):
            return common_share(calls)
        if fits_before:
            factor = inflation(self._from(fits_before, event), self._from(fits, event))
        elif inputs + 2 < 2 * calls // 3 and calls <= CALIBRATION.checked_calls:
            fits_before = self._first_fits(fits.dataset.take(slice(2 * calls // 3)))
            before = self._from(fits_before, event)
            factor = inflation(before, self._from(fits_before.updated(fits.dataset), event))
        else:
            factor = 1.0
        return factor * student_factor(calls, inputs)

    def means_of(self, event: Event) -> EventSurrogate:
        """Return a surrogate of the event's prior that is quicker to make, and good only for its means."""
        return EventSurrogate(event.prior, self._latest_fits(), None)

    def _rarer_side(self, goal: Goal) -> tuple[Goal, EventSurrogate]:
        surrogate = self.of(goal.event)
        if goal.may_flip and not goal.is_complement:
            draws = self._rng.standard_normal((SIDE_DRAWS, goal.event.axes.dim))
            if np.mean(surrogate.predicted_g(draws) <= 0) > 0.5:
                goal = goal.as_complement()
                return goal, self.of(goal.event)
        return goal, surrogate

    def estimate(self, goal: Goal) -> SurrogateEstimate:
        """Estimate roughly how likely the goal's event is, and where the surrogate is unsure of it."""
        goal, surrogate = self._rarer_side(goal)
        count = TUNING.rough_points // 2 if goal.is_one_of_a_range else TUNING.rough_points
        return SurrogateEstimate(goal, surrogate, simulate(surrogate, count, self._rng, TUNING.doubt))

    def sample(self, goal: Goal) -> tuple[Goal, FailureSample]:
        """Return the goal or its complement, whichever is rarer, and a sample of where that is expected."""
        goal, surrogate = self._rarer_side(goal)
        dim = goal.event.axes.dim
        count = TUNING.final_points // 2 if goal.is_one_of_a_range else TUNING.final_points
        points, weights, pf = np.empty((0, dim)), None, 0.0
        if surrogate.has_come_near_failure:
            sweeps = 0 if dim <= FEW_DIMENSIONS else min(dim // 2, MOST_SWEEPS)
            particles = simulate(surrogate, count, self._rng, 1.0, sweeps)
            failing = particles.weights * surrogate.failure_probability(particles.u)
            if failing.any():
                points, weights, pf = particles.u, failing, min(float(failing.sum()), 1.0)
        if not pf:
            if not goal.is_complement:
                return goal, FailureSample(points, estimate=Estimate(0.0))
            points = self._rng.standard_normal((count, dim))  # survival too rare to find is still looked for
        return goal, FailureSample(
            points, weights, guide=surrogate, predicted_g=surrogate.predicted_g, estimate=Estimate(pf)
        )
