"""A result as plain text that an engineer can read."""

import math
import textwrap
from collections.abc import Iterable, Iterator, Sequence

from wavis_plugins.estimation.design_points import DesignPoint
from wavis_plugins.estimation.verdict import Verdict
from wavis_plugins.results.values import CurveValues, Facts, ResultValues
from wavis_plugins.variables.description import Description
from wavis_plugins.variables.layout import shown

WIDTH = 100
MOST_MODES, MOST_VARIABLES, MOST_FAILED_CALLS = 4, 8, 3
DESCRIBED = ("mean", "c.o.v.", "5%", "95%", "characteristic")
STATUS_WORDS = {
    "converged": "the target c.o.v. is met",
    "completed": "no target c.o.v. was set",
    "budget-spent": "short of the target c.o.v.",
    "no-failure-found": "this does not mean that pf is 0",
}
NO_VERDICT = "none: there is no estimate that can be used"
VERDICT_WORDS = {
    "met": "met: beta is above",
    "not-met": "not met: beta is below",
    "undecided": "undecided: beta may be on either side of",
}


def summary(result: ResultValues) -> str:
    return "\n\n".join(
        filter(None, [table(headline(result)), paragraphs("Warning: ", result.warnings), *details(result)])
    )


def around(blocks: Sequence[str], facts: Facts) -> str:
    """A question's own tables, with what every answer states."""
    shared = [
        paragraphs("Warning: ", facts.warnings),
        table([*given_rows(facts), *method_rows(facts)]),
        _posterior(facts),
        failed_calls(facts),
    ]
    return "\n\n".join(filter(None, [*blocks, *shared]))


def details(result: ResultValues) -> list[str]:
    return [
        *(
            [
                _posterior(result),
                _components(result),
                _variables(result),
                *_values(result),
                _design_points(result),
            ]
            if result.usable
            else []
        ),
        failed_calls(result),
        _set_aside(result),
    ]


def headline(result: ResultValues) -> list[tuple[str, str]]:
    verdict, target = result.verdict, result.target_beta
    return [
        *(
            [("Verdict", verdict_words(verdict, target) if result.usable else NO_VERDICT)]
            if verdict and target
            else []
        ),
        *(estimate_rows(result) if result.usable else [("Failure probability", no_estimate(result))]),
        *given_rows(result),
        *method_rows(result),
    ]


def given_rows(result: Facts) -> list[tuple[str, str]]:
    rows = [("" if index else "Given", text) for index, text in enumerate(result.given)]
    if isinstance(result, ResultValues) and result.prior_pf:
        rows.append(("Prior pf", probability(result.prior_pf)))
    return (
        [*rows, ("Evidence", f"{result.evidence:.4g}  (its prior probability, or density)")]
        if result.evidence
        else rows
    )


def posterior_rows(result: Facts) -> list[list[str]]:
    """With their header."""
    record, rows = (
        vars(result).get("_record"),
        [["Variable", "prior mean", "prior std", "posterior mean", "posterior std"]],
    )
    for name, after in result.posterior.items():
        before = record.inputs["moments"][name] if record else [math.nan] * 2
        numbers = [*before, after.mean, after.std]
        rows.append([name, *(f"{number:.4g}" if math.isfinite(number) else "-" for number in numbers)])
    return rows


def _posterior(result: Facts) -> str:
    header, *rows = posterior_rows(result)
    shown_rows = [[f"  {name}", *cells] for name, *cells in rows[:MOST_VARIABLES]]
    return table([header, *shown_rows]) + _more(len(rows) - MOST_VARIABLES, "variables") if rows else ""


def verdict_words(verdict: Verdict, target_beta: float) -> str:
    return f"{VERDICT_WORDS[verdict]} the target of {target_beta:g}"


def how_often_met(verdicts: Sequence[Verdict]) -> str:
    return f"met at {verdicts.count('met')} of {len(verdicts)} values"


def years(count: float) -> str:
    return f"{count:,.0f}" if count >= 10 else f"{count:.2g}"


def method_rows(result: Facts) -> list[tuple[str, str]]:
    calls = result.calls
    notes = [
        f"{count} {what}"
        for count, what in [
            (calls.errors, "gave no value"),
            (calls.diverged, "were read although they diverged"),
            (calls.reused, "from the journal"),
        ]
        if count
    ]
    cost = (
        f"N + M = {calls.n} + {calls.m} = {calls.total}, in {calls.rounds} round{'s' * (calls.rounds != 1)}"
        + (f"  ({', '.join(notes)})" if notes else "")
    )
    method = result.sampler + (f" + {result.estimator}" if result.estimator != "none" else "")
    if not calls.total:
        cost, method = "none", "no sampler"
    return [
        ("Solver calls", cost),
        *([("Low-fidelity calls", str(calls.cheap))] if calls.cheap else []),
        *([("Earlier calls", f"{calls.earlier} trained the surrogate")] if calls.earlier else []),
        *([("Searched", searched(result.tail_depth))] if result.tail_depth is not None else []),
        *([("Not ruled out", unseen(result.unseen_pocket))] if result.unseen_pocket else []),
        ("Status", f"{result.status}: {status_words(result)}"),
        ("Method", f"{method}, seed {result.seed}"),
        *([("Estimated by", result.method)] if result.method and result.usable else []),
    ]


def unseen(probability: float) -> str:
    return f"a pocket of failure between the calls, with a probability of up to {100 * probability:.2g}%"


def searched(depth: float) -> str:
    """Rounded down, since a discontinuity just beyond it would not have been seen."""
    return f"both tails of every variable, to {math.floor(10 * depth + 1e-6) / 10:.1f} standard deviations"


def estimate_rows(result: ResultValues) -> list[tuple[str, str]]:
    interval = "none: this is an approximation"
    if result.interval is not None and result.cov is not None:
        low, high = result.interval
        interval = f"{probability(low)} to {probability(high)}  (c.o.v. {percentage(result.cov)})"
    rows = [
        ("Failure probability", f"{result.pf:.3e}"),
        ("95% interval", interval),
        ("Reliability index", f"{result.beta:.3f}"),
    ]
    if has_bounds(result):
        low, high = result.pf_bounds
        rows.append(
            (
                "Bounds on pf",
                f"{probability(low)} to {probability(high)}  (calls with no value as safe, and as failures)",
            )
        )
    return rows


def has_bounds(result: ResultValues) -> bool:
    return result.pf > 0 and result.pf_bounds[0] != result.pf_bounds[1]


def _set_aside(result: ResultValues) -> str:
    if result.usable or not result.pf > 0:
        return ""
    return f"For diagnosis only: the figure that was rejected is {result.pf:.3e}."


def no_estimate(result: ResultValues) -> str:
    return "not found" if result.status == "no-failure-found" else "no usable estimate"


def status_words(result: Facts) -> str:
    is_decided = isinstance(result, ResultValues) and result.verdict in ("met", "not-met")
    if result.status == "converged" and is_decided:
        return "the verdict is sure"
    if result.usable or result.status == "no-failure-found":
        return STATUS_WORDS[result.status]
    is_whole = isinstance(result, ResultValues)
    return "the study ended with no usable estimate" if is_whole else "not every estimate is usable"


def percentage(cov: float) -> str:
    """Never rounded to 0."""
    return f"{cov:.1%}" if cov >= 0.001 else f"{100 * cov:.1g}%"


def table(rows: Sequence[Sequence[str]]) -> str:
    cells = [[printable(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return "\n".join("   ".join(map(str.ljust, row, widths)).rstrip() for row in cells)


def printable(text: str) -> str:
    """The user's text, without the control characters that a terminal would obey."""
    return "".join(c if c.isprintable() or (c.isspace() and c in " \n\xa0") else repr(c)[1:-1] for c in text)


def paragraphs(label: str, texts: Iterable[str]) -> str:
    return "\n".join(
        textwrap.fill(printable(f"{label}{text}"), WIDTH, subsequent_indent="  ") for text in texts
    )


def ranked(result: ResultValues | CurveValues) -> list[str]:
    """The variables, the most important first."""
    return sorted(result.sensitivities, key=lambda name: -result.sensitivities[name].importance)


def with_error(value: float | None, error: float | None) -> str:
    if value is None:
        return "-"
    return f"{value: .2e}" + ("" if error is None else f" +/- {error:.1e}")


def change(value: float | None) -> str:
    return "-" if value is None else f"{round(value, 3) + 0:+.3f}"


def factor(point: DesignPoint, name: str) -> str:
    return f"{point.partial_factors[name]:.3f}" if name in point.partial_factors else "-"


def probability(value: float) -> str:
    return "unknown" if math.isnan(value) else f"{value:.3e}" if value else "0"


def _variables(result: ResultValues) -> str:
    rows = [["Variable", "importance", "mean +10%", "std +10%", " d pf / d mean", " d pf / d std"]]
    for name in ranked(result)[:MOST_VARIABLES]:
        s = result.sensitivities[name]
        rows.append(
            [
                f"  {name}",
                f"{s.importance:6.1%}",
                change(s.beta_change_mean),
                change(s.beta_change_std),
                with_error(s.d_mean, s.d_mean_se),
                with_error(s.d_std, s.d_std_se),
            ]
        )
    rows.insert(0, ["", "", "beta, for", "beta, for", "", ""])
    return table(rows) + _more(len(result.sensitivities) - MOST_VARIABLES, "variables") if rows[2:] else ""


def description_cells(variable: Description) -> list[str]:
    """Under the headings `DESCRIBED`."""
    values = variable.mean, variable.at_5_percent, variable.at_95_percent, variable.characteristic
    mean, *others = (f"{value:.5g}" if math.isfinite(value) else "-" for value in values)
    return [mean, percentage(variable.cov) if math.isfinite(variable.cov) else "-", *others]


def value_shares(result: ResultValues | CurveValues) -> dict[str, list[tuple[str, float]]]:
    """For each discrete variable, its values with their shares of the failures, the largest first."""
    return {
        name: [(shown(value), share) for value, share in sorted(s.shares.items(), key=lambda item: -item[1])]
        for name, s in result.sensitivities.items()
        if s.shares
    }


def _values(result: ResultValues) -> Iterator[str]:
    for name, shares in value_shares(result).items():
        rows = [[f"  {value}", f"{share:6.1%}"] for value, share in shares[:MOST_VARIABLES]]
        yield table([[name, "share of the failures"], *rows]) + _more(len(shares) - len(rows), "values")


def _design_points(result: ResultValues) -> str:
    points = result.design_points[:MOST_MODES]
    rows = [
        ["Design point", *(str(number + 1) for number in range(len(points)))],
        ["  share of pf", *(f"{point.share:.0%}" for point in points)],
        ["  beta", *(f"{point.beta:.2f}" for point in points)],
        *(
            [f"  {name}", *(shown(point.x[name], 5) for point in points)]
            for name in ranked(result)[:MOST_VARIABLES]
        ),
        *(
            [f"  partial factor of {name}", *(factor(point, name) for point in points)]
            for name in ranked(result)[:MOST_VARIABLES]
            if points and name in points[0].partial_factors
        ),
    ]
    return table(rows) + _more(len(result.design_points) - MOST_MODES, "design points") if points else ""


def _components(result: ResultValues) -> str:
    shares = sorted(result.component_shares.items(), key=lambda item: -item[1])
    rows = [
        ["Component", "share of the failures"],
        *([f"  {name}", f"{share:6.1%}"] for name, share in shares),
    ]
    return (
        table(rows[: MOST_VARIABLES + 1]) + _more(len(shares) - MOST_VARIABLES, "components")
        if shares
        else ""
    )


def failed_calls(result: Facts) -> str:
    if not result.failed_calls:
        return ""
    lines = []
    for call in result.failed_calls[:MOST_FAILED_CALLS]:
        inputs = ", ".join(f"{name} = {shown(value)}" for name, value in call.x.items())
        lines += [paragraphs("No value at ", [textwrap.shorten(inputs, 2 * WIDTH, placeholder=" ...")])]
        lines += [textwrap.indent(printable(call.message), "    ")]
    return "\n".join(lines) + _more(result.calls.errors - MOST_FAILED_CALLS, "such calls")


def _more(count: int, what: str) -> str:
    return f"\n  ... and {count} more {what}" if count > 0 else ""
