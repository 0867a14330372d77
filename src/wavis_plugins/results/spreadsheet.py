"""Writing rows for a spreadsheet, in which the user's text stays text."""

import csv
import itertools
import math
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TextIO

FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def write_rows(out: TextIO, rows: Iterable[Sequence[object]], line_end: str = "\r\n") -> None:
    csv.writer(out, lineterminator=line_end).writerows(map(_cell, row) for row in rows)


def write_csv(path: Path, rows: Iterable[Sequence[object]]) -> Path:
    rest = iter(rows)
    header = next(rest)
    # Excel needs the byte-order mark for anything beyond ASCII, and other readers trip on it.
    encoding = "utf-8" if "".join(map(str, header)).isascii() else "utf-8-sig"
    with path.open("w", encoding=encoding, newline="") as out:
        write_rows(out, itertools.chain([header], rest))
    return path


def _cell(value: object) -> object:
    if isinstance(value, str) and value.lstrip(" ").startswith(FORMULA_STARTS):
        return f"'{value}"  # so that it is not run as a formula
    return None if isinstance(value, float) and math.isnan(value) else value
