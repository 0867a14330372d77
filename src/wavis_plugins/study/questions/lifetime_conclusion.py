"""From the first failures in each span of years to a `Lifetime`."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import scipy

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
from wavis_plugins.study.conclusion import facts_of, remarks_by_label
from wavis_plugins.study.questions.every_year import years_not_called
from wavis_plugins.variables.years import Years

ROUGH = Rejection(
    "too-uncertain",
    "its c.o.v. is too large: the calls are too few, or most structures that fail there had failed before. "
    "Raise the budget.",
)
UNFOUND = Notice(
    "no-failure-found",
    "pf there is unknown. It may be very small, or the structure sure to fail before. Ask for other years, "
    "or raise the budget.",
)


class Span(NamedTuple):
    failures: Probability
    """In one of its years, drawn at random, whatever came before."""
    first: FirstFailures | None
    years: int

    @property
    def estimate(self) -> Array:
        """Give the probability of a first failure in it, its standard error, and its lower bound.

        The bound counts the calls with no value as safe. All three are 0 where no failure was found.
        """
        failures, first = self.failures, self.first
        if not first or not first.share:
            return np.zeros(3)
        own = math.log(failures.ends[1] / failures.pf) / HALF_WIDTH
        own = max(own, failures.cov or 0) if failures.interval else math.nan
        cov, least = math.hypot(own * first.unevenness, first.error), np.nan_to_num(failures.bounds[0])
        return self.years * first.share * np.array([failures.pf, failures.pf * cov, min(least, failures.pf)])


class Figure(NamedTuple):
    pf: float = math.nan
    cov: float = math.nan
    least_share: float = 1.0
    """The share of pf that is left if the calls with no value are safe."""

    @classmethod
    def of(cls, failing: Array, failed_before: Array) -> "Figure":
        """Give the probability of failing, given that the structure stood."""
        stood = 1 - failed_before[0]
        if not failing[0] or stood <= 0:
            return cls()
        cov = math.hypot(failing[1] / failing[0], failed_before[1] / stood)
        return cls(float(min(failing[0] / stood, 1.0)), cov, float(failing[2] / failing[0]))

    @property
    def interval(self) -> tuple[float, float]:
        low, high = interval_of(self.pf, self.pf * self.cov) if self.cov >= 0 else (math.nan, math.nan)
        return low * self.least_share, high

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
    ends = sorted({0, *(years.last for years in spans)})
    in_turn = {last: spans[Years(before + 1, last)] for before, last in pairwise(ends)}

    def failed(after: int, by: int) -> Array:
        return sum((span.estimate for last, span in in_turn.items() if after < last <= by), np.zeros(3))

    cumulative = [Figure.of(failed(age, year), failed(0, age)) for year in values]
    in_year = [spans[Years(year, year)].estimate for year in values]
    annual = [
        Figure.of(own, failed(0, year) - [own[0], 0, 0]) for year, own in zip(values, in_year, strict=True)
    ]
    remarks = [
        (f"{opening} {name} =", f"{years.first} to {years.last}" if len(years) > 1 else str(years.last), text)
        for years, span in spans.items()
        if in_turn[years.last] is span or not in_turn[years.last].failures.failed_checks
        for opening, texts in (
            ("Do not trust the estimate at", span.failures.failed_checks),
            ("At", span.failures.warnings),
        )
        for text in texts
    ]
    pairs = list(zip(values, cumulative, annual, strict=True))
    rough = [year for year, *own in pairs if any(each.cov > LARGEST_TRUSTED_COV for each in own)]
    unfound = [year for year, *own in pairs if any(math.isnan(each.pf) for each in own)]
    remarks[:0] = [(f"Do not trust the estimate at {name} =", str(year), ROUGH) for year in rough]
    remarks += [(f"No first failure was found at {name} =", str(year), UNFOUND) for year in unfound]
    warnings = list(remarks_by_label(remarks))
    yearly_pf = _every_year(list(in_turn.values()))
    asked_pf = {year: [each.pf, *each.interval] for year, _, each in pairs if each.pf > 0}
    if target_beta and not rejections_in(warnings):
        warnings += check_years_agree(yearly_pf, asked_pf, age, target_beta)
    for year, own in asked_pf.items():
        yearly_pf[:, year - 1] = own
    facts = facts_of(analysis, limit, [span.failures for span in spans.values()], warnings)
    facts["usable"] &= any(each.pf > 0 for each in cumulative)
    life, life_interval = None, None
    if target_beta and facts["usable"]:
        life, longest, shortest = (years_meeting_target(own[age:], target_beta) for own in yearly_pf)
        if any(each.cov >= 0 for each in cumulative):
            life_interval = shortest, longest if age + longest < max(values) else math.inf
    betas = enumerate((-scipy.special.ndtri(yearly_pf[0, age:])).tolist(), start=age + 1)
    profile = [(year, beta) for year, beta in betas if math.isfinite(beta)]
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
        years_not_called=tuple(years_not_called(analysis.ledger, name, Years(age + 1, max(values)))),
        remaining_life=life,
        remaining_life_interval=life_interval,
        **facts,
    )


def _every_year(spans: Sequence[Span]) -> Array:
    """Give the yearly pf of every year and the two ends of its interval, as three rows."""
    first, errors, covs, least_shares = np.hstack([_by_year(span) for span in spans])
    return yearly_intervals(first, errors, covs, least_shares)


def _by_year(span: Span) -> Array:
    pf, error, least = span.estimate
    if not span.first or not pf:
        return np.zeros((4, span.years))
    parts = pf / span.first.share * np.array([span.first.by_year, span.first.errors_by_year])
    return np.vstack([parts, np.outer([np.nan_to_num(error / pf), least / pf], np.ones(span.years))])
