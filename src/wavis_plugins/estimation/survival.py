"""Which failures in a span of years are the structure's first, and in which years they fall.

Given the variables x that last, the years fail independently, each with a probability p_t(x). The structure
stands until year t with the probability S_t(x) = Π (1 − p_s(x)) over the earlier years s. A failure at x in a
span falls in year t with the probability p_t / Σ p_s, and is then the first with the probability S_t.

Both factors are simulated on the surrogate, at no call. Each failure gets one random history of the yearly
variables, which gives S_t. Its own yearly values, applied in every year of the span, give p_t / Σ p_s.
"""

import math
from typing import NamedTuple

import numpy as np

from wavis_plugins.estimation.probability import Probability
from wavis_plugins.geometry.samples import subsample
from wavis_plugins.host.contracts import Array, Indices
from wavis_plugins.metamodel.event_surrogate import EventSurrogate
from wavis_plugins.variables.years import Years

# At most so many failures get a history. The smaller number holds if the solver reads the year or a yearly
# variable, because the surrogate must then predict each year afresh.
MOST_HISTORIES, MOST_COSTLY_HISTORIES = 24_000, 4000
# The histories are simulated in blocks of about so many years in all, to bound the memory.
YEARS_AT_ONCE = 50_000


class FirstFailures(NamedTuple):
    """The part of the failures in a span of years that are the structure's first."""

    share: float
    error: float
    """The relative standard error of the share, from the simulation and from the surrogate."""
    unevenness: float
    """The factor by which weighting with S enlarges the relative error of the failures' own probability."""
    by_year: Array
    """The share, divided among the span's years."""
    errors_by_year: Array
    """The standard errors of `by_year`, from the simulation."""


class Survival:
    """Simulates a structure's years on the surrogate.

    `surrogate` predicts failure in a year that is drawn from `years`, and that year is its last axis.
    `yearly` has the axes of the variables that are drawn afresh each year.
    """

    def __init__(
        self, surrogate: EventSurrogate, years: Years, yearly: Indices, rng: np.random.Generator
    ) -> None:
        self._surrogate, self._years, self._yearly, self._rng = surrogate, years, yearly, rng
        event = surrogate.event
        is_costly = event.axes.solver_setting or np.isin(yearly, event.axes.space.solver_axes).any()
        self._most = MOST_COSTLY_HISTORIES if is_costly else MOST_HISTORIES

    def first_failures(self, failures: Probability, span: Years, years: Array) -> FirstFailures:
        """Weight a span's failures by the chance that each is a first one. `years` has the year of each."""
        points, weights = failures.sample.points, failures.sample.weights
        # Sorting by year and by load stratifies the subsample.
        loads = points[:, self._yearly]
        order = np.lexsort((loads @ (weights @ loads), years))
        kept, sizes = subsample(np.abs(weights[order]), self._most)
        kept = order[kept]
        weights = sizes * np.sign(weights[kept])
        weights /= weights.sum()
        u = points[:, : self._surrogate.event.axes.dim - 1]
        blocks = np.array_split(kept, math.ceil(len(kept) * span.last / YEARS_AT_ONCE))
        first = np.hstack([self._chances_of_being_first(u[rows], years[rows], span) for rows in blocks])

        share, if_weaker, if_stronger = first.sum(axis=2) @ weights
        if share <= 0:
            return FirstFailures(0.0, math.inf, 1.0, np.zeros(len(span)), np.zeros(len(span)))
        stood, by_year = first[0].sum(axis=1), weights @ first[0]
        error = math.hypot(np.linalg.norm(sizes * (stood - share)), (if_stronger - if_weaker) / 2) / share
        # A year in which no point fell may still hold as much as one point does.
        errors = np.hypot(np.linalg.norm(sizes[:, None] * (first[0] - by_year), axis=0), share / self._most)
        unevenness = math.sqrt(sizes @ stood**2) / (sizes @ stood)
        return FirstFailures(float(share), error, unevenness, np.maximum(by_year, 0), errors)

    def _chances_of_being_first(self, u: Array, own_years: Array, span: Years) -> Array:
        """Return S_t · p_t / Σ p_s as an array of (3, points, years of the span).

        The three rows take S_t from the predicted g, and from g less and plus its standard deviation.
        """
        history = self._in_years(u, np.arange(1.0, span.last + 1))
        history[:, self._yearly] = self._rng.standard_normal((len(history), len(self._yearly)))
        means, stds = self._surrogate.predict(history)
        g = np.reshape(
            [self._surrogate.combined(means + side * stds) for side in (0, -1, 1)], (3, len(u), -1)
        )
        stood = np.ones(g.shape, dtype=bool)
        stood[..., 1:] = np.logical_and.accumulate(g[..., :-1] > 0, axis=-1)

        years = np.arange(span.first, span.last + 1.0)
        if len(self._yearly):
            fails = self._surrogate.predicted_g(self._in_years(u, years)).reshape(len(u), -1) <= 0
        else:
            fails = g[0, :, span.first - 1 :] <= 0
        # A failure that the surrogate does not expect in any year keeps its own.
        fails = np.where(fails.any(axis=1, keepdims=True), fails, own_years[:, None] == years)
        return stood[..., span.first - 1 :] * fails / fails.sum(axis=1, keepdims=True)

    def _in_years(self, u: Array, years: Array) -> Array:
        """Repeat each point for each of the years, with the year as a last axis."""
        year_axis = np.tile(self._years.to_normal(years), len(u))
        return np.column_stack([np.repeat(u, len(years), axis=0), year_axis])
