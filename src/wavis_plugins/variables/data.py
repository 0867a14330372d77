"""One variable's test results, from a file as a spreadsheet saves it, or from a bare list."""

import math
import re
from collections.abc import Collection, Iterator
from dataclasses import replace
from pathlib import Path

from wavis_plugins.errors import StudyError, listed, located
from wavis_plugins.reading.data_files import headed, table_with_numbers
from wavis_plugins.reading.tables import FAILED, NOTHING, UNIT, Table, is_counter
from wavis_plugins.reading.workbooks import Cell
from wavis_plugins.reading.written_numbers import decimal_mark, is_number, parsed
from wavis_plugins.variables.specimens import HELD, MARK, Row, is_summary, marked_apart, results_among

SEVERAL = re.compile(r"\d{3}(( +\d{3}){2,}| [1-9]\d\d)")
# A line below the results with words only, or with a few words among its numbers, is a note.
NOTE = re.compile(r"[^\d]+|.*[^\W\d]{4}.*")
# Below another line of text, this is as likely a first result that was spoilt as a heading: Mai 03, 3-May.
GARBLED = re.compile(r"[^\W\d]+\.?[- ][\d.,]+|\d+[-. ]+[^\W\d]{3}")
CENSORED = (
    "A fit here takes every value as a failure. With run-outs, fit the censored data elsewhere, and give the "
    'variable as { dist = "lognormal", median = ..., cov = ... }. If a test does not count, start its row '
    "with #"
)


def read_data(path: Path, name: str, heading: str = "", others: Collection[str] = ()) -> list[float]:
    """Read the column with this `heading`, or by default the variable's own.

    That is the one headed `name`, or else the only one that holds a quantity, unless it is headed with one
    of the `others`, the names of the study's variables.
    """
    whole = table_with_numbers(path, heading or name, reads_all=False)
    table = whole.without_comments()
    column = _column(table, name, heading, others)
    plain = [(line, cells) for line, cells in table.rows if not is_summary(next(filter(None, cells)))]
    replace(table, rows=plain).require_sound([column])
    with located(path):
        rows = list(_rows(table, column, {line for line, _ in whole.rows}))
        results = results_among(rows, table.header, column) if rows else []
        if results and (marked := marked_apart(results, table.header)):
            other, row = marked
            raise StudyError(
                f"line {row.line}: the mark {row.cells[other]!r} sets some specimens apart, as run-outs or "
                f"as not valid. {CENSORED}. If all are plain results, head that "
                f'column "# {table.header[other] or "remarks"}"'
            )
    return [row.value for row in results]


def _rows(table: Table, column: int, lines: Collection[int]) -> Iterator[Row]:
    """Yield the rows that have a value. `lines` are all that are not empty, with the comments."""
    last = max(line for line, cells in table.rows if is_number(cells[column]))
    mark = decimal_mark((cell for _, cells in table.rows for cell in cells), table.usual_mark)
    for line, cells in table.rows:
        cell, others = cells[column], [*cells[:column], "", *cells[column + 1 :]]
        sums_up = is_summary(next(filter(None, others), ""))
        is_note = line > last and not any(others) and NOTE.fullmatch(cell) and not MARK.fullmatch(cell)
        with located(f"line {line}"):
            if cell.casefold() in FAILED and not sums_up:
                raise StudyError(f"{cell!r} is no result. Give its value, or leave the cell empty")
            if cell.casefold() in NOTHING and any(map(HELD.fullmatch, others)):
                raise StudyError(
                    f"a specimen that held has no value, and cannot just be left out. {CENSORED}"
                )
            if cell.casefold() in NOTHING or cells == table.header or (is_note and cell[0].isalpha()):
                continue
            if isinstance(cell, Cell) and cell.is_repeat:
                continue
            if isinstance(cell, Cell) and cell.has_percent_as_unit:
                cell = cell.removesuffix("%")
            try:
                value = _value(cell, mark, is_alone=len(cells) == 1)
            except StudyError:
                if sums_up:  # such as a c.o.v. of 5.3%
                    continue
                raise
        yield Row(line, value, others, line - 1 not in lines)


def _value(cell: str, mark: str | None, *, is_alone: bool) -> float:
    if is_alone and SEVERAL.fullmatch(cell):
        raise StudyError(f"{cell!r:.40} may be one number or several. Give each its own line, with no blanks")
    if math.isinf(value := parsed(cell, mark)):
        raise StudyError(f"{cell!r:.40} is no result. Give its value, or leave the cell empty")
    return value


def _column(table: Table, name: str, heading: str, others: Collection[str]) -> int:
    numbers = {i: [row[i] for _, row in table.rows if is_number(row[i])] for i in range(len(table.header))}
    filled = [i for i, found in numbers.items() if found]
    named = headed(table.header, heading or name) or [
        i for i in filled if heading and table.header[i] == heading
    ]
    if (named or heading or not filled) and not set(named) & set(filled):
        raise StudyError(f"{table.path} has no numbers under the heading {heading or name}")
    chosen = named or [i for i in filled if len(numbers[i]) == 1 or not is_counter(numbers[i])]
    if not chosen:
        raise StudyError(f"{table.path} has no results: its only numbers count the rows")
    if len(chosen) != 1:
        headings = listed(repr(table.header[i] or i + 1) for i in chosen)
        raise StudyError(
            f"{table.path} has numbers in the columns {headings}. Head just one of them {name}, or name one "
            f'beside data, as in column = "{table.header[chosen[-1]] or "strength"}"'
        )
    found = UNIT.sub("", table.header[chosen[0]]).strip()
    if not named and found in others:
        raise StudyError(
            f"{table.path} has no column {name}, and its column {found} is another variable's. If {name} has "
            f'the same results, write column = "{found}" beside data'
        )
    is_garbled = re.fullmatch(r"[\d\W]*\d[\d\W]*", found) or (table.titles and GARBLED.fullmatch(found))
    if not named and (is_garbled or MARK.fullmatch(found)):
        raise StudyError(
            f"{table.path}: {found!r} is neither a number nor a heading. Give its value, or if it is the "
            f'heading, write column = "{found}" beside data'
        )
    return chosen[0]
