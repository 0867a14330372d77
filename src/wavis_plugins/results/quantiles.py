"""What `quantiles` returns."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from wavis_plugins.results import summary
from wavis_plugins.results.answer import Answer
from wavis_plugins.results.rendering import rendered
from wavis_plugins.results.report import Part
from wavis_plugins.results.values import QuantileValues


@dataclass(frozen=True, kw_only=True)
class Quantiles(QuantileValues, Answer):
    """The values that a response stays below with given probabilities. `quantiles` returns it.

    Printing it gives a summary.

    Attributes
    ----------
    of : str
        The response.
    p : tuple of float
        The probabilities.
    values : tuple
        The quantile for each of ``p``, or NaN where it has no usable estimate. With a parameter, there is
        such a row for each of its values.
    intervals : tuple
        Their 95% intervals, in the same shape.
    parameter : str or None
        The name of the parameter, if there is one.
    over : tuple of float or None
        Its values.
    usable, warnings, calls, method, status, seed, sampler, estimator, failed_calls, tail_depth
        These are as for a `Result`, and so are ``given``, ``evidence`` and ``posterior``.

    Examples
    --------
    >>> import wavis_plugins as wavis
    >>> variables = {"R": wavis.Normal(200, 20), "S": wavis.Normal(120, 15)}
    >>> found = wavis.quantiles(lambda R, S: {"margin": R - S}, variables, of="margin", p=[0.5], budget=40)
    >>> round(found.values[0], -1)
    80.0
    """

    def _rows(self) -> Sequence[Sequence[Any]]:
        rows = (
            zip(self.over, self.values, self.intervals, strict=True)
            if self.over
            else [(None, self.values, self.intervals)]
        )
        cells: list[list[Any]] = [
            [at, p, value, *ends] for at, *own in rows for p, value, ends in zip(self.p, *own, strict=True)
        ]
        header: list[Any] = [self.parameter, "p", self.of, f"{self.of}_low", f"{self.of}_high"]
        return [row[0 if self.over else 1 :] for row in [header, *cells]]

    def _shown(self) -> list[list[str]]:
        header, *rows = self._rows()
        shown = [[*header[:-2], "95% interval"]]
        for *labels, value, low, high in rows:
            cells = [f"{value:.6g}", "none" if math.isnan(low) else f"{low:.6g} to {high:.6g}"]
            shown.append(
                [
                    *(f"{each:.12g}" for each in labels),
                    *(["no usable estimate", "-"] if math.isnan(value) else cells),
                ]
            )
        return shown

    def _part(self) -> Part:
        note = f"{self.of} stays below each value with the probability p."
        return Part(f"Quantiles of {self.of}", rendered("table.html", rows=self._shown(), note=note))

    def __str__(self) -> str:
        return summary.around([summary.table(self._shown())], self)
