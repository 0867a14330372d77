"""What the engine estimates: the expectation of f, the probability of an event given a call's responses."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from wavis_plugins.calls.limit_state import SolverLimitState
from wavis_plugins.errors import StudyError, described
from wavis_plugins.estimation.averaging import Averaging, FreeDraws
from wavis_plugins.estimation.defensive import SamplingDensity
from wavis_plugins.events.event import Event
from wavis_plugins.events.goal import Goal
from wavis_plugins.geometry.samples import unit_vector
from wavis_plugins.host.contracts import Array, FailureSample, Guide, History, Indices, Mask

Fitter = Callable[[FailureSample, History, Mapping[int, Array]], SamplingDensity]
"""From a sample, the calls and the steps of the discrete variables, all in the same axes."""

# Each call is averaged over at most so many draws, and a batch of calls over about so many in all.
DRAWS_A_CALL, FEWEST_DRAWS_A_CALL, DRAWS_A_BATCH = 2048, 16, 200_000


class Values(NamedTuple):
    """Of f at some calls."""

    values: Array
    residuals: Array
    """f less its prediction."""
    points: Array
    """Whole ones, at which a weight of `corrections` stands for the residual."""
    corrections: Array
    failing: Mask


@dataclass(frozen=True, eq=False)
class Target:
    goal: Goal
    limit_state: SolverLimitState
    sample: FailureSample
    density: SamplingDensity
    """Of the axes that are not averaged."""
    averaging: Averaging

    @classmethod
    def of(cls, goal: Goal, limit_state: SolverLimitState, sample: FailureSample, fit: Fitter) -> Self:
        """A sampler's own density spans every axis, so then none is averaged."""
        event = goal.event
        averaging = Averaging(event.axes.averaged[: None if sample.density is None else 0])
        if event.free and len(axes := averaging.axes):
            direction = unit_vector(sample.normalized_weights @ sample.points[:, axes])
            averaging = Averaging(axes, _fitted(fit, sample, limit_state, axes), direction)
        others = np.delete(np.arange(limit_state.dim), averaging.axes)
        return cls(goal, limit_state, sample, _fitted(fit, sample, limit_state, others), averaging)

    @property
    def stratum(self) -> tuple[object, ...]:
        """Targets with the same one can share their candidates and their calls."""
        return self.goal.event.axes.solver_setting, self.density.dim

    @property
    def whole_density(self) -> SamplingDensity | None:
        return None if len(self.averaging.axes) else self.density

    def log_weights(self, u: Array) -> Array:
        """Of whole points."""
        free = self.averaging.density
        of_free = free.log_weights(u[:, self.averaging.axes]) if free else 0
        return self.density.log_weights(self.averaging.without_averaged_axes(u)) + of_free


def values_at(
    event: Event,
    averaging: Averaging,
    u: Array,
    responses: Mapping[str, Array],
    rng: np.random.Generator,
    guide: Guide | None = None,
    known: tuple[FreeDraws, Array] | None = None,
) -> Values:
    """`known` has the candidates' own draws and predictions, which serve unless the calls are averaged."""
    if known and averaging.density is None:
        draws, predicted = known
    else:
        draws = averaging.draws(
            len(u), min(max(DRAWS_A_BATCH // max(len(u), 1), FEWEST_DRAWS_A_CALL), DRAWS_A_CALL), rng
        )
        predicted = probabilities_of(guide, u, draws) if guide else np.zeros(draws.weights.shape)
    holds, size = np.zeros(draws.weights.shape, dtype=bool), draws.weights.shape[1]
    for rows in draws.blocks(u):
        repeated = {name: np.repeat(values[rows], size) for name, values in responses.items()}
        holds[rows] = event.holds(draws[rows].whole_points(u[rows]), repeated).reshape(-1, size)
    errors = holds - predicted
    one, chosen = draws.pick_one(np.abs(errors), rng)
    at = np.arange(len(u)), chosen
    corrections = np.sign(errors[at]) * (draws.weights * np.abs(errors)).sum(axis=1)
    return Values(
        (draws.weights * holds).sum(axis=1),
        (draws.weights * errors).sum(axis=1),
        one.whole_points(u),
        corrections,
        holds[at],
    )


def probabilities_of(guide: Guide, u: Array, draws: FreeDraws | None = None) -> Array:
    """π at whole points, or as (points, draws) at these with their draws."""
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


def in_strata(targets: Iterable[Target]) -> list[list[Target]]:
    strata: dict[tuple[object, ...], list[Target]] = {}
    for target in targets:
        strata.setdefault(target.stratum, []).append(target)
    return list(strata.values())


def _fitted(
    fit: Fitter, sample: FailureSample, limit_state: SolverLimitState, axes: Indices
) -> SamplingDensity:
    history = limit_state.history
    if len(axes) == limit_state.dim:
        return fit(sample, history, limit_state.steps)
    steps = {
        column: limit_state.steps[axis]
        for column, axis in enumerate(axes.tolist())
        if axis in limit_state.steps
    }
    return fit(
        FailureSample(sample.points[:, axes], sample.weights), replace(history, u=history.u[:, axes]), steps
    )
