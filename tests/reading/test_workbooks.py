"""A table in a workbook reads as the same table does in a text file."""

import math
import re
import zipfile
from contextlib import contextmanager
from pathlib import Path

import openpyxl
import pytest
from openpyxl.styles import Font
from support import read_study

from wavis_plugins import StudyError
from wavis_plugins.seismic.hazard_files import read_hazard
from wavis_plugins.variables.correlation_table import read_correlation
from wavis_plugins.variables.data import read_data
from wavis_plugins.variables.tables import read_variables

BOOK = Path("book.xlsx")
VARIABLES = [
    ["Bridge 12"],
    [],
    ["name", "dist", "mean", "cov", "data"],
    ["R", "lognormal", 1.234, 0.1],
    ["S", "gumbel", "0,5", 0.2],
    ["fc", "normal", None, None, "book.xlsx"],
]
CORRELATION = [[None, "R", "S"], ["R", 1], ["S", 0.3, 1]]
CUBES = [
    ["cube", "fc"],
    *([f"C{n}", value] for n, value in enumerate([30, 31.5, 29, 33])),
    [],
    ["Mittel", 30.875],
]


def save(**sheets):
    book = openpyxl.Workbook()
    book.active.append(["Notes: made in", "June"])
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    if "Variables" in sheets:
        book["Variables"]["D4"].number_format = "0%"
    book.save("book.xlsx")


def test_one_workbook_holds_the_variables_their_correlation_and_their_data():
    save(Variables=VARIABLES, Correlation=CORRELATION, Cubes=CUBES)
    file = read_study("R - S", 'variables = "book.xlsx"\ncorrelation = "book.xlsx"')
    R, S, fc = file.arguments["variables"].values()
    assert (R.mean, R.std, S.mean, S.std) == pytest.approx((1.234, 0.1234, 0.5, 0.1))
    assert (fc.mean, file.arguments["correlation"]) == (30.875, {("S", "R"): 0.3})
    assert file.notices == ()


def test_and_a_hazard():
    save(Hazard=[["sa", "rate"], [0.1, 1e-2], [1.125, 2.5e-5]])
    assert read_hazard(Path("book.xlsx")) == [(0.1, 1e-2), (1.125, 2.5e-5)]


def test_of_two_sheets_that_fit_one_must_be_named():
    save(Old=CUBES[:4], New=CUBES[:5])
    with pytest.raises(StudyError, match=r'Old, New\. Name one, as in "book\.xlsx#Old"'):
        read_data(Path("book.xlsx"), "fc")
    assert read_data(Path("book.xlsx#New"), "fc") == [30, 31.5, 29, 33]
    with pytest.raises(StudyError, match="unknown sheet 'Newer'"):
        read_data(Path("book.xlsx#Newer"), "fc")


def test_a_formula_with_no_stored_result_is_no_empty_cell():
    save(Cubes=[*CUBES[:5], ["C4", "=B2+1"]])
    with pytest.raises(StudyError, match="Cubes!B6 has no stored result"):
        read_data(Path("book.xlsx"), "fc")


@pytest.mark.parametrize(
    ("name", "words"), [("t.xlsx", "is no .xlsx workbook"), ("t.xls", "Save it as .xlsx")]
)
def test_what_is_no_workbook_says_so(write, name, words):
    with pytest.raises(StudyError, match=words):
        read_variables(write(name, "name,dist\n"))


@contextmanager
def sheet_with(rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    yield book.active
    book.save(BOOK)


def rewrite(old, new):
    """Change the workbook's XML, to what a program other than openpyxl writes."""
    with zipfile.ZipFile(BOOK) as archive:
        parts = {name: archive.read(name).decode() for name in archive.namelist()}
    assert any(re.search(old, part) for part in parts.values())
    with zipfile.ZipFile(BOOK, "w") as archive:
        for name, part in parts.items():
            archive.writestr(name, re.sub(old, new, part))


@pytest.mark.parametrize(
    ("stored", "settings", "is_read"),
    [
        (0, 'fullCalcOnLoad="1"', False),
        (120, 'calcMode="manual" calcCompleted="0"', False),
        (120, 'fullCalcOnLoad="1"', True),
        (0, "", True),
    ],
    ids=["a placeholder", "not calculated", "a result that a library was given", "a true 0"],
)
def test_a_formula_gives_only_a_result_that_was_calculated(stored, settings, is_read):
    with sheet_with([["name", "dist", "mean", "std", "note"], ["S", "normal", "=A9", 20, "=1+1"]]):
        pass
    rewrite(r"<f>A9</f><v ?(/>|></v>)", f"<f>A9</f><v>{stored}</v>")
    rewrite('fullCalcOnLoad="1"', settings)
    if is_read:
        assert read_variables(BOOK)["S"].mean == stored
    else:
        with pytest.raises(StudyError, match="Sheet!C2 has no stored result"):
            read_variables(BOOK)


def test_a_merged_cell_holds_for_each_of_its_rows():
    rows = [["Loads"], ["name", "dist", "mean", "std", "maximum_of"], ["snow", "gumbel", 30, 8, 50]]
    with sheet_with([*rows, ["wind", None, 50, 15]]) as sheet:
        for area in "A1:E1", "B3:B4", "E3:E4":
            sheet.merge_cells(area)
    # The largest of n Gumbel values lies std·√6/π·ln n higher.
    assert read_variables(BOOK)["wind"].mean == pytest.approx(50 + 15 * 6**0.5 / math.pi * math.log(50))


def test_a_merged_result_counts_once():
    with sheet_with([*CUBES[:5], ["C4"]]) as sheet:
        sheet.merge_cells("B5:B6")
    assert read_data(BOOK, "fc") == [30, 31.5, 29, 33]


def test_a_number_that_is_merged_across_columns_is_refused():
    with sheet_with([[None, "a", "b", "c"], ["a", 1, 0.3], ["b", None, 1], ["c", None, None, 1]]) as sheet:
        sheet.merge_cells("C2:D2")
    with pytest.raises(StudyError, match="one number fills Sheet!C2:D2"):
        read_correlation(BOOK, ["a", "b", "c"])


@pytest.mark.parametrize(
    "hide",
    [
        lambda sheet: sheet.row_dimensions.group(3, 4, hidden=True),
        lambda sheet: sheet.column_dimensions.group("A", "B", hidden=True),
        lambda sheet: setattr(sheet["B3"], "font", Font(strike=True)),
    ],
    ids=["rows", "columns", "struck through"],
)
def test_cells_that_were_put_aside_are_refused(hide):
    with sheet_with([["sa", "rate"], [0.1, 1e-2], [0.2, 1e-3], [0.4, 1e-4]]) as sheet:
        hide(sheet)
    for read in read_hazard, lambda path: read_data(path, "rate"):
        with pytest.raises(StudyError, match=r"Sheet![AB][23] is hidden, filtered out or struck"):
            read(BOOK)


def test_a_hidden_column_that_is_not_read_does_no_harm():
    with sheet_with([["load", "fc"], [675, 30], [709, 31.5], [652, 29]]) as sheet:
        sheet.column_dimensions["A"].hidden = True
    assert read_data(BOOK, "fc") == [30, 31.5, 29]


def test_a_hidden_sheet_is_read_only_by_its_name():
    with sheet_with([["fy"], [500], [510]]) as sheet:
        hidden = sheet.parent.create_sheet("Old")
        hidden.sheet_state = "hidden"
        for row in CUBES[:4]:
            hidden.append(row)
    with pytest.raises(StudyError, match=r'hidden sheets Old\. Name one, as in "book\.xlsx#Old"'):
        read_data(BOOK, "fc")
    assert read_data(Path("book.xlsx#Old"), "fc") == [30, 31.5, 29]


def test_a_strict_workbook_says_how_to_save_it():
    save(Variables=VARIABLES)
    rewrite("schemas.openxmlformats.org/spreadsheetml/2006", "purl.oclc.org/ooxml/spreadsheetml")
    with pytest.raises(StudyError, match="Strict Open XML"):
        read_variables(BOOK)


@pytest.mark.parametrize(
    ("spread", "value", "formats", "std"),
    [
        ("std", 1.5, ("0.0_%", "0.0_%"), 1.5),
        ("std", 1.5, ("#,##0,", "0.0*%"), 1.5),
        ("std", 1.5, ('0"%"', '0.0"%"'), 1.5),
        ("std", 1.5, ("0", '0.0" %"'), 0.3),
        ("cov", 1.5, ('0"%"', "0.0\\%"), 0.3),
        ("cov", 0.015, ("0", "0.0%_);[Red](0.0%)"), 0.3),
        ("std (%)", 0.015, ("0", "0.0%"), 0.3),
    ],
)
def test_a_number_is_the_one_that_its_format_shows(spread, value, formats, std):
    with sheet_with([["name", "dist", "mean", spread], ["w", "normal", 20, value]]) as sheet:
        sheet["C2"].number_format, sheet["D2"].number_format = formats
    found = read_variables(BOOK)["w"]
    assert (found.mean, found.std) == pytest.approx((20, std))
