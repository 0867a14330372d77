"""Which failures in a span of years are the structure's first, and in which years they fall.

Given the variables x that last, the years fail independently, each with a probability p_t(x). The structure
stands until year t with S_t(x) = Π (1 − p_s(x)) over the earlier years s. A failure at x in a span falls in
its year t with a probability of p_t / Σ p_s, and is then the first with a probability of S_t.

With one continuous yearly variable, p_t = Φ(−β_t) is found on the surrogate along that variable. Any others
may fail in more ways than a line through them shows, so a history of their values is simulated instead.
"""

import math
from functools import partial
from typing import NamedTuple

import numpy as np
import scipy

from wavis_plugins.estimation.probability import Probability
from wavis_plugins.geometry.samples import subsample, unit_vector
from wavis_plugins.host.contracts import Array, Indices, Mask
from wavis_plugins.metamodel.event_surrogate import EventSurrogate
from wavis_plugins.variables.years import Years

# β is found in every year for so many failures. For the others it is interpolated between the fewest years
# that reproduce those to within this tolerance.
PROBES, BETA_TOLERANCE = 48, 0.005
# g is read at these standard deviations of the yearly variable. The tails beyond hold 3e-7 and 4e-14.
LINE = np.array([-5.0, -2.5, 0.0, 1.5, 2.5, 3.5, 5.0, 7.5])
REFINEMENTS, FAR_BETA = 2, 7.5
# So many failures are followed if each needs one prediction, one a year, or one for each year and load.
MOST_POINTS = (12_000, 4000, 2000)
# Where β is needed in more years than these, fewer failures are looked at, down to this share of them.
USUAL_NODES, LEAST_SHARE_OF_POINTS = 7, 0.2
PREDICTIONS_AT_ONCE = 50_000


class FirstFailures(NamedTuple):
    """The part of the failures in a span of years that are the structure's first."""

    share: float
    error: float
    """The relative standard error of that share, from the few points and from the surrogate."""
    unevenness: float
    """The factor by which weighting with S enlarges the relative error of the failures' own probability."""
    by_year: Array
    """The share, parted among the span's years."""
    errors_by_year: Array
    """The standard errors of those parts, from the few points."""


class Survival:
    """Follows a structure through its years on the surrogate, at no call.

    `surrogate` predicts failure in a year that is drawn from `years`, and that year is its last axis.
    `yearly` has the axes of the variables that are drawn afresh each year.
    """

    def __init__(
        self, surrogate: EventSurrogate, years: Years, yearly: Indices, rng: np.random.Generator
    ) -> None:
        self._surrogate, self._years, self._yearly, self._rng = surrogate, years, yearly, rng
        event = surrogate.event
        self._most = MOST_POINTS[
            2 if np.isin(yearly, event.axes.space.solver_axes).any() else bool(event.axes.solver_setting)
        ]
        self._is_a_line = len(yearly) == 1 and yearly[0] not in event.axes.space.variables.steps

    def first_failures(self, failures: Probability, span: Years, years: Array) -> FirstFailures:
        """Weigh a span's failures by the chance that each is a first one. `years` has the year of each."""
        loads = failures.sample.points[:, self._yearly]
        direction = unit_vector(failures.sample.weights @ loads) if len(self._yearly) else np.empty(0)
        order = np.argsort(loads @ direction + 100 * years, kind="stable")
        points, sizes = (
            failures.sample.points[order, : self._surrogate.event.axes.dim - 1],
            np.abs(failures.sample.weights[order]),
        )
        most, predictions, yearly_pf = self._most, span.last + len(span), partial(self._simulated, span)
        if self._is_a_line:
            nodes = self._nodes(points[subsample(sizes, PROBES)[0]], direction, span.last)
            most = int(most * np.clip(USUAL_NODES / len(nodes), LEAST_SHARE_OF_POINTS, 1))
            predictions, yearly_pf = len(nodes) * len(LINE), partial(self._along, direction, nodes, span)
        kept, sizes = subsample(sizes, most)
        weights = sizes * np.sign(failures.sample.weights[order[kept]])
        weights /= weights.sum()
        is_own_year = years[order[kept], None] == np.arange(span.first, span.last + 1)
        parts = np.array_split(np.arange(len(kept)), math.ceil(len(kept) * predictions / PREDICTIONS_AT_ONCE))
        first = np.hstack([_first(*yearly_pf(points[kept[part]]), is_own_year[part]) for part in parts])
        stood, by_year = first[0].sum(axis=1), weights @ first[0]
        share, lower, higher = first.sum(axis=2) @ weights
        if share <= 0:
            return FirstFailures(0.0, math.inf, 1.0, np.zeros(len(span)), np.zeros(len(span)))
        error = math.hypot(np.linalg.norm(sizes * (stood - share)), (higher - lower) / 2) / share
        # A year in which no point fell may still hold as much as one point does.
        errors = np.hypot(np.linalg.norm(sizes[:, None] * (first[0] - by_year), axis=0), share / most)
        unevenness = math.sqrt(sizes @ stood**2) / (sizes @ stood)
        return FirstFailures(float(share), error, unevenness, np.maximum(by_year, 0), errors)

    def _in_years(self, u: Array, years: Array) -> Array:
        """Give each point in each of the years in turn."""
        return np.column_stack(
            [np.repeat(u, len(years), axis=0), np.tile(self._years.to_normal(years), len(u))]
        )

    def _simulated(self, span: Years, u: Array) -> tuple[Array, Array]:
        """Give which years fail in one history of loads, and which of the span's under the point's own."""
        history = self._in_years(u, np.arange(1.0, span.last + 1))
        history[:, self._yearly] = self._rng.standard_normal((len(history), len(self._yearly)))
        fails = (self._margins(history) <= 0).reshape(3, len(u), span.last).astype(float)
        if not len(self._yearly):
            return fails, fails[0, :, span.first - 1 :]
        own = self._surrogate.predicted_g(self._in_years(u, np.arange(span.first, span.last + 1.0)))
        return fails, (own <= 0).reshape(len(u), len(span)).astype(float)

    def _along(self, direction: Array, nodes: Array, span: Years, u: Array) -> tuple[Array, Array]:
        """Give p_t in every year for each of the three margins, and in the span's years as predicted."""
        betas = self._betas(self._in_years(u, nodes), direction).reshape(3, len(u), len(nodes))
        pf = scipy.special.ndtr(-betas @ _interpolation(nodes))
        return pf, pf[0, :, span.first - 1 :]

    def _nodes(self, probes: Array, direction: Array, last: int) -> Array:
        """Choose the years between which β is nearly linear, so as to pass over no repair or weak year."""
        every = np.arange(1.0, last + 1)
        betas = self._betas(self._in_years(probes, every), direction)[0].reshape(len(probes), last)
        standing = _standing(scipy.special.ndtr(-betas))
        nodes = np.unique([0, last - 1])
        while True:
            misfits = (standing * np.abs(betas[:, nodes] @ _interpolation(every[nodes]) - betas)).mean(axis=0)
            if misfits.max() <= BETA_TOLERANCE:
                return every[nodes]
            nodes = np.union1d(nodes, [misfits.argmax()])

    def _margins(self, u: Array) -> Array:
        """Return three margins as rows: the predicted g, and g less and plus its standard deviation."""
        means, deviations = self._surrogate.predict(u)
        return np.array([self._surrogate.combined(means + side * deviations) for side in (0, -1, 1)])

    def _betas(self, u: Array, direction: Array) -> Array:
        """Return β in each point's year for each of the three margins, from the roots of g along the load.

        The roots lie between the places of `LINE`. Those of the predicted g are refined by the secant method.
        """
        u[:, self._yearly] = 0
        step = np.zeros(u.shape[1])
        step[self._yearly] = direction
        g = self._margins((u[:, None] + LINE[:, None] * step).reshape(-1, len(step))).reshape(
            3, len(u), len(LINE)
        )
        kind, row, low = np.nonzero((g[..., :-1] > 0) != (g[..., 1:] > 0))
        ends, values = LINE[np.array([low, low + 1])], np.array([g[kind, row, low], g[kind, row, low + 1]])
        roots, rises = _secant(ends, values), np.sign(values[0] - values[1])
        rough = _beta_of(g[..., -1] <= 0, kind, row, roots, rises)
        own = kind == 0
        ends, values, roots, row = ends[:, own], values[:, own], roots[own], row[own]
        for _ in range(REFINEMENTS if len(row) else 0):
            found = self._margins(u[row] + roots[:, None] * step)[0]
            side = ((found > 0) != (values[0] > 0)).astype(int), np.arange(len(row))
            ends[side], values[side] = roots, found
            roots = _secant(ends, values)
        refined = _beta_of(g[:1, :, -1] <= 0, kind[own], row, roots, rises[own])
        return refined + rough - rough[0]


def _interpolation(nodes: Array) -> Array:
    """Give the matrix that takes values at the nodes to values in every year up to the last of them."""
    every = np.arange(1.0, nodes[-1] + 1)
    return np.array([np.interp(every, nodes, row) for row in np.eye(len(nodes))])


def _standing(pf: Array) -> Array:
    """Give S_t from p_t, with the years along the last axis."""
    return np.concatenate([np.ones_like(pf[..., :1]), np.cumprod(1 - pf[..., :-1], axis=-1)], axis=-1)


def _first(pf: Array, chances: Array, is_own_year: Mask) -> Array:
    """Give the probability that a failure falls in each year of its span and is the first.

    The result is (margins, points, years). A failure that the surrogate does not expect keeps its own year.
    """
    chances = np.where(
        chances.max(axis=1, keepdims=True) > 2 * scipy.special.ndtr(-FAR_BETA), chances, is_own_year
    )
    return chances / chances.sum(axis=1, keepdims=True) * _standing(pf)[..., -chances.shape[1] :]


def _secant(ends: Array, values: Array) -> Array:
    return ends[0] + (ends[1] - ends[0]) * values[0] / (values[0] - values[1])


def _beta_of(fails_at_the_end: Mask, kind: Indices, row: Indices, roots: Array, rises: Array) -> Array:
    """Failure begins at a root that `rises` and ends at one that does not, so each adds or takes a tail."""
    pf = np.zeros(fails_at_the_end.shape)
    np.add.at(pf, (kind, row), rises * scipy.special.ndtr(-roots))
    begins = np.zeros(fails_at_the_end.shape)
    np.add.at(begins, (kind, row), rises)
    fails_at_the_start = fails_at_the_end - begins
    return np.clip(-scipy.special.ndtri(np.clip(pf + fails_at_the_start, 0, 1)), -FAR_BETA, FAR_BETA)
