"""What `calibrate` returns."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

from wavis_plugins.results import summary
from wavis_plugins.results.answer import Answer
from wavis_plugins.results.report import Part, image, rendered
from wavis_plugins.results.values import CalibrationValues
from wavis_plugins.variables.layout import shown_point


@dataclass(frozen=True, kw_only=True)
class Calibration(CalibrationValues, Answer):
    """The factors that bring the cases nearest to the target. Printing it gives a summary."""

    def _rows(self) -> Sequence[Sequence[object]]:
        rows: list[list[object]] = [["case", "weight", "beta", "beta_low", "beta_high", *self.values]]
        for case, weight, beta, interval in zip(
            self.cases, self.weights, self.betas, self.intervals, strict=True
        ):
            numbers = [beta, *interval, *self.values.values()]
            rows.append([shown_point(case), weight, *(number if self.usable else None for number in numbers)])
        return rows

    def _table(self) -> list[list[str]]:
        rows = [["case", "weight", "95% interval", "beta"]]
        for index, (case, (low, high)) in enumerate(zip(self.cases, self.intervals, strict=True)):
            cells = (
                ["-", "-"] if math.isnan(low) else [f"{low:.3f} to {high:.3f}", f"{self.betas[index]:.3f}"]
            )
            rows.append([f"{index}: {shown_point(case)}", f"{self.weights[index]:g}", *cells])
        return rows

    def _headline(self) -> list[tuple[str, str]]:
        misfit = f"{self.misfit:.3f}, as the weighted root mean square from {self.target_beta:g}"
        return [*((name, f"{value:.10g}") for name, value in self.values.items()), ("Miss of beta", misfit)]

    def _part(self) -> Part:
        from wavis_plugins.results import design_plots  # it loads matplotlib

        plot = image(partial(design_plots.calibration, self), 1.4 + 0.25 * len(self.cases))
        parts = {"plot": plot, "headline": self._headline(), "rows": self._table()}
        return Part("Calibration of partial factors", rendered("choice.html", result=self, **parts))

    def __str__(self) -> str:
        return summary.around([summary.table(self._headline()), summary.table(self._table())], self)
