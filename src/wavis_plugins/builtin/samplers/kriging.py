"""Active learning of a Gaussian process, which then guides the M stage."""

from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import scipy

from wavis_plugins.builtin.samplers.population import FEW_DIMENSIONS, WIDENING, WIDEST, wide_draws
from wavis_plugins.builtin.samplers.surveying import surveyed
from wavis_plugins.builtin.samplers.tails import Tails
from wavis_plugins.builtin.surrogates.design import (
    cross_checks,
    first_design,
    most_telling,
    scouts,
    surveyors,
)
from wavis_plugins.builtin.surrogates.guide import KrigingGuide
from wavis_plugins.builtin.surrogates.inputs import Inputs
from wavis_plugins.builtin.surrogates.particles import Particles, simulate
from wavis_plugins.host.contracts import Array, Estimate, FailureSample, LimitState
from wavis_plugins.host.options import Count
from wavis_plugins.host.sections import Aim, Survey

FEWEST_FIRST_CALLS, LARGEST_FIRST_SHARE = 24, 3 / 4
# Beyond this, the M stage's calls teach the process as much, and also count towards the estimate.
ENOUGH_CALLS, ENOUGH_CALLS_A_VARIABLE = 400, 3
# Each round adds this share of the calls so far.
GROWTH = 1 / 6
EXPLORING_SHARE, SURE_EXPLORING_SHARE, SURE_UNIT_COV = 1 / 8, 3 / 4, 0.03
# Of a round, for discrete values that have had no severe call. The rest still learns the boundary.
CHECKING_SHARE = 3 / 4
# Scouts go this much beyond β: a mode further out holds under a hundredth of pf.
SCOUTED_DEPTH = 1.8
PARTICLES, FINAL_PARTICLES = 512, 1500
# With a target, learning ends once the M stage should need under this share of the calls so far.
PLANNED_M_SHARE = 0.25
SETTLED_ROUNDS = 2
# With fewer calls, a slant may have explained away the one sign of a second mode.
SLANT_CALLS_A_VARIABLE, SLANT_CALLS = 10, 100
MOST_SWEEPS = 50
# A process that is sure of itself has been tested enough after so many calls.
SURE_CALLS, SURE_CALLS_A_VARIABLE = 200, 20
# An output with no more values than this is a verdict.
VERDICTS = 3


class Kriging:
    """A Gaussian process, learnt where it is in doubt. It guides the M stage, which stays unbiased.

    `initial` is the number of calls before the first fit. With `m=0`, pf is the process's own, as an
    approximation with no interval.
    """

    budget_share = 0.55
    plans_ahead = False

    def __init__(self, initial: Count | None = None) -> None:
        self.initial = initial

    def sample(self, limit_state: LimitState, rng: np.random.Generator) -> FailureSample:
        self.start(limit_state, rng)
        (last,) = deque(fits(limit_state, rng), maxlen=1)
        return handed_on(last.guide, limit_state, rng)

    def survey(self, limit_state: LimitState, aim: Aim, rng: np.random.Generator) -> Survey | None:
        return surveyed(limit_state, aim, rng, self.initial)

    def start(self, limit_state: LimitState, rng: np.random.Generator) -> None:
        inputs = inputs_of(limit_state)
        width = limit_state.dim + inputs.added
        wanted = max(FEWEST_FIRST_CALLS, width + min(width, FEWEST_FIRST_CALLS))
        count = self.initial or _in_batches(
            min(wanted, LARGEST_FIRST_SHARE * limit_state.remaining), limit_state
        )
        limit_state(inputs.dealt(first_design(min(count, limit_state.remaining), limit_state.dim, rng), rng))
        widening = 1.0
        while is_blank(limit_state.history.g) and limit_state.remaining > len(limit_state.history):
            count = _in_batches(len(limit_state.history) / 2, limit_state)
            draws = wide_draws(min(count, limit_state.remaining), limit_state.dim, rng, widening)
            limit_state(inputs.dealt(draws, rng))
            widening = min(widening * WIDENING, WIDEST)


def inputs_of(limit_state: LimitState) -> Inputs:
    return Inputs(limit_state.correlate, limit_state.steps)


def is_blank(g: Array) -> bool:
    """No failure, and no slope to follow towards one."""
    return bool((g > 0).all()) and len(np.unique(g)) <= min(VERDICTS, len(g) // 4)


class Fit(NamedTuple):
    guide: KrigingGuide
    unit_cov: float
    """The c.o.v. that it expects a single guided call to leave."""


def fits(limit_state: LimitState, rng: np.random.Generator) -> Iterator[Fit]:
    """Fit, call where the fit is in doubt, and so on, until the calls are spent or no more are needed."""
    guide, settled = KrigingGuide(limit_state.history, inputs_of(limit_state)), 0
    enough = max(ENOUGH_CALLS, ENOUGH_CALLS_A_VARIABLE * (limit_state.dim + guide.inputs.added))
    fewest_with_slant = min(SLANT_CALLS_A_VARIABLE * limit_state.dim, SLANT_CALLS)
    tested = max(SURE_CALLS, SURE_CALLS_A_VARIABLE * limit_state.dim)
    tails, first_calls = Tails(limit_state, rng), len(limit_state.history)
    while True:
        history, target = limit_state.history, limit_state.target_cov
        particles = simulate(guide, limit_state.dim, PARTICLES, rng)
        yield Fit(guide, particles.unit_cov)
        # The first fit's pf may be far off, so the tails wait for the second if the calls allow.
        is_due = len(history) > first_calls or limit_state.remaining < 2 * first_calls
        if is_due and tails.visit(particles.masses[particles.scores <= 0].sum(), guide.failure_probability):
            guide, settled = guide.updated(limit_state.history), 0
            continue
        # The longer the process has been learning, the less it will gain from learning on.
        planned = len(history) * max(PLANNED_M_SHARE, len(history) / enough)
        is_sure = particles.unit_cov < SURE_UNIT_COV and len(history) >= tested
        is_good = (is_sure or (target and (particles.unit_cov / target) ** 2 < planned)) and (
            history.g <= 0
        ).any()
        is_young = guide.is_slanted and len(history) < fewest_with_slant
        checks = cross_checks(particles, history.u, guide, rng)
        settled = settled + 1 if is_good and not is_young and not len(checks) else 0
        # A last part of a batch would leave workers idle, and the M stage can use those calls.
        least = limit_state.batch_size if len(history) > 4 * limit_state.batch_size else 1
        if settled > SETTLED_ROUNDS or limit_state.remaining < least or len(history) >= enough:
            return
        limit_state(_next_calls(particles, guide, checks, limit_state, rng))
        guide = guide.updated(limit_state.history)


def handed_on(guide: KrigingGuide, limit_state: LimitState, rng: np.random.Generator) -> FailureSample:
    """The guide, with a sample of the failures that it expects."""
    history = limit_state.history
    if not (history.g <= 0).any():  # a failure that only the process has seen is no failure
        return FailureSample(history.u[:0], estimate=0.0)
    sweeps = 0 if limit_state.dim <= FEW_DIMENSIONS else min(limit_state.dim // 2, MOST_SWEEPS)
    particles = simulate(guide, limit_state.dim, FINAL_PARTICLES, rng, doubt=1.0, sweeps=sweeps)
    weights = particles.masses * guide.failure_probability(particles.u)
    if not weights.any():
        return FailureSample(history.u[:0], estimate=0.0)
    return FailureSample(particles.u, weights, guide=guide, estimate=Estimate(min(float(weights.sum()), 1.0)))


def _in_batches(count: float, limit_state: LimitState) -> int:
    batch = limit_state.batch_size
    return batch * max(min(round(count / batch), limit_state.remaining // batch), 1)


def _next_calls(
    particles: Particles,
    guide: KrigingGuide,
    checks: Array,
    limit_state: LimitState,
    rng: np.random.Generator,
) -> Array:
    history = limit_state.history
    size = min(_in_batches(GROWTH * len(history), limit_state), limit_state.remaining)
    checks = checks[: int(CHECKING_SHARE * size)]
    size -= len(checks)
    # Where the process is sure of itself, calls are better spent on testing it.
    exploring = int(size * (SURE_EXPLORING_SHARE if particles.unit_cov < SURE_UNIT_COV else EXPLORING_SHARE))
    telling = most_telling(size - exploring, particles, guide)
    exploring = size - len(telling)
    scouting = (exploring + 1) // 2 if limit_state.dim <= FEW_DIMENSIONS else 0
    beta = -scipy.special.ndtri(np.clip(particles.failing.sum(), 1e-9, 0.02))
    return np.concatenate(
        [
            checks,
            telling,
            scouts(scouting, beta + SCOUTED_DEPTH, history.u, guide, rng),
            surveyors(exploring - scouting, particles, history.u, guide, rng),
        ]
    )
