"""A discrete variable's text reaches the model as that text, and a field as its values."""

import json
import sys
from pathlib import Path

import numpy as np
import pytest

import wavis_plugins as wavis
from wavis_plugins.reading.edits import edited
from wavis_plugins.reading.places import Places

AWKWARD = 'it\'s "a" \\n {b} $c [exit] ; é'


def placed(name, source, place, **values):
    path = Path(name)
    return edited(source, Places([place], {path: source}, None).edits(values)[path])


@pytest.mark.parametrize(
    ("source", "place", "expected"),
    [
        ("x = str('a.txt')", 'str("{{record}}")', AWKWARD),
        ('x = str("a.txt")', "str({{record}})", AWKWARD),
        ('x = f"dir/gm_1_{2}.txt"', '"dir/gm_{{record}}_{2}.txt"', f"dir/gm_{AWKWARD}_2.txt"),
        ('x = "a.txt"', 'x = "{{record}}', AWKWARD),
        ("x = str(3)", "str({{record}})", AWKWARD),
    ],
)
def test_a_text_in_python(source, place, expected):
    names = {}
    exec(placed("model.py", source, place, record=AWKWARD), names)
    assert names["x"] == expected


def test_a_text_and_an_entry_of_a_field_in_json():
    source, place = '{"file": "a.txt", "E": 3.0}', '"file": {{record}}, "E": {{E[1]}}'
    text = placed("data.json", source, place, record=AWKWARD, E=np.array([1.5, 2.5]))
    assert json.loads(text) == {"file": AWKWARD, "E": 2.5}


@pytest.mark.parametrize("word", ["gm/a.txt", '"a b.txt"'])
def test_a_text_in_tcl(word):
    tcl = pytest.importorskip("tkinter").Tcl()
    assert tcl.eval(placed("m.tcl", f"lindex [list -file {word}] 1", "-file {{r}}", r=AWKWARD)) == AWKWARD


@pytest.mark.parametrize(
    ("source", "value", "message"),
    [
        ('open("a.txt")', 3.0, "is a number, but matches the text 'a.txt'"),
        ('open(r"a.txt")', 'a"b', "cannot stand between the quotes"),
        ("open(3)", np.ones(2), "a value for each point"),
    ],
)
def test_a_value_that_does_not_suit_its_place_is_refused(source, value, message):
    place = 'open(r"{{x}}")' if 'r"' in source else "open({{x}})"
    with pytest.raises(wavis.ModelError, match=message):
        placed("model.py", source, place, x=value)


def assert_reaches(evaluator, options):
    variables = {"record": wavis.Discrete([AWKWARD, "007"]), "E": wavis.Field(wavis.Normal(9, 1), 2)}
    settings = {"sampler": "monte-carlo", "n": 4, "m": 0, "rng": 1, "on_error": "raise"}
    samples = wavis.run(evaluator, variables, evaluator_options=options, **settings).samples()
    assert len(set(samples["record"])) == 2
    assert samples["g"] == pytest.approx(
        [len(r) + E[1] for r, E in zip(samples["record"], samples["E"], strict=True)]
    )


def test_a_text_as_a_commands_argument():
    command = [sys.executable, "-c", "import sys; print(len(sys.argv[1]) + {{E[1]}})", "{{record}}"]
    assert_reaches("command", {"command": command, "responses": {"y": r"(\S+)"}, "g": "y"})


@pytest.mark.parametrize(
    ("name", "script"),
    [
        ("m.py", 'record = "a.txt"\nE = [1.0, 2.0]\ny = len(record) + (E + [0])[1]\n'),
        (
            "m.tcl",
            "set record a.txt\nset E {1.0 2.0}\nset y [expr {[string length $record] + [lindex $E 1]}]\n",
        ),
    ],
)
def test_a_text_and_a_field_replace_a_scripts_constants(write, name, script):
    assert_reaches("opensees", {"script": write(name, script), "g": "y"})
