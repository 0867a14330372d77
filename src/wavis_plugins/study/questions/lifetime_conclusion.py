"""The `Lifetime` of one limit state, from the first failures in each span of years.

Let F(a, b) be the probability of a first failure after year a and by year b. Then pf by year t is
F(age, t) / (1 − F(0, age)), and pf in year t is F(t − 1, t) / (1 − F(0, t − 1)).
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from wavis_plugins.estimation.probability import Probability
from wavis_plugins.estimation.remaining_life import check_years_agree, yearly_intervals, years_meeting_target
from wavis_plugins.estimation.rounds import HALF_WIDTH, LARGEST_TRUSTED_COV, interval_of
from wavis_plugins.estimation.survival import FirstFailures
from wavis_plugins.estimation.verdict import verdict_on
from wavis_plugins.events.limit import Limit
from wavis_plugins.host.contracts import Array
from wavis_plugins.host.notices import Notice, Rejection, rejections_in
from wavis_plugins.results.lifetime import Lifetime
from wavis_plugins.study.analysis import Analysis
from wavis_plugins.study.conclusion import facts_of, reliability_index
from wavis_plugins.study.questions.every_year import years_not_called
from wavis_plugins.study.recording import recorded
from wavis_plugins.study.remarks import Remarks, ask_for_calls
from wavis_plugins.variables.years import Years


class Asked(NamedTuple):
    """What a limit state's lifetime needs to know of the question."""

    parameter: str
    years: Sequence[int]
    age: int
    yearly: Sequence[str]
    target_beta: float | None


class Span(NamedTuple):
    """The failures in one of a span's years, drawn at random, and which of them are a structure's first."""

    failures: Probability
    first: FirstFailures | None
    years: int

    @property
    def estimate(self) -> Array:
        """F over the span, its standard error, and F if the calls with no value are safe. All may be 0."""
        failures, first = self.failures, self.first
        if not first or not first.share:
            return np.zeros(3)
        own_cov = math.nan
        if failures.interval:
            own_cov = max(math.log(failures.ends[1] / failures.pf) / HALF_WIDTH, failures.cov or 0)
        cov, least = math.hypot(own_cov * first.unevenness, first.error), np.nan_to_num(failures.bounds[0])
        return self.years * first.share * np.array([failures.pf, failures.pf * cov, min(least, failures.pf)])

    @property
    def by_year(self) -> Array:
        """Four rows, with a column for each year: F, its own error, and the span's c.o.v. and least share."""
        pf, error, least = self.estimate
        if not self.first or not pf:
            return np.zeros((4, self.years))
        parts = pf / self.first.share * np.array([self.first.by_year, self.first.errors_by_year])
        return np.vstack([parts, np.outer([np.nan_to_num(error / pf), least / pf], np.ones(self.years))])


class GivenSurvival(NamedTuple):
    """A probability of failure, given that the structure stood until then. It is NaN if none was found."""

    pf: float = math.nan
    cov: float = math.nan
    least_share: float = 1.0
    """The share of pf that is left if the calls with no value are safe."""

    @classmethod
    def of(cls, failing: Array, failed_before: Array) -> "GivenSurvival":
        """Return failing / (1 − failed_before), from two values of F as `Span.estimate` gives them."""
        stood = 1 - failed_before[0]
        if not failing[0] or stood <= 0:
            return cls()
        cov = math.hypot(failing[1] / failing[0], failed_before[1] / stood)
        return cls(float(min(failing[0] / stood, 1.0)), cov, float(failing[2] / failing[0]))

    @property
    def interval(self) -> tuple[float, float]:
        low, high = interval_of(self.pf, self.pf * self.cov) if self.cov >= 0 else (math.nan, math.nan)
        return low * self.least_share, high


def lifetime_of(analysis: Analysis, limit: Limit, spans: Mapping[Years, Span], asked: Asked) -> Lifetime:
    """Return the lifetime. The spans share calls and so err together, and their errors are simply added."""
    name, years, age, yearly, target_beta = asked
    ends = sorted({0, *(span.last for span in spans)})
    in_turn = {last: spans[Years(before + 1, last)] for before, last in pairwise(ends)}

    def failed(after: int, by: int) -> Array:
        return sum((span.estimate for last, span in in_turn.items() if after < last <= by), np.zeros(3))

    cumulative, annual = [], []
    for year in years:
        in_year = spans[Years(year, year)].estimate
        cumulative.append(GivenSurvival.of(failed(age, year), failed(0, age)))
        annual.append(GivenSurvival.of(in_year, failed(0, year) - [in_year[0], 0, 0]))
    warnings = _warnings(analysis, name, spans, in_turn, zip(years, cumulative, annual, strict=True))
    # The rows are the yearly pf of every year, and the two ends of its interval.
    yearly_pf = yearly_intervals(*np.hstack([span.by_year for span in in_turn.values()]))
    asked_pf = {year: [own.pf, *own.interval] for year, own in zip(years, annual, strict=True) if own.pf > 0}
    if target_beta and not rejections_in(warnings):
        warnings += check_years_agree(yearly_pf, asked_pf, age, target_beta)
    for year, own in asked_pf.items():
        yearly_pf[:, year - 1] = own
    betas = enumerate(map(reliability_index, yearly_pf[0, age:]), start=age + 1)
    profile = [(year, beta) for year, beta in betas if math.isfinite(beta)]
    record = replace(recorded(analysis), profile=profile)
    settings = {name: ", ".join(map(str, years)), "age": age, "yearly": ", ".join(yearly) or "none"}
    record.inputs["settings"] |= settings
    facts = facts_of(analysis, limit, [span.failures for span in spans.values()], warnings, record)
    facts["usable"] &= any(each.pf > 0 for each in cumulative)
    life, life_interval, verdicts = None, None, None
    if target_beta:
        verdicts = tuple(verdict_on(own.interval if facts["usable"] else None, target_beta) for own in annual)
    if target_beta and facts["usable"]:
        life, longest, shortest = (years_meeting_target(row[age:], target_beta) for row in yearly_pf)
        if any(each.cov >= 0 for each in cumulative):
            life_interval = shortest, longest if age + longest < max(years) else math.inf
    return Lifetime(
        parameter=name,
        values=tuple(years),
        age=age,
        pf=tuple(each.pf for each in cumulative),
        beta=tuple(reliability_index(each.pf) for each in cumulative),
        intervals=tuple(each.interval for each in cumulative),
        annual_pf=tuple(each.pf for each in annual),
        annual_beta=tuple(reliability_index(each.pf) for each in annual),
        annual_intervals=tuple(each.interval for each in annual),
        target_beta=target_beta,
        verdicts=verdicts,
        years_not_called=tuple(years_not_called(analysis.ledger, name, Years(age + 1, max(years)))),
        remaining_life=life,
        remaining_life_interval=life_interval,
        **facts,
    )


def _warnings(
    analysis: Analysis,
    name: str,
    spans: Mapping[Years, Span],
    in_turn: Mapping[int, Span],
    answers: Iterable[tuple[int, GivenSurvival, GivenSurvival]],
) -> list[Notice]:
    """Return the warnings about each span, and about the two answers for each year that is asked for."""
    remarks, advice = Remarks(f"at {name} ="), f"{ask_for_calls(analysis.ledger)}."
    largest_cov = LARGEST_TRUSTED_COV
    if not analysis.calls().m:  # the metamodel's intervals may be wide, and have a check of their own
        largest_cov += 2 * max(span.failures.cov or 0 for span in spans.values())
    for year, *own in answers:
        if any(each.cov > largest_cov for each in own):
            text = (
                "its c.o.v. is too large: the calls are too few, or most structures that fail there had "
                f"failed before. {advice}"
            )
            remarks.add("Do not trust the estimate", year, [Rejection("too-uncertain", text)])
        if any(math.isnan(each.pf) for each in own):
            text = (
                "pf there is unknown. It may be very small, or the structure sure to fail before. Ask for "
                f"other years, or {advice.lower()}"
            )
            remarks.add("No first failure was found", year, [Notice("no-failure-found", text)])
    for years, span in spans.items():
        # A single year says nothing new if the span that it ends is rejected.
        if in_turn[years.last] is span or not in_turn[years.last].failures.failed_checks:
            remarks.add_own(f"{years.first} to {years.last}" if len(years) > 1 else years.last, span.failures)
    return remarks.notices()
