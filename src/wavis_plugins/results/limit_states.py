"""What a question of several limit states returns."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from markupsafe import Markup

from wavis_plugins.host.notices import as_notice
from wavis_plugins.results import summary
from wavis_plugins.results.answer import Answer
from wavis_plugins.results.curve import RATE_HEADINGS, Curve, rate_cells
from wavis_plugins.results.fragilities import Fragilities
from wavis_plugins.results.rendering import rendered
from wavis_plugins.results.report import Part, headed, of_results
from wavis_plugins.results.values import Calls, Facts, ResultValues, Values, record_of


@dataclass(frozen=True, kw_only=True)
class LimitStates(Fragilities, Values, Mapping[str, Any]):
    """A mapping from the name of each limit state to its own answer. All come from the same calls.

    `run`, `curve` and `lifetime` return it when they are given ``limit_states``. Printing it gives a summary.

    Attributes
    ----------
    limit_states : dict
        The `Result`, the `Curve` or the `Lifetime` of each limit state.
    usable : bool
        Whether every one of them is usable.
    warnings : tuple of str
        The warnings of them all. One that is not shared starts with the name of its limit state.
    warning_codes, calls, method
        These are as for a `Result`, and are those of the whole study.

    Examples
    --------
    >>> import wavis_plugins as wavis
    >>> variables = {"R": wavis.Normal(200, 20), "S": wavis.Normal(120, 15)}
    >>> limits = {"cracking": "margin - 30", "collapse": "margin"}
    >>> both = wavis.run(lambda R, S: {"margin": R - S}, variables, limit_states=limits, budget=40)
    >>> {name: round(result.beta) for name, result in both.items()}
    {'cracking': 2, 'collapse': 3}
    """

    limit_states: dict[str, Any]

    def __getitem__(self, name: str) -> Any:
        return self.limit_states[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self.limit_states)

    def __len__(self) -> int:
        return len(self.limit_states)

    def _rows(self) -> Sequence[Sequence[object]]:
        tables = {name: each._rows() for name, each in self.items()}
        header = list(
            dict.fromkeys(
                key for rows in sorted(tables.values(), key=lambda r: -len(r[0])) for key in rows[0]
            )
        )
        cells = (
            (name, dict(zip(rows[0], row, strict=True))) for name, rows in tables.items() for row in rows[1:]
        )
        return [["limit_state", *header], *([name, *map(own.get, header)] for name, own in cells)]

    def _curves(self) -> dict[str, Curve]:
        return {name: each for name, each in self.items() if isinstance(each, Curve)}

    def _overview(self) -> list[list[str]]:
        """Where each has one probability, or one rate."""
        if any(each.annual_rate is not None for each in self._curves().values()):
            return [
                ["Limit state", *RATE_HEADINGS],
                *([name, *rate_cells(each)] for name, each in self.items()),
            ]
        rows = [["Limit state", "pf", "95% interval", "beta", "verdict"]]
        for name, each in self.items():
            if not isinstance(each, ResultValues):
                return []
            cells = (
                [text for _, text in summary.estimate_rows(each)[:3]]
                if each.usable
                else [summary.no_estimate(each), "-", "-"]
            )
            verdict = (
                f"{each.verdict.replace('-', ' ')} (target {each.target_beta:g})" if each.verdict else "-"
            )
            if each.usable and summary.has_bounds(each):
                cells[0] += f" (bounds {' to '.join(map(summary.probability, each.pf_bounds))})"
            rows.append([name, *cells, verdict])
        return rows

    def _part(self) -> Part:
        rows = self._overview()
        overview = rendered("table.html", rows=rows, note="") if rows else Markup()
        if all(isinstance(each, ResultValues) for each in self.values()):
            return of_results("Reliability study", overview, self)
        parts = {name: each._own_part() if self._curves() else each._part() for name, each in self.items()}
        lead = overview + self._overview_plots()
        # Where one table has all the answers, each limit state's own figures are details.
        if rows:
            details = headed({name: own.lead + own.details for name, own in parts.items()})
        else:
            lead, details = lead + headed({name: own.lead for name, own in parts.items()}), Markup()
        caveat = max((own.caveat for own in parts.values()), key=len)
        return Part(next(iter(parts.values())).title, lead, details, self._calls_plot(), caveat)

    def _sentences(self, period: str) -> list[str]:
        return [f"{name}: {text}" for name, each in self.items() for text in each._sentences(period)]

    def _facts(self) -> Facts:
        """Those of the one that is furthest from done."""
        order = ["budget-spent", "completed", "converged", "no-failure-found"]
        worst = min(self.values(), key=lambda each: order.index(each.status))
        failed = max((each.failed_calls for each in self.values()), key=len)
        return replace(
            worst, usable=self.usable, calls=self.calls, failed_calls=failed, _record=record_of(worst)
        )

    def __str__(self) -> str:
        each, last = [], list(self.values())[-1]
        for name, own in self.items():
            # The calls that gave no value are listed once, at the end.
            is_repeated = own is not last and own.failed_calls == last.failed_calls
            shown = replace(own, failed_calls=(), _record=record_of(own)) if is_repeated else own
            each.append(f"{summary.printable(name)}\n{'=' * len(name)}\n{shown}")
        return "\n\n".join(filter(None, [summary.table(self._overview()), *each]))


def by_limit_state(answers: Mapping[str, Answer], calls: Calls) -> Answer:
    """A study's only limit state has no name, and its answer is the study's."""
    first = next(iter(answers.values()))
    if "" in answers:
        return first
    shared = [text for text in first.warnings if all(text in each.warnings for each in answers.values())]
    own = [
        as_notice(text).after(name)
        for name, each in answers.items()
        for text in each.warnings
        if text not in shared
    ]
    return LimitStates(
        limit_states=dict(answers),
        usable=all(each.usable for each in answers.values()),
        calls=calls,
        warnings=(*own, *shared),
        method="; ".join(dict.fromkeys(each.method for each in answers.values() if each.method)),
        _record=record_of(first),
    )
