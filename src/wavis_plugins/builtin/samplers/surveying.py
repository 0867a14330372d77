"""Active learning of one Gaussian process across a parameter's values."""

import math
from collections.abc import Sequence
from typing import Any, cast

import numpy as np
import scipy

from wavis_plugins.builtin.samplers.population import FEW_DIMENSIONS, WIDENING, WIDEST, wide_draws
from wavis_plugins.builtin.samplers.tails import Tails
from wavis_plugins.builtin.surrogates.design import first_design, most_telling
from wavis_plugins.builtin.surrogates.inputs import Inputs
from wavis_plugins.builtin.surrogates.particles import Particles
from wavis_plugins.builtin.surrogates.survey import KrigingSurvey
from wavis_plugins.geometry.samples import squared_distances
from wavis_plugins.host.contracts import Array, Indices, LimitState
from wavis_plugins.host.sections import NEGLIGIBLE_PF, Aim, Section, Spread

FEWEST_FIRST_CALLS, LARGEST_FIRST_SHARE = 32, 1 / 2
# The deviation of a fragility's first calls. Calls far out would teach nothing of common failures.
NEAR_SCALE = 1.2
# The M stage's calls teach the process almost as much, and also count towards the estimates. So learning
# takes this share of the calls that it is offered, within these limits, and more with many variables.
TAKEN_SHARE, FEWEST_TAKEN, MOST_TAKEN, TAKEN_A_VARIABLE = 0.5, 100, 400, 5
GROWTH = 1 / 4
# The process learns across the values, so a round need not look at all of them.
MOST_LOOKS = 4
# However lost the process is at one section, the others get calls too.
LARGEST_UNIT_ERROR = 1.0
EXPLORING_SHARE, SURE_EXPLORING_SHARE, SURE_UNIT_ERROR = 1 / 8, 1 / 2, 0.03
# Explorers go this much beyond β: a mode further out holds under a hundredth of pf.
EXPLORED_DEPTH, CANDIDATES_AN_EXPLORER = 1.8, 40
# With a target, learning ends once so many fits in a row expect an M stage of this share of the calls so far.
SETTLED_FITS, PLANNED_M_SHARE = 3, 0.25


def surveyed(
    limit_state: LimitState, aim: Aim, rng: np.random.Generator, initial: int | None = None
) -> KrigingSurvey | None:
    """None where the first calls show nothing to learn from."""
    inputs, settled = Inputs(limit_state.correlate, limit_state.steps), 0
    _start(limit_state, inputs, aim, initial, rng)
    if np.ptp(limit_state.history.g) == 0:
        return None
    calls = _Count(limit_state)
    survey = KrigingSurvey(limit_state, limit_state.history, rng)
    taken = min(max(TAKEN_SHARE * calls.total, FEWEST_TAKEN), MOST_TAKEN)
    enough = max(taken, TAKEN_A_VARIABLE * (limit_state.dim + inputs.added))
    held = _Held(limit_state)
    tails, first_calls = Tails(cast(LimitState, held), rng), calls.so_far
    while limit_state.remaining >= min(limit_state.batch_size, calls.so_far / 4) and calls.so_far < enough:
        sections = aim.sections(survey)
        # The first fit's pf may be far off, so the tails wait for the second.
        if calls.so_far > first_calls and _has_visited(tails, held, survey, sections):
            survey, settled = survey.updated(limit_state.history), 0
            continue
        looks = [survey.look(section) for section in _some_of(sections, rng)]
        errors = np.array([_unit_error(*look) for look in looks])
        if target := limit_state.target_cov:
            needed = len(sections) * np.mean((errors / target) ** 2)
            settled = (
                settled + 1 if needed < calls.so_far * max(PLANNED_M_SHARE, calls.so_far / enough) else 0
            )
            if settled == SETTLED_FITS:
                break
        size = min(
            _in_batches(min(GROWTH * calls.so_far, enough - calls.so_far), limit_state), limit_state.remaining
        )
        limit_state(_next_calls(size, survey, looks, errors, limit_state.history.u, rng))
        survey = survey.updated(limit_state.history)
    return survey


class _Count:
    """One call may give the history several rows."""

    def __init__(self, limit_state: LimitState) -> None:
        self._limit_state = limit_state
        self.total = len(np.unique(limit_state.history.u[:, :-1], axis=0)) + limit_state.remaining

    @property
    def so_far(self) -> int:
        return self.total - self._limit_state.remaining


class _Held:
    """The limit state of the variables alone, with the parameter held at a place."""

    def __init__(self, limit_state: LimitState) -> None:
        self._limit_state, self.dim, self.section = limit_state, limit_state.dim - 1, Section(0.0)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._limit_state, name)

    def __call__(self, u: Array) -> Array:
        return self._limit_state(self.section.joint(u))

    def correlate(self, u: Array) -> Array:
        return self._limit_state.correlate(self.section.joint(u))[:, :-1]


def _has_visited(tails: Tails, held: _Held, survey: KrigingSurvey, sections: Sequence[Section]) -> bool:
    """The variables' tails, as deep as the rarest of the leading sections needs."""
    leading = _leading(sections)
    rarest = min(sections[leading[0]], sections[leading[-1]], key=survey.rough_pf)
    pf = survey.rough_pf(rarest)
    if isinstance(rarest.place, Spread):  # at the intensity that is as rare as failure
        depth = -scipy.special.ndtri(np.clip([pf], NEGLIGIBLE_PF, 0.5))
        rarest = Section(float(rarest.place.to_place(depth)[0]))
    held.section = rarest
    return tails.visit(pf, survey.guide(rarest).failure_probability)


def _leading(sections: Sequence[Section]) -> Indices:
    """Those of the most weight. One that spans the range stands for the rate, which outweighs any point."""
    weights = np.array([section.weight + section.added for section in sections])
    return np.flatnonzero(weights == weights.max())


def _start(
    limit_state: LimitState, inputs: Inputs, aim: Aim, initial: int | None, rng: np.random.Generator
) -> None:
    def call(u: Array) -> None:
        places = aim.first_places((rng.permutation(len(u)) + 0.5) / len(u))
        limit_state(inputs.dealt(np.column_stack([u, places]), rng))

    dim, width = limit_state.dim - 1, limit_state.dim + inputs.added
    wanted = max(FEWEST_FIRST_CALLS, width + min(width, FEWEST_FIRST_CALLS))
    most = max(LARGEST_FIRST_SHARE * limit_state.remaining, width + 1)
    count = min(initial or _in_batches(min(wanted, most), limit_state), limit_state.remaining)
    if count:
        call(
            NEAR_SCALE * rng.standard_normal((count, dim))
            if aim.is_fragility
            else first_design(count, dim, rng)
        )
    widening = 1.0
    while np.ptp(limit_state.history.g) == 0 and limit_state.remaining > len(limit_state.history):
        call(wide_draws(math.ceil(len(limit_state.history) / 2), dim, rng, widening))
        widening = min(widening * WIDENING, WIDEST)


def _in_batches(count: float, limit_state: LimitState) -> int:
    return limit_state.batch_size * max(round(count / limit_state.batch_size), 1)


def _some_of(sections: Sequence[Section], rng: np.random.Generator) -> list[Section]:
    """The weightiest, and others at even steps through the list."""
    if len(sections) <= MOST_LOOKS:
        return list(sections)
    leading = _leading(sections)
    first = [int(leading[0])] if len(leading) < len(sections) else []
    others = np.delete(np.arange(len(sections)), first)
    count = MOST_LOOKS - len(first)
    spaced = others[((np.arange(count) + rng.random()) * len(others) / count).astype(int)]
    return [sections[index] for index in [*first, *spaced]]


def _unit_error(section: Section, particles: Particles) -> float:
    """What a single guided call would leave, on the section's own scale."""
    expected = float(particles.masses[particles.scores <= 0].sum())
    return min(float(particles.doubt.sum()) / section.scale(expected), section.weight * LARGEST_UNIT_ERROR)


def _next_calls(
    size: int,
    survey: KrigingSurvey,
    looks: Sequence[tuple[Section, Particles]],
    errors: Array,
    known: Array,
    rng: np.random.Generator,
) -> Array:
    # Where the process is sure of itself, calls are better spent on testing it.
    exploring = int(size * (SURE_EXPLORING_SHARE if errors.max() < SURE_UNIT_ERROR else EXPLORING_SHARE))
    shares = np.cumsum(errors + 1e-12)
    counts = np.diff(np.floor((size - exploring) * shares / shares[-1] + rng.random()), prepend=0).astype(int)
    telling = [
        section.joint(most_telling(count, particles, survey.guide(section)))
        for (section, particles), count in zip(looks, counts, strict=True)
        if count
    ]
    chosen = np.concatenate([known[:0], *telling])
    return np.concatenate(
        [chosen, _explorers(size - len(chosen), survey, looks, np.vstack([known, chosen]), rng)]
    )


def _explorers(
    count: int,
    survey: KrigingSurvey,
    looks: Sequence[tuple[Section, Particles]],
    known: Array,
    rng: np.random.Generator,
) -> Array:
    """Points that the process thinks ordinary, as far as can be from any call: a mode may hide there."""
    inputs, groups = survey.joint.inputs, []
    for section, particles in looks:
        draws = rng.standard_normal((CANDIDATES_AN_EXPLORER * (count + 1), particles.u.shape[1]))
        beta = -scipy.special.ndtri(np.clip(particles.failing.sum(), NEGLIGIBLE_PF, 0.5))
        if draws.shape[1] <= FEW_DIMENSIONS:
            radii = (beta + EXPLORED_DEPTH) * rng.uniform(0.85, 1, (len(draws), 1))
            draws *= radii / np.linalg.norm(draws, axis=1, keepdims=True)
        else:
            draws += particles.u[rng.integers(len(particles.u), size=len(draws))]
        draws = inputs.dealt(draws, rng)
        is_ordinary = survey.guide(section).predicted_g(draws) > 0
        groups.append(section.joint(draws[is_ordinary] if is_ordinary.sum() >= count else draws))
    candidates = np.concatenate(groups)
    places, chosen = inputs(candidates), []
    gaps = squared_distances(places, inputs(known)).min(axis=1)
    for _ in range(count):
        chosen.append(int(gaps.argmax()))
        gaps = np.minimum(gaps, ((places - places[chosen[-1]]) ** 2).sum(axis=1))
    return candidates[chosen]
