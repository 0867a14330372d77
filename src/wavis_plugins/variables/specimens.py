"""Which rows of a table of tests are plain results, going by their labels and marks."""

import re
import statistics
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from wavis_plugins.errors import StudyError
from wavis_plugins.reading.tables import NOTHING, UNIT, is_counter
from wavis_plugins.reading.written_numbers import is_number

STATISTIC = (
    r"(sub|grand )?totals?|sum|means?|averages?|avg|median|minimum|maximum|range|count|variance|s\.?d|stdv"
    r"|std|st(andar)?d?\.? ?dev\w*|c\.?o\.?v|c\.?v|coeff\w*\.? of variation|characteristic"
    r"|mittel(wert)?|durchschnitt|summe|gesamt|anzahl|standardabweichung|stabw|variationskoeffizient"
    r"|moyenne|[ée]cart[- ]type|somme|m[eé]dia|promedio|suma|soma|somma|totale|desviaci[oó]n \w+"
    r"|desvio[- ]padr[aã]o|deviazione standard|gemiddelde|totaal|medelvärde|średnia|průměr|ortalama"
    r"|среднее|итого|сумма|平均[値值]?|標準偏差|标准差|変動係数|变异系数|合[計计]|最[大小][値值]?|평균|표준편차"
)
SUMMARY = re.compile(
    rf"(sample |overall |arithmetic )?({STATISTIC})( values?)?\W*"
    r"|(mean|average) (of .+|(\w+ )?(strength|results?|load|capacity))\W*",
    re.IGNORECASE,
)
MENTIONS_A_STATISTIC = re.compile(
    rf"\b({STATISTIC}|fractile|(percent|quant)ile|overall|all|design value|nominal|specified|required)\b|%",
    re.IGNORECASE,
)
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
    r"|did not (yield|collapse|buckle)|lower bound|still (standing|intact|running)|limit reached"
    r"|kein bruch)\b|^(held|intact|suspen(ded|sion)|r[./]?o|[>≥→])$",
    re.IGNORECASE,
)
# These add the tests that do not count.
MARK = re.compile(
    rf"{HELD.pattern}|\b(stopped|aborted|interrupted|(in|not )valid|excluded?|discarded|outlier|ungültig)\b"
    r"|^(rejected|[*†]+)$",
    re.IGNORECASE,
)
# A specimen's name, such as RO-1, is no mark.
NUMBERED = re.compile(r"\w+[-_ ]?\d+\w?")
# Where most specimens have this mark, those with any other did not fail.
FAILED = re.compile(r"fail(ed|ure)?|broken?|fractured|ruptured|bruch", re.IGNORECASE)
# Under such a heading, a yes and a no set some specimens apart.
OUTCOME = re.compile(
    rf"\b(run[- ]?outs?|cens(or\w*)?|suspen(ded|sion)|surviv\w+|{FAILED.pattern}|event|observed|stopped"
    r"|valid|excluded?|outlier|durchl\w+ufer|result|status|outcome)\b(?! (mode|type))",
    re.IGNORECASE,
)
YES_OR_NO = re.compile(r"[01xynf]|[01]\.0|yes|no|true|false|ja|nein|oui|non|wahr|falsch", re.IGNORECASE)
# These also abbreviate modes of failure, so they answer yes or no only beside a plainer answer.
TRUE_OR_HELD = {"t", "s", "c", "r"}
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
    is_counted = any(
        heading and is_counter([row.cells[i] for row in rows]) for i, heading in enumerate(header[:column])
    )
    results: list[Row] = []
    kinds: set[str] = set()
    forms: set[str] = set()
    for position, (row, label) in enumerate(zip(rows, labels, strict=True)):
        kind, is_series = _kind(label), kinds <= {"numbered", "lettered"} or kinds == {"none"}
        is_unlike = len(results) >= FEWEST_ALIKE and kind not in kinds
        if is_summary(label) or (has_summary and _is_abbreviated(row, label, results, is_unlike=is_unlike)):
            # Among names, and above further results, "average" may as well grade a specimen.
            if (has_names and position < last_named) or (kinds <= {"none"} and not all(labels[position:])):
                raise _unlike(row, f"its label {label!r} may mark a summary")
            continue
        form = _form(label)
        # A summary comes last, or at least has no running number among the specimens.
        is_last = form not in forms and forms.isdisjoint(
            map(_form, labels[position : position + MOST_IN_A_SUMMARY])
        )
        is_a_word = is_series and kind in ("word", "symbol") and (is_last or not is_counted)
        has_one_form = kinds == {"numbered"} and len(forms) == 1 and len(results) > FEWEST_ALIKE
        if (is_unlike and (kind == "statistic" or is_a_word)) or (has_one_form and label and is_last):
            raise _unlike(row, f"its label {label!r} is unlike those above it")
        if is_unlike and not label and position > last_named:
            raise _unlike(row, "it has no label, as the rows above it have")
        is_near_the_end = len(rows) - position <= MOST_IN_A_SUMMARY
        if kind in ("word", "none") and is_near_the_end and _may_be_their_mean(rows[position:], results):
            raise _unlike(row, "it stands apart from the rows above it, and holds their mean")
        results.append(row)
        if label or len(results) <= FEWEST_ALIKE:
            kinds.add(kind)
            forms.add(form)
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
        is_remarks = not first[0] and (bool(header[i]) or i > column) and _kind(cells[-1]) != "statistic"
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


def _form(label: str) -> str:
    """Reduce a label to its pattern up to its last digit, which C1, K12 and C3 retest have in common."""
    stem = re.sub(r"\D+$", "", _bare(label) or label)
    return re.sub(r"\d+", "0", re.sub("[a-z]+", "a", re.sub("[A-Z]+", "A", stem)))


def _kind(label: str) -> str:
    if MENTIONS_A_STATISTIC.search(label) and not re.fullmatch(r"([A-Z]{1,2}|STD)-?\d+", _bare(label)):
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


def _may_be_their_mean(rest: Sequence[Row], results: Sequence[Row]) -> bool:
    """Say whether the first of the remaining rows is a mean that no label gives away.

    Such a row has more digits than any result, or follows an empty row and opens no further group of results.
    """
    if len(results) < FEWEST_ALIKE:
        return False
    row, *below = rest
    digits = _decimals(row.value)
    extremes = {min(each.value for each in results), max(each.value for each in results)}
    is_alike = [abs(each.value - row.value) < abs(row.value) / 2 for each in below]
    opens_a_group = (
        len(below) > 1
        and all(is_alike)
        and not below[0].follows_a_gap
        and not extremes <= {each.value for each in below[:3]}
    )
    is_apart = row.follows_a_gap and not opens_a_group
    is_apart |= digits > max(_decimals(each.value) for each in results)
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
        others = [row for row in results if not FAILED.fullmatch(row.cells[column])]
        if 0 < len(others) <= len(results) / 2:
            return column, others[0]
        plain = {mark for mark in marks if mark in NOTHING or YES_OR_NO.fullmatch(mark)}
        is_yes_or_no = bool(plain) and marks - plain <= TRUE_OR_HELD
        if len(marks) > 1 and is_yes_or_no and OUTCOME.search(heading.replace("_", " ")):
            return column, at_limit[0]
        # In any language: the largest results are equal, and they alone share a mark.
        top = {row.cells[column].casefold() for row in at_limit}
        rest = {row.cells[column].casefold() for row in results if row.value < limit}
        is_a_measurement = not is_yes_or_no and all(re.search(r"\d", mark) for mark in marks)
        if len(at_limit) > 1 and len(top) == 1 and rest and not top & rest and not is_a_measurement:
            return column, at_limit[0]
    return None
