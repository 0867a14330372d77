"""From a curve's points to a `Curve` in the user's terms."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np
import scipy

from wavis_plugins.calls.event import Event
from wavis_plugins.calls.limit import Limit
from wavis_plugins.errors import listed
from wavis_plugins.estimation.probability import Probability
from wavis_plugins.estimation.verdict import Verdict, verdict_on
from wavis_plugins.host.notices import as_notice
from wavis_plugins.results.curve import Curve
from wavis_plugins.seismic.fragility import LognormalFit, Stripes
from wavis_plugins.seismic.hazard import Hazard
from wavis_plugins.seismic.suite import Records
from wavis_plugins.study.analysis import Analysis
from wavis_plugins.study.conclusion import facts_of, remarks_by_label
from wavis_plugins.study.idle_variables import CURE
from wavis_plugins.study.questions.under_hazard import UnderHazard
from wavis_plugins.variables.layout import labels

# Without a hazard, a curve is taken for a fragility once its pf reaches this.
FRAGILE_PF = 0.2
# Where no two values lie on the rise of pf, the surrogate is asked at so many, with so many draws each.
BETWEEN, DRAWS = 30, 2048


def curve_of(
    analysis: Analysis,
    limit: Limit,
    asked: tuple[str, Records | None],
    by_value: Mapping[float, Probability],
    under: UnderHazard | None,
    fitted: tuple[LognormalFit | None, bool],
    target_beta: float | None,
) -> Curve:
    """`asked` has the parameter's name, and `fitted` says whether the fit rests on the surrogate."""
    (name, suite), (fit, is_predicted) = asked, fitted
    values, points = list(by_value), [each if each.is_found else Probability() for each in by_value.values()]
    hazard, rate = (under.hazard, under.rate) if under else (None, None)
    if fit and hazard and rate:
        own_rate = float(hazard.rates_above(fit.pf)[1][0])
        fit = fit.judged_by(own_rate, rate.ends if rate.is_usable else (0, math.inf))
    warnings = [*_by_point(name, values, points, rate), *_of_shape(name, points, fit)]
    if fit and is_predicted:
        warnings.append(
            f"No two values of {name} lie where pf rises, so the lognormal fit is to the surrogate's "
            f"predictions. To check it, add values near {fit.median:.3g}."
        )
    elif hazard and not fit:
        warnings.append(f"There is no lognormal fit, since pf does not rise through two values of {name}.")
    shares, suite_interval, intensities = dict[object, float](), None, None
    by_variable, of_range = {}, []
    if under and under.rate.is_usable:
        history = Event(analysis.door, limit, {name: under.hazard}).history
        by_variable = under.sensitivities(history, analysis.rng)
        warnings += (of_range := list(under.range_warnings()))
        (shares, suite_interval), intensities = under.suite(), under.intensities()
    verdict = _verdict(rate, target_beta, is_rate=True) if rate and target_beta else None
    # A hazard that is cut short can only make the rate too low.
    if verdict == "met" and of_range:
        verdict = "undecided"
    if rate and target_beta and suite_interval and verdict != "undecided":
        warnings += ["The verdict holds for these records. With so few, another suite could reverse it."] * (
            _verdict(replace(rate, interval=suite_interval), target_beta, is_rate=True) != verdict
        )
    if (
        (hazard or fit)
        and len(limit.margins) > 1
        and not limit.at_each
        and not analysis.setup.arguments.system
    ):
        warnings.append(
            f"This is one curve, for the first of {listed(limit.margins)} to fail. "
            "If they are damage states, give them as limit_states, for a curve of each. "
            'If they are one system, say so with system = "series".'
        )
    facts = facts_of(analysis, limit, [*points, *([rate] if rate else ())], warnings)
    facts["usable"] &= not rate or rate.is_usable
    measure = (suite and suite.measure) or (hazard.measure if hazard and hazard.measure.kind else None)
    facts["_record"] = replace(
        facts["_record"], hazard=hazard, suite=suite, measure=measure, failing_intensities=intensities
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


def stripes_of(
    analysis: Analysis, limit: Limit, name: str, by_value: Mapping[float, Probability], hazard: Hazard | None
) -> tuple[Stripes, bool]:
    """What a lognormal curve is fitted to, and whether that is the surrogate's prediction."""
    is_fragility = hazard or (min(by_value) > 0 and any(each.pf >= FRAGILE_PF for each in by_value.values()))
    rows = [(v, p.pf, *p.ends) for v, p in by_value.items() if p.is_usable and v > 0 and is_fragility]
    stripes = Stripes(*np.reshape(rows, (-1, 4)).T)
    if stripes.is_informative.sum() > 1 or not (is_fragility and analysis.is_learnt) or analysis.evidence:
        return stripes, False
    parameter = analysis.door.space.parameters[name]
    low, high = parameter.low, parameter.high
    u = analysis.rng.standard_normal((DRAWS, analysis.door.space.dim))
    # The second pass keeps to the rise that the first has found.
    for _ in range(2 * (low > 0 and not (parameter.values and name in analysis.door.space.free))):
        values = np.geomspace(low, high, BETWEEN)
        events = (Event(analysis.door, limit, {name: at}) for at in values)
        pf = np.array([np.mean(analysis.surrogates.unsearched(each).predicted_g(u) <= 0) for each in events])
        if pf.max() < 0.5:
            return stripes, False
        low, high = values[max(int(np.argmax(pf > 0)) - 1, 0)], values[np.argmax(pf >= pf.max())]
        stripes = Stripes(values, pf, pf, pf)
    return stripes, True


def _by_point(
    name: str, values: Sequence[float], points: Sequence[Probability], rate: Probability | None
) -> Iterator[str]:
    if rate:
        yield from (reason.after("Do not trust the yearly rate") for reason in rate.failed_checks)
        yield from [] if rate.is_found else ["No failure was found under the hazard, so the rate is unknown."]
        yield from (as_notice(warning).after("For the yearly rate") for warning in rate.warnings)
    for_each = [
        [
            *(("Do not trust the estimate at", reason) for reason in point.failed_checks),
            *(("At", w) for w in point.warnings),
        ]
        if point.is_found
        else [("No failure was found at", "pf there is unknown: it is very small, or the calls are too few.")]
        for point in points
    ]
    labelled = zip(labels(values), for_each, strict=True)
    yield from remarks_by_label(
        (f"{opening} {name} =", label, text) for label, own in labelled for opening, text in own
    )


def _of_shape(name: str, points: Sequence[Probability], fit: LognormalFit | None) -> Iterator[str]:
    if all(point.bounds[0] > 0.5 for point in points):
        yield "The model fails more often than not at every value. Check the sign of g: failure is g <= 0."
    elif points[1:] and all(point.is_usable and point.interval for point in points):
        lows, highs = zip(*(point.ends for point in points), strict=True)
        if max(lows) <= min(highs):
            yield f"pf does not change with {name} by more than its intervals. {CURE}"
    if fit and fit.is_poor:
        also = "" if fit.annual_rate is None else f", and gives a yearly rate of {fit.annual_rate:.3g}"
        yield (
            f"A lognormal curve fits poorly: it misses pf by up to {fit.largest_error:.3f}{also}. "
            "Use the points themselves where you can."
        )
