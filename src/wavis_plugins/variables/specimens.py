"""Which rows of a table of tests are plain results, going by their labels and marks."""

import re
import statistics
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from wavis_plugins.errors import StudyError
from wavis_plugins.reading.tables import NOTHING, UNIT
from wavis_plugins.reading.written_numbers import is_number

STATISTIC = (
    r"(sub|grand )?totals?|sum|means?|averages?|avg|median|minimum|maximum|range|count|variance|s\.?d|stdv"
    r"|std|st(andar)?d?\.? ?dev\w*|c\.?o\.?v|c\.?v|coeff\w*\.? of variation|characteristic"
    r"|mittel(wert)?|durchschnitt|summe|gesamt|anzahl|standardabweichung|stabw|variationskoeffizient"
    r"|moyenne|[ée]cart[- ]type|somme|m[eé]dia|promedio|suma|soma|somma|totale|desviaci[oó]n \w+"
    r"|desvio[- ]padr[aã]o|deviazione standard|gemiddelde|totaal|medelvärde|średnia|průměr|ortalama"
    r"|среднее|итого|сумма|平均[値值]?|標準偏差|标准差|変動係数|变异系数|合[計计]|最[大小][値值]?|평균|표준편차"
)
SUMMARY = re.compile(rf"(sample |overall |arithmetic )?({STATISTIC})( values?)?\W*", re.IGNORECASE)
MENTIONS_A_STATISTIC = re.compile(rf"\b({STATISTIC}|fractile|(percent|quant)ile)\b|%", re.IGNORECASE)
# These also name specimens and people, so they mark a summary only beside a plainer one.
ABBREVIATION = re.compile(r"(min|max|n|s|mw|μ|µ|σ|x̄)\W*", re.IGNORECASE)
EXTREMES = {"min": min, "max": max}
# It takes so many results to show what a label looks like.
FEWEST_ALIKE = 3
# A summary at the end of a list has no more rows than this.
MOST_IN_A_SUMMARY = 12
# A specimen with such a mark did not fail at its value.
HELD = re.compile(
    r"\b(run[- _]?outs?|(?<!not )censored|surviv\w+|unbroken|unfailed|dnf"
    r"|(did )?(no|not|non|without)[- _](fail\w*|br[eo]a?k\w*|fract\w*|rupt\w*|romp\w*)|durchl\w+ufer"
    r"|kein bruch)\b|^(held|intact|suspen(ded|sion)|r[./]?o|[>≥→])$",
    re.IGNORECASE,
)
# These add the tests that do not count.
MARK = re.compile(
    rf"{HELD.pattern}|\b(stopped|aborted|interrupted|(in|not )valid|excluded?|discarded|outlier|ungültig)\b",
    re.IGNORECASE,
)
# A specimen's name, such as RO-1, is no mark.
NUMBERED = re.compile(r"\w+[-_ ]?\d+\w?")
# Under such a heading, any two different entries set some specimens apart.
OUTCOME = re.compile(
    r"(is |right )?(run[- ]?outs?|cens\w*|suspen\w+|surviv\w+|fail(ed|ure)?|broken?|fractured|event|valid"
    r"|excluded?|outlier|durchl\w+ufer|bruch|result|status|outcome)( flag)?\W*( ?[y1]/[n0])?",
    re.IGNORECASE,
)
YES_OR_NO = re.compile(r"|[01xynftscr*]|[01]\.0|yes|no|true|false|ja|nein|oui|non|wahr|falsch", re.IGNORECASE)
# Tests that are stopped at one limit end within this share of the results' range.
AT_THE_LIMIT = 0.002


class Row(NamedTuple):
    line: int
    value: float
    cells: Sequence[str]
    """The whole row, with an empty cell in the place of the value."""
    follows_a_gap: bool


def is_summary(label: str) -> bool:
    """Say whether a label plainly names a statistic of the results."""
    return bool(SUMMARY.fullmatch(_bare(label)))


def results_among(rows: Sequence[Row], header: Sequence[str], column: int) -> list[Row]:
    """Leave out the rows that are labelled as summaries, and refuse any other that is unlike the results."""
    labels = _labels(rows, header, column)
    named = {
        position: _kind(label)
        for position, label in enumerate(labels)
        if _kind(label) not in ("none", "statistic") and not ABBREVIATION.fullmatch(label)
    }
    last_named, has_names = max(named, default=-1), set(named.values()) == {"word"}
    ends_in_extremes = EXTREMES.keys() == {label.casefold().rstrip(".:") for label in labels[-2:]}
    has_summary = ends_in_extremes or any(map(is_summary, labels))
    results: list[Row] = []
    kinds: set[str] = set()
    for position, (row, label) in enumerate(zip(rows, labels, strict=True)):
        kind, is_series = _kind(label), kinds <= {"numbered", "lettered"} or kinds == {"none"}
        is_unlike = len(results) >= FEWEST_ALIKE and kind not in kinds
        if is_summary(label) or (has_summary and _is_abbreviated(row, label, results, is_unlike=is_unlike)):
            # Among names, and above further results, "average" may as well grade a specimen.
            if (has_names and position < last_named) or (kinds <= {"none"} and not all(labels[position:])):
                raise _unlike(row, f"its label {label!r} may mark a summary")
            continue
        if is_unlike and (kind == "statistic" or (is_series and kind in ("word", "symbol"))):
            raise _unlike(row, f"its label {label!r} is unlike those above it")
        if is_unlike and not label and position > last_named:
            raise _unlike(row, "it has no label, as the rows above it have")
        is_near_the_end = len(rows) - position <= MOST_IN_A_SUMMARY
        if kind in ("word", "none") and is_near_the_end and _may_be_their_mean(row, results):
            raise _unlike(row, "it stands apart from the rows above it, and holds their mean")
        results.append(row)
        if label or len(results) <= FEWEST_ALIKE:
            kinds.add(kind)
    return results


def _labels(rows: Sequence[Row], header: Sequence[str], column: int) -> list[str]:
    """Give each row its label, from the column that best names the specimens."""
    # Beyond an empty heading to the right lies another table.
    beside = [i for i, heading in enumerate(header) if heading or i <= column + 1]
    ranked = []
    for i in beside:
        cells = [row.cells[i] for row in rows]
        first, has_summary = cells[:FEWEST_ALIKE], any(map(is_summary, cells))
        is_counted = all(map(str.isdecimal, first)) and {int(b) - int(a) for a, b in pairwise(first)} == {1}
        has_words = any(cell.isalpha() and cell.casefold() not in NOTHING for cell in cells)
        is_numbered = is_counted or (i < column and all(map(str.isdecimal, first)) and has_words)
        is_measured = any(is_number(cell) and not cell[-1].isalpha() for cell in first) and not is_numbered
        is_remarks = not first[0] and (bool(header[i]) or i > column)
        if any(cells) and (has_summary or not (is_measured or is_remarks)):
            is_index, repeats = all(map(is_number, cells)), len(set(filter(None, first))) < len(first)
            ranked.append(((repeats or i > column, is_index, i), cells))
    labels = min(ranked)[1] if ranked else [""] * len(rows)
    for position, row in enumerate(rows):
        opening = next(filter(None, (row.cells[i] for i in beside)), "")
        if is_summary(opening) and opening != labels[position]:
            labels[position] = f"{opening} {labels[position]}".strip()
    return labels


def _unlike(row: Row, reason: str) -> StudyError:
    return StudyError(
        f"line {row.line}: {reason}. If {row.value:g} is a result, label and place it as the others are. If "
        "not, start the row with #, or label it Mean, Std or Count"
    )


def _bare(label: str) -> str:
    return UNIT.sub("", label).strip()


def _kind(label: str) -> str:
    if MENTIONS_A_STATISTIC.search(label):
        return "statistic"
    if any(map(str.isdigit, _bare(label) or label)):
        return "numbered"
    if re.fullmatch(r"[A-Z]|A[A-Z]|[IVX]+", label):
        return "lettered"
    if len(label) == 1:
        return "symbol"
    return "word" if label else "none"


def _is_abbreviated(row: Row, label: str, results: Sequence[Row], *, is_unlike: bool) -> bool:
    """Max is a summary among other labels. Among names it is one only where it holds the largest result."""
    found = ABBREVIATION.fullmatch(_bare(label))
    if not found or is_unlike:
        return bool(found)
    extreme = EXTREMES.get(found[1].casefold())
    return bool(extreme and results[1:] and row.value == extreme(each.value for each in results))


def _may_be_their_mean(row: Row, results: Sequence[Row]) -> bool:
    """Tell a mean that no label gives away: it follows an empty row, or has more digits than any result."""
    if len(results) < FEWEST_ALIKE:
        return False
    digits = _decimals(row.value)
    is_apart = row.follows_a_gap or digits > max(_decimals(each.value) for each in results)
    mean = statistics.fmean(each.value for each in results)
    return is_apart and abs(mean - row.value) <= 0.51 * 10**-digits


def _decimals(value: float) -> int:
    return next((digits for digits in range(15) if round(value, digits) == value), 15)


def marked_apart(results: Sequence[Row], headings: Sequence[str]) -> tuple[int, Row] | None:
    """Find a column that marks some specimens as run-outs or as not valid, and one of those specimens."""
    values = [row.value for row in results]
    limit = max(values) - AT_THE_LIMIT * (max(values) - min(values))
    at_limit = [row for row in results if row.value >= limit]
    for column, heading in enumerate(headings):
        marks = {row.cells[column].casefold() for row in results}
        if heading.startswith("# "):
            continue
        for row in results:
            if MARK.search(row.cells[column]) and not NUMBERED.fullmatch(row.cells[column]):
                return column, row
        is_yes_or_no = all(mark in NOTHING or YES_OR_NO.fullmatch(mark) for mark in marks)
        if len(marks) > 1 and is_yes_or_no and OUTCOME.fullmatch(_bare(heading).replace("_", " ")):
            return column, at_limit[0]
        # In any language: the largest results are equal, and they alone share a mark.
        top = {row.cells[column].casefold() for row in at_limit}
        rest = {row.cells[column].casefold() for row in results if row.value < limit}
        is_a_measurement = not is_yes_or_no and all(map(is_number, marks))
        if len(at_limit) > 1 and len(top) == 1 and rest and not top & rest and not is_a_measurement:
            return column, at_limit[0]
    return None
