"""A variable that never reaches the model is refused. One that reaches it and changes nothing is sound."""

import pytest
from scripts.springs import IMPORT, K, doubts, options_of, ratio_exceeds, run
from support import assert_estimates, prepare

import wavis_plugins as wavis

pytestmark = pytest.mark.usefixtures("spring")

VARIABLES = {**K, "fy": wavis.Lognormal(9, cov=0.05)}
PYTHON, TCL = IMPORT + "k = 40.0\nfy = 9.0\n", "source spring.tcl\nset k 40.0\nset fy 9.0\n"


def prepared(write, script, **options):
    name = "m.tcl" if script.startswith(TCL) else "m.py"
    write(name, script)
    return prepare("opensees", VARIABLES, evaluator_options=options_of(name, "1 - u", **options))


@pytest.mark.parametrize(
    ("script", "options"),
    [
        (PYTHON + "print('fy', fy)\nu = push(k, 4.0, 9.0)", {}),
        (PYTHON + "strain = abs(fy / k)\nu = push(k, 4.0, 9.0)", {}),
        (PYTHON + "def sag(fy):\n    return push(k, 4.0, 9.0)\nu = sag(fy)", {}),
        (PYTHON + "print(fy)\ndef sag():\n    fy = 8.0\n    return push(k, 4.0, fy)\nu = sag()", {}),
        (PYTHON + "def old():\n    push(k, 4.0, fy)\nu = push(k, 4.0)", {}),
        (PYTHON + "law = 'elastic'\nif law == 'plastic':\n    push(k, 4.0, fy)\nu = push(k, 4.0)", {}),
        (PYTHON + "def old():\n    push(k, 4.0, 8.0)\nu = push(k, 4.0)", {"places": ["4.0, {{fy}})"]}),
        (TCL + 'set strain [expr $fy / $k]\nputs "at $strain"\nset u [push $k 4.0]', {}),
    ],
    ids=["printed", "derived", "argument", "hidden", "uncalled", "switched off", "place", "Tcl"],
)
def test_one_that_cannot_reach_the_model_is_refused_before_any_call(write, script, options):
    with pytest.raises(wavis.StudyError, match=r"does with fy reaches.*idle-variable"):
        prepared(write, script, **options)
    assert "fy" in prepared(write, script, accept=["idle-variable"], **options).model.solver_names


@pytest.mark.parametrize(
    ("script", "options"),
    [
        (PYTHON + "u = max(push(k, 4.0), 1 / fy)", {}),
        (PYTHON + "assert fy > 4\nu = push(k, 4.0)", {}),
        (PYTHON + "data = {}\nsame = data\ndata['y'] = fy\nu = push(k, 4.0, same['y'])", {}),
        (PYTHON + "given = dict(fy=fy)\nu = push(k, 4.0, **given)", {}),
        (PYTHON + "def sag(y=fy):\n    return push(k, 4.0, y)\nu = sag()", {}),
        (PYTHON + "def y():\n    return fy\nu = push(k, 4.0, min(map(lambda f: f(), [y])))", {}),
        (PYTHON + "def y(a):\n    def twice():\n        return 2 * a\n    return twice()\nu = k + y(fy)", {}),
        (PYTHON + "def y():\n    global b\n    b = fy\ny()\nu = push(k, 4.0, b)", {}),
        (PYTHON + "ys = [fy * i for i in (1, 2)]\nfor y in ys:\n    u = push(k, 4.0, y)", {}),
        (PYTHON + "push(k, 4.0)\nprint('u =', 1 / fy)", {"responses": {"u": r"u = (\S+)"}}),
        (PYTHON + "print(fy, file=open('in.txt', 'w'))\nu = push(k, 4.0)", {}),
        (TCL + "set y [expr 2 * \\\n $fy]\nset u [push $k 4.0 $y]", {}),
        (TCL + "set data(y) $fy\nputs $file $data(y)\nset u [push $k 4.0]", {}),
        (TCL + "set u [push $k 4.0 [set fy]]", {}),
        (TCL + "set y1 $fy\nset i 1\nset u [push $k 4.0 [set y$i]]", {}),
    ],
    ids=range(15),
)
def test_any_way_to_the_model_will_do(write, script, options):
    assert "fy" in prepared(write, script, **options).model.solver_names


def test_a_place_in_a_file_that_the_script_does_not_open_is_refused(write):
    write("m.py", IMPORT + "u = push(float(open('new.txt').read().split()[1]), 4.0)")
    write("old.txt", "k 40.0")
    write("new.txt", "k 40.0")
    for name, codes in ("old.txt", ["idle-variable"]), ("new.txt", []):
        assert list(doubts("m.py", "1 - u", places=[{"file": name, "text": "k {{k}}"}])) == codes


def test_a_strength_that_is_never_reached_is_no_doubt(write):
    write("m.py", PYTHON + "u = push(k, 4.0, fy)")
    result = run("m.py", "0.12 - u", VARIABLES)
    assert result.warnings == ()
    assert_estimates(result, ratio_exceeds(0.12, (4, 0), (40, 0.1)))


def test_a_model_that_responds_to_no_variable_is_rejected(write):
    write("m.py", PYTHON + "push(k, 4.0, fy)\nu = push(40.0, 4.0)")
    result = run("m.py", "0.12 - final(u)", VARIABLES, budget=16)
    assert (result.usable, "no-effect" in result.warning_codes) == (False, True)
