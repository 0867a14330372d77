"""The surrogate of a joint event: one for its limit state, and one for each thing that is given."""

import math

import numpy as np
import scipy

from wavis_plugins.calls.event import Event
from wavis_plugins.calls.joint_event import JointEvent, tolerated_misfit
from wavis_plugins.geometry.samples import typical_size
from wavis_plugins.host.contracts import Array, History
from wavis_plugins.learning.event_surrogate import LARGEST_RESPONSE, SUREST_SCORE, EventSurrogate
from wavis_plugins.learning.fits import Fits
from wavis_plugins.learning.inputs import Inputs

# So that a measurement of a variable, which is predicted exactly, still has a score.
LEAST_DEVIATION = 1e-9


class JointSurrogate(EventSurrogate):
    """Its components are those of each part in turn, and last the misfit less what is tolerated."""

    event: JointEvent

    def __init__(self, event: JointEvent, fits: Fits) -> None:
        self.event, self.inputs, self._fits, self.training = event, Inputs(event), fits, event.training()
        self._dim = event.prior.dim
        own = [*[event.prior] * (not event.is_evidence_alone), *event.observations]
        self._parts = [EventSurrogate(part, fits) for part in own]
        self._measured = [EventSurrogate(part, fits, is_searched=False) for part in event.measurements]
        every = [*self._parts, *self._measured]
        self.discontinuities = list(dict.fromkeys(jump for part in every for jump in part.discontinuities))
        self.is_provisional = any(part.is_provisional for part in every)
        widths = [part.predict(np.zeros((1, self._dim)))[0].shape[1] for part in self._parts]
        self._ends = np.cumsum([0, *widths])
        # The parts' margins are of order 1, and the search for failures follows whichever is largest.
        self._scale = math.hypot(1, *(typical_size(part.training.history.g) for part in self._measured))

    @property
    def has_seen_a_failure(self) -> bool:
        return all(part.has_seen_a_failure for part in self._parts)

    def updated(self, history: History) -> EventSurrogate:
        return surrogate_of(self.event.seen_in(history), self._fits)

    def _misfit(self, u: Array) -> tuple[Array, Array]:
        """With its deviation, which is that of the errors along their own direction."""
        errors, deviations = np.transpose(
            [part.predicted_response(u[:, : self._dim]) for part in self._measured], (1, 0, 2)
        )
        if self.event.is_lenient:
            errors = np.where(np.abs(errors) == LARGEST_RESPONSE, 0, errors)
        squares = errors**2 + deviations**2 + LEAST_DEVIATION**2
        deviation = np.sqrt((squares / squares.sum(axis=0) * deviations**2).sum(axis=0))
        return np.hypot.reduce(np.abs(errors), axis=0), np.maximum(deviation, LEAST_DEVIATION)

    def predict(self, u: Array) -> tuple[Array, Array]:
        found = [part.predict(u[:, : self._dim]) for part in self._parts]
        if self._measured:
            misfit, deviation = self._misfit(u)
            found.append(
                ((misfit - tolerated_misfit(u))[:, None] / self._scale, deviation[:, None] / self._scale)
            )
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
        found = np.prod(
            [np.ones(len(u)), *(part.failure_probability(u[:, : self._dim]) for part in self._parts)], axis=0
        )
        if not self._measured:
            return found
        misfit, deviation = self._misfit(u)
        scores = np.maximum(
            (np.outer([1, -1], tolerated_misfit(u)) - misfit) / deviation,
            np.array([[-SUREST_SCORE], [-np.inf]]),
        )
        return found * np.subtract(*scipy.special.ndtr(scores))

    def component_probabilities(self, u: Array) -> dict[str, Array]:
        if self.event.is_evidence_alone:
            return {}
        failure = self._parts[0]
        others = self.failure_probability(u) / np.maximum(
            failure.failure_probability(u[:, : self._dim]), 1e-300
        )
        return {
            name: own * others for name, own in failure.component_probabilities(u[:, : self._dim]).items()
        }

    def most_likely(self, start: Array) -> Array | None:
        """Find the point nearby where the event holds and the posterior is largest, or None if that fails."""
        is_moved = ~np.isin(np.arange(self._dim), self.inputs.discrete_axes)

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


def surrogate_of(event: Event, fits: Fits) -> EventSurrogate:
    return JointSurrogate(event, fits) if isinstance(event, JointEvent) else EventSurrogate(event, fits)
