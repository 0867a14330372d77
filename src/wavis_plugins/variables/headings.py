"""What the headings of a table of variables mean, and which columns may go unread."""

import re
from collections.abc import Collection

from wavis_plugins.errors import StudyError, listed, unknown
from wavis_plugins.reading.tables import UNIT, Table, is_counter
from wavis_plugins.reading.written_numbers import is_number
from wavis_plugins.variables.field import POWERS
from wavis_plugins.variables.written_keys import (
    KEY_ALIASES,
    PERCENTAGES,
    canonical,
    letters,
)

COLUMNS = {
    "name": ("variable", "variablename", "var", "symbol", "parameter", "randomvariable"),
    **KEY_ALIASES,
}
IN_THE_MODELS_UNITS = (
    "mean",
    "median",
    "std",
    "lower",
    "upper",
    "mu",
    "sigma",
    "mode",
    "shift",
    "characteristic",
)
SPREADS = ("std", "sigma")
PERCENT = re.compile(r"(in )?(%|per ?cent|pct)( of .*)?", re.IGNORECASE)
# In a heading, these change what the numbers below mean.
RESCALED = re.compile(r"[%‰]|\b(ln|log|per ?cent|rel)|10(?!\d*[- ]?(min|y))|\de\d", re.IGNORECASE)
# In the heading of a standard deviation, these make it a share of the mean, or a multiple of itself.
RELATIVE = re.compile(r"fraction|ratio|mean|\d ?(σ|sigma|%)|[(\[][-–][)\]]", re.IGNORECASE)
SAYS_PERCENT = re.compile(r"\b(std|sd|standard dev\w*)\b[^.;]*\b(in|as)\b[^.;]*(%|per ?cent)", re.IGNORECASE)
# In a heading's brackets, these are the parameter's symbol or its fractile, and no unit.
NO_UNIT = re.compile(r"[-–abμµσ]|mu|sigma|\d+ ?%( fractile)?")
# Under these headings, a column that counts the rows is no quantity.
COUNTERS = re.compile(r"|#|\d|n[or°º]?\.?|id|i|index|item|number|row|unnamed: 0", re.IGNORECASE)
REMARKS = re.compile(
    r"#.*|(note|remark|comment|description|ref(erence)?|page|clause|section"
    r"|date|rev(ision)?|edition|version|bemerkung|quelle)s?\W*",
    re.IGNORECASE,
)
NUMBERS = re.compile(r"\[?[-−+]?\d[\d.,]*%?([;|, ]+[-−+]?\d[\d.,]*%?)+]?")
TOTALS = {"total", "totals", "sum"}


def key_of(heading: str) -> str | None:
    return canonical(UNIT.sub("", heading), COLUMNS)


def columns_of(header: list[str]) -> dict[str, int]:
    columns = {}
    for key in COLUMNS:
        found = [i for i, heading in enumerate(header) if key_of(heading) == key]
        found = [i for i in found if letters(header[i]) == key] or found
        if len(found) > 1:
            raise StudyError(
                f"both {header[found[0]]!r} and {header[found[1]]!r} could be the column {key}. Rename one"
            )
        if found:
            columns[key] = found[0]
    return columns


def is_a_value(cell: str) -> bool:
    """Say whether a cell holds what a variable could be given: numbers, or the name of a data file."""
    return is_number(cell) or bool(NUMBERS.fullmatch(cell) or re.search(r"(?i)\.(csv|txt|xlsx)(#.*)?$", cell))


def refuse_unread_columns(table: Table, read: Collection[int], kind: str, known: Collection[str]) -> None:
    """Refuse any other column with values in it, unless it counts the rows or is headed as remarks."""
    lacks_shape = {"points", "shape"}.intersection(map(key_of, table.header)) == {"points"}
    for column, heading in enumerate(table.header):
        if column in read or REMARKS.fullmatch(heading):
            continue
        cells = [row[column] for _, row in table.rows if row != table.header]
        values = [cell for cell in cells if is_a_value(cell)]
        if lacks_shape:
            values += [cell for cell in cells if cell.casefold() in POWERS]
        is_first = column < min(read)
        if values and not (is_counter(values) and (is_first or (heading and COUNTERS.fullmatch(heading)))):
            which = unknown(kind, heading, known) if heading else f"column {column + 1} has no heading"
            raise StudyError(
                f"{table.path}: {which}. It holds {values[0]!r:.40}, which would have no effect on pf. If "
                f'the column holds only remarks, head it "# {heading or "remarks"}"'
            )


def _unit(heading: str) -> str:
    unit = "".join(found[1:-1] for found in UNIT.findall(heading)).strip()
    return "" if NO_UNIT.fullmatch(unit) else unit or "".join(re.findall("[%‰]", heading))


def percent_columns(table: Table, columns: dict[str, int]) -> set[str]:
    """Find the keys that are headed as percentages. No other unit is converted, so the rest must agree."""
    units = {key: _unit(table.header[i]) for key, i in columns.items()}
    signed = {key for key, unit in units.items() if PERCENT.fullmatch(unit)}
    is_own_unit = signed.intersection(IN_THE_MODELS_UNITS).difference(SPREADS)
    found = signed.intersection(PERCENTAGES if is_own_unit else (*PERCENTAGES, *SPREADS))
    plain = {key: units[key] for key in columns if key in IN_THE_MODELS_UNITS and key not in found}
    different = {unit.replace(" ", "").casefold() for unit in plain.values()}
    doubtful = [
        key
        for key in columns
        if key in (*plain, *PERCENTAGES) and key not in signed and RESCALED.search(units[key])
    ]
    if doubtful or len(different - {""}) > 1 or (is_own_unit and len(different) > 1):
        headings = listed(repr(table.header[columns[key]]) for key in doubtful or plain)
        raise StudyError(
            f"nothing in the headings {headings} is converted. Give the variables' own values, in the "
            f'model\'s units, under plain headings such as "{(doubtful or [*plain])[0]}"'
        )
    if "std" in plain and "mean" in plain:
        _require_absolute(table, table.header[columns["mean"]], table.header[columns["std"]])
    for key in found - {"fractile"}:
        cells = [row[columns[key]] for _, row in table.rows if is_number(row[columns[key]])]
        if all(re.fullmatch(r"0?([.,]\d+)?", cell) for cell in cells) and any(
            cell.strip("0.,") for cell in cells
        ):
            raise StudyError(
                f"all the values under {table.header[columns[key]]!r} are below 1, as if they were no "
                f'percentages. If so, head the column "cov". If they are, write each with its sign: '
                f"{max(cells)}%"
            )
    return found


def _require_absolute(table: Table, mean: str, std: str) -> None:
    """Refuse standard deviations that their heading or the title puts on another scale than the means."""
    said = [title for title in table.titles if SAYS_PERCENT.search(title)]
    if RELATIVE.search(std) and UNIT.findall(std) != UNIT.findall(mean):
        said.append(std)
    if said:
        raise StudyError(
            f'{said[0]!r:.80} would not be applied. For shares of the mean, head the column "cov" or '
            '"std (%)". For plain standard deviations, take those words out'
        )
