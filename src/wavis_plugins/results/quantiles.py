"""What `quantiles` returns."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from wavis_plugins.results import summary
from wavis_plugins.results.answer import Answer
from wavis_plugins.results.report import Part, rendered
from wavis_plugins.results.values import Facts


@dataclass(frozen=True, kw_only=True)
class Quantiles(Facts, Answer):
    """The values that a response stays below with given probabilities. Printing it gives a summary."""

    of: str
    p: tuple[float, ...]
    parameter: str | None
    over: tuple[float, ...] | None
    """The parameter's values."""
    values: tuple[Any, ...]
    """One for each of `p`, or NaN where none is usable. With a parameter, such a row for each value."""
    intervals: tuple[Any, ...]
    """Of 95%, in the same shape."""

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
        return Part(
            f"Quantiles of {self.of}", rendered("table.html", result=self, rows=self._shown(), note=note)
        )

    def __str__(self) -> str:
        return summary.around([summary.table(self._shown())], self)
