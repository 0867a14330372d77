"""Reading a table of runs as a spreadsheet saved it, and adding rows to it in the same dialect."""

import csv
import io
import math
import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from wavis_plugins.calls.by_hand.columns import Column, Columns, Run
from wavis_plugins.errors import StudyError, listed, located
from wavis_plugins.reading.files import appended
from wavis_plugins.reading.quoting import as_spreadsheet_text
from wavis_plugins.reading.tables import Table, read_table
from wavis_plugins.reading.workbooks import is_workbook
from wavis_plugins.reading.written_numbers import EITHER_WAY, decimal_mark, is_number, parsed
from wavis_plugins.sandbox.whole_files import write_whole

MOST_ROWS = 100_000
NO_VALUE, COLLAPSE = "no value", "collapse"
# A user may type these in the place of a response.
WORDS = {
    **dict.fromkeys([NO_VALUE, "failed", "error", "nan"], NO_VALUE),
    **dict.fromkeys([COLLAPSE, "collapsed"], COLLAPSE),
}
NAME_AND_UNIT = re.compile(r"(?P<name>.+?)\s*(\(.*\)|\[\D*\]|\[.*[^\d].*\])")
# A spreadsheet saves a number that it read with an exponent to three digits, so only these get one.
PLAIN_FROM, PLAIN_UP_TO = 1e-20, 1e20


@dataclass(frozen=True)
class Row:
    """One row of the table."""

    line: int
    run: Run
    inputs: Sequence[float | str]
    """The inputs with all the digits that were typed."""
    responses: dict[str, float] | None
    """None while the row is not filled in. A response that has no value is NaN."""
    word: str = ""
    """`NO_VALUE` or `COLLAPSE`, if a response has no value."""


class RunsTable:
    """The table as it was when it was read. A file that is missing or empty is a table with no rows."""

    def __init__(
        self, path: Path, columns: Columns, responses: Sequence[str], asked: Collection[Run]
    ) -> None:
        """Read the table, and refuse a row that is unsound. `asked` are the runs that WavIS has written."""
        self.path, self._columns, self._responses = path, columns, responses
        self._names = [*columns.headings, *responses]
        self._content = self._saved_content()
        self._table = Table(path, [], self._names, [], ".")
        if self._content.strip() or is_workbook(path):
            wanted = f"the columns {listed(self._names)}"
            self._table = read_table(path, self._is_header, wanted, MOST_ROWS, may_be_empty=True)
        self._positions = self._positions_in(self._table.header)
        self._table.require_sound(self._positions.values())
        lines = [(line, self._by_name(cells)) for line, cells in self._table.without_comments().rows]
        lines = [(line, cells) for line, cells in lines if any(cells.values())]
        if lines and self._holds_units(lines[0][1]):
            del lines[0]
        self._mark, self._inputs_mark = self._decimal_marks([cells for _, cells in lines], asked)
        self.rows: dict[Run, Row] = {}
        for line, cells in lines:
            with located(f"{path}, line {line}"):
                self._enter(self._row(line, cells))

    @property
    def is_open_elsewhere(self) -> bool:
        """Whether LibreOffice or Excel has left its mark of an open file beside the table."""
        name = self.path.name
        return any(self.path.with_name(mark).exists() for mark in (f".~lock.{name}#", f"~${name}"))

    def shown(self, run: Run) -> str:
        """Write a run's inputs for a message."""
        return listed(f"{name} = {self._cell(value)}" for name, value in zip(self._names, run, strict=False))

    def add(self, runs: Sequence[Run]) -> None:
        """Add a row for each run at the end of the file. All that the file holds stays as it is."""
        if is_workbook(self.path):
            raise StudyError(
                f"the study needs more runs, and cannot add rows to the workbook {self.path}. "
                "Save it as CSV, and name that file"
            )
        if self._saved_content() != self._content:
            raise StudyError(f"{self.path} was saved while the study read it. Run the study again")
        text, content = io.StringIO(), self._content if self._content.strip() else b""
        writer = csv.writer(text, delimiter=self._table.delimiter, lineterminator="\n")
        if not content:
            writer.writerow(map(as_spreadsheet_text, self._names))
        for run in runs:
            cells = [""] * len(self._table.header)
            for heading, value in zip(self._columns.headings, run, strict=True):
                cells[self._positions[heading]] = self._cell(value)
            writer.writerow(cells)
        try:
            with located(self.path):
                write_whole(self.path, appended(content, text.getvalue()))
        except OSError as error:
            cure = ". If a spreadsheet has it open, close it, and run the study again"
            raise StudyError(
                f"cannot add the next rows to {self.path}: {error.strerror}"
                + (cure if isinstance(error, PermissionError) else "")
            ) from None

    def _saved_content(self) -> bytes:
        """Return the bytes that the file holds now, which are none if it is missing."""
        try:
            return self.path.read_bytes()
        except FileNotFoundError:
            return b""
        except OSError as error:
            raise StudyError(f"cannot read {self.path}: {error.strerror}") from None

    def _name_of(self, heading: str) -> str | None:
        """Return the input or the response of a heading, which may have a unit or another case."""
        with_unit = NAME_AND_UNIT.fullmatch(heading)
        for written in heading, with_unit["name"] if with_unit else heading:
            if written in self._names:
                return written
            alike = [name for name in self._names if name.casefold() == written.casefold()]
            if len(alike) == 1:
                return alike[0]
        return None

    def _is_header(self, cells: list[str]) -> bool:
        return len({self._name_of(cell) for cell in cells} - {None}) > 1

    def _positions_in(self, header: Sequence[str]) -> dict[str, int]:
        """Find the column of each input and response. A heading that is the very name wins over others."""
        positions = {}
        for name in self._names:
            found = [index for index, heading in enumerate(header) if heading == name]
            found = found or [index for index, heading in enumerate(header) if self._name_of(heading) == name]
            if len(found) > 1:
                raise StudyError(f"{self.path} has {len(found)} columns for {name}. Rename the others")
            if not found:
                cure = (
                    "Add it" if name in self._responses else "Add it, or list the solver's inputs in `reads`"
                )
                raise StudyError(f"{self.path} has no column {name}. {cure}")
            positions[name] = found[0]
        return positions

    def _by_name(self, cells: Sequence[str]) -> dict[str, str]:
        """Return a row's cells in the columns that are read. A header that is repeated has none."""
        if cells == self._table.header:
            return {}
        return {name: cells[position] for name, position in self._positions.items()}

    def _holds_units(self, cells: dict[str, str]) -> bool:
        """Tell whether the first row has no number where inputs should be, nor anywhere else."""
        has_numeric_input = not all(column.is_text for column in self._columns.all)
        return has_numeric_input and not any(map(is_number, cells.values()))

    def _decimal_marks(
        self, rows: Sequence[dict[str, str]], asked: Collection[Run]
    ) -> tuple[str | None, str | None]:
        """Return the decimal mark of the table, and that of its inputs.

        An input such as 400,125 shows no mark by itself, but it does if WavIS asked for 400.125.
        """
        numeric = [column.heading for column in self._columns.all if not column.is_text]
        inputs = [cells[heading] for cells in rows for heading in numeric]
        values = {value for run in asked for value in run}
        known = [
            f"0{cell[-4]}5"
            for cell in inputs
            if EITHER_WAY.fullmatch(cell.lstrip("-")) and float(cell.replace(",", ".")) in values
        ]
        responses = [cells[name] for cells in rows for name in self._responses]
        mark = decimal_mark([*inputs, *known, *responses], self._table.usual_mark)
        return mark, mark or decimal_mark([*inputs, *known], None)

    def _row(self, line: int, cells: dict[str, str]) -> Row:
        """Read one row, and refuse it if it is half filled."""
        if lacking := [heading for heading in self._columns.headings if not cells[heading]]:
            raise StudyError(f"the row has no {listed(lacking)}. Fill that in, or delete the row")
        inputs = [self._input(column, cells[column.heading]) for column in self._columns.all]
        run = self._columns.rounded(inputs)
        typed = {name: cells[name] for name in self._responses if cells[name]}
        if not typed:
            return Row(line, run, inputs, None)
        words = {name: WORDS[cell.casefold()] for name, cell in typed.items() if cell.casefold() in WORDS}
        responses = dict.fromkeys(self._responses, math.nan)
        responses |= {name: self._response(name, cell) for name, cell in typed.items() if name not in words}
        # One word speaks for the whole run, but a number does not.
        if len(words) < len(typed) < len(responses):
            raise StudyError(
                f"the row is half filled, with no {listed(name for name in responses if name not in typed)}. "
                f'Type a number there, or "{NO_VALUE}"'
            )
        word = NO_VALUE if NO_VALUE in words.values() else COLLAPSE
        return Row(line, run, inputs, responses, word if words else "")

    def _input(self, column: Column, cell: str) -> float | str:
        """Read the cell of one input. A text may have the apostrophe that keeps it from being a formula."""
        if column.is_text:
            return next((str(each) for each in column.listed if cell == as_spreadsheet_text(each)), cell)
        with located(column.heading):
            if not math.isfinite(value := parsed(cell, self._inputs_mark)):
                raise StudyError(f"{cell!r} is not a finite number")
        return value

    def _response(self, name: str, cell: str) -> float:
        """Read the cell of one response as a number."""
        try:
            return parsed(cell, self._mark)
        except StudyError as error:
            if any(character.isdigit() for character in cell):
                raise StudyError(f"{name}: {error}") from None
            raise StudyError(
                f'{name}: {error}. For a run that gave none, type "{NO_VALUE}" or "{COLLAPSE}"'
            ) from None

    def _enter(self, row: Row) -> None:
        """Keep a row. A run may stand twice in the table, unless its responses differ."""
        before = self.rows.get(row.run)
        if before is None or before.responses is None:
            self.rows[row.run] = row
        elif row.responses and not np.array_equal(
            list(row.responses.values()), list(before.responses.values()), equal_nan=True
        ):
            raise StudyError(
                f"line {before.line} has the same inputs and other responses. Delete one of them"
            )

    def _cell(self, value: float | str) -> str:
        """Write one input with the table's decimal mark. Beside semicolons, that is usually a comma."""
        if isinstance(value, str):
            return as_spreadsheet_text(value)
        is_plain = not value or PLAIN_FROM <= abs(value) < PLAIN_UP_TO
        text = np.format_float_positional(value, trim="-") if is_plain else repr(value)
        mark = self._inputs_mark or ("," if self._table.delimiter == ";" else ".")
        return text.replace(".", mark[-1])
