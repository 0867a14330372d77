"""What `run` returns."""

from collections.abc import Sequence
from dataclasses import dataclass

from wavis_plugins.results.answer import Answer
from wavis_plugins.results.report import Part, details, rendered
from wavis_plugins.results.summary import summary
from wavis_plugins.results.values import ResultValues


@dataclass(frozen=True, kw_only=True)
class Result(ResultValues, Answer):
    """The failure probability, how far to trust it, and what it cost. Printing it gives a summary."""

    def _rows(self) -> Sequence[Sequence[object]]:
        numbers = [self.pf, *(self.interval or (None, None)), self.cov, self.beta]
        row = [*(number if self.usable else None for number in numbers), self.verdict]
        return [["pf", "pf_low", "pf_high", "cov", "beta", "verdict"], row]

    def _part(self) -> Part:
        return Part("Reliability study", rendered("result.html", result=self), details(self))

    def _repr_html_(self) -> str:
        return rendered("notebook.html", result=self)

    def __str__(self) -> str:
        return summary(self)
