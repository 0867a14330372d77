"""A curve and a design as plain text."""

import math

from wavis_plugins.estimation.sections.profile import FAR_BETA
from wavis_plugins.results import summary
from wavis_plugins.results.summary import paragraphs, percentage, table
from wavis_plugins.results.swept_values import CurveValues, DesignValues


def curve_summary(curve: CurveValues) -> str:
    blocks = [
        table(rate_rows(curve)),
        table(point_rows(curve)),
        paragraphs("Warning: ", curve.warnings),
        table(summary.method_rows(curve)),
        summary.failed_calls(curve),
    ]
    return "\n\n".join(filter(None, blocks))


def rate_rows(curve: CurveValues) -> list[tuple[str, str]]:
    rows = []
    if curve.verdict and curve.target_beta:
        rows.append(("Verdict", summary.verdict_words(curve.verdict, curve.target_beta) + " over one year"))
    elif curve.verdicts:
        rows.append(("Verdict", f"the target beta of {curve.target_beta:g} is {how_often_met(curve)}"))
    if curve.annual_rate is not None and not curve.annual_rate_usable:
        rows.append(
            ("Yearly rate of failure", "no usable estimate" if curve.annual_rate > 0 else "not found")
        )
    elif curve.annual_rate and curve.annual_rate_interval:
        cov = curve.annual_rate_cov or math.nan
        rows += [
            (
                "Yearly rate of failure",
                f"{curve.annual_rate:.3e}  (once in {1 / curve.annual_rate:,.0f} years)",
            ),
            ("95% interval", span(curve.annual_rate_interval) + f"  (c.o.v. {percentage(cov)})" * (cov > 0)),
        ]
    if fit := curve.lognormal_fit:
        quality = "a poor fit: " * fit.is_poor + f"off by up to {fit.largest_error:.3f}"
        rows.append(
            ("Lognormal fit", f"median {fit.median:.4g}, dispersion {fit.dispersion:.3f}  ({quality})")
        )
    return rows


def how_often_met(curve: CurveValues) -> str:
    verdicts = curve.verdicts or ()
    return f"met at {verdicts.count('met')} of {len(verdicts)} values"


def point_rows(curve: CurveValues) -> list[list[str]]:
    """With their header."""
    rows = [[curve.parameter, "pf", "95% interval", "beta"]]
    for value, pf, interval, beta in zip(curve.values, curve.pf, curve.intervals, curve.beta, strict=True):
        cells = [probability(pf), span(interval), f"{beta:.3f}" if beta > -FAR_BETA else "-"]
        if value in curve.disowned or math.isnan(pf):
            cells = ["not found" if math.isnan(pf) else "no usable estimate", "-", "-"]
        rows.append([f"{value:.6g}", *cells])
    for row, verdict in zip(rows, ["verdict", *curve.verdicts] if curve.verdicts else (), strict=False):
        row.append(verdict.replace("-", " "))
    return rows


def probability(pf: float) -> str:
    return f"{pf:.4f}" if pf >= 0.1 else f"{pf:.3e}"


def span(interval: tuple[float, float]) -> str:
    return "none" if math.isnan(interval[0]) else " to ".join(map(probability, interval))


def design_summary(design: DesignValues) -> str:
    result, at = design.result, f"At {design.parameter} = {design.value:.10g}"
    blocks = [table(design_rows(design)), paragraphs("Warning: ", design.warnings)]
    if design.usable:
        blocks += [f"{summary.printable(at)}:\n{table(summary.estimate_rows(result))}"]
    return "\n\n".join(filter(None, [*blocks, table(summary.method_rows(result)), *summary.details(result)]))


def design_rows(design: DesignValues) -> list[tuple[str, str]]:
    label = f"{design.parameter} for beta = {design.target_beta:g}"
    if not design.usable:
        return [(label, f"no usable estimate (the search ended at {design.value:.5g})")]
    rows = [(label, f"{design.value:.10g}")]
    if design.interval:
        rows += [
            ("95% interval", " to ".join(interval_ends(design))),
            ("The target is met", sure_side(design)),
        ]
    return rows


def interval_ends(design: DesignValues) -> list[str]:
    """Rounded outwards, to two digits of their distance."""
    low, high = design.interval or (design.value, design.value)
    decimals = 1 - math.floor(math.log10(max(high - low, 1e-6 * abs(high), 1e-300)))
    ends = math.floor(low * 10.0**decimals), math.ceil(high * 10.0**decimals)
    return [f"{end / 10.0**decimals:.10g}" for end in ends]


def sure_side(design: DesignValues) -> str:
    low, high = interval_ends(design)
    return f"from {high} upwards" if design.safe_side == "above" else f"up to {low}"
