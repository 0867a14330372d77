"""Tables as spreadsheets save them."""

import csv
import io
import itertools
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from wavis_plugins.errors import StudyError
from wavis_plugins.reading.files import read_text

DELIMITERS = ",;\t|"
MOST_TITLE_ROWS = 50


@dataclass(frozen=True)
class Table:
    header: list[str]
    rows: list[tuple[int, list[str]]]
    """With their line numbers, and each as long as the header."""
    usual_mark: str | None
    """The decimal mark, unless the numbers themselves show another."""


def read_table(path: Path, is_header: Callable[[list[str]], bool], wanted: str, most_rows: int) -> Table:
    text = read_text(path)
    for delimiter in DELIMITERS:
        reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=delimiter != "\t")
        rows = ((reader.line_num, [cell.strip().strip("\u200b\ufeff") for cell in cells]) for cells in reader)
        filled = (row for row in rows if any(row[1]))
        try:
            header = next(
                (cells for _, cells in itertools.islice(filled, MOST_TITLE_ROWS) if is_header(cells)), None
            )
            body = list(itertools.islice(filled, most_rows + MOST_TITLE_ROWS)) if header else []
        except csv.Error as error:
            raise StudyError(f"{path}, line {reader.line_num}: {error}") from None
        if header is None:
            continue
        if not body:
            raise StudyError(f"{path} has a header and no rows")
        if next(filled, None):
            raise StudyError(f"{path} has more rows than the limit of {most_rows}")
        body = [(line, cells) for line, cells in body if not cells[0].startswith("#")]
        width = len(header)
        named = max(i for i, heading in enumerate(header) if heading) + 1
        for line, cells in body:
            if delimiter == "," and any(cell[:1].isdigit() for cell in cells[named:]):
                raise StudyError(
                    f"{path}, line {line}: there are more cells than headings. Is there a decimal comma?"
                )
        padded = [(line, (cells + [""] * width)[:width]) for line, cells in body]
        return Table(header, padded, "." if delimiter == "," else None)
    raise StudyError(f"{path}: found no header row with {wanted}")
