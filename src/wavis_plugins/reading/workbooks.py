"""Excel's workbooks: a sheet as rows of text, and a whole workbook as a text in which places are found."""

import json
import re
import warnings
import zipfile
from bisect import bisect
from collections.abc import Callable, Collection, Iterable, Iterator
from copy import copy
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self, TypeAlias

from wavis_plugins.errors import ModelError, StudyError, described, listed, unknown
from wavis_plugins.reading.edits import Edit, ExactText, edited, line_at
from wavis_plugins.reading.files import MOST_BYTES
from wavis_plugins.reading.written_numbers import EITHER_WAY, is_number
from wavis_plugins.sandbox.opened_files import hear

Rows: TypeAlias = list[tuple[int, list[str]]]
"""Those that are not empty, with their numbers."""

NAME = re.compile(r"(?P<file>.*\.xls[xm])(?:#(?P<sheet>.*))?", re.IGNORECASE | re.DOTALL)
OTHER_KINDS = (".xls", ".xlsb", ".ods", ".numbers")
MOST_UNPACKED_BYTES, MOST_CELLS = 200_000_000, 2_000_000
STRICT_NAMESPACE = "purl.oclc.org/ooxml/spreadsheetml"
# In a number format, a percent sign means hundredths unless it is quoted, bracketed or escaped.
FORMAT_MARK = re.compile(r'"[^"]*"|\[[^]]*]|[\\_*].|%')
UNCALCULATED = (
    "has no stored result. Open the workbook, recalculate it (Ctrl+Alt+F9 in Excel, Ctrl+Shift+F9 in "
    "LibreOffice) and save it, or type the value"
)
PUT_ASIDE = (
    "is hidden, filtered out or struck through. If it counts, show it plainly. If not, delete it, or copy "
    "the cells that count to a sheet of their own"
)


def is_workbook(path: Path) -> bool:
    if path.suffix.lower() in OTHER_KINDS:
        raise StudyError(f"{path} is a kind of workbook that cannot be read. Save it as .xlsx or as CSV")
    return bool(NAME.fullmatch(path.name))


class Cell(str):
    """The text that a cell of a sheet shows, with what the text alone does not tell."""

    sheet = ""
    doubt = ""
    """Why it cannot be read as it stands, with the cure."""
    is_repeat = False
    """It is merged with the cell above it, whose value it has."""
    has_percent_as_unit = False
    """Its format puts a percent sign after the number, and does not multiply the number by 100."""


def sheet_of(path: Path, *tests: Callable[[Rows], bool]) -> Rows:
    """Read the sheet after # in the name, or else the only one that passes the first test that any passes."""
    named = NAME.fullmatch(path.name)
    assert named
    file, wanted = path.with_name(named["file"]), named["sheet"]
    book = _opened(file, data_only=True)
    sheets = {sheet.title: sheet for sheet in book.worksheets}
    if wanted and wanted not in sheets:
        raise StudyError(f"{file}: {unknown('sheet', wanted, sheets)}")
    stale = _uncalculated(file, book)
    rows = {name: _rows(sheets[name], stale) for name in ([wanted] if wanted else sheets)}
    visible = [name for name in rows if wanted or sheets[name].sheet_state == "visible"]
    passing = ([name for name in rows if test(rows[name])] for test in tests)
    fitting = next(filter(None, passing), (visible or [*rows])[:1])
    shown = [name for name in fitting if name in visible]
    if len(shown) != 1:
        names, kind = (shown, "sheets") if shown else (fitting, "hidden sheets")
        raise StudyError(
            f'{file} has such a table in the {kind} {listed(names)}. Name one, as in "{file.name}#{names[0]}"'
        )
    return rows[shown[0]]


def _opened(file: Path, *, data_only: bool) -> Any:
    import openpyxl  # slow to import, and most studies read no workbook

    hear("read", file)
    try:
        with zipfile.ZipFile(file) as archive:
            unpacked = sum(member.file_size for member in archive.infolist())
        if file.stat().st_size > MOST_BYTES or unpacked > MOST_UNPACKED_BYTES:
            raise StudyError(
                f"{file} is past the limit of {MOST_BYTES // 10**6} MB, or {MOST_UNPACKED_BYTES // 10**6} "
                "MB unpacked"
            )
        if STRICT_NAMESPACE in _settings(file):
            raise StudyError(f'{file} is a Strict Open XML file. Save it as an "Excel Workbook (*.xlsx)"')
        with warnings.catch_warnings(action="ignore"):  # of styles and extensions that it leaves out
            book = openpyxl.load_workbook(file, data_only=data_only)
    except OSError as error:
        raise StudyError(f"cannot read {file}: {error.strerror or error}") from None
    except StudyError:
        raise
    except Exception as error:
        raise StudyError(
            f"{file} is no .xlsx workbook that can be read, or has a password ({described(error)})"
        ) from None
    if not book.worksheets:
        raise StudyError(f"{file} has no sheet of cells")
    return book


def _cells(sheet: Any) -> Iterator[Any]:
    """Those with a value, in order. A sheet's stated size may run to its last formatted cell, far beyond."""
    if len(sheet._cells) > MOST_CELLS:
        raise StudyError(f"the sheet {sheet.title} has more cells than the limit of {MOST_CELLS}")
    return (cell for _, cell in sorted(sheet._cells.items()) if cell.value is not None)


def _rows(sheet: Any, stale: Collection[tuple[str, str]]) -> Rows:
    cells = {(cell.row, cell.column): _shown(cell) for cell in _cells(sheet)}
    for cell in (sheet[coordinate] for title, coordinate in stale if title == sheet.title):
        cells[cell.row, cell.column] = unknown_result = Cell(cell.value or 0)
        unknown_result.doubt = f"the formula in {sheet.title}!{cell.coordinate} {UNCALCULATED}"
    filled = sorted({row for (row, _), text in cells.items() if text})
    for area in sheet.merged_cells.ranges:
        if first := cells.get((area.min_row, area.min_col)):
            for row in filled[bisect(filled, area.min_row) : bisect(filled, area.max_row)]:
                cells[row, area.min_col] = repeat = copy(first)
                repeat.is_repeat = True
            if area.max_col > area.min_col and is_number(first):
                first.doubt = f"one number fills {sheet.title}!{area.coord}. Give each column its own cell"
    hidden_columns = {
        column
        for group in sheet.column_dimensions.values()
        if group.hidden or group.width == 0
        for column in range(group.min, group.max + 1)
    }
    hidden_rows = {row for row, size in sheet.row_dimensions.items() if size.hidden or size.height == 0}
    rows: dict[int, list[str]] = {}
    for (row, column), text in sorted(item for item in cells.items() if item[1]):
        cell, text.sheet = sheet.cell(row, column), sheet.title
        if row in hidden_rows or column in hidden_columns or cell.font.strike:
            text.doubt = f"{sheet.title}!{cell.coordinate} {PUT_ASIDE}"
        own = rows.setdefault(row, [])
        own += [*[""] * (column - 1 - len(own)), text]
    return list(rows.items())


def _shown(cell: Any) -> Cell:
    """Write a number with all its digits, and so that no reader of texts can take it another way."""
    if isinstance(cell.value, bool) or not isinstance(cell.value, int | float):
        return Cell(str(cell.value).strip())
    marks = FORMAT_MARK.findall(cell.number_format)
    text = f"{cell.value * 100 if '%' in marks else cell.value:.15g}"
    if EITHER_WAY.fullmatch(text.lstrip("-")):
        text += "0"
    is_unit = any(mark.strip('"\\ ') == "%" for mark in marks if mark != "%")
    shown = Cell(f"{text}%" if is_unit or "%" in marks else text)
    shown.has_percent_as_unit = is_unit
    return shown


def _formulas(file: Path) -> list[Any]:
    book = _opened(file, data_only=False)
    return [cell for sheet in book.worksheets for cell in _cells(sheet) if cell.data_type == "f"]


def _uncalculated(file: Path, book: Any) -> list[tuple[str, str]]:
    """Find the formulas whose results were not stored, each by its sheet and its coordinate.

    A library that writes a formula stores nothing, or stores 0 and asks for a calculation on loading. That
    request is read from the XML, since openpyxl reports it for every workbook that does not deny it.
    """
    settings = _settings(file)
    has_placeholders = re.search(r"\bfullCalcOnLoad=.(1|true)", settings)
    is_behind = re.search(r"\bcalcCompleted=.(0|false)", settings)
    results = (book[formula.parent.title][formula.coordinate] for formula in _formulas(file))
    return [
        (cell.parent.title, cell.coordinate)
        for cell in results
        if is_behind
        or (cell.data_type == "n" and (cell.value is None or (has_placeholders and not cell.value)))
    ]


def _settings(file: Path) -> str:
    """Return the XML of the part that describes the workbook as a whole."""
    with zipfile.ZipFile(file) as archive:
        parts = [name for name in archive.namelist() if name.endswith("workbook.xml")]
        return archive.read(parts[0]).decode(errors="replace") if parts else ""


@dataclass(frozen=True)
class WorkbookText:
    """It stands in for an `ExactText`, with a line such as `Loads!B3 = 12.5` for each cell."""

    path: Path
    text: str
    cells: list[tuple[str, str]]
    """The sheet and the coordinate of each line."""

    @classmethod
    def of(cls, path: Path) -> Self:
        cells = [cell for sheet in _opened(path, data_only=True).worksheets for cell in _cells(sheet)]
        lines = (
            f"{cell.parent.title}!{cell.coordinate} = "
            f"{json.dumps(cell.value, default=str, ensure_ascii=False)}\n"
            for cell in cells
        )
        return cls(path.absolute(), "".join(lines), [(cell.parent.title, cell.coordinate) for cell in cells])

    def write(self, path: Path, edits: Iterable[Edit]) -> None:
        """Each formula becomes its stored result, since nothing here can work one out."""
        edits, book, formulas = list(edits), _opened(self.path, data_only=True), _formulas(self.path)
        lines = edited(self.text, edits).split("\n")
        for line in {line_at(self.text, edit.start) - 1 for edit in edits}:
            sheet, coordinate = self.cells[line]
            for formula in (formula for formula in formulas if _may_read(formula, book[sheet][coordinate])):
                raise ModelError(
                    f"places: the formula in {formula.parent.title}!{formula.coordinate} of "
                    f"{self.path.name} reads {sheet}!{coordinate}, and would keep its old result. Put the "
                    "place on the last cell of that chain, with its formula between the braces"
                )
            written = lines[line].removeprefix(f"{sheet}!{coordinate} = ")
            cell = book[sheet][coordinate]
            cell.value = written[1:-1] if written.startswith('"') else json.loads(written)
            cell.data_type = "s" if isinstance(cell.value, str) else "n"  # so that no text becomes a formula
        book.save(path)


def _may_read(formula: Any, cell: Any) -> bool:
    from openpyxl.formula import Tokenizer
    from openpyxl.utils import range_boundaries

    own = formula.parent
    pending = [str(getattr(formula.value, "text", formula.value))]
    for text in pending:
        for token in Tokenizer(text).items:
            if token.value.upper().startswith(("INDIRECT(", "OFFSET(")):
                return True
            if token.subtype != token.RANGE:
                continue
            if name := own.defined_names.get(token.value) or own.parent.defined_names.get(token.value):
                pending += {f"={name.attr_text}"}.difference(pending)
                continue
            sheet, _, area = token.value.rpartition("!")
            try:
                left, top, right, bottom = range_boundaries(area)
            except ValueError:  # such as a table's column
                return True
            is_inside = (left or 1) <= cell.column <= (right or cell.column)
            is_inside &= (top or 1) <= cell.row <= (bottom or cell.row)
            if is_inside and (
                ":" in sheet or (sheet.strip("'").replace("''", "'") or own.title) == cell.parent.title
            ):
                return True
    return False


Editable: TypeAlias = ExactText | WorkbookText


def editable(path: Path) -> Editable:
    return WorkbookText.of(path) if is_workbook(path) else ExactText.of(path)
