"""Tables as spreadsheets save them."""

import csv
import io
import itertools
import re
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from pathlib import Path

from wavis_plugins.errors import StudyError
from wavis_plugins.host.notices import notify
from wavis_plugins.reading.files import read_text
from wavis_plugins.reading.workbooks import Rows, is_workbook, sheet_of
from wavis_plugins.reading.written_numbers import doubt_about, is_number, parsed

DELIMITERS = ",;\t|"
MOST_TITLE_ROWS = 50
MOST_CELLS = 30_000_000
# Under these headings, a column that counts the rows is no quantity.
COUNTERS = re.compile(r"|#|\d|n[or°º]?\.?|id|i|index|item|number|row|unnamed: 0", re.IGNORECASE)
# A formula that failed leaves these, so a value may have been meant.
FAILED = {"#n/a", "nan"}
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

    def number(self, line: int, text: str, mark: str | None, *, percent: bool = False) -> float:
        value = parsed(text, mark, percent=percent)
        if doubt := doubt_about(text, value):
            notify(f"{self.path}, line {line}: {doubt}.")
        return value

    def leave_out_row(self, line: int, cells: list[str]) -> None:
        if any(map(is_number, cells)):
            notify(
                f"{self.path}, line {line}: this row holds numbers, but was left out. "
                "If that is right, delete it."
            )

    def leave_out_columns(self, used: Collection[int], known: str) -> None:
        """All but the used ones. `known` says which headings are read."""
        for column, heading in enumerate(self.header):
            numbers = (
                [] if column in used else [row[column] for _, row in self.rows if is_number(row[column])]
            )
            counts_rows = (heading or not column) and COUNTERS.fullmatch(heading) and is_counter(numbers)
            if numbers and not counts_rows:
                name = repr(heading) if heading else f"{column + 1}, with no heading,"
                notify(
                    f"{self.path}: the column {name} holds numbers, but was left out, so it has no effect "
                    f"on pf. The columns that are read are {known}."
                )


def is_counter(cells: list[str]) -> bool:
    return cells in ([str(first + n) for n in range(len(cells))] for first in (0, 1))


def filled_rows(text: str, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    """With their line numbers."""
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=delimiter != "\t")
    try:
        for written in reader:
            if any(cells := [cell.strip().strip("\u200b\ufeff") for cell in written]):
                yield reader.line_num, cells
    except csv.Error as error:
        raise csv.Error(f"line {reader.line_num}: {error}") from None


def _ways_to_read(
    path: Path, is_header: Callable[[list[str]], bool], fits: Callable[[Rows], bool] | None
) -> Iterator[tuple[str, Iterator[tuple[int, list[str]]]]]:
    """Each delimiter with the rows that it gives. A sheet has none."""
    if is_workbook(path):
        rows = sheet_of(
            path, fits or (lambda rows: any(is_header(cells) for _, cells in rows[:MOST_TITLE_ROWS]))
        )
        yield "", iter(rows)
    else:
        text = read_text(path)
        yield from ((delimiter, filled_rows(text, delimiter)) for delimiter in DELIMITERS)


def read_table(
    path: Path,
    is_header: Callable[[list[str]], bool],
    wanted: str,
    most_rows: int,
    fits: Callable[[Rows], bool] | None = None,
) -> Table:
    """`fits` picks a workbook's sheet, where a header alone does not tell."""
    for delimiter, filled in _ways_to_read(path, is_header, fits):
        try:
            titles, header = [], None
            for _, cells in itertools.islice(filled, MOST_TITLE_ROWS):
                if is_header(cells):
                    header = cells
                    break
                titles += cells
            body = list(itertools.islice(filled, most_rows + MOST_TITLE_ROWS)) if header else []
        except csv.Error as error:
            raise StudyError(f"{path}, {error}") from None
        if header is None:
            continue
        if not body:
            raise StudyError(f"{path} has a header and no rows")
        if next(filled, None):
            raise StudyError(f"{path} has more rows than the limit of {most_rows}")
        comments = [(line, cells) for line, cells in body if cells[0].startswith("#")]
        body = [(line, cells) for line, cells in body if not cells[0].startswith("#")]
        named = max(i for i, heading in enumerate(header) if heading) + 1
        for line, cells in body:
            if delimiter == "," and any(cell[:1].isdigit() for cell in cells[named:]):
                raise StudyError(
                    f"{path}, line {line}: there are more cells than headings. Is there a decimal comma?"
                )
        width = max([len(header), *(len(cells) for _, cells in body)])
        if width * len(body) > MOST_CELLS:
            raise StudyError(f"{path} has more cells than the limit of {MOST_CELLS}")
        padded = [(line, (cells + [""] * width)[:width]) for line, cells in [(0, header), *body]]
        table = Table(path, titles, padded[0][1], padded[1:], "." if delimiter == "," else None)
        for line, cells in comments:
            table.leave_out_row(line, cells)
        return table
    raise StudyError(f"{path}: found no header row with {wanted}")
