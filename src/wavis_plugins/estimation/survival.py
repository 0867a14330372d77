"""The probability that a structure stood until the year before it fails.

Given the variables that last, the years fail independently, so S = Π Φ(β_s) over the earlier years s. With
one continuous yearly variable, β_s is found on the surrogate in a few years and interpolated between. Any
others may fail in more ways than a line through them shows, so every earlier year is simulated instead.
"""

import math
from functools import partial
from typing import NamedTuple

import numpy as np
import scipy

from wavis_plugins.estimation.probability import Probability
from wavis_plugins.geometry.samples import thinned, unit
from wavis_plugins.host.contracts import Array, Indices, Mask
from wavis_plugins.learning.event_surrogate import EventSurrogate
from wavis_plugins.variables.years import Years

# Every other one gives a second, coarser interpolation, and their difference is its error.
NODES = 7
# In standard deviations of the yearly variable. A year's pf beyond the ends is below 3e-7.
LINE = np.array([-5.0, -2.5, 0.0, 1.5, 2.5, 3.5, 5.0])
REFINEMENTS, FAR_BETA = 2, 7.0
# Of the failures that are looked at: where each needs one prediction, one a year, or one a year and a load.
MOST_POINTS = (12_000, 4000, 2000)
PREDICTIONS_AT_ONCE = 50_000


class FirstFailures(NamedTuple):
    """Of the failures in some years, those that are the structure's first."""

    share: float
    error: float
    """Of that share, relative to it: from the few points, the surrogate and the interpolation."""
    unevenness: float
    """The factor by which weighting with S enlarges the relative error of the failures' own probability."""
    by_year: Array
    """The share, parted among the years from 0 on."""


class Survival:
    """`surrogate` is of failure in a year that is drawn from `years`, which is the last of its axes."""

    def __init__(
        self, surrogate: EventSurrogate, years: Years, yearly: Indices, rng: np.random.Generator
    ) -> None:
        self._surrogate, self._years, self._yearly, self._rng = surrogate, years, yearly, rng
        event = surrogate.event
        self._most = MOST_POINTS[2 if np.isin(yearly, event.solver_axes).any() else event.spans_a_parameter]
        self._is_a_line = len(yearly) == 1 and yearly[0] not in event.steps

    def of(self, failures: Probability, years: Array) -> FirstFailures:
        """`years` has that of each of its points."""
        loads = failures.points[:, self._yearly]
        direction = unit(failures.weights @ loads) if len(self._yearly) else np.empty(0)
        order = np.argsort(loads @ direction + 100 * years, kind="stable")
        kept, sizes = thinned(np.abs(failures.weights[order]), self._most)
        rows = order[kept]
        weights = sizes * np.sign(failures.weights[rows])
        weights /= weights.sum()
        u = failures.points[rows, : self._surrogate.event.dim - 1]
        predictions = len(rows) * (NODES * len(LINE) if self._is_a_line else years.max())
        parts = np.array_split(np.arange(len(rows)), math.ceil(predictions / PREDICTIONS_AT_ONCE))
        survived = partial(self._along, direction) if self._is_a_line else self._simulated
        found = np.hstack([survived(u[part], years[rows][part]) for part in parts])
        stood, (share, lower, higher, coarser) = found[0], found @ weights
        if share <= 0:
            return FirstFailures(0.0, math.inf, 1.0, np.zeros(self._years.last + 1))
        by_chance = np.linalg.norm(sizes * (stood - share))
        error = math.hypot(by_chance, (higher - lower) / 2, coarser - share) / share
        by_year = np.bincount(years[rows].astype(int), weights * stood, self._years.last + 1).astype(float)
        return FirstFailures(float(share), error, math.sqrt(sizes @ stood**2) / (sizes @ stood), by_year)

    def _simulated(self, u: Array, years: Array) -> Array:
        """Whether each point stands through one history of loads, in the rows that `_along` gives."""
        point, before = np.nonzero(np.arange(1, years.max()) < years[:, None])
        if not len(point):
            return np.ones((4, len(u)))
        each = np.column_stack([u[point], self._years.to_normal(before.astype(float) + 1)])
        each[:, self._yearly] = self._rng.standard_normal((len(each), len(self._yearly)))
        stood = [np.bincount(point, g <= 0, len(u)) == 0 for g in self._margins(each)]
        return np.array([*stood, stood[0]], dtype=float)

    def _along(self, direction: Array, u: Array, years: Array) -> Array:
        """S as four rows: as predicted, with g a deviation lower and higher, and from every other node."""
        before = np.maximum(years - 1, 1)[:, None]
        nodes = np.round(1 + (before - 1) * np.linspace(0, 1, NODES))
        each = np.column_stack([np.repeat(u, NODES, axis=0), self._years.to_normal(nodes.ravel())])
        betas = self._betas(each, direction).reshape(3, len(u), NODES)
        every = np.arange(1.0, years.max())

        def product(nodes: Array, betas: Array) -> Array:
            shares = np.clip(
                (every - nodes[:, :-1, None]) / np.maximum(np.diff(nodes), 1e-9)[..., None], 0, 1
            )
            between = betas[:, :1] + np.einsum("pn,pny->py", np.diff(betas), shares)
            return np.exp((scipy.special.log_ndtr(between) * (every < years[:, None])).sum(axis=1))

        return np.array([*(product(nodes, own) for own in betas), product(nodes[:, ::2], betas[0][:, ::2])])

    def _margins(self, u: Array) -> Array:
        """g, and g less and plus its deviation."""
        means, deviations = self._surrogate.predict(u)
        return np.array([self._surrogate.combined(means + side * deviations) for side in (0, -1, 1)])

    def _betas(self, u: Array, direction: Array) -> Array:
        """Of each point's year, for each of the three margins."""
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
