"""Tables as spreadsheets save them."""

import csv
import io
import itertools
import re
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

from wavis_plugins.errors import StudyError
from wavis_plugins.reading.files import read_text
from wavis_plugins.reading.workbooks import Cell, Rows, is_workbook, sheet_of

DELIMITERS = ",;\t|"
MOST_TITLE_ROWS = 50
MOST_CELLS = 30_000_000
# A formula that failed leaves these, so a value may have been meant.
FAILED = {"#n/a", "nan"}
# This stands where a number should be, and is neither a heading nor a comment: a bound, or an error.
NO_RESULT = re.compile(
    r"([<>≤≥~≈]=?|(?i:about|approx|ca)\.? )\s*\d|(#N/?[ABDV]|#[^\sa-z]+[!?]|(?i:nan|inf))$"
)
NOTHING = {"", "-", "–", "—", "n/a", "na", "none", "null", *FAILED}
UNIT = re.compile(r"\(.*\)|\[.*\]")


@dataclass(frozen=True)
class Table:
    path: Path
    titles: list[str]
    """The cells above the header."""
    header: list[str]
    rows: list[tuple[int, list[str]]]
    """With their line numbers, and each as long as the header."""
    usual_mark: str | None
    """The decimal mark, unless the numbers themselves show another."""
    delimiter: str = ","

    def require_sound(self, columns: Collection[int]) -> None:
        """Refuse a workbook's cell in these columns that is hidden, uncalculated or the like."""
        for _, cells in self.without_comments().rows:
            for cell in (cells[column] for column in columns):
                if isinstance(cell, Cell) and cell.doubt:
                    raise StudyError(f"{self.path}: {cell.doubt}")

    def without_comments(self) -> Self:
        """Leave out the rows that start with #, unless that is a number sign, as in the label "#4 bar"."""
        has_bare_numbers = any(next(filter(None, cells))[0].isdigit() for _, cells in self.rows)

        def is_kept(cells: list[str]) -> bool:
            first, *rest = filter(None, cells)
            return not is_comment(cells) or bool(rest and not has_bare_numbers and re.match(r"#\d", first))

        return replace(self, rows=[(line, cells) for line, cells in self.rows if is_kept(cells)])


def is_comment(cells: list[str]) -> bool:
    first = next(filter(None, cells), "")
    return first.startswith("#") and not NO_RESULT.match(first)


def is_counter(cells: list[str]) -> bool:
    return [cell.removesuffix(".0") for cell in cells] in (
        [str(first + n) for n in range(len(cells))] for first in (0, 1)
    )


def filled_rows(text: str, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    """Yield the rows that are not empty, with their line numbers."""
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=delimiter != "\t")
    try:
        for written in reader:
            if any(cells := [cell.strip().strip("\u200b\ufeff") for cell in written]):
                yield reader.line_num, cells
    except csv.Error as error:
        raise csv.Error(f"line {reader.line_num}: {error}") from None


def table_of(path: Path, delimiter: str, rows: Rows, start: int, most_rows: int) -> Table:
    """Make a table of the rows from `start` on, under the row before them, if there is one.

    A later heading that starts with # marks a column of remarks, which is emptied.
    """
    header, body = rows[start - 1][1] if start else [], rows[start:]
    width = max([len(header), *(len(cells) for _, cells in body)])
    if len(body) > most_rows or width * len(body) > MOST_CELLS:
        raise StudyError(f"{path} is past the limit of {most_rows} rows or {MOST_CELLS} cells")
    named = max((i + 1 for i, heading in enumerate(header) if heading), default=width)
    for line, cells in body:
        beyond = cells[named : named + 1] + cells[max(named, len(header)) :]
        if delimiter == "," and not is_comment(cells) and any(cell[:1].isdigit() for cell in beyond):
            raise StudyError(
                f"{path}, line {line}: there are more cells than headings. Is there a decimal comma?"
            )
    remarks = [i for i, heading in enumerate(header) if heading.startswith("#") and any(header[:i])]
    padded = [(line, cells + [""] * (width - len(cells))) for line, cells in [(0, header), *body]]
    for (_, cells), column in itertools.product(padded, remarks):
        cells[column] = ""
    titles = [cell for _, cells in rows[: max(start - 1, 0)] for cell in cells]
    filled = [(line, cells) for line, cells in padded[1:] if any(cells)]
    return Table(path, titles, padded[0][1], filled, "." if delimiter == "," else None, delimiter)


def read_table(
    path: Path,
    is_header: Callable[[list[str]], bool],
    wanted: str,
    most_rows: int,
    fits: Callable[[Rows], bool] | None = None,
    *,
    may_be_empty: bool = False,
) -> Table:
    """Read the table under the first row that is a header. `fits` picks a sheet, where that does not tell."""

    def has_header(rows: Rows) -> bool:
        return any(is_header(cells) for _, cells in rows[:MOST_TITLE_ROWS])

    ways: dict[str, Iterator[tuple[int, list[str]]]]
    if is_workbook(path):
        ways = {"": iter(sheet_of(path, fits or has_header))}
    else:
        text = read_text(path)
        ways = {delimiter: filled_rows(text, delimiter) for delimiter in DELIMITERS}
    for delimiter, filled in ways.items():
        try:
            rows = list(itertools.islice(filled, MOST_TITLE_ROWS))
            start = next((i + 1 for i, (_, cells) in enumerate(rows) if is_header(cells)), 0)
            if not start:
                continue
            rows += itertools.islice(filled, most_rows + 1)
        except csv.Error as error:
            raise StudyError(f"{path}, {error}") from None
        if not rows[start:] and not may_be_empty:
            raise StudyError(f"{path} has a header and no rows")
        return table_of(path, delimiter, rows, start, most_rows)
    raise StudyError(f"{path}: found no header row with {wanted}")
