"""Excel's workbooks: a sheet as rows of text, and a whole workbook as a text in which places are found."""

import json
import re
import warnings
import zipfile
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self, TypeAlias

from wavis_plugins.errors import ModelError, StudyError, described, listed, unknown
from wavis_plugins.reading.edits import Edit, ExactText, edited, line_at
from wavis_plugins.reading.files import MOST_BYTES
from wavis_plugins.reading.written_numbers import EITHER_WAY
from wavis_plugins.sandbox.opened_files import hear

Rows: TypeAlias = list[tuple[int, list[str]]]
"""Those that are not empty, with their numbers."""

NAME = re.compile(r"(?P<file>.*\.xls[xm])(?:#(?P<sheet>.*))?", re.IGNORECASE | re.DOTALL)
OTHER_KINDS = (".xls", ".xlsb", ".ods", ".numbers")
MOST_UNPACKED_BYTES, MOST_CELLS = 200_000_000, 2_000_000


def is_workbook(path: Path) -> bool:
    if path.suffix.lower() in OTHER_KINDS:
        raise StudyError(f"{path} is a kind of workbook that cannot be read. Save it as .xlsx or as CSV")
    return bool(NAME.fullmatch(path.name))


def sheet_of(path: Path, *tests: Callable[[Rows], bool]) -> Rows:
    """The one after # in the name, or else the only one that passes the first test that any passes."""
    named = NAME.fullmatch(path.name)
    assert named
    file, wanted = path.with_name(named["file"]), named["sheet"]
    book = _opened(file, data_only=True)
    if wanted and wanted not in book.sheetnames:
        raise StudyError(f"{file}: {unknown('sheet', wanted, book.sheetnames)}")
    shown = (
        [book[wanted]] if wanted else [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
    )
    sheets = {sheet.title: _rows(sheet) for sheet in shown}
    fitting = next(
        filter(None, ([name for name in sheets if test(sheets[name])] for test in tests)), [*sheets][:1]
    )
    if len(fitting) != 1:
        raise StudyError(
            f"{file} has such a table in the sheets {listed(fitting)}. Name one, as in "
            f'"{file.name}#{fitting[0]}"'
        )
    _require_results(file, book[fitting[0]])
    return sheets[fitting[0]]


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
        with warnings.catch_warnings(action="ignore"):  # of styles and extensions that it leaves out
            return openpyxl.load_workbook(file, data_only=data_only)
    except OSError as error:
        raise StudyError(f"cannot read {file}: {error.strerror or error}") from None
    except StudyError:
        raise
    except Exception as error:
        raise StudyError(
            f"{file} is no .xlsx workbook that can be read, or has a password ({described(error)})"
        ) from None


def _cells(sheet: Any) -> Iterator[Any]:
    """Those with a value, in order. A sheet's stated size may run to its last formatted cell, far beyond."""
    if len(sheet._cells) > MOST_CELLS:
        raise StudyError(f"the sheet {sheet.title} has more cells than the limit of {MOST_CELLS}")
    return (cell for _, cell in sorted(sheet._cells.items()) if cell.value is not None)


def _rows(sheet: Any) -> Rows:
    rows: dict[int, list[str]] = {}
    for cell in _cells(sheet):
        if text := _as_text(cell):
            row = rows.setdefault(cell.row, [])
            row += [*[""] * (cell.column - 1 - len(row)), text]
    return list(rows.items())


def _as_text(cell: Any) -> str:
    """A number is written so that no reader of texts can take it another way."""
    if isinstance(cell.value, bool) or not isinstance(cell.value, int | float):
        return str(cell.value).strip()
    is_percent = "%" in re.sub(r'"[^"]*"|\\.', "", cell.number_format)
    text = f"{cell.value * 100 if is_percent else cell.value:.15g}"
    return text + "0" * bool(EITHER_WAY.fullmatch(text.lstrip("-"))) + "%" * is_percent


def _formulas(file: Path) -> list[Any]:
    book = _opened(file, data_only=False)
    return [cell for sheet in book.worksheets for cell in _cells(sheet) if cell.data_type == "f"]


def _require_results(file: Path, sheet: Any) -> None:
    """A formula's result is in the file only if a spreadsheet program saved it. One may be an empty text."""
    for formula in (cell for cell in _formulas(file) if cell.parent.title == sheet.title):
        if (cell := sheet[formula.coordinate]).value is None and cell.data_type == "n":
            raise StudyError(
                f"{file}: the formula in {sheet.title}!{cell.coordinate} has no stored result. Open the "
                "workbook in a spreadsheet program, and save it"
            )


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
