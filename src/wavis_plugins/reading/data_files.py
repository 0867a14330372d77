"""Columns of numbers, which need no heading: test results, or a hazard curve."""

import csv
import re
from pathlib import Path

from wavis_plugins.errors import StudyError
from wavis_plugins.reading.files import read_text
from wavis_plugins.reading.tables import MOST_TITLE_ROWS, NO_RESULT, UNIT, Table, filled_rows, table_of
from wavis_plugins.reading.workbooks import Rows, is_workbook, sheet_of
from wavis_plugins.reading.written_numbers import is_number

MOST_ROWS = 100_000
# In a file with no other delimiter, this one leaves each line whole.
NO_DELIMITER = "\x1f"
TWO_NUMBERS = re.compile(r"^ *([\d.][-+.\deE]*) +([\d.][-+.\deE]*) *$", re.MULTILINE)


def table_with_numbers(path: Path, name: str, *, has_pairs: bool = False, reads_all: bool = True) -> Table:
    """Read the table under the heading `name`, or else from the first row with a number.

    With `has_pairs`, blanks may part two columns. Without `reads_all`, the caller checks the cells it reads.
    """
    delimiter, rows = _rows(path, name, has_pairs)
    top = [cells for _, cells in rows[:MOST_TITLE_ROWS]]
    numeric = [i for i, cells in enumerate(top) if any(is_number(c) or NO_RESULT.match(c) for c in cells)]
    if not any(is_number(cell) for cells in top for cell in cells):
        raise StudyError(f"{path} holds no column of numbers")
    named = [i for i, cells in enumerate(top[: numeric[-1]]) if headed(cells, name) and i not in numeric]
    start = named[0] + 1 if named else numeric[0]
    if delimiter == NO_DELIMITER and not start and all("," in cells[0] for _, cells in rows):
        raise StudyError(
            f"{path} has no heading, so {top[0][0]!r:.40} may be one number or two. Put a line at the top "
            f"with a heading for each column, such as: {name}"
        )
    table = table_of(path, delimiter, rows, start, MOST_ROWS)
    if reads_all:
        table.require_sound(range(len(table.header)))
    return table


def _rows(path: Path, name: str, has_pairs: bool) -> tuple[str, Rows]:
    """Return the delimiter, of which a sheet has none, and the rows."""
    if is_workbook(path):
        return "", sheet_of(
            path,
            lambda rows: _heads_numbers(rows, name),
            lambda rows: any(is_number(cell) for _, cells in rows[:MOST_TITLE_ROWS] for cell in cells),
        )
    text = read_text(path)
    if text.count("\n") > 2 * MOST_ROWS:
        raise StudyError(f"{path} has more rows than the limit of {MOST_ROWS}")
    if has_pairs and len(TWO_NUMBERS.findall(text)) > max(text.count(","), 1):
        text = re.sub(r"(?m)^ +| +$", "", text)
        text = TWO_NUMBERS.sub(r"\1\t\2", re.sub(" {2,}", "\t", text))
    delimiter = _delimiter([line for line in text.split("\n") if line.strip()])
    if has_pairs and delimiter == NO_DELIMITER:
        delimiter = ","
    try:
        return delimiter, list(filled_rows(text, delimiter))
    except csv.Error as error:
        raise StudyError(f"{path}, {error}") from None


def _heads_numbers(rows: Rows, name: str) -> bool:
    top = [cells for _, cells in rows[: 2 * MOST_TITLE_ROWS]]
    columns = {column for cells in top for column in headed(cells, name)}
    return any(is_number(cells[column]) for cells in top for column in columns if column < len(cells))


def _delimiter(lines: list[str]) -> str:
    for delimiter in ";\t|":
        if 2 * sum(delimiter in line for line in lines) >= len(lines):
            return delimiter
    # A spreadsheet saves a single column with its decimal commas bare, and then the heading has none.
    first = next((i for i, line in enumerate(lines) if line.lstrip(' "+-−(')[:1].isdigit()), 0)
    is_one_column = not first or "," not in re.sub(r'"[^"]*"', "", lines[first - 1])
    with_commas = [line for line in lines[first:] if "," in line and not re.match(r"[#,]|[^\W\d]", line)]
    are_decimal = all(is_number(line) and not line.endswith(",") for line in with_commas)
    return NO_DELIMITER if is_one_column and with_commas and are_decimal else ","


def headed(cells: list[str], name: str) -> list[int]:
    """Find the columns with this heading, whatever unit follows it."""
    headings = [UNIT.sub("", cell).strip() for cell in cells]
    exact = [i for i, heading in enumerate(headings) if heading == name]
    return exact or [i for i, heading in enumerate(headings) if heading.casefold() == name.casefold()]
