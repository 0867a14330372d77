"""A table in a workbook reads as the same table does in a text file."""

from pathlib import Path

import openpyxl
import pytest
from support import read_study

from wavis_plugins import StudyError
from wavis_plugins.reading.data_files import read_data
from wavis_plugins.seismic.hazard_files import read_hazard
from wavis_plugins.variables.tables import read_variables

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
    assert ["line 7" in notice for notice in file.notices] == [True]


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
