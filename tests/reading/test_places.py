from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

import wavis_plugins as wavis
from wavis_plugins.reading.edits import ExactText, edited
from wavis_plugins.reading.outputs import table_of_numbers
from wavis_plugins.reading.places import Places

FILE = Path("m.py")


def filled(places, text, **values):
    return edited(text, Places(places, {FILE: text}, None).edits(values)[FILE])


@pytest.mark.parametrize(
    ("place", "text", "expected"),
    [
        ("'Concrete01', 1, {{-a}}", 'f("Concrete01",1,\n  -30.0e6, -2)', 'f("Concrete01",1,\n  -2.5, -2)'),
        ("k = {{a}}", "k=1; Ek = 2; k2 = 3; k = 4_000", "k=2.5; Ek = 2; k2 = 3; k = 2.5"),
        (
            "load 2 {{a}}",
            "load 2 \\\n 4.\nload 22 4.\nload 2.5 4.",
            "load 2 \\\n 2.5\nload 22 4.\nload 2.5 4.",
        ),
        ("P -{{-a}}", "P -4.0", "P +2.5"),
        ("x = {{-a}}", "x = 3 ** 2", "x = (-2.5) ** 2"),
        ("{{a}} * b", "c = x-3 * b", "c = x-2.5 * b"),
        ("n = {{2 * a}}", "n = 4", "n = 5"),
        ("n = {{2 * a}}", "n = 4.0", "n = 5.0"),
        ("'-factor', {{2 * a}}", "m = P / g\nf('-factor', g)", "m = P / g\nf('-factor', 5.0)"),
        ("'-factor', {{a}}", "f('-factor', g); f('-factor', 2.0)", "f('-factor', g); f('-factor', 2.5)"),
        ("E {{a:9.3e}}", "E      1D+5 0.3", "E 2.500e+00 0.3"),
    ],
)
def test_every_match_is_replaced_and_nothing_else(place, text, expected):
    assert filled([place], text, a=2.5) == expected


def test_a_name_is_taken_only_as_a_whole_argument_of_a_script():
    tcl, source = Path("m.tcl"), "timeSeries Path 1 -factor $g -dt 0.01"
    places = Places(["-factor {{a}}"], {tcl: source}, None, are_tcl=True)
    assert edited(source, places.edits({"a": 2.5})[tcl]) == "timeSeries Path 1 -factor 2.5 -dt 0.01"
    for file, text in (FILE, "f(factor, g * 2)"), (Path("deck.inp"), "factor, g, 2"):
        with pytest.raises(wavis.StudyError, match="nothing matches"):
            Places(["factor, {{a}}"], {file: text}, None)


@given(st.floats(allow_nan=False, allow_infinity=False), st.sampled_from(["1", "-2.5e3", ".5", "+7."]))
def test_a_number_arrives_with_all_its_digits(value, written):
    assert float(filled(["k = {{k}}"], f"k = {written}", k=value).split()[-1]) == value


def test_matches_with_different_numbers_get_a_notice():
    [notice] = Places(["k = {{k}}"], {FILE: "k = 1\nk = 1.0\nk = 2"}, None).notices
    assert "m.py, line 1; m.py, line 3" in notice


@pytest.mark.parametrize(
    ("places", "message"),
    [
        (["k = 1"], "where the number stands"),
        (["{{k}}"], "some of the file's text"),
        (["k = {{a}}", "= {{b}}"], "another place has the same number"),
        ([{"txt": "k = {{k}}"}], "Did you mean 'text'"),
        (["k = {{k:s}}"], "not a format"),
    ],
)
def test_a_place_that_cannot_work_is_refused(places, message):
    with pytest.raises(wavis.StudyError, match=message):
        filled(places, "k = 1")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252", "gbk"])
def test_a_data_file_keeps_its_encoding_and_its_line_ends(encoding):
    FILE.write_bytes("° ü\r\nk = 1.0\r\n".encode(encoding))
    exact = ExactText.of(FILE)
    exact.write(FILE, Places(["k = {{k}}"], {FILE: exact.text}, None).edits({"k": 2.5})[FILE])
    assert FILE.read_bytes() == "° ü\r\nk = 2.5\r\n".encode(encoding)


@pytest.mark.parametrize(
    "text", ["1 2.5\n3 4\n\n", "t,u\r\n1,2.5\r\n3,4", "t;u\n1;2,5\n3;4", "<Data>\n 1\t2.5\n 3 4\n</Data>"]
)
def test_a_table_that_a_call_wrote(write, text):
    assert table_of_numbers(write("u.out", text)).tolist() == [[1, 2.5], [3, 4]]


@pytest.mark.parametrize(
    ("text", "message"), [("1 2\n3", "line 2, has 1"), ("1\nError", "line 2"), ("", "no numbers")]
)
def test_a_table_that_was_cut_short_gives_no_value(write, text, message):
    with pytest.raises(wavis.ModelError, match=message):
        table_of_numbers(write("u.out", text))
