"""From a curve's points to a `Curve` in the user's terms."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import scipy

from wavis_plugins.estimation.probability import Probability
from wavis_plugins.estimation.verdict import Verdict, verdict_on
from wavis_plugins.events.limit import Limit
from wavis_plugins.host.notices import Notice, Rejection, as_notice, rejections_in
from wavis_plugins.results.curve import Curve
from wavis_plugins.seismic.fragility import LognormalFit, misses_rate
from wavis_plugins.seismic.measure import Measure
from wavis_plugins.seismic.suite import Records, step_of
from wavis_plugins.study.analysis import Analysis
from wavis_plugins.study.conclusion import facts_of, remarks_by_label
from wavis_plugins.study.questions.curve_fits import Points, is_fragility, stripes_of
from wavis_plugins.study.questions.under_hazard import UnderHazard
from wavis_plugins.variables.layout import labels

NO_RATE = Rejection(
    "no-failure-under-hazard",
    "No failure was found under the hazard, so the rate is unknown. Raise the budget, or carry the hazard "
    "to the intensities at which the model fails.",
)
NOT_FOUND = Notice("no-failure-at-value", "pf there is unknown: it is very small, or the calls are too few.")
ALWAYS_FAILS = Notice(
    "mostly-fails",
    "The model fails more often than not at every value. Check the sign of g: failure is g <= 0.",
)


class Asked(NamedTuple):
    """What a limit state's curve needs to know of the whole question."""

    parameter: str
    suite: Records | None
    measure: Measure
    target_beta: float | None
    always_fails: bool
    """Whether every limit state fails more often than not at every value."""


def curve_of(
    analysis: Analysis,
    limit: Limit,
    asked: Asked,
    by_value: Points,
    under: UnderHazard | None,
    fit: LognormalFit | None,
) -> Curve:
    name, target_beta = asked.parameter, asked.target_beta
    values, points = list(by_value), [each if each.is_found else Probability() for each in by_value.values()]
    hazard, rate = (under.hazard, under.rate) if under else (None, None)
    warnings = [*_of_rate(rate), *_by_point(name, values, points, is_fragility(by_value, hazard))]
    if asked.always_fails and not hazard:
        warnings.append(ALWAYS_FAILS)
    facts = facts_of(analysis, limit, [*points, *([rate] if rate else ())], warnings)
    # A doubt that is not about one estimate is about them all.
    if doubts := [each for each in rejections_in(facts["warnings"]) if each not in warnings]:
        points = [replace(each, failed_checks=doubts) if each.is_found else each for each in points]
        rate = rate and replace(rate, failed_checks=doubts)
    shares, suite_interval, intensities, by_variable = dict[object, float](), None, None, {}
    if under and rate and rate.is_usable:
        history = analysis.limit_state(analysis.ledger.event(limit, {name: under.hazard}).prior).history
        by_variable = under.sensitivities(history, analysis.rng)
        (shares, suite_interval), intensities = under.suite(), under.intensities()
    fit = _judged(fit, by_value, under, step_of(asked.suite)) if fit and facts["usable"] else None
    verdict: Verdict | None = None
    if rate and target_beta:
        with_any_suite = replace(rate, interval=suite_interval or rate.interval)
        verdict = _verdict(with_any_suite, target_beta, is_rate=True) if facts["usable"] else "undecided"
    is_series = len(limit.margins) > 1 and not analysis.setup.arguments.system
    facts["_record"] = replace(
        facts["_record"],
        hazard=hazard,
        suite=asked.suite,
        measure=asked.measure if asked.measure.is_seismic else None,
        failing_intensities=intensities,
    )
    return Curve(
        parameter=name,
        values=tuple(values),
        pf=tuple(point.pf for point in points),
        beta=tuple(-float(scipy.special.ndtri(point.pf)) for point in points),
        cov=tuple(map(_cov, points)),
        intervals=tuple(point.ends for point in points),
        pf_bounds=tuple(point.bounds for point in points),
        disowned=tuple(value for value, point in zip(values, points, strict=True) if point.failed_checks),
        annual_rate=rate.pf if rate else None,
        annual_rate_cov=_cov(rate) if rate else None,
        annual_rate_interval=rate.ends if rate else None,
        annual_rate_bounds=rate.bounds if rate else None,
        annual_rate_usable=rate.is_usable if rate else None,
        suite_interval=suite_interval,
        record_shares=shares,
        sensitivities=by_variable,
        lognormal_fit=fit,
        first_of=tuple(limit.margins) if is_series else (),
        target_beta=target_beta,
        verdict=verdict,
        verdicts=tuple(_verdict(point, target_beta) for point in points)
        if target_beta and not rate
        else None,
        **facts,
    )


def _cov(point: Probability) -> float:
    return math.nan if point.cov is None else point.cov


def _verdict(point: Probability, target_beta: float, *, is_rate: bool = False) -> Verdict:
    """As a probability, a rate is that of at least one failure in a year."""
    low, high = (-math.expm1(-end) if is_rate else end for end in point.ends)
    return verdict_on((low, high) if point.is_usable else None, target_beta)


def _judged(fit: LognormalFit, points: Points, under: UnderHazard | None, step: float) -> LognormalFit:
    """Hold a fit against the estimates of the points and of the rate, which do not rest on it."""
    fit = fit.judged_by(stripes_of(points), step)
    if not under:
        return fit
    rate = float(under.hazard.rates_above(fit.pf)[1][0])
    return replace(fit, annual_rate=rate, is_poor=fit.is_poor or misses_rate(rate, under.rate.ends, step))


def _of_rate(rate: Probability | None) -> Iterator[str]:
    if rate:
        yield from (reason.after("Do not trust the yearly rate") for reason in rate.failed_checks)
        if not rate.is_found:
            yield NO_RATE
        yield from (as_notice(warning).after("For the yearly rate") for warning in rate.warnings)


def _by_point(
    name: str, values: Sequence[float], points: Sequence[Probability], is_a_fragility: bool
) -> Iterator[str]:
    remarks: list[tuple[str, str, str]] = []
    for label, point in zip(labels(values), points, strict=True):
        remarks += [(f"Do not trust the estimate at {name} =", label, each) for each in point.failed_checks]
        remarks += [(f"At {name} =", label, each) for each in point.warnings]
        # A fragility is expected to start where nothing fails, and its table says where that is.
        if not point.is_found and not is_a_fragility:
            remarks.append((f"No failure was found at {name} =", label, NOT_FOUND))
    return remarks_by_label(remarks)
