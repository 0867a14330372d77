"""From a curve's points to a `Curve` in the user's terms."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np
import scipy

from wavis_plugins.calls.limit import Limit
from wavis_plugins.errors import listed
from wavis_plugins.estimation.probability import Probability
from wavis_plugins.estimation.verdict import Verdict, verdict_on
from wavis_plugins.results.curve import Curve
from wavis_plugins.seismic.fragility import LognormalFit, lognormal_fit
from wavis_plugins.seismic.hazard import Hazard
from wavis_plugins.study.analysis import Analysis
from wavis_plugins.study.conclusion import facts_of, remarks_by_label
from wavis_plugins.study.idle_variables import CURE
from wavis_plugins.variables.layout import labels

# Without a hazard, a curve is taken for a fragility once its pf reaches this.
FRAGILE_PF = 0.2
# The hazard ends too early if the events beyond it give this share of the rate, and do not all fail.
TAIL_SHARE, SURE_PF = 0.1, 0.9
# It starts too late if the rate at its first intensity, times pf there, is this share of the rate.
HEAD_SHARE = 0.15


def curve_of(
    analysis: Analysis,
    limit: Limit,
    name: str,
    by_value: Mapping[float, Probability],
    under: tuple[Hazard, Probability] | None,
    target_beta: float | None,
) -> Curve:
    """`under` has the hazard, and pf in an event drawn from it."""
    values, points = list(by_value), [each if each.is_found else Probability() for each in by_value.values()]
    hazard, rate = (under[0], _times(under[1], float(under[0].rates[0]))) if under else (None, None)
    fit = _fit(values, points, hazard, rate)
    warnings = [*_by_point(name, values, points, rate), *_of_shape(name, points, fit)]
    warnings += _of_hazard(hazard, rate, fit) if hazard and rate and fit else ()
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
    facts = facts_of(analysis, limit, [*points, *(under[1:] if under else ())], warnings)
    facts["usable"] &= not rate or rate.is_usable
    facts["_record"] = replace(facts["_record"], hazard=hazard)
    if hazard:
        facts["_record"].inputs["settings"]["hazard"] = "; ".join(
            f"{rate:g} at {at:g}" for at, rate in hazard.pairs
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
        lognormal_fit=fit,
        target_beta=target_beta,
        verdict=_verdict(rate, target_beta, is_rate=True) if rate and target_beta else None,
        verdicts=tuple(_verdict(point, target_beta) for point in points)
        if target_beta and not rate
        else None,
        **facts,
    )


def _cov(point: Probability) -> float:
    return math.nan if point.cov is None else point.cov


def _times(point: Probability, factor: float) -> Probability:
    if not point.is_found:
        return Probability()
    (low, high), (least, most) = point.ends, point.bounds
    interval = point.interval and (factor * low, factor * high)
    return replace(point, pf=factor * point.pf, interval=interval, bounds=(factor * least, factor * most))


def _verdict(point: Probability, target_beta: float, *, is_rate: bool = False) -> Verdict:
    """As a probability, a rate is that of at least one failure in a year."""
    low, high = (-math.expm1(-end) if is_rate else end for end in point.ends)
    return verdict_on((low, high) if point.is_usable else None, target_beta)


def _fit(
    values: Sequence[float], points: Sequence[Probability], hazard: Hazard | None, rate: Probability | None
) -> LognormalFit | None:
    if not hazard and (min(values) <= 0 or not any(point.pf >= FRAGILE_PF for point in points)):
        return None
    used = np.reshape(
        [(v, p.pf, *p.ends) for v, p in zip(values, points, strict=True) if p.is_usable], (-1, 4)
    )
    fit = lognormal_fit(used[:, 0], used[:, 1], used[:, 2:])
    if not (fit and hazard and rate):
        return fit
    return fit.judged_by(
        float(hazard.rates_above(fit.pf)[1][0]), rate.ends if rate.is_usable else (0, math.inf)
    )


def _by_point(
    name: str, values: Sequence[float], points: Sequence[Probability], rate: Probability | None
) -> Iterator[str]:
    if rate:
        yield from (f"Do not trust the yearly rate: {reason}" for reason in rate.failed_checks)
        yield from [] if rate.is_found else ["No failure was found under the hazard, so the rate is unknown."]
        yield from (f"For the yearly rate: {warning}" for warning in rate.warnings)
    for_each = [
        [
            *(("Do not trust the estimate at", reason) for reason in point.failed_checks),
            *(("At", w) for w in point.warnings),
        ]
        if point.is_found
        else [("No failure was found at", "pf there is unknown, and may be very small or 0.")]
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


def _of_hazard(hazard: Hazard, rate: Probability, fit: LognormalFit) -> Iterator[str]:
    """The fit is good enough to say whether the hazard's range holds the events that matter."""
    first, last = fit.pf(hazard.intensities[[0, -1]])
    if first * hazard.rates[0] > HEAD_SHARE * rate.pf:
        yield (
            f"pf is already about {first:.2g} at the hazard's first intensity, {hazard.intensities[0]:g}. "
            "Weaker events are not counted, so the rate is too low. Start the hazard lower."
        )
    if last < SURE_PF and (1 - last) * hazard.rates[-1] > TAIL_SHARE * rate.pf:
        yield (
            f"pf is only about {last:.2g} at the hazard's last intensity, {hazard.intensities[-1]:g}. "
            "Stronger events are counted with that pf, so the rate may be too low. Carry the hazard further."
        )
