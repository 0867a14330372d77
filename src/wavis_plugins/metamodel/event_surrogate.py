"""The metamodel as one event sees it. This is the `Guide` that the engine uses as its control variate."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import scipy

from wavis_plugins.events.discrete_axes import DiscreteAxes
from wavis_plugins.events.event import Event
from wavis_plugins.events.history import EventHistory, history_of, informative_calls
from wavis_plugins.geometry.wide_draws import wide_draws
from wavis_plugins.host.contracts import Array, History
from wavis_plugins.host.dataset import Dataset, Inputs
from wavis_plugins.host.system import critical
from wavis_plugins.metamodel.fits import Fits
from wavis_plugins.metamodel.margins import LEAST_DEVIATION, LearntMargins, margins_of
from wavis_plugins.metamodel.predictors import predictions
from wavis_plugins.metamodel.scenario_margins import LARGEST_MARGIN, ScenarioMargins
from wavis_plugins.metamodel.tuning import TUNING

# Beyond this score a probability rounds to 0, and the engine distrusts a surrogate that is sure everywhere.
SUREST_SCORE = 30


class EventTraits(NamedTuple):
    """What the fits have found out about an event."""

    jumps: list[tuple[int, float, float]]
    """For each jump of g: a column of the standardised inputs, and two values between which it lies."""
    is_provisional: bool
    """Whether some calls are left unexplained, so that learning should go on for longer."""
    is_smooth: bool
    """Whether no call has shown a kink, a jump or a gap, beyond which another mode might lie."""
    is_reduced: bool
    """Whether a reduced model predicts the event, and not the study's other surrogate."""

    @classmethod
    def of(cls, parts: Sequence[Any], *, is_reduced: bool = False, has_gaps: bool = False) -> "EventTraits":
        """Combine the traits of several predictors, or of several events."""
        return cls(
            list(dict.fromkeys(jump for each in parts for jump in each.jumps)),
            any(each.is_provisional for each in parts),
            all(each.is_smooth for each in parts) and not (is_reduced or has_gaps),
            is_reduced,
        )


class EventSurrogate:
    """Predicts each component of an event with a mean μ and a standard deviation s, at points u.

    The score of a component is μ/s, and the event has the probability π = Φ(−score) of its critical one.
    Where calls gave no value, one more component predicts that region.
    """

    def __init__(self, event: Event, fits: Fits, refit: Callable[[Event], "EventSurrogate"] | None) -> None:
        """`refit` gives the surrogate of the latest calls. Without it, only the means are of use."""
        self.event, self._fits, self._refit = event, fits, refit
        self._discrete, self._sign = DiscreteAxes(event.axes), -1.0 if event.is_flipped else 1.0
        dataset = informative_calls(event, fits.dataset)
        self.history = history_of(replace(event, is_flipped=False), dataset)
        """Every call that it has learnt from, with the g of the event before any flip."""
        self._margins = margins_of(event, fits, dataset, self.history)
        traits = [predictor.traits for predictor in self._margins.predictors]
        is_reduced = isinstance(self._margins, ScenarioMargins)
        self.traits = EventTraits.of(traits, is_reduced=is_reduced, has_gaps=bool(self._margins.gaps.any()))
        self._cut_sets, self._no_value_region = self._margins.cut_sets, None
        if self._margins.gaps.any() and not self._are_gaps_on_their_side(dataset):
            has_value = replace(dataset, responses={"has a value": np.where(self._margins.gaps, -1.0, 1.0)})
            [self._no_value_region] = fits.of_responses(has_value, event.limit).values()
            last = len(self._margins.names)
            if event.no_value_fails:
                self._cut_sets = [*self._cut_sets, [last]]
            else:
                self._cut_sets = [[*cut, last] for cut in self._cut_sets]
        self._usual = self._usual_deviations(dataset) if fits.space.pools_discrete_values else None
        self._likeliest_failure = np.inf
        if refit and len(failures := self._backed_failures(dataset)):
            self._likeliest_failure = self._discrete.log_density(failures).max()

    def _are_gaps_on_their_side(self, dataset: Dataset) -> bool:
        """Tell whether the calls with no value are predicted on the side that they count for anyway."""
        margins, gaps = self._margins, self._margins.gaps
        if not isinstance(margins, LearntMargins):
            return False
        scores = np.divide(*margins.predict(self.history.u[gaps], dataset.inputs.take(gaps)))
        side = -1 if self.event.no_value_fails else 1
        return bool((side * critical(scores, margins.cut_sets) > 1).all())

    def _usual_deviations(self, dataset: Dataset) -> Array:
        """Return each component's median deviation near the boundary, with the discrete values exchanged."""
        near = np.argsort(np.abs(self.history.g), kind="stable")[: len(dataset) // 2 + 1]
        points, axes = dataset.points[near], np.flatnonzero(self._discrete.mask)
        points[:, axes] = np.roll(points[:, axes], 1, axis=0)
        return np.median(self._unadjusted(self.history.u[near], self._fits.inputs(points))[1], axis=0)

    def _backed_failures(self, dataset: Dataset) -> Array:
        """Return failures that calls have shown. A call for another event shows only a direction."""
        event, u = self.event, self.history.u
        if not (
            event.axes.solver_setting or event.free or event.limit.is_response or dataset.is_earlier.any()
        ):
            return u[self._sign * self.history.g <= 0]
        u = u[:: len(u) // TUNING.backing_calls + 1]
        rays = np.concatenate([u * np.where(self._discrete.mask, 1, each) for each in TUNING.backing_factors])
        failures = rays[self.predicted_g(rays) <= 0]
        return np.concatenate([failures, self._failures_by_free_variables(u)])

    def _failures_by_free_variables(self, calls: Array) -> Array:
        """Search for likely values of the free variables at which the calls fail. A call holds for any."""
        free, rng = self.event.axes.averaged, np.random.default_rng(0)
        if not len(free):
            return calls[:0]
        u = np.resize(calls, (2 * TUNING.backing_calls, calls.shape[1]))
        u[:, free], best = wide_draws(len(u), len(free), rng), calls[:0]
        for _ in range(TUNING.backing_steps):
            best = np.concatenate([best, u[self.predicted_g(u) <= 0]])
            best = best[np.argsort(-self._discrete.log_density(best))[: len(u) // 20]]
            if not len(best):
                break
            u = np.resize(best, u.shape)
            u[:, free] = rng.normal(u[:, free] * rng.uniform(0.5, 1, (len(u), len(free))), 0.3)
        return best

    @property
    def has_seen_a_failure(self) -> bool:
        """Whether a call has failed. A failure that is only predicted counts if a formula leads to it."""
        event = self.event
        return bool(event.free or event.is_flipped or event.limit.is_response or (self.history.g <= 0).any())

    @property
    def has_come_near_failure(self) -> bool:
        """Whether a call has failed, or nearly has. A few calls at the boundary may all be just safe."""
        g = self.history.g
        return self.has_seen_a_failure or bool((g < TUNING.near_failure * g[:1]).any())

    def updated(self, history: History) -> "EventSurrogate":
        """Return the surrogate of the history's event, fitted to all the calls so far."""
        assert self._refit and isinstance(history, EventHistory)
        return self._refit(history.event)

    def inputs(self, u: Array) -> Inputs:
        """Return the solver's inputs at these points."""
        return self._fits.inputs(self.event.axes.points(u))

    def _unadjusted(self, u: Array, inputs: Inputs) -> tuple[Array, Array]:
        means, deviations = self._margins.predict(u, inputs)
        if self._no_value_region is None:
            return means, deviations
        [(mean, deviation)] = predictions([self._no_value_region], inputs)
        means = np.column_stack([means, mean if self.event.no_value_fails else -mean])
        return means, np.column_stack([deviations, np.maximum(deviation, LEAST_DEVIATION)])

    def predict(self, u: Array) -> tuple[Array, Array]:
        """Return μ and s, each as (points, components). The event holds where `combined` μ is 0 or less."""
        means, deviations = self._unadjusted(u, self.inputs(u))
        if self._usual is not None:
            share = TUNING.usual_share
            deviations = np.sqrt((1 - share) * deviations**2 + share * self._usual**2)
        trust = np.where(self._sign * means > 0, 1 + TUNING.bulk_trust * self._likelier(u)[:, None], 1)
        return self._sign * means, deviations / trust

    def correlations(self, component: int, u: Array) -> Array:
        """Return the correlations between one component's errors at the points."""
        if self._no_value_region and component == len(self._margins.names):
            return self._no_value_region.correlations(self.inputs(u))
        return self._margins.correlations(self.inputs(u), component)

    def combined(self, values: Array) -> Array:
        """Return the system's value from a value for each component, such as its mean or its score."""
        return self._sign * critical(self._sign * values, self._cut_sets)

    def predicted_g(self, u: Array) -> Array:
        """Return a smooth function that has the predicted sign of g."""
        return self.combined(self.predict(u)[0])

    def predicted_response(self, u: Array) -> tuple[Array, Array]:
        """Return μ and s in their own units, for a limit state that is one response.

        Where the solver is expected to give no value, μ is `LARGEST_MARGIN` on the side that such calls take.
        """
        means, deviations = self._unadjusted(u, self.inputs(u))
        if self._no_value_region is None:
            return means[:, 0], deviations[:, 0]
        side = -1.0 if self.event.no_value_fails else 1.0
        return np.where(side * means[:, -1] > 0, side * LARGEST_MARGIN, means[:, 0]), deviations[:, 0]

    def failure_probability(self, u: Array) -> Array:
        """Return π. If g is rough, π is damped far inside the known failures, as a false one swamps pf."""
        probability = scipy.special.ndtr(-self.combined(self._scores(u)))
        if self.traits.is_smooth:
            return probability
        return probability * np.exp(-3 * np.maximum(self._likelier(u) - 1 - math.sqrt(u.shape[1]), 0))

    def component_probabilities(self, u: Array) -> dict[str, Array]:
        """Return the probability that each component fails, if there are several and each has a predictor."""
        names = self._margins.names
        if len(names) < 2 or names != list(self.event.limit.margins):
            return {}
        return dict(zip(names, scipy.special.ndtr(-self._scores(u)).T, strict=False))

    def _scores(self, u: Array) -> Array:
        return np.minimum(np.divide(*self.predict(u)), SUREST_SCORE)

    def _likelier(self, u: Array) -> Array:
        """Return the log of how much likelier each point is than the likeliest failure, or 0."""
        return np.maximum(self._discrete.log_density(u) - self._likeliest_failure, 0)
