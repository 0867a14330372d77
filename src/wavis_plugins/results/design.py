"""What `design` returns."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

from wavis_plugins.results import summary
from wavis_plugins.results.answer import Answer
from wavis_plugins.results.report import Part, details, image, rendered
from wavis_plugins.results.result import Result
from wavis_plugins.results.summary import paragraphs, table
from wavis_plugins.results.values import DesignValues, Facts


@dataclass(frozen=True, kw_only=True)
class Design(DesignValues, Answer):
    """The value of a parameter at which β meets the target. Printing it gives a summary."""

    result: Result

    def _rows(self) -> Sequence[Sequence[object]]:
        name, (low, high) = self.parameter, self.interval or (None, None)
        cells = [(name, self.value), (f"{name}_low", low), (f"{name}_high", high)]
        cells += [("pf", self.result.pf), ("beta", self.result.beta)]
        cells += [(f"partial_factor_{variable}", factor) for variable, factor in self.partial_factors.items()]
        return [[heading for heading, _ in cells], [value if self.usable else None for _, value in cells]]

    def _part(self) -> Part:
        from wavis_plugins.results import curve_plots  # it loads matplotlib

        words = {"ends": _interval_ends(self), "sure_side": _sure_side(self)}
        plot = image(partial(curve_plots.design, self), 3.8)
        lead = rendered("design.html", design=self, result=self.result, plot=plot, **words)
        return Part("Reliability-based design", lead, details(self.result))

    def _facts(self) -> Facts:
        return self.result

    def __str__(self) -> str:
        result, at = self.result, summary.printable(f"At {self.parameter} = {self.value:.10g}")
        blocks = [table(_design_rows(self)), paragraphs("Warning: ", self.warnings)]
        blocks += [f"{at}:\n{table(summary.estimate_rows(result))}"] if self.usable else []
        return "\n\n".join(
            filter(None, [*blocks, table(summary.method_rows(result)), *summary.details(result)])
        )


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
    return f"from {high} upwards" if design.safe_side == "above" else f"up to {low}"
