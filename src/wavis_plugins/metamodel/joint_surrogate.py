"""The surrogate of a joint event: one for its limit state, and one for each piece of evidence."""

import math
from collections.abc import Callable

import numpy as np
import scipy

from wavis_plugins.events.discrete_axes import DiscreteAxes
from wavis_plugins.events.event import Event
from wavis_plugins.events.history import history_of
from wavis_plugins.events.joint_event import JointEvent, tolerated_misfit
from wavis_plugins.geometry.samples import typical_size
from wavis_plugins.host.contracts import Array
from wavis_plugins.metamodel.event_surrogate import SUREST_SCORE, EventSurrogate, EventTraits
from wavis_plugins.metamodel.fits import Fits
from wavis_plugins.metamodel.margins import LEAST_DEVIATION
from wavis_plugins.metamodel.scenario_margins import LARGEST_MARGIN


class JointSurrogate(EventSurrogate):
    """Its components are those of each required part in turn, and last the misfit less what is tolerated."""

    event: JointEvent

    def __init__(self, event: JointEvent, fits: Fits, refit: Callable[[Event], EventSurrogate]) -> None:
        self.event, self._fits, self._refit = event, fits, refit
        self.history, self._dim = history_of(event, fits.dataset), event.prior.axes.dim
        self._parts = [EventSurrogate(part, fits, refit) for part in event.parts.required]
        self._measured = [EventSurrogate(part, fits, None) for part in event.parts.measured]
        every = [*self._parts, *self._measured]
        is_reduced = any(part.traits.is_reduced for part in every) and not any(
            part._margins.predictors for part in every
        )
        self.traits = EventTraits.of([part.traits for part in every], is_reduced=is_reduced)
        widths = [part.predict(np.zeros((1, self._dim)))[0].shape[1] for part in self._parts]
        self._ends = np.cumsum([0, *widths])
        # The parts' margins are of order 1, and the search for failures follows whichever is largest.
        self._scale = math.hypot(1, *(typical_size(part.history.g) for part in self._measured))

    @property
    def has_seen_a_failure(self) -> bool:
        return all(part.has_seen_a_failure for part in self._parts)

    @property
    def has_come_near_failure(self) -> bool:
        return all(part.has_come_near_failure for part in self._parts)

    def _misfit(self, u: Array) -> tuple[Array, Array]:
        """Return the length of the measurements' errors, and its deviation along their own direction."""
        predicted = [part.predicted_response(u[:, : self._dim]) for part in self._measured]
        errors, deviations = np.transpose(predicted, (1, 0, 2))
        if self.event.given.is_lenient:
            errors = np.where(np.abs(errors) == LARGEST_MARGIN, 0, errors)
        squares = errors**2 + deviations**2 + LEAST_DEVIATION**2
        deviation = np.sqrt((squares / squares.sum(axis=0) * deviations**2).sum(axis=0))
        return np.hypot.reduce(np.abs(errors), axis=0), np.maximum(deviation, LEAST_DEVIATION)

    def predict(self, u: Array) -> tuple[Array, Array]:
        found = [part.predict(u[:, : self._dim]) for part in self._parts]
        if self._measured:
            misfit, deviation = self._misfit(u)
            excess = misfit - tolerated_misfit(u)
            found.append((excess[:, None] / self._scale, deviation[:, None] / self._scale))
        means, deviations = map(np.hstack, zip(*found, strict=True))
        return means, deviations

    def combined(self, values: Array) -> Array:
        blocks = np.split(values, self._ends[1:], axis=1)
        own = [part.combined(block) for part, block in zip(self._parts, blocks, strict=False)]
        return np.max([*own, *blocks[-1].T], axis=0)

    def correlations(self, component: int, u: Array) -> Array:
        u, index = u[:, : self._dim], int(np.searchsorted(self._ends, component, side="right")) - 1
        if index == len(self._parts):
            return np.mean([part.correlations(0, u) for part in self._measured], axis=0)
        return self._parts[index].correlations(component - self._ends[index], u)

    def failure_probability(self, u: Array) -> Array:
        """Return the product of the parts' probabilities and of P(|misfit| ≤ what is tolerated)."""
        probability = np.ones(len(u))
        for part in self._parts:
            probability *= part.failure_probability(u[:, : self._dim])
        if self._measured:
            (misfit, deviation), tolerated = self._misfit(u), tolerated_misfit(u)
            upper = np.maximum((tolerated - misfit) / deviation, -SUREST_SCORE)
            probability *= scipy.special.ndtr(upper) - scipy.special.ndtr((-tolerated - misfit) / deviation)
        return probability

    def component_probabilities(self, u: Array) -> dict[str, Array]:
        if self.event.given.is_alone:
            return {}
        failure, own_u = self._parts[0], u[:, : self._dim]
        of_evidence = self.failure_probability(u) / np.maximum(failure.failure_probability(own_u), 1e-300)
        return {name: own * of_evidence for name, own in failure.component_probabilities(own_u).items()}

    def most_likely(self, start: Array) -> Array | None:
        """Find the point nearby where the event holds and the posterior is largest, or None if that fails."""
        is_moved = ~DiscreteAxes(self.event.prior.axes).mask

        def whole(moved: Array) -> Array:
            u = start[None, : self._dim].copy()
            u[0, is_moved] = moved
            return u

        def loss(moved: Array) -> float:
            return float(moved @ moved + (self._misfit(whole(moved))[0][0] ** 2 if self._measured else 0)) / 2

        def margins(moved: Array) -> list[float]:
            return [-float(part.predicted_g(whole(moved))[0]) for part in self._parts]

        first = start[: self._dim][is_moved]
        if not len(first):
            return start[: self._dim]
        options = {"maxiter": 60, "eps": 1e-4, "ftol": 1e-5}
        found = scipy.optimize.minimize(
            loss, first, method="SLSQP", constraints={"type": "ineq", "fun": margins}, options=options
        )
        return whole(found.x)[0] if found.success else None
