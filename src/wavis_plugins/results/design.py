"""What `design` returns."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import scipy

from wavis_plugins.results import summary
from wavis_plugins.results.answer import Answer
from wavis_plugins.results.rendering import image, rendered
from wavis_plugins.results.report import CHOSEN, Part, of_results
from wavis_plugins.results.result import Result
from wavis_plugins.results.summary import paragraphs, table
from wavis_plugins.results.values import DesignValues, Facts
from wavis_plugins.variables.layout import shown_point

CHECKS_NOTE = (
    "A limit state governs if it keeps the design from being cheaper. The cost of beta + 0.1 is what a "
    "target that much higher would add."
)


@dataclass(frozen=True, kw_only=True)
class Design(DesignValues, Answer):
    """The sizes that meet the reliability targets. `design` returns it.

    Printing it gives a summary.

    Attributes
    ----------
    values : dict of float
        The chosen value of each size.
    parameter : str
        The name of the first size.
    value : float
        Its chosen value.
    interval : tuple of float or None
        The 95% interval of the value at which β is the target. It is None where a cost was minimised.
    safe_side : {"above", "below"} or None
        The side of the value on which the target is met. It is None where a cost was minimised.
    result : Result
        The result at the chosen values, for the limit state with the least margin over its target.
    target_beta : float
        The target of that limit state.
    partial_factors : dict of float
        The partial factors at its first design point.
    results : mapping of Result
        The result of each limit state, from calls made after the values were fixed.
    cost : float or None
        The cost of the design, where one was minimised.
    verdict : {"met", "not-met", "undecided"} or None
        Where a cost was minimised, the verdict on all the targets together.
    governing : tuple of str
        The limit states that keep the design from being cheaper.
    cost_of_more_beta : dict
        For each of those, what a target that is 0.1 higher would add to the cost, or None if no design in the
        ranges would meet it.
    usable, warnings, warning_codes, calls, method
        These are as for a `Result`.

    Examples
    --------
    >>> import wavis_plugins as wavis
    >>> variables = {"R": wavis.Normal(200, 20), "S": wavis.Normal(120, 15)}
    >>> def g(R, S, k):
    ...     return k * R - S
    >>> found = wavis.design(g, variables, vary={"k": (0.8, 2)}, target_beta=3.7, budget=60)
    >>> round(found.value, 1), found.safe_side
    (1.1, 'above')
    """

    result: Result

    def _rows(self) -> Sequence[Sequence[object]]:
        if self.cost is not None:
            return self._sizing_rows()
        name, (low, high) = self.parameter, self.interval or (None, None)
        cells = [(name, self.value), (f"{name}_low", low), (f"{name}_high", high)]
        cells += [("pf", self.result.pf), ("beta", self.result.beta)]
        cells += [(f"partial_factor_{variable}", factor) for variable, factor in self.partial_factors.items()]
        return [[heading for heading, _ in cells], [value if self.usable else None for _, value in cells]]

    def _sizing_rows(self) -> list[list[object]]:
        rows: list[list[object]] = [
            ["limit_state", "pf", "beta", "target_beta", "verdict", "cost", *self.values]
        ]
        sizes = [number if self.usable else None for number in (self.cost, *self.values.values())]
        for name, own in self.results.items():
            estimate = [own.pf, own.beta] if own.usable else [None, None]
            rows.append([name or "g", *estimate, own.target_beta, own.verdict, *sizes])
        return rows

    def _part(self) -> Part:
        from wavis_plugins.results import curve_plots, design_plots  # they load matplotlib

        if self.cost is not None:
            height = 1.6 + 0.3 * len(self.results)
            plot = image(partial(design_plots.sizing, self), height) if self.usable else None
            tables = {"headline": _headline(self), "rows": _checks(self)}
            lead = rendered("choice.html", plot=plot, note=CHECKS_NOTE, **tables)
            governing = {name: self.results[name] for name in self.governing}
            return of_results("Design at least cost", lead, governing, CHOSEN)
        words = {"ends": _interval_ends(self), "sure_side": _sure_side(self)}
        plot = image(partial(curve_plots.design, self), 3.8) if self.usable else None
        lead = rendered("design.html", design=self, result=self.result, plot=plot, **words)
        return of_results("Reliability-based design", lead, {"": self.result})

    def _facts(self) -> Facts:
        return self.result

    def __str__(self) -> str:
        if self.cost is not None:
            blocks = [table(_headline(self)), table(_checks(self)), paragraphs("Warning: ", self.warnings)]
            return "\n\n".join(filter(None, [*blocks, table(summary.method_rows(self.result))]))
        result, at = self.result, summary.printable(f"At {self.parameter} = {self.value:.10g}")
        blocks = [table(_design_rows(self)), paragraphs("Warning: ", self.warnings)]
        blocks += [f"{at}:\n{table(summary.estimate_rows(result))}"] if self.usable else []
        return "\n\n".join(
            filter(None, [*blocks, table(summary.method_rows(result)), *summary.details(result)])
        )


def _headline(design: DesignValues) -> list[tuple[str, str]]:
    if not design.usable:
        return [("Design", f"no usable estimate, the search ended at {shown_point(design.values)}")]
    verdicts = {"met": "met, by the calls at this design", "not-met": "not met", "undecided": "not confirmed"}
    rows = [("Targets", verdicts[design.verdict or "undecided"])]
    rows += [(name, f"{value:.10g}") for name, value in design.values.items()]
    return [*rows, ("Cost", f"{design.cost:.6g}, the least that the surrogate predicts")]


def _checks(design: DesignValues) -> list[list[str]]:
    rows = [
        ["Limit state", "target", "95% interval", "beta", "verdict", "cost of beta + 0.1", "partial factors"]
    ]
    for name, own in design.results.items():
        cells = ["-", "no usable estimate" if own.pf > 0 else "no failure found", "-"]
        if own.usable and own.interval:
            low, high = -scipy.special.ndtri(own.interval[::-1])
            cells = [f"{low:.3f} to {high:.3f}", f"{own.beta:.3f}", (own.verdict or "").replace("-", " ")]
        more, cost, factors = design.cost_of_more_beta.get(name), "-", {}
        if design.usable and name in design.governing:
            cost = "out of range" if more is None else f"{more:.3g}"
            factors = own.design_points[0].partial_factors if own.design_points else {}
        elif design.usable:
            cost = "does not govern"
        shown = ", ".join(f"{variable} {factor:.2f}" for variable, factor in factors.items())
        rows.append([name or "g", f"{own.target_beta:g}", *cells, cost, shown or "-"])
    return rows


def _design_rows(design: DesignValues) -> list[tuple[str, str]]:
    label = f"{design.parameter} for beta = {design.target_beta:g}"
    if not design.usable:
        return [(label, f"no usable estimate (the search ended at {design.value:.5g})")]
    rows = [(label, f"{design.value:.10g}")]
    if design.interval:
        rows += [
            ("95% interval", " to ".join(_interval_ends(design))),
            ("The target is met", _sure_side(design)),
        ]
    return rows


def _interval_ends(design: DesignValues) -> list[str]:
    """Rounded outwards, to two digits of their distance."""
    low, high = design.interval or (design.value, design.value)
    decimals = 1 - math.floor(math.log10(max(high - low, 1e-6 * abs(high), 1e-300)))
    ends = math.floor(low * 10.0**decimals), math.ceil(high * 10.0**decimals)
    return [f"{end / 10.0**decimals:.10g}" for end in ends]


def _sure_side(design: DesignValues) -> str:
    low, high = _interval_ends(design)
    near = f"just above {high}" if design.safe_side == "above" else f"just below {low}"
    return f"{near}. Values further off were not confirmed"
