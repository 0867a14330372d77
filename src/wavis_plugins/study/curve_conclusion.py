"""From a curve's points to a `Curve` in the user's terms."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import scipy

from wavis_plugins.errors import listed
from wavis_plugins.estimation.sections.fragility import LognormalFit, lognormal_fit
from wavis_plugins.estimation.sections.point import Point
from wavis_plugins.estimation.verdict import Verdict, verdict_on
from wavis_plugins.geometry.tails import depth_reached
from wavis_plugins.results.curve import Curve
from wavis_plugins.results.values import Status
from wavis_plugins.seismic.hazard import Hazard
from wavis_plugins.study.conclusion import (
    FAR_APART,
    calls_of,
    failed_calls_of,
    no_value_warnings,
    values_not_seen,
)
from wavis_plugins.study.idle_variables import CURE
from wavis_plugins.study.sweeping import Progress, SweptStudy

# Without a hazard, a curve is taken for a fragility once its pf reaches this.
FRAGILE_PF = 0.2
# The hazard ends too early if the events beyond it give this share of the rate, and do not all fail.
TAIL_SHARE, SURE_PF = 0.1, 0.9
# It starts too late if the rate at its first intensity, times pf there, is this share of the rate.
HEAD_SHARE = 0.15


def conclude_curve(
    study: SweptStudy,
    progress: Progress,
    seed: int,
    values: Sequence[float],
    points: Sequence[Point],
    under: tuple[Hazard, Point] | None,
) -> Curve:
    """`under` has the hazard, and pf in an event drawn from it."""
    counted, variables, name = progress.sweep.counted, study.model.variables, study.name
    calls, target_beta = calls_of(counted, progress.first_stage_calls), study.arguments.target_beta
    hazard, rate = (under[0], _times(under[1], float(under[0].rates[0]))) if under else (None, None)
    labelled = [(f"{value:g}", point) for value, point in zip(values, points, strict=True)]
    every = [*points, *filter(None, [rate])]
    found = [point for point in every if point.pf > 0]
    is_short = study.budget.target is not None and not all(point.met_target for point in found)
    status: Status = "budget-spent" if is_short else "converged" if study.budget.target else "completed"
    fit = _fit(values, points, hazard, rate)
    widest = max(found, key=lambda p: (p.bounds[1] - p.bounds[0]) / p.bounds[1], default=None)
    if rate and rate.pf > 0:
        widest = rate
    warnings = [
        *_by_point(name, labelled, rate),
        *(["The calls ran out before every target c.o.v. was met. Raise the budget to go on."] * is_short),
        *_of_shape(name, points, fit),
        *(_of_hazard(hazard, rate, fit) if hazard and rate and fit else ()),
        *no_value_warnings(calls, None, study.arguments),
        *(_of_bounds(name, labelled, rate, widest) if widest else ()),
        *values_not_seen(counted.as_solved, variables),
        *counted.notices,
        *dict.fromkeys(progress.warnings),
        *study.notices,
    ]
    yearly = rate and _times(rate, 1, as_probability=True)
    record, held = study.recorded(counted), study.held.variables
    if hazard:
        record.inputs["settings"]["hazard"] = "; ".join(f"{rate:g} at {at:g}" for at, rate in hazard.pairs)
    return Curve(
        parameter=name,
        values=tuple(values),
        pf=tuple(point.pf for point in points),
        beta=tuple(-float(scipy.special.ndtri(point.pf)) for point in points),
        cov=tuple(point.error / point.pf for point in points),
        intervals=tuple(point.interval for point in points),
        pf_bounds=tuple(point.bounds for point in points),
        disowned=tuple(value for value, point in zip(values, points, strict=True) if point.objections),
        annual_rate=rate.pf if rate else None,
        annual_rate_cov=rate.error / rate.pf if rate else None,
        annual_rate_interval=rate.interval if rate else None,
        annual_rate_bounds=rate.bounds if rate else None,
        annual_rate_usable=rate.is_usable if rate else None,
        lognormal_fit=fit,
        target_beta=target_beta,
        verdict=_verdict(yearly, target_beta) if yearly and target_beta else None,
        verdicts=tuple(_verdict(point, target_beta) for point in points)
        if target_beta and not rate
        else None,
        status=status if found else "no-failure-found",
        usable=bool(found) and not any(point.objections for point in every) and (not rate or rate.is_usable),
        calls=calls,
        warnings=tuple(warnings),
        tail_depth=depth_reached(counted.history.u[:, : held.dim], held.dependence.correlate, held.steps),
        failed_calls=failed_calls_of(counted, variables),
        seed=seed,
        sampler=study.sampler.name,
        estimator=study.estimator.name,
        _record=replace(record, hazard=hazard),
    )


def _times(point: Point, factor: float, *, as_probability: bool = False) -> Point:
    """As a probability, a rate is that of at least one failure in a year."""

    def scaled(value: float) -> float:
        return -math.expm1(-factor * value) if as_probability else factor * value

    (low, high), (least, most) = map(scaled, point.interval), map(scaled, point.bounds)
    pf, error = scaled(point.pf), factor * point.error
    return replace(point, pf=pf, error=error, interval=(low, high), bounds=(least, most))


def _verdict(point: Point, target_beta: float) -> Verdict:
    return verdict_on(point.interval if point.is_usable else None, target_beta)


def _fit(
    values: Sequence[float], points: Sequence[Point], hazard: Hazard | None, rate: Point | None
) -> LognormalFit | None:
    if not hazard and (min(values) <= 0 or not any(point.pf >= FRAGILE_PF for point in points)):
        return None
    fit = lognormal_fit(values, points)
    if not (fit and hazard and rate):
        return fit
    return fit.judged_by(
        float(hazard.rates_above(fit.pf)[1][0]), rate.interval if rate.is_usable else (0, math.inf)
    )


def _by_point(name: str, labelled: Sequence[tuple[str, Point]], rate: Point | None) -> Iterator[str]:
    """Each remark once, with the values that it is about."""
    remarks: dict[tuple[str, str], list[str]] = {}
    for label, point in labelled:
        for reason in point.objections:
            remarks.setdefault(("Do not trust the estimate at", reason), []).append(label)
        if not point.pf > 0:
            reason = "pf there is unknown, and may be very small or 0."
            remarks.setdefault(("No failure was found at", reason), []).append(label)
        for warning in point.warnings:
            remarks.setdefault(("At", warning), []).append(label)
    if rate:
        yield from (f"Do not trust the yearly rate: {reason}" for reason in rate.objections)
        yield from [] if rate.pf > 0 else ["No failure was found under the hazard, so the rate is unknown."]
        yield from (f"For the yearly rate: {warning}" for warning in rate.warnings)
    for (opening, text), labels in remarks.items():
        yield f"{opening} {name} = {listed(labels)}: {text}"


def _of_shape(name: str, points: Sequence[Point], fit: LognormalFit | None) -> Iterator[str]:
    if all(point.bounds[0] > 0.5 for point in points):
        yield "The model fails more often than not at every value. Check the sign of g: failure is g <= 0."
    elif points[1:] and all(point.is_usable and point.error >= 0 for point in points):
        lows, highs = zip(*(point.interval for point in points), strict=True)
        if max(lows) <= min(highs):
            yield f"pf does not change with {name} by more than its intervals. {CURE}"
    if fit and fit.is_poor:
        also = "" if fit.annual_rate is None else f", and gives a yearly rate of {fit.annual_rate:.3g}"
        yield (
            f"A lognormal curve fits poorly: it misses pf by up to {fit.largest_error:.3f}{also}. "
            "Use the points themselves where you can."
        )


def _of_hazard(hazard: Hazard, rate: Point, fit: LognormalFit) -> Iterator[str]:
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


def _of_bounds(
    name: str, labelled: Sequence[tuple[str, Point]], rate: Point | None, widest: Point
) -> Iterator[str]:
    low, high = widest.bounds
    if high - low > FAR_APART * high:
        what = (
            "the yearly rate"
            if widest is rate
            else f"pf at {name} = {next(k for k, p in labelled if p is widest)}"
        )
        yield (
            f"The bounds are far apart: {what} is about {low:.2g} if the calls with no value are safe and "
            f'{high:.2g} if they are failures. If they are collapses, say so with on_error = "collapse".'
        )
