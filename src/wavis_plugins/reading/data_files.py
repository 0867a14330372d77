"""One column of test results, from a file as a spreadsheet saves it, or from a bare list."""

import csv
import math
import re
from contextlib import suppress
from pathlib import Path

from wavis_plugins.errors import StudyError, listed, located
from wavis_plugins.host.notices import notify
from wavis_plugins.reading.files import read_text
from wavis_plugins.reading.summaries import SUMMARY, Row, summing_up
from wavis_plugins.reading.tables import (
    FAILED,
    MOST_TITLE_ROWS,
    NOTHING,
    UNIT,
    Table,
    filled_rows,
    is_counter,
)
from wavis_plugins.reading.workbooks import Rows, is_workbook, sheet_of
from wavis_plugins.reading.written_numbers import decimal_mark, is_number, parsed, resolution

MOST_ROWS, MOST_COLUMNS = 100_000, 200
# Where a result should be, and so neither a heading nor a comment: a bound, or a spreadsheet's error.
NO_RESULT = re.compile(r"[<>≤≥~]\s*\d|#N/A|#[A-Z/0]+[!?]")
# In a file with no other delimiter, this one leaves each line whole.
NO_DELIMITER = "\x1f"
TWO_NUMBERS = re.compile(r"^ *([\d.][-+.\deE]*) +([\d.][-+.\deE]*) *$", re.MULTILINE)
SEVERAL = re.compile(r"\d{3}( +\d{3}){2,}")


def read_data(path: Path, name: str) -> list[float]:
    """The column that is headed `name`, or else the only one that holds a quantity."""
    table = table_with_numbers(path, name)
    column = _column(table, name)
    last = max(line for line, cells in table.rows if is_number(cells[column]))
    mark = decimal_mark((cell for _, cells in table.rows for cell in cells), table.usual_mark)
    rows: dict[int, Row] = {}
    for (above, _), (line, cells) in zip([table.rows[0], *table.rows], table.rows, strict=False):
        with suppress(StudyError):  # the loop below says what is wrong with it, unless it is left out
            value = parsed(cells[column].removesuffix("%"), mark)
            if not is_comment(cells) and math.isfinite(value):
                rows[line] = Row(
                    value,
                    resolution(cells[column], value),
                    cells[:column] + cells[column + 1 :],
                    line > above + 1,
                )
    lines = list(rows)
    summaries = {lines[position] for position in summing_up(list(rows.values()))}
    values = []
    for line, cells in table.rows:
        cell = cells[column]
        if cells == table.header:
            continue
        if line in summaries:
            notify(
                f"{path}, line {line}: this row holds numbers, but was left out, since it looks like a "
                "mean, a count or the like, and not like the results above it. If it is a result, label it "
                "as they are."
            )
        elif is_comment(cells) or any(SUMMARY.fullmatch(label) for label in cells):
            table.leave_out_row(line, cells)
        elif cell.casefold() in FAILED:
            notify(
                f"{path}, line {line}: {cell!r} was left out of the data. If it is a result, give its value."
            )
        elif not (cell.casefold() in NOTHING or (line > last and cell[0].isalpha())):
            with located(f"{path}, line {line}"):
                if SEVERAL.fullmatch(cell):
                    raise StudyError(
                        f"{cell!r:.40} may be one number or several. Give each its own line, with no blanks"
                    )
                values.append(table.number(line, cell, mark))
                if math.isinf(values[-1]):
                    raise StudyError(f"{cell!r:.40} is no result. Give its value, or leave the cell empty")
    return values


def is_comment(cells: list[str]) -> bool:
    return cells[0].startswith("#") and not NO_RESULT.match(cells[0])


def table_with_numbers(path: Path, name: str, *, has_pairs: bool = False) -> Table:
    delimiter, rows = _rows(path, name, has_pairs)
    top = [cells for _, cells in rows[:MOST_TITLE_ROWS]]
    numeric = [i for i, cells in enumerate(top) if any(is_number(c) or NO_RESULT.match(c) for c in cells)]
    if not any(is_number(cell) for cells in top for cell in cells):
        raise StudyError(f"{path} holds no column of numbers")
    named = [i for i, cells in enumerate(top[: numeric[-1]]) if _headed(cells, name) and i not in numeric]
    start = named[0] + 1 if named else numeric[0]
    width = max(len(cells) for _, cells in rows)
    if len(rows) - start > MOST_ROWS or width > MOST_COLUMNS:
        raise StudyError(f"{path} is past the limit of {MOST_ROWS} rows and {MOST_COLUMNS} columns")
    header, body = top[start - 1] if start else [], rows[start:]
    for line, cells in body if delimiter == "," and header else ():
        if any(cell[:1].isdigit() for cell in cells[len(header) :]):
            raise StudyError(
                f"{path}, line {line}: there are more cells than headings. Is there a decimal comma?"
            )
    if delimiter == NO_DELIMITER and not header and any("," in cells[0] for _, cells in rows):
        notify(
            f"{path} has no heading, and was read as one number a line, commas and all. Give it a heading."
        )
    padded = [(line, (cells + [""] * width)[:width]) for line, cells in [(0, header), *body]]
    titles = [cell for cells in top[: max(start - 1, 0)] for cell in cells]
    return Table(path, titles, padded[0][1], padded[1:], "." if delimiter == "," else None)


def _rows(path: Path, name: str, has_pairs: bool) -> tuple[str, Rows]:
    """With their delimiter. A sheet has none."""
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
    columns = {column for cells in top for column in _headed(cells, name)}
    return any(is_number(cells[column]) for cells in top for column in columns if column < len(cells))


def _delimiter(lines: list[str]) -> str:
    for delimiter in ";\t|":
        if 2 * sum(delimiter in line for line in lines) >= len(lines):
            return delimiter
    # A spreadsheet saves a single column with its decimal commas bare, and then the heading has none.
    first = next((i for i, line in enumerate(lines) if line.lstrip(' "+-−(')[:1].isdigit()), 0)
    is_one_column = not first or "," not in re.sub(r'"[^"]*"', "", lines[first - 1])
    with_commas = [line for line in lines[first:] if "," in line and line[0] != "#" and not line[0].isalpha()]
    return NO_DELIMITER if is_one_column and with_commas and all(map(is_number, with_commas)) else ","


def _headed(cells: list[str], name: str) -> list[int]:
    headings = [UNIT.sub("", cell).strip() for cell in cells]
    exact = [i for i, heading in enumerate(headings) if heading == name]
    return exact or [i for i, heading in enumerate(headings) if heading.casefold() == name.casefold()]


def _column(table: Table, name: str) -> int:
    numbers = {i: [row[i] for _, row in table.rows if is_number(row[i])] for i in range(len(table.header))}
    filled = [i for i, found in numbers.items() if found]
    named = _headed(table.header, name)
    if named and not set(named) & set(filled):
        raise StudyError(f"{table.path}: the column {name} holds no numbers")
    chosen = named or [i for i in filled if len(filled) == 1 or not is_counter(numbers[i])]
    if len(chosen) != 1:
        headings = listed(repr(table.header[i] or i + 1) for i in chosen or filled)
        raise StudyError(f"{table.path} has numbers in the columns {headings}. Head just one of them {name}")
    heading = UNIT.sub("", table.header[chosen[0]]).strip()
    if not named and heading.isidentifier() and len(filled) > 1:
        notify(f"{table.path} has no column {name}, so its data were taken from the column {heading}.")
    return chosen[0]
