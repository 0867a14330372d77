"""The comparison of new runs with stored ones, which are paired by their row and their seed."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import stats

from benchmarks.gate.runs import Run

# A test raises an alarm if chance alone gives so bad a figure less often than this. It is small because
# the gate makes some seventy tests, of which about twenty can raise an alarm by chance.
SIGNIFICANCE = 0.001
# A growth by less than this factor passes, however sure it is.
TOLERATED_GROWTH = 1.1
# A coverage that falls, but stays at the intervals' own level or above, passes.
NOMINAL_COVERAGE = 0.95
# A row's mean error or c.o.v. counts as no smaller than this, since a growth below it matters to nobody.
FINEST_ERROR = 0.0005


class Pair(NamedTuple):
    stored: Run
    new: Run


def paired(stored: Sequence[Run], new: Sequence[Run]) -> list[Pair]:
    """Pair each new run with the stored run of its row and seed, and leave out those that have none."""
    by_key = {(run.row, run.seed): run for run in stored}
    return [Pair(by_key[run.row, run.seed], run) for run in new if (run.row, run.seed) in by_key]


def by_row(pairs: Sequence[Pair]) -> dict[str, list[Pair]]:
    rows = defaultdict(list)
    for pair in pairs:
        rows[pair.new.row].append(pair)
    return rows


@dataclass(frozen=True)
class Growth:
    """The factor by which a figure, such as the error, has grown.

    Each row gives r = log(mean of the new runs / mean of the stored runs), so that an easy problem counts
    as much as a hard one. The factor is exp(Σ w r), where w is the row's share of the runs.
    The variance of r is from the jackknife over the seeds, in which one wild run makes its row uncertain.
    """

    factor: float
    standard_error: float
    """That of log(factor). It is infinite if a row has only one seed."""
    p_value: float
    """The chance of so large a factor if only the random numbers had changed, by Welch's t-test."""

    @classmethod
    def of(cls, pairs: Sequence[Pair], figure: str) -> "Growth":
        rows = by_row(pairs).values()
        seeds = np.array([len(row) for row in rows])
        logs, variances = np.transpose([_log_ratio(row, figure) for row in rows])
        weights = seeds / seeds.sum()
        mean, shares = weights @ logs, weights**2 * variances
        standard_error = math.sqrt(shares.sum())
        if math.isinf(standard_error):
            p_value = 1.0
        elif standard_error == 0:
            p_value = float(mean <= 0)
        else:
            degrees_of_freedom = shares.sum() ** 2 / (shares**2 / (seeds - 1)).sum()
            p_value = stats.t.sf(mean / standard_error, degrees_of_freedom)
        return cls(math.exp(mean), standard_error, float(p_value))

    @property
    def is_worse(self) -> bool:
        return self.factor > TOLERATED_GROWTH and self.p_value < SIGNIFICANCE


def _log_ratio(row: Sequence[Pair], figure: str) -> tuple[float, float]:
    """Give the logarithm of the ratio of a row's new mean to its stored mean, and its variance."""
    values = np.array([[getattr(run, figure) for run in pair] for pair in row], dtype=float)

    def log_ratio(sample: np.ndarray) -> float:
        stored, new = np.maximum(sample.mean(axis=0), FINEST_ERROR)
        return math.log(new / stored)

    if len(row) == 1:
        return log_ratio(values), math.inf
    without_each = [log_ratio(np.delete(values, index, axis=0)) for index in range(len(row))]
    return log_ratio(values), (len(row) - 1) * float(np.var(without_each))


@dataclass(frozen=True)
class Count:
    """The number of runs with a fault, such as an interval that misses."""

    stored: int
    new: int
    p_value: float
    """By McNemar's exact test: where only one run of a pair has the fault, each is as likely to be it."""

    @classmethod
    def of(cls, pairs: Sequence[Pair], figure: str, fault: int) -> "Count":
        stored, new = np.transpose([[getattr(run, figure) == fault for run in pair] for pair in pairs])
        only_new, only_one = int(np.sum(new & ~stored)), int(np.sum(new != stored))
        return cls(int(stored.sum()), int(new.sum()), float(stats.binom.sf(only_new - 1, only_one, 0.5)))

    @property
    def is_worse(self) -> bool:
        return self.p_value < SIGNIFICANCE


class Comparison:
    """All the tests on one group of rows."""

    def __init__(self, pairs: Sequence[Pair]) -> None:
        self.runs = len(pairs)
        self.error = Growth.of(pairs, "error")
        self.stated_cov = Growth.of(pairs, "stated_cov")
        self.calls = Growth.of(pairs, "calls")
        self.rounds = Growth.of(pairs, "rounds")
        self.seconds = Growth.of(pairs, "seconds")
        self.misses = Count.of(pairs, "covers", fault=0)
        self.far_off = Count.of(pairs, "far_off", fault=1)
        self.unusable = Count.of(pairs, "usable", fault=0)

    def worse(self) -> list[str]:
        """Name the figures that are worse. The time is not judged, since it depends on the machine."""
        is_worse = {
            "error": self.error.is_worse,
            "stated c.o.v.": self.stated_cov.is_worse,
            "coverage": self.misses.is_worse and 1 - self.misses.new / self.runs < NOMINAL_COVERAGE,
            "far off": self.far_off.is_worse,
            "unusable": self.unusable.is_worse,
            "calls": self.calls.is_worse,
            "rounds": self.rounds.is_worse,
        }
        return [figure for figure in is_worse if is_worse[figure]]
