"""Tcl scripts and notebooks, beside Python."""

import re
import shlex

import pytest
from scripts.springs import IMPORT, TCL_SPRING, K, at_medians, doubts, notebook, run, sampled
from support import assert_estimates

import wavis_plugins as wavis
from wavis_plugins.opensees.tcl.language import PYPI_INTERPRETER

pytestmark = pytest.mark.usefixtures("spring")

SOURCE = "source spring.tcl\n"


def test_one_model_in_three_forms_gives_one_value(write):
    write("m.py", IMPORT + "k = 40.0\npush(k, 4.0)\npush(k, 1.0)")
    write("m.ipynb", notebook("%matplotlib inline\nk = 40.0", IMPORT + "push(k, 4.0)\npush(k, 1.0)"))
    write("m.tcl", SOURCE + "set k 40.0\npush $k 4.0\npush $k 1.0")
    variables = {**K, "wind": wavis.Lognormal(4, cov=0.2)}
    places = {"m.py": "{{wind}})\npush", "m.ipynb": "{{wind}})\npush", "m.tcl": "{{wind}}\npush $k 1.0"}
    for script, place in places.items():
        x, g = sampled(script, "peak(abs(nodeDisp(2, 1)))", variables, places=[place])
        assert g == pytest.approx(x["wind"] / x["k"])


def test_a_tcl_script_gives_its_closed_form_pf(write):
    write("m.tcl", SOURCE + "set k 40.0\nset wind 4.0\npush $k $wind\npush $k 1.0")
    result = run("m.tcl", "0.15 - peak(abs(nodeDisp(2, 1)))", {**K, "wind": wavis.Lognormal(4, cov=0.2)})
    assert_estimates(result, 2.908e-2)


def test_with_no_opensees_program_a_tcl_script_runs_on_pypis_interpreter(write, monkeypatch):
    monkeypatch.setenv("PATH", "")
    write("m.tcl", SOURCE + "set k 40.0\npush $k 4.0")
    x, g = sampled("m.tcl", "nodeDisp(2, 1)", count=1)
    assert g == pytest.approx(4 / x["k"])


TCL = """\
# set k 10
set dir [file dirname [info script]]
source $dir/lib/values.tcl
source spring.tcl
puts -nonewline "Load? "; gets stdin load
set forces {1 2 3}; set by(name) 5
spring $k 1e9
recorder display Frame 10 10 600 600 -wipe; vup 0 1 0
pattern Plain 1 Linear "load 2 $load"
file mkdir ../out/new
recorder Node -file ../out/u.out -precision 15 -time -node 2 -dof 1 disp
set log [open ../out/old.txt w]; puts $log "7 8"
integrator LoadControl 0.25; analysis Static; analyze 4
set u [nodeDisp 2 1]
puts "tip = $u"
wipe
exit
error "not reached"
"""


def test_all_that_g_reads_in_python_it_reads_in_tcl(write, tmp_path, tcl):
    write("my job/m.tcl", TCL)
    write("my job/spring.tcl", TCL_SPRING)
    (write("my job/lib/values.tcl", "")).write_bytes(
        b"# Gr\xf6\xdfe\r\nif {1} {\r\n  set k [expr 4 * 10.0] ;# kN\r\n}\r\n"
    )
    write("out/old.txt", "mine")
    before = sorted(tmp_path.rglob("*"))
    parts = [
        "u",
        "tip",
        "nodeDisp(2, 1)",
        "peak(sum(nodeDisp([1, 2], 1)))",
        "recorded('../out/u.out')[-1, 1]",
    ]
    g = " + ".join(
        [*parts, "least(nodeReaction(1, 1))", "sum(forces)", "by['name']", "recorded('../out/old.txt')[0, 1]"]
    )
    x, values = sampled("my job/m.tcl", g, answers=[4.0], responses={"tip": r"tip = +(\S+)"})
    assert values == pytest.approx(5 * 4 / x["k"] - 4 + 6 + 5 + 8)
    assert sorted(tmp_path.rglob("*")) == before
    assert (tmp_path / "out" / "old.txt").read_text() == "mine"


def test_tcl_raises_the_doubts_that_python_does(write, tcl):
    write("m.tcl", SOURCE + "set k 40.0\nset u [push $k 4.0]\nset k 40.0\nset u [push $k 1.0]")
    found = doubts("m.tcl", "1 - u")
    assert found.keys() == {"end-value", "assigned-again"}
    assert 'places = ["set k {{k}}"]' in found["assigned-again"]


def test_watching_a_tcl_earthquake_sees_every_step(write, tcl):
    shaking = """set k 40.0
spring $k 3.0
timeSeries Path 1 -dt 0.25 -values {0 4 0 -4 0}
pattern UniformExcitation 1 1 -accel 1
recorder Node -file u.out -precision 17 -node 2 -dof 1 disp
integrator Newmark 0.5 0.25; analysis Transient; analyze 200 0.01"""
    write("m.tcl", SOURCE + shaking)
    _, watched = sampled("m.tcl", "least(nodeDisp(2, 1))", count=1)
    assert watched == pytest.approx(sampled("m.tcl", "min(recorded('u.out'))", count=1)[1], rel=1e-14)
    assert watched[0] < -0.1


def test_the_users_own_opensees_comes_first(write, monkeypatch):
    own = write("bin/OpenSees", f'#!/bin/sh\necho "own = 7"\nexec {shlex.join(PYPI_INTERPRETER)} "$@"')
    own.chmod(0o755)
    write("m.tcl", SOURCE + "set k 40.0\npush $k 4.0")
    options = {"responses": {"own": r"own = (\d)"}, "count": 1}
    assert sampled("m.tcl", "own", interpreter=[str(own)], **options)[1] == [7]
    monkeypatch.setenv("PATH", str(own.parent), prepend=":")
    assert sampled("m.tcl", "own", **options)[1] == [7]


@pytest.mark.parametrize(
    ("script", "message"),
    [
        ("push $k 9.0 6.0\npush $k 1.0", "did not converge.*wipe"),
        ("push $k 4.0\nputs $nothing", r"can't read \"nothing\".*\(m.tcl, line 4\)"),
        ("push $k 4.0\nexit 3", "exited with status 3"),
    ],
)
def test_a_tcl_script_that_gives_no_value_says_why(write, tcl, script, message):
    write("m.tcl", SOURCE + "set k 40.0\n" + script)
    outcome, _ = at_medians("m.tcl", "1 - nodeDisp(2, 1)")
    assert outcome.values is None
    assert re.search(message, outcome.message)


def test_a_notebooks_magics(write):
    cells = [
        "!pip install openseespy\n%load_ext autoreload\n%run params.py\n" + IMPORT + "push?",
        '%%time\nshare = (7\n% 4)\ntext = """\n%d""" % 1',
        "%%writefile load.txt\n4.0",
        "%%html\n<b>k = 1</b>",
        "  !mkdir out\n  %cd out",
        "load = share * float(text) * float(open('../load.txt').read())",
        "for _ in 1, 2:\n    %time u = push(k, load)\ndisplay(u)",
    ]
    write("m.ipynb", notebook(*cells))
    write("params.py", "k = 40.0")
    x, g = sampled("m.ipynb", "u")
    assert g == pytest.approx(12 / x["k"])


@pytest.mark.parametrize(
    ("text", "error", "message"),
    [
        (
            notebook("k = 40.0", "u = k\nv = = 1"),
            wavis.StudyError,
            "m.ipynb, code cell 2, line 2: invalid syntax",
        ),
        (notebook("k = 40.0", "u = k\n[][0]"), wavis.ModelError, r"IndexError.*code cell 2, line 2"),
        (notebook("k = 40.0")[:-9], wavis.StudyError, "not a notebook's JSON"),
        ("[1]", wavis.StudyError, "not a Jupyter notebook"),
    ],
    ids=range(4),
)
def test_a_notebooks_mistake_names_its_cell(write, text, error, message):
    write("m.ipynb", text)
    with pytest.raises(error, match=message):
        run("m.ipynb", "1 - u")
