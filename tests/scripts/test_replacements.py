"""What a variable takes the place of, and what is said where that may not be what was meant."""

import re
import tomllib

import openpyxl
import pytest
from scripts.springs import IMPORT, K, at_medians, checked, doubts
from support import prepare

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
    ("use", "options", "codes"),
    [
        ("[expr $k / 30 * 40.0]", {}, ["rounded-division"]),
        ("[expr {$twice / 3}]", {}, ["rounded-division"]),
        ("[expr $k / 30 * 40.0]", {"places": ["set k {{k}}"]}, ["rounded-division"]),
        ("[expr $k / 30.0 * 40]", {}, []),
        ("[expr 40.0 * $k / 30]", {}, []),
    ],
    ids=range(5),
)
def test_a_whole_number_that_tcl_rounds_is_refused(write, use, options, codes):
    write("m.tcl", SOURCE + f"set k 41\nset twice [expr 2 * $k]\npush {use} 4.0")
    assert list(doubts("m.tcl", U, **options)) == codes


def test_a_count_stays_a_count(write):
    write("m.py", IMPORT + "k = 40.0\nbars = 2\npush(sum(k for _ in range(bars)), 4.0)")
    assert checked("m.py", U, {**FIXED_K, "bars": 4.0}).g_at_medians["g"] == pytest.approx(0.025)


PRODUCT = IMPORT + "def solve():\n    k = 5 * 9 ** 0.5 * 2\n    push(k, 4.0)\nsolve()"


def test_a_place_in_a_product_is_refused_and_never_advised(write):
    write("m.py", PRODUCT)
    with pytest.raises(wavis.StudyError, match="place-covers-part") as part:
        checked("m.py", U, FIXED_K, places=["k = {{k}}"])
    with pytest.raises(wavis.StudyError) as refusal:
        checked("m.py", U, FIXED_K)
    whole = re.search("{ text.* }", str(part.value))[0]
    for places in advised(str(refusal.value)), advised(f"places = [{whole}]"):
        found = checked("m.py", U, FIXED_K, places=places)
        assert (found.g_at_medians["g"], found.warnings) == (pytest.approx(0.1), [])


def test_a_unit_beside_a_place_is_no_part_of_it(write):
    write("m.py", IMPORT + "kN = m = 1.0\ndef solve():\n    k = 30 * kN / m**2\n    push(k, 4.0)\nsolve()")
    assert checked("m.py", U, FIXED_K, places=["k = {{k}}"]).warnings == []


@pytest.mark.parametrize(
    ("own", "codes"), [(4e4, ["far-value"]), (-40.0, ["far-value"]), (15.0, []), (1.0, [])]
)
def test_a_value_far_from_the_scripts_own_is_refused(write, own, codes):
    write("m.py", IMPORT + f"k = {own}\npush(k, 4.0)")
    assert list(doubts("m.py", U)) == codes


def test_but_not_if_the_variable_scatters_so_far_or_the_user_accepts_it(write):
    write("m.py", IMPORT + "wind = -8.0\npush(40.0, wind)")
    assert checked("m.py", U, {"wind": wavis.Normal(1, 10)}).warnings == []
    assert checked("m.py", U, {"wind": wavis.Normal(1, 0.1)}, accept=["far-value"]).warnings == []


def test_a_place_that_matches_different_numbers_is_refused_before_any_call(write):
    write("m.py", IMPORT + "push(40.0, 4.0)\npush(30.0, 4.0)")
    with pytest.raises(wavis.StudyError, match=r"line 2; m.py, line 3.*place-matches-several"):
        prepare("opensees", K, evaluator_options={"script": "m.py", "g": U, "places": ["push({{k}}, 4.0)"]})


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
