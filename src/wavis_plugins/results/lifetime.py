"""What `lifetime` returns."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

from wavis_plugins.results import summary
from wavis_plugins.results.answer import Answer
from wavis_plugins.results.rendering import image, rendered
from wavis_plugins.results.report import Part
from wavis_plugins.results.values import LifetimeValues


@dataclass(frozen=True, kw_only=True)
class Lifetime(LifetimeValues, Answer):
    """The probability of a first failure by each year, and in it. `lifetime` returns it.

    Printing it gives a summary. An entry is NaN where no failure was found.

    Attributes
    ----------
    parameter : str
        The name of the variable that counts the years.
    values : tuple of int
        The years that were asked for.
    age : int
        The years for which the structure has already stood.
    pf, beta, intervals : tuple
        For each year, the probability of a first failure after ``age`` and by that year, given that the
        structure stood until ``age``, with its β and its 95% interval.
    annual_pf, annual_beta, annual_intervals : tuple
        The same for a failure in that year, given that the structure stood until then.
    target_beta : float or None
        The yearly reliability index that was to be met.
    verdicts : tuple of str or None
        For each year, "met", "not-met" or "undecided".
    remaining_life : int or None
        The years after ``age`` for which the yearly β meets the target, as far as the last of ``values``.
    remaining_life_interval : tuple or None
        Its 95% interval. The upper end is infinite where the life may outlast ``values``.
    years_not_called : tuple of int
        The years after ``age`` in which a solver that reads the year was not run, for want of calls.
    usable, warnings, calls, method, status, seed, sampler, estimator, failed_calls, tail_depth
        These are as for a `Result`, and so are ``given``, ``evidence`` and ``posterior``.

    Examples
    --------
    >>> import wavis_plugins as wavis
    >>> variables = {"R": wavis.Normal(200, 20), "S": wavis.Normal(120, 15)}
    >>> def g(R, S, year):
    ...     return R - year - S
    >>> life = wavis.lifetime(g, variables, over={"year": [5]}, yearly=["S"], budget=80)
    >>> life.values, round(life.annual_beta[0])
    ((5,), 3)
    """

    def _rows(self) -> Sequence[Sequence[object]]:
        names = ["pf", "pf_low", "pf_high", "beta"]
        rows: list[list[object]] = [
            [self.parameter, *names, *(f"annual_{name}" for name in names), "verdict"]
        ]
        for index, year in enumerate(self.values):
            numbers = [self.pf[index], *self.intervals[index], self.beta[index]]
            numbers += [self.annual_pf[index], *self.annual_intervals[index], self.annual_beta[index]]
            rows.append(
                [year, *(n if self.usable else None for n in numbers), self.verdicts and self.verdicts[index]]
            )
        return rows

    def _tables(self) -> dict[str, list[list[str]]]:
        """By the probability that each one holds."""
        stood = f", given that it has stood for {self.age} years" * bool(self.age)
        return {
            f"Cumulative: a first failure by that year{stood}": self._table(
                self.pf, self.intervals, self.beta, None
            ),
            "Yearly: a failure in that year, given that it stood until then": self._table(
                self.annual_pf, self.annual_intervals, self.annual_beta, self.verdicts
            ),
        }

    def _table(
        self,
        pf: Sequence[float],
        intervals: Sequence[tuple[float, float]],
        betas: Sequence[float],
        verdicts: Sequence[str] | None,
    ) -> list[list[str]]:
        rows = [[self.parameter, "pf", "95% interval", "beta", *["verdict"] * bool(verdicts)]]
        for index, year in enumerate(self.values):
            span = (
                "none"
                if math.isnan(intervals[index][0])
                else " to ".join(map(summary.probability, intervals[index]))
            )
            cells = [summary.probability(pf[index]), span, f"{betas[index]:.3f}"]
            if math.isnan(pf[index]) or not self.usable:
                cells = ["not found" if math.isnan(pf[index]) else "no usable estimate", "-", "-"]
            rows.append([str(year), *cells, *([verdicts[index].replace("-", " ")] if verdicts else [])])
        return rows

    def _life(self) -> tuple[str, str] | None:
        """The remaining life, and what it means."""
        if self.remaining_life is None:
            return None
        is_open = self.age + self.remaining_life == max(self.values)
        words = f"while the yearly beta stays at {self.target_beta:g} or above"
        words += ". No later year was looked at" * is_open
        if self.remaining_life_interval:
            low, high = self.remaining_life_interval
            words += f". 95% interval: {low} " + (f"to {high}" if math.isfinite(high) else "or more")
        return "at least " * is_open + f"{self.remaining_life} year" + "s" * (self.remaining_life != 1), words

    def _not_searched(self) -> str:
        return (
            f"the model was not run in {len(self.years_not_called)} of the years ahead. If it "
            "is weaker in single years, as during works, raise the budget, or put that change into g."
        )

    def _part(self) -> Part:
        from wavis_plugins.results import curve_plots  # it loads matplotlib

        plot = image(partial(curve_plots.lifetime, self), 3.8) if self.usable else None
        lead = rendered("lifetime.html", plot=plot, life=self._life(), tables=self._tables())
        caveat = "Earlier years are judged on the surrogate, and the interval allows for that error too."
        if self.years_not_called:
            caveat += f" Not searched: {self._not_searched()}"
        return Part("Lifetime study", lead, caveat=caveat)

    def __str__(self) -> str:
        life = self._life()
        blocks = [f"{heading}\n{summary.table(rows)}" for heading, rows in self._tables().items()]
        if self.years_not_called:
            blocks.append(summary.paragraphs("Not searched: ", [self._not_searched()]))
        return summary.around(
            [summary.paragraphs("Remaining life: ", [", ".join(life)] if life else []), *blocks], self
        )
