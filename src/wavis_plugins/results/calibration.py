"""What `calibrate` returns."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

from wavis_plugins.results import summary
from wavis_plugins.results.answer import Answer
from wavis_plugins.results.rendering import image, rendered
from wavis_plugins.results.report import CHOSEN, Part
from wavis_plugins.results.values import CalibrationValues
from wavis_plugins.variables.layout import shown_point


@dataclass(frozen=True, kw_only=True)
class Calibration(CalibrationValues, Answer):
    """The partial factors that bring a set of design cases nearest to a target β. `calibrate` returns it.

    Printing it gives a summary.

    Attributes
    ----------
    values : dict of float
        The chosen value of each factor.
    target_beta : float
        The reliability index that was aimed at.
    cases : tuple of dict
        The cases, with any distribution as a text.
    weights : tuple of float
        The weight of each case.
    betas : tuple of float
        The β of each case, from calls made after the factors were fixed.
    intervals : tuple
        The 95% interval of each β.
    misfit : float
        The weighted root mean square of β less the target.
    usable, warnings, calls, method, status, seed, sampler, estimator, failed_calls, tail_depth
        These are as for a `Result`.

    Examples
    --------
    >>> import wavis_plugins as wavis
    >>> variables = {"R": wavis.Normal(200, 20), "S": wavis.Normal(120, 15)}
    >>> def g(R, S, gamma, load):
    ...     return gamma * R - load * S
    >>> asked = {"vary": {"gamma": (0.8, 2)}, "cases": [{"load": 0.9}, {"load": 1.1}]}
    >>> found = wavis.calibrate(g, variables, target_beta=3.7, budget=60, **asked)
    >>> round(found.values["gamma"], 1), found.betas[0] > 3.7 > found.betas[1]
    (1.1, True)
    """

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
            cells = ["-", "-"]
            if self.usable:
                cells = ["-" if math.isnan(low) else f"{low:.3f} to {high:.3f}", f"{self.betas[index]:.3f}"]
            rows.append([f"{index}: {shown_point(case)}", f"{self.weights[index]:g}", *cells])
        return rows

    def _headline(self) -> list[tuple[str, str]]:
        if not self.usable:
            return [("Factors", f"no usable estimate, the search ended at {shown_point(self.values)}")]
        misfit = f"{self.misfit:.3f}, the weighted root mean square of beta less {self.target_beta:g}"
        return [*((name, f"{value:.10g}") for name, value in self.values.items()), ("Misfit", misfit)]

    def _part(self) -> Part:
        from wavis_plugins.results import design_plots  # it loads matplotlib

        height = 1.4 + 0.25 * len(self.cases)
        plot = image(partial(design_plots.calibration, self), height) if self.usable else None
        lead = rendered("choice.html", plot=plot, headline=self._headline(), rows=self._table(), note="")
        return Part("Calibration of partial factors", lead, caveat=CHOSEN)

    def __str__(self) -> str:
        return summary.around([summary.table(self._headline()), summary.table(self._table())], self)
