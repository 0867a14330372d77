"""The study's surrogates as one event sees them. This `Guide` is the engine's control variate."""

import math

import numpy as np
import scipy

from wavis_plugins.calls.event import Event
from wavis_plugins.host.contracts import Array, History
from wavis_plugins.host.system import critical
from wavis_plugins.learning.fits import Fits, distinct
from wavis_plugins.learning.inputs import Inputs
from wavis_plugins.learning.margins import FromMargins, margins_of

# How fast the deviation at a safe point shrinks, with the log of how much likelier it is than any failure.
BULK_TRUST = 0.5
# Beyond this score a probability rounds to 0, and the engine distrusts a surrogate that is sure everywhere.
SUREST_SCORE = 30
# Where each discrete value has few calls, one that was predicted well by luck would make the surrogate sure
# of all around it. So this share of a variance is the usual one at the boundary.
USUAL_SHARE = 0.3
# So many calls back the failures that are predicted at these multiples of their distance from the medians.
MOST_BACKING_CALLS, BACKING_FACTORS = 150, (0.6, 0.8, 1.0, 1.25, 1.6)
# It stands for a response that has no value.
LARGEST_RESPONSE = 1e100


class EventSurrogate:
    def __init__(self, event: Event, fits: Fits, *, is_searched: bool = True) -> None:
        """If it is not searched for failures, only its responses are of use."""
        self.event, self.inputs, self._fits = event, Inputs(event), fits
        self._sign = -1.0 if event.is_flipped else 1.0
        self.training = training = (event.flipped() if event.is_flipped else event).training()
        z, history = self.inputs.encoded(training.inputs), training.history
        self._margins = margins = margins_of(event, fits, training, z)
        self.discontinuities, self.is_provisional = margins.discontinuities, margins.is_provisional
        self._cut_sets, self._usual = margins.cut_sets, None
        self._gaps, self._columns = None, margins.predict(history.u[:1], z[:1])[0].shape[1]
        if margins.gaps.any() and not self._has_on_their_side(history.u[margins.gaps], z[margins.gaps]):
            self._gaps = fits.of_response((event.limit, "no value"), z, np.where(margins.gaps, -1.0, 1.0))
            last = self._columns
            self._cut_sets = (
                [*self._cut_sets, [last]]
                if event.no_value_fails
                else [[*cut, last] for cut in self._cut_sets]
            )
        if self.inputs.is_pooled:
            near = np.argsort(np.abs(history.g), kind="stable")[: len(history) // 2 + 1]
            others = training.inputs[near]
            others[:, list(event.input_steps)] = np.roll(others[:, list(event.input_steps)], 1, axis=0)
            self._usual = np.median(self._predicted(history.u[near], self.inputs.encoded(others))[1], axis=0)
        self._likeliest_failure = np.inf
        failures = self._backed_failures() if is_searched else history.u[:0]
        self._likeliest_failure = self.inputs.log_prior(failures).max() if len(failures) else np.inf

    def _backed_failures(self) -> Array:
        """A call for another event says only in which direction this one's failures may lie."""
        event, training = self.event, self.training
        u = training.history.u
        if not (event.spans_a_parameter or event.free or event.limit.is_response or training.earlier):
            return u[self._sign * training.history.g <= 0]
        is_held = np.isin(np.arange(event.dim), self.inputs.discrete_axes)
        u = u[:: len(u) // MOST_BACKING_CALLS + 1]
        rays = np.concatenate([u * np.where(is_held, 1, factor) for factor in BACKING_FACTORS])
        return rays[self.predicted_g(rays) <= 0]

    def _has_on_their_side(self, u: Array, z: Array) -> bool:
        """Whether the calls with no value are predicted on the side that they count for anyway."""
        if not isinstance(self._margins, FromMargins):
            return False
        scores = critical(np.divide(*self._margins.predict(u, z)), self._margins.cut_sets)
        return bool(((-scores if self.event.no_value_fails else scores) > 1).all())

    @property
    def has_seen_a_failure(self) -> bool:
        """A failure that only a surrogate has seen is no failure, unless a formula leads to it."""
        event = self.event
        return bool(
            event.free or event.is_flipped or event.limit.is_response or (self.training.history.g <= 0).any()
        )

    def updated(self, history: History) -> "EventSurrogate":
        return EventSurrogate(self.event.seen_in(history), self._fits)

    def _predicted(self, u: Array, z: Array) -> tuple[Array, Array]:
        means, deviations = self._margins.predict(u, z)
        if self._gaps is None:
            return means, deviations
        z, repeats = distinct(z)
        mean, deviation = self._gaps.predict(z)[:, repeats]
        mean = mean if self.event.no_value_fails else -mean
        return np.column_stack([means, mean]), np.column_stack([deviations, np.maximum(deviation, 1e-9)])

    def predict(self, u: Array) -> tuple[Array, Array]:
        """Means and standard deviations, as (points, components)."""
        means, deviations = self._predicted(u, self.inputs(u))
        if self._usual is not None:
            deviations = np.sqrt((1 - USUAL_SHARE) * deviations**2 + USUAL_SHARE * self._usual**2)
        # A kink or a jump makes a surrogate unsure in the safe bulk, where the least π outweighs all of pf.
        trust = np.where(self._sign * means > 0, 1 + BULK_TRUST * self._likelier(u)[:, None], 1)
        return self._sign * means, deviations / trust

    def correlations(self, component: int, u: Array) -> Array:
        """Between one component's errors at the points."""
        if self._gaps and component == self._columns:
            return self._gaps.correlations(self.inputs(u))
        return self._margins.correlations(self.inputs(u), component)

    def combined(self, values: Array) -> Array:
        """The system's value, from its components'."""
        return self._sign * critical(self._sign * values, self._cut_sets)

    def predicted_g(self, u: Array) -> Array:
        """A smooth stand-in for g, with its sign."""
        return self.combined(self.predict(u)[0])

    def predicted_response(self, u: Array) -> tuple[Array, Array]:
        """Of a limit state that is a response: the means and the deviations in its own units."""
        means, deviations = self._predicted(u, self.inputs(u))
        if self._gaps is None:
            return means[:, 0], deviations[:, 0]
        side = -1.0 if self.event.no_value_fails else 1.0
        return np.where(side * means[:, -1] > 0, side * LARGEST_RESPONSE, means[:, 0]), deviations[:, 0]

    def failure_probability(self, u: Array) -> Array:
        # No call backs a failure that is far likelier than all those seen, and a false one would swamp pf.
        unbacked = np.maximum(self._likelier(u) - 1 - math.sqrt(u.shape[1]), 0)
        return scipy.special.ndtr(-self.combined(self._scores(u))) * np.exp(-3 * unbacked)

    def _scores(self, u: Array) -> Array:
        return np.minimum(np.divide(*self.predict(u)), SUREST_SCORE)

    def _likelier(self, u: Array) -> Array:
        return np.maximum(self.inputs.log_prior(u) - self._likeliest_failure, 0)

    def component_probabilities(self, u: Array) -> dict[str, Array]:
        """Empty unless every component has a surrogate of its own."""
        names = self._margins.components
        return dict(zip(names, scipy.special.ndtr(-self._scores(u)).T, strict=False)) if names[1:] else {}
