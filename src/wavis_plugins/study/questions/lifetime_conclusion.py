"""From the first failures in each span of years to a `Lifetime`."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import scipy

from wavis_plugins.calls.limit import Limit
from wavis_plugins.estimation.probability import Probability
from wavis_plugins.estimation.rounds import HALF_WIDTH, LARGEST_TRUSTED_COV, interval_of
from wavis_plugins.estimation.survival import FirstFailures
from wavis_plugins.estimation.verdict import verdict_on
from wavis_plugins.host.contracts import Array
from wavis_plugins.results.lifetime import Lifetime
from wavis_plugins.study.analysis import Analysis
from wavis_plugins.study.conclusion import facts_of, remarks_by_label
from wavis_plugins.variables.years import Years

# Each year's pf is smoothed over about this share of the years that are left.
SMOOTHING = 0.1
# A crossing is uncertain by at least this much in β, for that smoothing.
LEAST_BETA_ERROR = 0.01


class Span(NamedTuple):
    failures: Probability
    """In one of its years, drawn at random, whatever came before."""
    first: FirstFailures | None
    years: int

    @property
    def estimate(self) -> Array:
        """The probability of a first failure in it, and its standard error. 0 where none was found."""
        failures, first = self.failures, self.first
        if not first or not first.share:
            return np.zeros(2)
        own = math.log(failures.ends[1] / failures.pf) / HALF_WIDTH
        own = max(own, failures.cov or 0) if failures.interval else math.nan
        return (
            self.years
            * failures.pf
            * first.share
            * np.array([1, math.hypot(own * first.unevenness, first.error)])
        )


class Figure(NamedTuple):
    pf: float = math.nan
    cov: float = math.nan

    @classmethod
    def of(cls, failing: Array, failed_before: Array) -> "Figure":
        """Given that the structure stood."""
        stood = 1 - failed_before[0]
        if not failing[0] or stood <= 0:
            return cls()
        figure = cls(
            min(failing[0] / stood, 1.0), math.hypot(failing[1] / failing[0], failed_before[1] / stood)
        )
        return cls(*map(float, figure))

    @property
    def interval(self) -> tuple[float, float]:
        return interval_of(self.pf, self.pf * self.cov) if self.cov >= 0 else (math.nan, math.nan)

    @property
    def beta(self) -> float:
        return -float(scipy.special.ndtri(self.pf))


def lifetime_of(
    analysis: Analysis,
    limit: Limit,
    spans: Mapping[Years, Span],
    asked: tuple[str, Sequence[int], int, Sequence[str]],
    target_beta: float | None,
) -> Lifetime:
    """Spans that share calls err together, so their errors are added."""
    name, values, age, yearly = asked
    ends = sorted({0, age, *values})
    in_turn = {last: spans[Years(before + 1, last)] for before, last in pairwise(ends)}

    def failed(after: int, by: int) -> Array:
        return sum((span.estimate for last, span in in_turn.items() if after < last <= by), np.zeros(2))

    cumulative = [Figure.of(failed(age, year), failed(0, age)) for year in values]
    in_year = [spans[Years(year, year)].estimate for year in values]
    annual = [
        Figure.of(own, failed(0, year) - [own[0], 0]) for year, own in zip(values, in_year, strict=True)
    ]
    remarks = [
        (f"{opening} {name} =", f"{years.first} to {years.last}" if len(years) > 1 else str(years.last), text)
        for years, span in spans.items()
        for opening, texts in (
            ("Do not trust the estimate at", span.failures.failed_checks),
            ("At", span.failures.warnings),
        )
        for text in texts
    ]
    pairs = list(zip(values, cumulative, annual, strict=True))
    rough = [year for year, *own in pairs if any(each.cov > LARGEST_TRUSTED_COV for each in own)]
    unfound = [year for year, *own in pairs if any(math.isnan(each.pf) for each in own)]
    remarks[:0] = [
        (
            f"Do not trust the estimate at {name} =",
            str(year),
            "its c.o.v. is too large: the calls are too few, or most structures that fail there had failed "
            "before. Raise the budget.",
        )
        for year in rough
    ]
    remarks += [
        (
            f"No first failure was found at {name} =",
            str(year),
            "pf there is unknown. It may be very small, or the structure sure to fail before. Ask for other "
            "years, or raise the budget.",
        )
        for year in unfound
    ]
    facts = facts_of(
        analysis, limit, [span.failures for span in spans.values()], list(remarks_by_label(remarks))
    )
    facts["usable"] &= not rough and len(unfound) < len(values)
    betas = _yearly_betas(in_turn, age)
    life, life_interval = None, None
    if target_beta and facts["usable"]:
        errors = [
            abs(each.beta + float(scipy.special.ndtri(each.interval[1]))) for each in annual if each.cov >= 0
        ]
        margin = math.hypot(max(errors, default=0), HALF_WIDTH * LEAST_BETA_ERROR)
        life, shortest, longest = (_years_above(betas, target_beta + shift) for shift in (0, margin, -margin))
        life_interval = (shortest, longest if longest < len(betas) else math.inf) if errors else None
    profile = [(year, beta) for year, beta in enumerate(betas.tolist(), start=age + 1) if math.isfinite(beta)]
    facts["_record"] = replace(facts["_record"], profile=profile)
    facts["_record"].inputs["settings"] |= {
        name: ", ".join(map(str, values)),
        "age": age,
        "yearly": ", ".join(yearly) or "none",
    }
    return Lifetime(
        parameter=name,
        values=tuple(values),
        age=age,
        pf=tuple(each.pf for each in cumulative),
        beta=tuple(each.beta for each in cumulative),
        intervals=tuple(each.interval for each in cumulative),
        annual_pf=tuple(each.pf for each in annual),
        annual_beta=tuple(each.beta for each in annual),
        annual_intervals=tuple(each.interval for each in annual),
        target_beta=target_beta,
        verdicts=tuple(
            verdict_on(each.interval if facts["usable"] and each.cov >= 0 else None, target_beta)
            for each in annual
        )
        if target_beta
        else None,
        remaining_life=life,
        remaining_life_interval=life_interval,
        **facts,
    )


def _yearly_betas(in_turn: Mapping[int, Span], age: int) -> Array:
    """Of every year after `age`. It is infinite where no failure was found."""
    first = np.zeros(max(in_turn) + 1)
    for span in in_turn.values():
        first += span.years * span.failures.pf * span.first.by_year if span.first else 0
    standing = np.maximum(1 - np.cumsum(first) + first, 1e-300)
    return -scipy.special.ndtri(np.minimum(_smoothed(np.maximum(first / standing, 0)[age + 1 :]), 1))


def _smoothed(rates: Array) -> Array:
    """By a local exponential that has the same sum and the same mean year, under a normal kernel."""
    offsets = np.subtract.outer(np.arange(len(rates)), np.arange(len(rates))).T
    kernel = np.exp(-((offsets / max(SMOOTHING * len(rates) / 2, 1)) ** 2) / 2)
    kernel *= kernel > 1e-3
    total, slopes = kernel @ rates, np.zeros((len(rates), 1))
    wanted = (kernel * offsets) @ rates / np.maximum(total, 1e-300)
    for _ in range(20):
        tilted = scipy.special.softmax(
            np.where(kernel > 0, np.log(kernel + 1e-300) + slopes * offsets, -np.inf), axis=1
        )
        mean = (tilted * offsets).sum(axis=1)
        variance = (tilted * offsets**2).sum(axis=1) - mean**2
        slopes = np.clip(slopes + np.clip((wanted - mean) / (variance + 1e-9), -0.2, 0.2)[:, None], -2, 2)
    return total / (kernel * np.exp(slopes * offsets * (kernel > 0))).sum(axis=1)


def _years_above(betas: Array, target: float) -> int:
    return int(np.argmax(np.append(betas < target, True)))
