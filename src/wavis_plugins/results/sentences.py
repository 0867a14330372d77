"""Each question's answer in a sentence or two, with which a report opens."""

import math
from typing import Any

import scipy

from wavis_plugins.host.notices import rejections_in
from wavis_plugins.results import summary
from wavis_plugins.results.values import (
    CalibrationValues,
    CurveValues,
    DesignValues,
    LifetimeValues,
    QuantileValues,
    ResultValues,
)
from wavis_plugins.variables.layout import shown, shown_point

VERDICTS = {
    "met": "That meets {}.",
    "not-met": "That does not meet {}.",
    "undecided": "The calls do not decide whether that meets {}.",
}


def sentence(answer: Any, period: str) -> str:
    """`period` is that for which the variables are given."""
    over = f"over {period}" if period else "over the variables' reference period, which was not stated"
    match answer:
        case CurveValues(annual_rate_usable=True, annual_rate=float(rate)):
            beta = -scipy.special.ndtri(-math.expm1(-rate))
            figures = f"{summary.probability(rate)}, or once in {summary.years(1 / rate)} years"
            return f"The yearly rate of failure is {figures}: β = {beta:.2f} over one year.{_verdict(answer)}"
        case ResultValues(status="no-failure-found") if not rejections_in(answer.warnings):
            return "No failure was found, so the probability of failure is unknown, and is not 0."
        case _ if not answer.usable:
            return "This study has no complete answer that can be relied on. The warnings say why."
        case ResultValues():
            figures = f"{summary.probability(answer.pf)}, or β = {answer.beta:.2f}, {over}"
            return f"The probability of failure{_given(answer)} is {figures}.{_verdict(answer)}"
        case CurveValues():
            return _of_curve(answer, over)
        case LifetimeValues():
            return _of_lifetime(answer)
        case DesignValues() if answer.verdict:
            found = (
                f"The cheapest design found is {shown_point(answer.values)}, at a cost of {answer.cost:.6g}."
            )
            return f"{found} {VERDICTS[answer.verdict].format(f'its targets for β {over}')}"
        case DesignValues():
            value = f"{answer.parameter} = {answer.value:.10g}"
            side = "larger" if answer.safe_side == "above" else "smaller"
            reached = f"β reaches its target of {answer.target_beta:g} at {value}, {over}."
            return f"{reached} A slightly {side} value is safer."
        case CalibrationValues():
            factors = f"β = {answer.target_beta:g} with {shown_point(answer.values)}"
            betas = f"{min(answer.betas):.2f} to {max(answer.betas):.2f}"
            return f"The cases come nearest to {factors}, {over}. Their β then ranges from {betas}."
    return _of_quantiles(answer, over)


def _of_curve(curve: CurveValues, over: str) -> str:
    found = sorted((pf, value) for pf, value in zip(curve.pf, curve.values, strict=True) if pf > 0)
    low, high = (
        f"{summary.probability(pf)} at {curve.parameter} = {shown(value)}"
        for pf, value in (found[0], found[-1])
    )
    text = f"The probability of failure{_given(curve)} ranges from {low} to {high}, {over}."
    if unknown := len(curve.values) - len(found):
        text += f" It is unknown at {unknown} of the values, where no failure was found."
    if curve.verdicts:
        text += f" The target β of {curve.target_beta:g} is {summary.how_often_met(curve.verdicts)}."
    return text


def _of_lifetime(life: LifetimeValues) -> str:
    year, pf = max(pair for pair in zip(life.values, life.pf, strict=True) if pair[1] > 0)
    span = f"after year {life.age} and " * bool(life.age) + f"by year {year}"
    text = f"The probability of a first failure {span}{_given(life)} is {summary.probability(pf)}."
    if life.remaining_life is None:
        return text
    target = f"The yearly β {{}} its target of {life.target_beta:g}"
    if not life.remaining_life:
        return f"{target.format('is below')} already in year {life.age + 1}. {text}"
    end = life.age + life.remaining_life
    years = "at least " * (end == max(life.values)) + f"{life.remaining_life} more year"
    return f"{target.format('meets')} for {years}{'s' * (life.remaining_life != 1)}, to year {end}. {text}"


def _of_quantiles(found: QuantileValues, over: str) -> str:
    if not found.over:
        pairs = zip(found.values, found.p, strict=True)
        limits = ", and below ".join(f"{value:.4g} with a probability of {p:.12g}" for value, p in pairs)
        return f"{found.of} stays below {limits}, {over}."
    column = found.p.index(max(found.p))
    ends = sorted((row[column], at) for row, at in zip(found.values, found.over, strict=True))
    low, high = (f"{value:.4g} at {found.parameter} = {shown(at)}" for value, at in (ends[0], ends[-1]))
    return f"The {max(found.p):.12g} quantile of {found.of} ranges from {low} to {high}, {over}."


def _given(answer: ResultValues | CurveValues | LifetimeValues) -> str:
    return ", given the evidence," * bool(answer.given)


def _verdict(answer: ResultValues | CurveValues) -> str:
    return (
        f" {VERDICTS[answer.verdict].format(f'the target β of {answer.target_beta:g}')}"
        if answer.verdict
        else ""
    )
