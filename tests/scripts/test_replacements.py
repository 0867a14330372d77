"""What a variable takes the place of, and what is said where that may not be what was meant."""

import re
import tomllib

import openpyxl
import pytest
from scripts.springs import IMPORT, K, at_medians, checked

import wavis_plugins as wavis

pytestmark = pytest.mark.usefixtures("spring")

SOURCE, U = "source spring.tcl\n", "nodeDisp(2, 1)"
FIXED_K = {"k": wavis.Normal(40, 4)}


def advised(message):
    return tomllib.loads(re.search(r"places = \[.*\]", message)[0])["places"]


def test_a_first_call_that_fails_shows_what_was_replaced(write):
    write("m.py", IMPORT + "k = 40.0\npush(k, 3.0, 5.0)")
    with pytest.raises(wavis.ModelError, match=r"(?s)did not converge.*line 3\n.*\+ push\(k, 3.0, 2.0\)"):
        checked("m.py", "1 - nodeDisp(2, 1)", K | {"P": 2.0}, places=["3.0, {{P}})"])


def test_check_shows_each_line_before_and_after(write, cli):
    write("m.py", IMPORT + "k = 2 * 15.0  # kN/m\npush(k, 3)")
    study = '[model]\nevaluator = "opensees"\nscript = "m.py"\ng = "1 - nodeDisp(2, 1)"\n'
    variables = '[variables]\nk = { dist = "normal", mean = 40, std = 4 }\nP = 4.5'
    shown = cli("check", write("s.toml", study + 'places = ["push(k, {{P}})"]\n' + variables)).stdout
    assert "m.py, line 2\n    - k = 2 * 15.0 # kN/m\n    + k = 40.0 # kN/m" in shown
    assert "m.py, line 3\n    - push(k, 3)\n    + push(k, 4.5)" in shown
    assert "Warning" not in shown


@pytest.mark.parametrize("depth", [14, wavis.Discrete([14, 15], [0.9, 0.1])], ids=["constant", "discrete"])
def test_a_real_number_stays_real_in_tcl(write, tcl, depth):
    write("m.tcl", SOURCE + "set d 16.0\nset k 40.0\npush [expr $d / 10 * $k] 4.0")
    found = checked("m.tcl", U, {**FIXED_K, "d": depth})
    assert (found.g_at_medians["g"], found.warnings) == (pytest.approx(0.1 / 1.4), [])


@pytest.mark.parametrize(
    ("use", "options", "is_warned"),
    [
        ("[expr $d / 10 * $k]", {}, True),
        ("[expr {$twice / 3}]", {}, True),
        ("[expr $d / 10 * $k]", {"places": ["set d {{d}}"]}, True),
        ("[expr $d / 10.0 * $k]", {}, False),
        ("[expr $k * $d / 10]", {}, False),
    ],
    ids=range(5),
)
def test_a_whole_number_that_tcl_rounds_is_warned_of(write, use, options, is_warned):
    write("m.tcl", SOURCE + f"set d 16\nset k 40.0\nset twice [expr 2 * $d]\npush {use} 4.0")
    warnings = checked("m.tcl", U, {"d": wavis.Lognormal(16, 1)}, **options).warnings
    assert ["m.tcl, line 5" in text and "write 16.0" in text for text in warnings] == [True] * is_warned


def test_a_count_stays_a_count(write):
    write("m.py", IMPORT + "k = 40.0\nbars = 2\npush(sum(k for _ in range(bars)), 4.0)")
    assert checked("m.py", U, {**FIXED_K, "bars": 4.0}).g_at_medians["g"] == pytest.approx(0.025)


PRODUCT = IMPORT + "def solve():\n    k = 5 * 9 ** 0.5 * 2\n    push(k, 4.0)\nsolve()"


def test_a_place_in_a_product_is_said_and_never_advised(write):
    write("m.py", PRODUCT)
    warnings = checked("m.py", U, FIXED_K, places=["k = {{k}}"]).warnings
    [part] = (text for text in warnings if "covers only the 5 of 5 * 9 ** 0.5 * 2 (m.py, line 3)" in text)
    with pytest.raises(wavis.StudyError) as refusal:
        checked("m.py", U, FIXED_K)
    for places in advised(str(refusal.value)), advised(f"places = [{re.search('{ text.* }', part)[0]}]"):
        found = checked("m.py", U, FIXED_K, places=places)
        assert (found.g_at_medians["g"], found.warnings) == (pytest.approx(0.1), [])


def test_a_unit_beside_a_place_is_no_part_of_it(write):
    write("m.py", IMPORT + "kN = m = 1.0\ndef solve():\n    k = 30 * kN / m**2\n    push(k, 4.0)\nsolve()")
    assert checked("m.py", U, FIXED_K, places=["k = {{k}}"]).warnings == []


@pytest.mark.parametrize(("own", "is_warned"), [(4e4, True), (-40.0, True), (15.0, False), (1.0, False)])
def test_a_value_far_from_the_scripts_own_is_said(write, own, is_warned):
    write("m.py", IMPORT + f"k = {own}\npush(k, 4.0)")
    warnings = checked("m.py", U, FIXED_K).warnings
    assert [f"k puts 40 where m.py, line 2, has {own:.4g}" in text for text in warnings] == [True] * is_warned


@pytest.mark.parametrize(
    ("name", "script"),
    [
        (
            "m.tcl",
            SOURCE
            + "proc less {x} {global out; set out [expr 0.5 * $x]}\n"
            + "set k 9.0\nless $k; set k $out\npush $k 2.0",
        ),
        ("m.py", IMPORT + "k = 9.0\ncracked = k / 2\nk = cracked\npush(k, 2.0)"),
    ],
    ids=["Tcl", "Python"],
)
def test_a_name_that_is_worked_out_from_itself_is_not_assigned_again(write, name, script):
    write(name, script)
    outcome, g = at_medians(name, U)
    assert (g, outcome.remarks.notices) == (pytest.approx(0.1), set())


def test_a_module_that_is_imported_by_a_name_in_a_text_is_searched(write):
    write("bar.py", "k = 9.0")
    write("m.py", IMPORT + "import importlib\nname = 'bar'\npush(importlib.import_module(name).k, 4.0)")
    assert at_medians("m.py", U)[1] == pytest.approx(0.1)


def test_a_cell_can_be_a_place(write):
    book = openpyxl.Workbook()
    book.active.title = "Springs"
    book.active.append(["k", 30])
    book.active.append(["load", 4])
    book.save("data.xlsx")
    write("m.py", IMPORT + "import pandas\npush(*map(float, pandas.read_excel('data.xlsx', header=None)[1]))")
    places = [{"file": "data.xlsx", "text": "Springs!B1 = {{k}}"}]
    found = checked("m.py", U, K, places=places)
    assert found.g_at_medians["g"] == pytest.approx(4 / found.effects["k"].median)
    assert [(each.where, each.before) for each in found.replacements] == [("data.xlsx", "Springs!B1 = 30")]
    book.active["B2"] = "=SUM(Springs!$B$1:B1) / 10"
    book.save("data.xlsx")
    assert "Springs!B2 of data.xlsx reads Springs!B1" in at_medians("m.py", U, places=places)[0].message
