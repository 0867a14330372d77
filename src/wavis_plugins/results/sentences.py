"""Each question's answer in one sentence, with which a report opens."""

import math
from typing import Any

from wavis_plugins.results import summary
from wavis_plugins.results.values import (
    CalibrationValues,
    CurveValues,
    DesignValues,
    LifetimeValues,
    ResultValues,
)
from wavis_plugins.variables.layout import shown_point

VERDICTS = {"met": "meets", "not-met": "does not meet", "undecided": "may or may not meet"}


def sentence(answer: Any, period: str) -> str:
    """`period` is that for which the variables are given."""
    over = f"over {period}" if period else "over the variables' reference period, which was not stated"
    if not answer.usable:
        return "This study has no complete answer that can be relied on. The warnings say why."
    match answer:
        case ResultValues():
            given = ", given the evidence," * bool(answer.given)
            figures = f"{summary.probability(answer.pf)}, or β = {answer.beta:.2f}, {over}"
            return f"The probability of failure{given} is {figures}.{_verdict(answer)}"
        case CurveValues() if answer.annual_rate:
            return (
                f"The yearly rate of failure is {summary.probability(answer.annual_rate)}.{_verdict(answer)}"
            )
        case CurveValues():
            found = [pf for pf in answer.pf if not math.isnan(pf)]
            ends = " to ".join(map(summary.probability, (min(found), max(found))))
            return f"Along {answer.parameter}, the probability of failure ranges from {ends}, {over}."
        case LifetimeValues():
            year, pf = max(pair for pair in zip(answer.values, answer.pf, strict=True) if pair[1] > 0)
            life = f" The yearly β stays at its target for {answer.remaining_life} more years."
            first = f"The probability of a first failure after year {answer.age} and by year {year} is"
            return f"{first} {summary.probability(pf)}." + life * (answer.remaining_life is not None)
        case DesignValues() if answer.verdict:
            verdict = f"It {VERDICTS[answer.verdict]} its targets, {over}."
            return f"The cheapest design found is {shown_point(answer.values)}. {verdict}"
        case DesignValues():
            return f"β is {answer.target_beta:g} at {shown_point(answer.values)}, {over}."
        case CalibrationValues():
            factors = shown_point(answer.values)
            return f"The cases come nearest to β = {answer.target_beta:g} with {factors}, {over}."
    return f"The table gives the quantiles of {answer.of}, {over}."


def _verdict(answer: ResultValues | CurveValues) -> str:
    return (
        f" That {VERDICTS[answer.verdict]} the target β of {answer.target_beta:g}." if answer.verdict else ""
    )
