"""Writing rows for a spreadsheet, in which the user's text stays text."""

import csv
import io
import math
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TextIO

from wavis_plugins.reading.quoting import as_spreadsheet_text
from wavis_plugins.sandbox.whole_files import write_whole


def write_rows(out: TextIO, rows: Iterable[Sequence[object]], line_end: str = "\r\n") -> None:
    csv.writer(out, lineterminator=line_end).writerows(map(_cell, row) for row in rows)


def write_csv(path: Path, rows: Iterable[Sequence[object]]) -> Path:
    write_rows(out := io.StringIO(), rows)
    text = out.getvalue()
    # Excel needs the byte-order mark for anything beyond ASCII, and other readers trip on it.
    return write_whole(path, text.encode("utf-8" if text.isascii() else "utf-8-sig"))


def _cell(value: object) -> object:
    if isinstance(value, str):
        return as_spreadsheet_text(value)
    return None if isinstance(value, float) and math.isnan(value) else value
