"""The `Curve` of one limit state, from the estimates at its points and under the hazard."""

import math
from dataclasses import replace
from typing import NamedTuple

from wavis_plugins.calls.ledger import Ledger
from wavis_plugins.estimation.probability import Probability
from wavis_plugins.estimation.verdict import verdict_on
from wavis_plugins.events.limit import Limit
from wavis_plugins.host.notices import Notice, Rejection, as_notice, rejections_in
from wavis_plugins.results.curve import Curve
from wavis_plugins.seismic.fragility import LognormalFit, misses_rate
from wavis_plugins.seismic.measure import Measure
from wavis_plugins.seismic.suite import Records, step_of
from wavis_plugins.study.analysis import Analysis
from wavis_plugins.study.conclusion import facts_of, reliability_index
from wavis_plugins.study.questions.curve_fits import Points, is_fragility, stripes_of
from wavis_plugins.study.questions.under_hazard import UnderHazard
from wavis_plugins.study.recording import recorded
from wavis_plugins.study.remarks import CHECK_THE_SIGN, Remarks, ask_for_calls
from wavis_plugins.variables.layout import labels

NOT_FOUND = Notice("no-failure-at-value", "pf there is unknown: it is very small, or the calls are too few.")
ALWAYS_FAILS = Notice("mostly-fails", f"The model fails more often than not at every value. {CHECK_THE_SIGN}")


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
    """Return the curve through these points, with the yearly rate if it is `under` a hazard."""
    name, target_beta = asked.parameter, asked.target_beta
    values, points = list(by_value), [each if each.is_found else Probability() for each in by_value.values()]
    hazard, rate = (under.hazard, under.rate) if under else (None, None)
    remarks = Remarks(f"at {name} =")
    for label, point in zip(labels(values), points, strict=True):
        remarks.add_own(label, point)
        # A fragility is expected to start where nothing fails, and its table says where that is.
        if not point.is_found and not is_fragility(by_value, hazard):
            remarks.add("No failure was found", label, [NOT_FOUND])
    warnings = _warnings_of_rate(analysis.ledger, rate) if rate else []
    warnings += remarks.notices()
    if asked.always_fails and not hazard:
        warnings.append(ALWAYS_FAILS)
    measure = asked.measure if asked.measure.is_seismic else None
    record = replace(recorded(analysis), hazard=hazard, suite=asked.suite, measure=measure)
    facts = facts_of(analysis, limit, [*points, rate] if rate else points, warnings, record)
    # A doubt that is not about one estimate is about them all.
    if doubts := [each for each in rejections_in(facts["warnings"]) if each not in warnings]:
        points = [replace(each, failed_checks=doubts) if each.is_found else each for each in points]
        rate = rate and replace(rate, failed_checks=doubts)
    if under and rate and rate.is_usable:
        history = analysis.limit_state(analysis.ledger.event(limit, {name: under.hazard}).prior).history
        facts["sensitivities"] = under.sensitivities(history, analysis.rng)
        facts["record_shares"], facts["suite_interval"] = under.by_record()
        facts["_record"] = replace(record, failing_intensities=under.intensities())
    verdict, verdicts = None, None
    if target_beta and rate:
        # The probability of at least one failure in a year is 1 − exp(−rate).
        low, high = (-math.expm1(-end) for end in facts.get("suite_interval") or rate.ends)
        verdict = verdict_on((low, high) if facts["usable"] and rate.is_usable else None, target_beta)
    elif target_beta:
        verdicts = tuple(verdict_on(each.ends if each.is_usable else None, target_beta) for each in points)
    is_series = len(limit.margins) > 1 and not analysis.setup.arguments.system
    return Curve(
        parameter=name,
        values=tuple(values),
        pf=tuple(point.pf for point in points),
        beta=tuple(reliability_index(point.pf) for point in points),
        cov=tuple(map(_cov, points)),
        intervals=tuple(point.ends for point in points),
        pf_bounds=tuple(point.bounds for point in points),
        disowned=tuple(value for value, point in zip(values, points, strict=True) if point.failed_checks),
        annual_rate=rate.pf if rate else None,
        annual_rate_cov=_cov(rate) if rate else None,
        annual_rate_interval=rate.ends if rate else None,
        annual_rate_bounds=rate.bounds if rate else None,
        annual_rate_usable=rate.is_usable if rate else None,
        lognormal_fit=_judged(fit, by_value, under, step_of(asked.suite))
        if fit and facts["usable"]
        else None,
        first_of=tuple(limit.margins) if is_series else (),
        target_beta=target_beta,
        verdict=verdict,
        verdicts=verdicts,
        **facts,
    )


def _cov(point: Probability) -> float:
    return math.nan if point.cov is None else point.cov


def _judged(fit: LognormalFit, points: Points, under: UnderHazard | None, step: float) -> LognormalFit:
    """Hold a fit against the estimates of the points and of the rate, which do not rest on it."""
    fit = fit.judged_by(stripes_of(points), step)
    if not under:
        return fit
    rate = float(under.hazard.rates_above(fit.pf)[1][0])
    return replace(fit, annual_rate=rate, is_poor=fit.is_poor or misses_rate(rate, under.rate.ends, step))


def _warnings_of_rate(ledger: Ledger, rate: Probability) -> list[Notice]:
    warnings: list[Notice] = [reason.after("Do not trust the yearly rate") for reason in rate.failed_checks]
    if not rate.is_found:
        text = (
            f"No failure was found under the hazard, so the rate is unknown. {ask_for_calls(ledger)}, or "
            "carry the hazard to the intensities at which the model fails."
        )
        warnings.append(Rejection("no-failure-under-hazard", text))
    return warnings + [as_notice(warning).after("For the yearly rate") for warning in rate.warnings]
