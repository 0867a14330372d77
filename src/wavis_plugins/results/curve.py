"""What `curve` returns."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial

from wavis_plugins.estimation.profile import FAR_BETA
from wavis_plugins.results import summary
from wavis_plugins.results.fragilities import Fragilities
from wavis_plugins.results.report import Part, image, rendered
from wavis_plugins.results.summary import percentage, table
from wavis_plugins.results.values import CurveValues, record_of
from wavis_plugins.variables.layout import labels

RATE_COLUMNS = ("annual_rate", "annual_rate_low", "annual_rate_high", "suite_low", "suite_high")
RATE_HEADINGS = ("yearly rate", "95% interval", "with other records", "median", "dispersion")
MOST_PRINTED_SHARES = 3


@dataclass(frozen=True, kw_only=True)
class Curve(CurveValues, Fragilities):
    """The failure probability at each value of a parameter. Printing it gives a summary."""

    def _rows(self) -> Sequence[Sequence[object]]:
        rows: list[list[object]] = [[self.parameter, "pf", "pf_low", "pf_high", "cov", "beta"]]
        for index, value in enumerate(self.values):
            numbers = [self.pf[index], *self.intervals[index], self.cov[index], self.beta[index]]
            rows.append([value, *(None if value in self.disowned else number for number in numbers)])
        for row, verdict in zip(rows, ["verdict", *self.verdicts] if self.verdicts else (), strict=False):
            row.append(verdict)
        whole: dict[str, float | None] = {}
        if self.annual_rate_interval:
            rates = [self.annual_rate, *self.annual_rate_interval, *(self.suite_interval or (None, None))]
            whole = dict(zip(RATE_COLUMNS, rates if self.annual_rate_usable else [None] * 5, strict=True))
        if self.lognormal_fit:
            whole |= {"median": self.lognormal_fit.median, "dispersion": self.lognormal_fit.dispersion}
        return [[*rows[0], *whole], *([*row, *whole.values()] for row in rows[1:])]

    def _curves(self) -> Mapping[str, CurveValues]:
        return {"": self}

    def _part(self) -> Part:
        return self._own_part()._replace(details=self._shaking())

    def _own_part(self) -> Part:
        from wavis_plugins.results import curve_plots  # it loads matplotlib

        plots, hazard = {"curve": image(partial(curve_plots.curve, self), 3.8)}, record_of(self).hazard
        if hazard:
            plots["hazard"] = image(partial(curve_plots.hazard, self), 3.8)
        elif self.lognormal_fit:
            plots["tail"] = image(partial(curve_plots.curve, self, logarithmic=True), 3.8)
        tables = {"rows": _point_rows(self), "shares": _shares(self)}
        lead = rendered("curve.html", result=self, plots=plots, met=_how_often_met(self), **tables)
        return Part("Fragility study" if hazard else "Reliability curve", lead)

    def __str__(self) -> str:
        return summary.around([table(_rate_rows(self)), table(_point_rows(self))], self)


def _rate_rows(curve: CurveValues) -> list[tuple[str, str]]:
    rows = []
    if curve.verdict and curve.target_beta:
        rows.append(("Verdict", summary.verdict_words(curve.verdict, curve.target_beta) + " over one year"))
    elif curve.verdicts:
        rows.append(("Verdict", f"the target beta of {curve.target_beta:g} is {_how_often_met(curve)}"))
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
            ("95% interval", _span(curve.annual_rate_interval) + f"  (c.o.v. {percentage(cov)})" * (cov > 0)),
        ]
    if curve.suite_interval:
        rows.append(
            (
                "With other records",
                f"{_span(curve.suite_interval)}  (95%, for a suite of {len(curve.record_shares)})",
            )
        )
        rows.append(("Largest shares", _shares(curve, MOST_PRINTED_SHARES)))
    if fit := curve.lognormal_fit:
        quality = "a poor fit: " * fit.is_poor + f"off by up to {fit.largest_error:.3f}"
        rows.append(
            ("Lognormal fit", f"median {fit.median:.4g}, dispersion {fit.dispersion:.3f}  ({quality})")
        )
    return rows


def _shares(curve: CurveValues, most: int | None = None) -> str:
    ranked = sorted(curve.record_shares.items(), key=lambda item: -item[1])
    return ", ".join(f"{name} {share:.0%}" for name, share in ranked[:most])


def rate_cells(curve: CurveValues) -> list[str]:
    """Under the headings of `RATE_HEADINGS`."""
    fit, is_usable = curve.lognormal_fit, curve.annual_rate_usable
    spans = (
        _span(each) if each and is_usable else "-"
        for each in (curve.annual_rate_interval, curve.suite_interval)
    )
    rate = f"{curve.annual_rate:.3e}" if is_usable else "no usable estimate"
    return [rate, *spans, *((f"{fit.median:.4g}", f"{fit.dispersion:.3f}") if fit else "--")]


def _how_often_met(curve: CurveValues) -> str:
    verdicts = curve.verdicts or ()
    return f"met at {verdicts.count('met')} of {len(verdicts)} values"


def _point_rows(curve: CurveValues) -> list[list[str]]:
    """With their header."""
    rows = [[curve.parameter, "pf", "95% interval", "beta"]]
    columns = labels(curve.values), curve.values, curve.pf, curve.intervals, curve.beta
    for label, value, pf, interval, beta in zip(*columns, strict=True):
        cells = [_probability(pf), _span(interval), f"{beta:.3f}" if beta > -FAR_BETA else "-"]
        if value in curve.disowned or math.isnan(pf):
            cells = ["not found" if math.isnan(pf) else "no usable estimate", "-", "-"]
        rows.append([label, *cells])
    for row, verdict in zip(rows, ["verdict", *curve.verdicts] if curve.verdicts else (), strict=False):
        row.append(verdict.replace("-", " "))
    return rows


def _probability(pf: float) -> str:
    return f"{pf:.4f}" if pf >= 0.1 else f"{pf:.3e}"


def _span(interval: tuple[float, float]) -> str:
    return "none" if math.isnan(interval[0]) else " to ".join(map(_probability, interval))
