"""What the stick leaves unexplained, as the calls show it.

A size y of the solver is modelled as  log y = log Y(intensity · exp(δ)) + ε,  where Y is the stick's. The
error δ of the intensity rules near collapse, where a little more shaking changes everything. The error ε
rules where the response hardly grows with the intensity. Each is a `Regression` on the variables, the record
and the level of the response. They are fitted by expectation and maximisation, with δ on a grid.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy

from wavis_plugins.builtin.surrogates.reduced.calls import Shaking
from wavis_plugins.builtin.surrogates.reduced.regression import Regression, Terms
from wavis_plugins.builtin.surrogates.reduced.table import Place, Table
from wavis_plugins.builtin.surrogates.reduced.tuning import ErrorTuning
from wavis_plugins.contracts import Scenarios
from wavis_plugins.toolkit import Array, Mask

GRID = np.linspace(-0.8, 0.8, 33)
ITERATIONS = 12
# A size may pass the one that marks a collapse by at least this logarithm.
LEAST_ROOM = 1.0
# The scenarios: δ in its own deviations, their probabilities, and ε's deviation in its own. The first is the
# likeliest. Together they have tails like those of the errors.
SHIFTS = np.array([0, -0.85, 0.85, -2.1, 2.1, -5, 5])
WEIGHTS = np.array([0.34, 0.24, 0.24, 0.078, 0.078, 0.012, 0.012])
WIDTHS = np.array([0.9, 0.9, 0.9, 1.3, 1.3, 3, 3])


class Observed(NamedTuple):
    """What the calls show of each entry, as (entries, calls)."""

    values: Array
    """NaN where a call has none."""
    at_least: Array
    """The logarithm of a size that the entry reached before a collapse or a loss of convergence, or NaN."""


class Errors:
    """The errors of a table's entries, fitted to some calls. It gives the scenarios of any point."""

    def __init__(self, table: Table, shaking: Shaking, observed: Observed, tuning: ErrorTuning) -> None:
        self._table, count = table, len(table.entries)
        self._tuning, place = tuning, table.place(shaking)
        on_grid = table.at(place, GRID[:, None])
        self._levels = np.quantile(on_grid[0, len(GRID) // 2], [0.1, 0.5, 0.85]) + np.array([-1e-9, 0, 1e-9])
        self._usual_excess = np.median(on_grid[0, len(GRID) // 2] - place.demands - place.strengths)
        terms = self._terms(shaking, place, on_grid[:, len(GRID) // 2])
        priors = np.array([*tuning.level_terms, *[tuning.variable_term] * shaking.variables.shape[1]])
        start = Regression.prior(terms, tuning)
        self._of_intensity, self._of_entries = start, [start] * count

        with np.errstate(divide="ignore"):
            sizes = np.where(np.isnan(observed.at_least), np.log(np.abs(observed.values)), np.nan)
        sizes[table.last_values] = np.nan
        is_known, is_bounded = np.isfinite(sizes), np.isfinite(observed.at_least)
        misses = np.where(is_known[:, None], sizes[:, None] - on_grid[:count], 0)
        room = np.where(is_bounded[:, None], on_grid[:count] - observed.at_least[:, None], np.inf)
        counted = np.maximum((is_known | is_bounded).sum(axis=0), 1)
        for _ in range(ITERATIONS):
            logs = np.zeros(on_grid.shape[1:])
            for own, miss, known, beyond in zip(self._of_entries, misses, is_known, room, strict=True):
                logs += known * own.log_density(miss, terms)
                logs += scipy.special.log_expit((beyond + own.mean(terms)) / own.scatter(terms))
            posterior = scipy.special.softmax(
                logs / counted + self._of_intensity.log_density(GRID[:, None], terms), 0
            )
            self._of_intensity = self._of_intensity.refitted(GRID[:, None], posterior, terms, priors, tuning)
            self._of_entries = [
                own.refitted(miss, posterior * known, terms, priors, tuning)
                for own, miss, known in zip(self._of_entries, misses, is_known, strict=True)
            ]
        self._of_last_values = {
            entry: _LastValue.fitted(
                observed.values[entry], on_grid[[entry, channel], len(GRID) // 2], terms, tuning
            )
            for channel, entry in enumerate(table.last_values, count)
        }
        self._no_value = _no_value_curve(observed)
        standing = np.where(is_known, sizes, -np.inf).max(axis=1)
        self._collapses = np.maximum(np.fmax.reduce(observed.at_least, axis=1), standing)
        """The logarithm of the size beyond which every call has ended, or NaN if none has."""
        with np.errstate(divide="ignore"):
            self._largest = np.fmax.reduce(np.log(np.abs(observed.values)), axis=1)

    def _as_the_solver_ends(self, logs: Array, entry: int) -> tuple[Array, Array]:
        """Bend the sizes beyond a collapse towards the solver's largest. Return the slopes too."""
        room = np.fmax(self._largest[entry] - self._collapses[entry], LEAST_ROOM)
        beyond = np.fmax(logs - self._collapses[entry], 0)
        return logs - beyond**2 / (beyond + room), (room / (beyond + room)) ** 2

    def _terms(self, shaking: Shaking, place: Place, channels: Array) -> Terms:
        """The level is that of the first entry, from −1 for the weaker calls to 1 for the stronger.

        The excess is how far it passes what the first mode would give, if that stayed elastic. It is large
        where higher modes or ratcheting rule, which a stick follows less well.
        """
        level, (constant, local) = np.interp(channels[0], self._levels, [-1, 0, 1]), self._tuning.record_terms
        excess = np.clip(channels[0] - place.demands - place.strengths - self._usual_excess, -0.5, 1)
        common = np.column_stack([np.ones(len(level)), level, excess, level**2 - 0.5, shaking.variables])
        hats = np.maximum(1 - np.abs(level[:, None] - [-1, 0, 1]), 0)
        return Terms(common, place.records, np.column_stack([np.full(len(level), constant), hats * local]))

    def scenarios(self, shaking: Shaking) -> Scenarios:
        table = self._table
        place = table.place(shaking)
        terms = self._terms(shaking, place, table.at(place, np.zeros((1, 1)))[:, 0])
        shifts = self._of_intensity.mean(terms) + SHIFTS[:, None] * self._of_intensity.deviation(terms)
        channels, values, deviations = table.at(place, shifts), {}, {}
        for index, ((name, take), own) in enumerate(zip(table.entries, self._of_entries, strict=True)):
            if last := self._of_last_values.get(index):
                share = channels[len(table.entries) + table.last_values.index(index)]
                values[name], deviation = last.predicted(channels[index], share, terms)
            else:
                logs, slopes = self._as_the_solver_ends(channels[index] + own.mean(terms), index)
                size = np.exp(logs)
                values[name], deviation = (
                    -size if take == "least" else size,
                    size * slopes * own.deviation(terms),
                )
            deviations[name] = WIDTHS[:, None] * deviation
        no_value = np.zeros((1, 1))
        if len(self._no_value[0]):
            no_value = np.interp(channels[0] + self._of_entries[0].mean(terms), *self._no_value, left=0)
        return Scenarios(WEIGHTS, values, deviations, no_value)


@dataclass(frozen=True)
class _LastValue:
    """A last value, as a share of the stick's peak. It is regressed on the stick's own share."""

    regression: Regression

    @classmethod
    def fitted(cls, values: Array, channels: Array, terms: Terms, tuning: ErrorTuning) -> "_LastValue":
        log_sizes, shares = channels
        is_known, own = (
            np.isfinite(values),
            terms._replace(common=np.column_stack([terms.common[:, :3], shares])),
        )
        errors, found = (
            np.where(is_known, values / np.exp(log_sizes) - shares, 0),
            Regression.prior(own, tuning),
        )
        for _ in range(ITERATIONS):
            found = found.refitted(
                errors[None], 1.0 * is_known[None], own, np.array([0.1, 0.1, 0.1, 0.5]), tuning
            )
        return cls(found)

    def predicted(self, log_sizes: Array, shares: Array, terms: Terms) -> tuple[Array, Array]:
        own, sizes = terms._replace(common=np.pad(terms.common[:, :3], ((0, 0), (0, 1)))), np.exp(log_sizes)
        mean = (1 + self.regression.coefficients[3]) * shares + self.regression.mean(own)
        return sizes * mean, sizes * self.regression.deviation(own)


def _no_value_curve(observed: Observed) -> tuple[Array, Array]:
    """Estimate how likely a call is to break off before the first entry has each size (Kaplan–Meier)."""
    with np.errstate(divide="ignore"):
        sizes = np.fmax(np.log(np.abs(observed.values[0])), observed.at_least[0])
    is_lost: Mask = np.isnan(observed.values[0]) & np.isfinite(sizes)
    ends = np.sort(sizes[is_lost])
    at_risk = (sizes >= ends[:, None]).sum(axis=1)
    return ends, 1 - np.cumprod(1 - 1 / (at_risk + 0.5))
