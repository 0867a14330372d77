"""A target of the engine: an event with its sampling density, and the value f that a call gives for it.

Without free variables, f is 1 where the event holds and 0 elsewhere. With them, it is the probability of
the event given the call's responses. Either way the event's probability is the expectation of f.
"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from wavis_plugins.calls.limit_state import SolverLimitState
from wavis_plugins.errors import StudyError, described
from wavis_plugins.estimation.averaging import Averaging, FreeDraws
from wavis_plugins.estimation.defensive import SamplingDensity
from wavis_plugins.estimation.probability import WeightedFailures
from wavis_plugins.estimation.tuning import TUNING
from wavis_plugins.events.goal import Goal
from wavis_plugins.geometry.samples import unit_vector
from wavis_plugins.host.contracts import Array, FailureSample, Guide, History, Indices, Mask

Fitter = Callable[[FailureSample, History, Mapping[int, Array]], SamplingDensity]
"""Fits a density, given a sample, the calls and the steps of the discrete variables in the same axes."""

# A call is averaged over at most so many draws of the free variables. To bound the time, the calls of a large
# batch share the second number, but none gets fewer than a candidate does.
DRAWS_PER_CALL, DRAWS_PER_BATCH = 2048, 200_000


@dataclass(eq=False)
class Target:
    """A goal, with all that the engine needs to estimate its probability."""

    goal: Goal
    limit_state: SolverLimitState
    sample: FailureSample
    density: SamplingDensity
    """The sampling density h. It spans the axes that are not averaged, and may be replaced between rounds."""
    averaging: Averaging
    fit: Fitter

    @classmethod
    def of(cls, goal: Goal, limit_state: SolverLimitState, sample: FailureSample, fit: Fitter) -> Self:
        """Fit one density to the axes that the solver reads, and one to those that are averaged."""
        axes = goal.event.axes.averaged
        if sample.density is not None:  # a sampler's own density spans every axis
            axes = axes[:0]
        averaging = Averaging(axes)
        if len(axes) and goal.event.free:
            direction = unit_vector(sample.normalized_weights @ sample.points[:, axes])
            averaging = Averaging(axes, _fit_in(axes, fit, sample, limit_state), direction)
        density = _fit_in(np.delete(np.arange(limit_state.dim), axes), fit, sample, limit_state)
        return cls(goal, limit_state, sample, density, averaging, fit)

    def density_for(self, sample: FailureSample) -> SamplingDensity:
        """Fit a density like the target's own to another sample, whose points have all their axes."""
        axes = np.delete(np.arange(self.limit_state.dim), self.averaging.axes)
        return _fit_in(axes, self.fit, sample, self.limit_state)

    @property
    def whole_density(self) -> SamplingDensity | None:
        """The sampling density, if it spans every axis."""
        return None if len(self.averaging.axes) else self.density

    def log_weights(self, u: Array) -> Array:
        """Return log φ/h at points that have all their axes."""
        free = self.averaging.density
        of_free = free.log_weights(u[:, self.averaging.axes]) if free else 0
        return self.density.log_weights(self.averaging.without_averaged_axes(u)) + of_free


def _fit_in(
    axes: Indices, fit: Fitter, sample: FailureSample, limit_state: SolverLimitState
) -> SamplingDensity:
    """Fit a density to these axes of the sample."""
    history, steps = limit_state.history, limit_state.steps
    if len(axes) == limit_state.dim:
        return fit(sample, history, steps)
    own_steps = {column: steps[axis] for column, axis in enumerate(axes.tolist()) if axis in steps}
    own_sample = FailureSample(sample.points[:, axes], sample.weights)
    return fit(own_sample, replace(history, u=history.u[:, axes]), own_steps)


def in_strata(targets: Iterable[Target]) -> list[list[Target]]:
    """Group the targets that can share their calls, since the solver has the same parameters for them."""
    strata: dict[object, list[Target]] = {}
    for target in targets:
        strata.setdefault((target.goal.event.axes.solver_setting, target.density.dim), []).append(target)
    return list(strata.values())


class CallValues(NamedTuple):
    """What some calls show of an event. Each array has one entry for each call."""

    values: Array
    """f."""
    residuals: Array
    """f − f̂."""
    points: Array
    """Each call, completed by one of its draws of the free variables."""
    corrections: Array
    """The weight with which that point stands for the residual in a sample of the failures."""
    failing: Mask
    """Whether the event holds at that point."""


def draws_for_calls(averaging: Averaging, calls: int, rng: np.random.Generator) -> FreeDraws:
    """Draw the free variables over which so many calls are averaged."""
    size = np.clip(DRAWS_PER_BATCH // max(calls, 1), TUNING.draws_per_candidate, DRAWS_PER_CALL)
    return averaging.draws(calls, int(size), rng)


def call_values(
    limit_state: SolverLimitState,
    rows: Indices,
    u: Array,
    draws: FreeDraws,
    predicted: Array | float,
    rng: np.random.Generator,
) -> CallValues:
    """Work out f at the calls in these rows of the ledger. `predicted` is π at each of their draws."""
    responses = {name: values[rows] for name, values in limit_state.ledger.responses.items()}
    holds, size = np.zeros(draws.weights.shape, dtype=bool), draws.weights.shape[1]
    for block in draws.blocks(u):
        repeated = {name: np.repeat(values[block], size) for name, values in responses.items()}
        points = draws[block].whole_points(u[block])
        holds[block] = limit_state.event.holds(points, repeated).reshape(-1, size)
    errors = holds - predicted
    one, chosen = draws.pick_one(np.abs(errors), rng)
    picked = np.arange(len(u)), chosen
    return CallValues(
        values=(draws.weights * holds).sum(axis=1),
        residuals=(draws.weights * errors).sum(axis=1),
        points=one.whole_points(u),
        corrections=np.sign(errors[picked]) * (draws.weights * np.abs(errors)).sum(axis=1),
        failing=holds[picked],
    )


def with_failed_calls(
    sample: WeightedFailures, limit_state: SolverLimitState, rows: Indices, terms: Array
) -> WeightedFailures:
    """Add to a sample the calls that failed. `terms` has each call's part w·f/p of the estimate."""
    positions = limit_state.positions(rows)
    failed = (terms > 0) & (limit_state.history.g[positions] <= 0)
    if not failed.any():
        return sample
    return replace(sample, calls=positions[failed], call_weights=terms[failed] / terms[failed].sum())


def probabilities_of(guide: Guide, u: Array, draws: FreeDraws | None = None) -> Array:
    """Return the surrogate's probability of failure π at these points, or at each of their draws."""
    if draws is not None:
        found = [probabilities_of(guide, draws[rows].whole_points(u[rows])) for rows in draws.blocks(u)]
        return np.concatenate([np.empty(0), *found]).reshape(draws.weights.shape)
    try:
        probabilities = np.reshape(np.asarray(guide.failure_probability(u), dtype=float), len(u))
    except StudyError:
        raise
    except Exception as error:
        raise StudyError(
            f"its surrogate's failure_probability does not give one probability a point: {described(error)}"
        ) from error
    return np.clip(np.nan_to_num(probabilities, nan=0.5), 0, 1)
