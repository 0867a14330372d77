"""What `curve` returns."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from wavis_plugins.errors import listed
from wavis_plugins.estimation.profile import FAR_BETA
from wavis_plugins.estimation.verdict import Verdict, verdict_on
from wavis_plugins.results import summary
from wavis_plugins.results.fragilities import Fragilities, where_to_add_values
from wavis_plugins.results.rendering import image, rendered
from wavis_plugins.results.report import Part, importance
from wavis_plugins.results.summary import percentage, table
from wavis_plugins.results.values import CurveValues, record_of
from wavis_plugins.variables.layout import labels

RATE_COLUMNS = ("annual_rate", "annual_rate_low", "annual_rate_high", "suite_low", "suite_high")
RATE_HEADINGS = ("yearly rate", "95% interval", "with another suite", "median", "dispersion")
MOST_PRINTED_SHARES = 3
SUITE_CAVEAT = (
    "The interval with another suite also allows for these records being only a sample of the motions that "
    "could occur."
)


@dataclass(frozen=True, kw_only=True)
class Curve(CurveValues, Fragilities):
    """The probability of failure at each value of a parameter, such as a fragility. `curve` returns it.

    Printing it gives a summary.

    Attributes
    ----------
    parameter : str
        The name of the parameter.
    values : tuple of float
        Its values.
    pf, beta, cov, intervals, pf_bounds : tuple
        At each value: pf, β, the c.o.v., the 95% interval of pf, and pf with the calls that gave no value
        counted as safe and as failures. They are NaN where no failure was found.
    disowned : tuple of float
        The values whose estimates were rejected, and are for diagnosis only.
    annual_rate, annual_rate_cov, annual_rate_interval, annual_rate_bounds, annual_rate_usable
        The yearly rate of failure under the hazard, its c.o.v., its 95% interval, its bounds, and whether it
        can be used. They are None without a hazard.
    suite_interval : tuple of float or None
        The 95% interval of that rate, allowing for the records being only a sample of the possible motions.
    record_shares : dict of float
        Each record's share of the rate.
    sensitivities : dict
        Each variable's importance factor for the rate, and the derivatives of the rate, as a `Result` has
        them for pf. The intensity gets no share. It is empty without a hazard.
    lognormal_fit : LognormalFit or None
        The ``median`` and the ``dispersion`` of a lognormal fragility, its ``largest_error`` in pf,
        whether it ``is_poor``, and whether it ``is_of_surrogate``. Its ``ladder`` names the mildest limit
        state of the same response. A curve that is not usable has no fit.
    first_of : tuple of str
        Where g has several components and no ``system`` is stated, their names. The first to fail counts.
    target_beta : float or None
        The reliability index that was to be met.
    verdict : {"met", "not-met", "undecided"} or None
        Under a hazard, the verdict on the probability of failure in one year. It rests on
        ``suite_interval`` where there is one.
    verdicts : tuple of str or None
        Without a hazard, the verdict at each value.
    usable, warnings, calls, method, status, seed, sampler, estimator, failed_calls, tail_depth
        These are as for a `Result`, and so are ``given``, ``evidence`` and ``posterior``.

    Examples
    --------
    >>> import wavis_plugins as wavis
    >>> variables = {"R": wavis.Normal(200, 20), "S": wavis.Normal(120, 15)}
    >>> found = wavis.curve(lambda R, S, k: R - k * S, variables, over={"k": [1.2, 1.4]}, budget=60)
    >>> [round(beta) for beta in found.beta]
    [2, 1]
    """

    first_of: tuple[str, ...] = ()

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
        if fit := self.lognormal_fit:
            whole["median"], whole["dispersion"] = (
                (None, None) if fit.is_poor else (fit.median, fit.dispersion)
            )
        return [[*rows[0], *whole], *([*row, *whole.values()] for row in rows[1:])]

    def _curves(self) -> Mapping[str, CurveValues]:
        return {"": self}

    def _part(self) -> Part:
        own = self._own_part()
        return replace(own, details=own.details + self._overview_plots(), checks=self._calls_plot())

    def _own_part(self) -> Part:
        from wavis_plugins.results import curve_plots  # it loads matplotlib

        plots, record = {}, record_of(self)
        if any(pf > 0 and value not in self.disowned for value, pf in zip(self.values, self.pf, strict=True)):
            plots["curve"] = image(partial(curve_plots.curve, self), 3.6)
        if record.hazard:
            plots["hazard"] = image(partial(curve_plots.hazard, self), 3.6)
        elif self.lognormal_fit:
            plots["tail"] = image(partial(curve_plots.curve, self, logarithmic=True), 3.6)
        rows, met = _point_rows(self), _how_often_met(self.verdicts or ())
        rows[0][0] = record.with_unit(self.parameter)
        lead = rendered(
            "curve.html",
            result=self,
            plots=plots,
            met=met,
            rows=rows,
            unit=record.unit(self.parameter),
            remarks=_remark_rows(self),
        )
        caveat = SUITE_CAVEAT if self.suite_interval else ""
        return Part(
            "Fragility study" if record.hazard else "Reliability curve", lead, importance(self), caveat=caveat
        )

    def __str__(self) -> str:
        return summary.around(
            [table([*_rate_rows(self), *_remark_rows(self)]), table(_point_rows(self))], self
        )


def _rate_rows(curve: CurveValues) -> list[tuple[str, str]]:
    rows = []
    if curve.verdict and curve.target_beta:
        rows.append(("Verdict", summary.verdict_words(curve.verdict, curve.target_beta) + " over one year"))
    elif curve.verdicts:
        rows.append(
            (
                "Verdict",
                f"the target beta of {curve.target_beta:g} is {_how_often_met(curve.verdicts)}",
            )
        )
    if curve.annual_rate is not None and not curve.annual_rate_usable:
        rows.append(
            ("Yearly rate of failure", "no usable estimate" if curve.annual_rate > 0 else "not found")
        )
    elif curve.annual_rate and curve.annual_rate_interval:
        cov = curve.annual_rate_cov or math.nan
        rows += [
            (
                "Yearly rate of failure",
                f"{curve.annual_rate:.3e}  (once in {summary.years(1 / curve.annual_rate)} years)",
            ),
            ("95% interval", _span(curve.annual_rate_interval) + f"  (c.o.v. {percentage(cov)})" * (cov > 0)),
        ]
    if curve.suite_interval:
        rows.append(
            (
                "With another suite",
                f"{_span(curve.suite_interval)}  (95%, for {len(curve.record_shares)} records)",
            )
        )
        rows.append(("Leading records", _largest(curve.record_shares)))
    if len(curve.sensitivities) > 1:
        rows.append(("Importance", _largest({name: s.importance for name, s in curve.sensitivities.items()})))
    if fit := curve.lognormal_fit:
        quality = f"{'a poor fit: ' if fit.is_poor else ''}off by up to {fit.largest_error:.3f}"
        if fit.is_poor and fit.annual_rate is not None:
            quality += f", with a rate of {fit.annual_rate:.3g}"
        rows.append(
            ("Lognormal fit", f"median {fit.median:.4g}, dispersion {fit.dispersion:.3f}  ({quality})")
        )
    return rows


def _remark_rows(curve: Curve) -> list[tuple[str, str]]:
    """State how the study was read, and what its fit and its verdict rest on."""
    rows, fit, record = [], curve.lognormal_fit, vars(curve)["_record"]
    if fit and fit.is_of_surrogate:
        rows.append(("Fitted to", f"the surrogate, as no two values of {curve.parameter} lie where pf rises"))
    elif not fit and curve.annual_rate_usable and curve.usable and min(curve.values) > 0:
        rows.append(("Lognormal fit", f"none. {where_to_add_values(curve)}"))
    if curve.first_of:
        rows.append(
            ("Failure", f"the first of {listed(curve.first_of)}. For a curve of each, use limit_states")
        )
    if record and record.hazard and record.hazard.is_linear:
        rows.append(
            ("Hazard", f"its rate is interpolated on a log axis, and {curve.parameter} on a linear one")
        )
    if curve.verdict == "undecided" and curve.usable and curve.annual_rate_interval and curve.target_beta:
        low, high = (-math.expm1(-end) for end in curve.annual_rate_interval)
        if (own := verdict_on((low, high), curve.target_beta)) != "undecided":
            rows.append(
                (
                    "Records",
                    f"the target is {own.replace('-', ' ')} under these, but more are needed to decide",
                )
            )
    return rows


def _how_often_met(verdicts: Sequence[Verdict]) -> str:
    return "undecided at every value" if set(verdicts) == {"undecided"} else summary.how_often_met(verdicts)


def _largest(shares: Mapping[Any, float]) -> str:
    ranked = sorted(shares.items(), key=lambda item: -item[1])
    return ", ".join(f"{name} {share:.0%}" for name, share in ranked[:MOST_PRINTED_SHARES])


def rate_cells(curve: CurveValues) -> list[str]:
    """Give the cells under `RATE_HEADINGS`."""
    fit, is_usable = curve.lognormal_fit, curve.annual_rate_usable
    spans = (
        _span(each) if each and is_usable else "-"
        for each in (curve.annual_rate_interval, curve.suite_interval)
    )
    rate = f"{curve.annual_rate:.3e}" if is_usable else "no usable estimate"
    if not fit:
        return [rate, *spans, "-", "-"]
    return [
        rate,
        *spans,
        f"{fit.median:.4g}",
        f"{fit.dispersion:.3f}{' (a poor fit)' if fit.is_poor else ''}",
    ]


def _point_rows(curve: CurveValues) -> list[list[str]]:
    """Give a header, and a row for each value."""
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
