"""Numbers that are no top-level constant of the script, and scripts that are not run from their folder."""

import numpy as np
import pytest
from scripts.springs import IMPORT, SPRING, K, run, sampled
from support import solved

import wavis_plugins as wavis

pytestmark = pytest.mark.usefixtures("spring")

PROJECTS = {
    "exec": {"m.py": "exec(open('params.py').read())", "params.py": "k = 40.0"},
    "exec twice": {"m.py": "for _ in 1, 2: exec(open('params.py').read())", "params.py": "k = 40.0"},
    "sys.path": {
        "m.py": "import sys\nsys.path.append('lib')\nfrom params import k",
        "lib/params.py": "k = 40.0",
    },
    "a worked-out path": {
        "m.py": "import sys, pathlib\nhere = pathlib.Path(__file__).parent\n"
        "sys.path.insert(0, str(here / 'a' / 'b'))\nfrom params import k",
        "a/b/params.py": "k = 40.0",
    },
    "a relative import": {
        "m.py": "from pack.one import k",
        "pack/one.py": "from .two import k",
        "pack/two.py": "k = 40.0",
    },
    "runpy": {
        "m.py": "import runpy\nglobals().update(runpy.run_path('in/params.py'))",
        "in/params.py": "k = 40.0",
    },
}


@pytest.mark.parametrize("case", PROJECTS)
def test_a_constant_is_found_wherever_the_script_gets_it(write, case):
    for name, text in PROJECTS[case].items():
        write(name, IMPORT + text + "\nu = push(k, 4.0)" if name == "m.py" else text)
    x, g = sampled("m.py", "u")
    assert g == pytest.approx(4 / x["k"])


def test_any_number_can_vary(write):
    script = """\
import json
P = {"k": 40.0}
cfg = json.load(open("loads.json"))
def main(share=0.5):
    fy = 9.0
    push(P["k"], share * (cfg["wind"] + 1.0), fy)
    return fy
capacity = main()
"""
    write("m.py", IMPORT + script)
    loads = write("loads.json", '{"wind":3.0}')
    means = {"k": 40, "wind": 3, "fy": 9, "extra": 1, "share": 0.5}
    places = [
        "'k': {{k}}",
        {"file": "loads.json", "text": '"wind": {{wind}}'},
        "fy = {{fy}}\npush",
        'cfg["wind"] + {{2 * extra}}',
        "share = {{share}}",
    ]
    variables = {name: wavis.Lognormal(mean, cov=0.1) for name, mean in means.items()}
    x, g = sampled("m.py", "nodeDisp(2, 1) + capacity", variables, places=places)
    assert g == pytest.approx(x["share"] * (x["wind"] + 2 * x["extra"]) / x["k"] + x["fy"])
    assert loads.read_text() == '{"wind":3.0}'


def test_a_variable_with_a_place_is_not_also_replaced_by_name(write):
    write("m.py", IMPORT + "k = 40.0\nu = push(k, 4.0)")
    x, g = sampled("m.py", "u + k", places=["push(k, {{k}})"])
    assert g == pytest.approx(x["k"] / 40 + x["k"])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, r"only inside a loop, a function or a table \(m.py, line 3\).*places"),
        ({"places": ["push(k, 5.0, {{k}})"]}, r"nothing matches.*m.py, line 4: return push\(k, 4.0\)"),
        ({"places": ["old = {{k}}"]}, "nothing matches"),
        ({"places": ["k = {{K}}"]}, "Did you mean 'k'"),
        ({"places": [{"file": "gone.json", "text": "k: {{k}}"}]}, "no file gone.json"),
        ({"cwd": "gone"}, "cwd: there is no folder gone"),
        ({"interpreter": ["tclsh"]}, "interpreter is for a Tcl script"),
    ],
)
def test_a_mistake_is_found_before_the_script_runs(write, options, message):
    write("m.py", IMPORT + "def main():\n    k = 40.0  # old = 30\n    return push(k, 4.0)\nu = main()")
    with pytest.raises(wavis.StudyError, match=message):
        run("m.py", "1 - u", **options)


def test_a_script_that_is_run_from_the_root_of_its_project(write):
    write("job/code/spring.py", SPRING)
    write("job/code/m.py", IMPORT + "k = 40.0\npeak = push(k, float(open('input/load.txt').read()))")
    write("job/input/load.txt", "4")
    with pytest.raises(wavis.ModelError, match=r"input/load.txt.*give that as cwd"):
        run("job/code/m.py", "1 - peak")
    x, g = sampled("job/code/m.py", "peak", cwd="job")
    assert g == pytest.approx(4 / x["k"])


def test_a_script_that_asks_for_input(write):
    asked = "wind = int(input('1 for wind: '))\nimport sys\nload = float(sys.stdin.readline())\n"
    write("m.py", IMPORT + "k = 40.0\n" + asked + "u = push(k, load * wind)")
    with pytest.raises(wavis.ModelError, match=r"1 for wind.*answers"):
        run("m.py", "1 - u")
    x, g = sampled("m.py", "u", answers=[1, "4.0"])
    assert g == pytest.approx(4 / x["k"])


def test_a_plugin_can_call_a_script_again_and_again_in_its_own_process(write, tmp_path):
    write("m.py", IMPORT + "k = 40.0\nu = push(k, 4.0, record='u.out')")
    inner = wavis.create("evaluator", "opensees", script="m.py", g="u", places=["push(k, {{load}},"])
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}

    def twice(k):
        return inner(k=k, load=1.0)["g"] + inner(k=k, load=2.0)["g"]

    x, g = solved(twice, np.eye(2, 1), variables=K, workers=1)
    assert g == pytest.approx(3 / x["k"])
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before
