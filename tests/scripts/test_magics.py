"""A notebook's magics do as IPython's do, or are refused by name."""

import json
import subprocess
import sys

import pytest
from scripts.springs import at_medians, notebook

import wavis_plugins as wavis

PYTHON = "{__import__('sys').executable}"
SOLVE = "import sys\nu = 2 * float(sys.argv[1])\nprint(u, file=open('u.txt', 'w'))\nprint(u)"
READ = "u = float(open('u.txt').read())"


def called(write, *cells):
    write("solve.py", SOLVE)
    write("u.txt", "7.0")
    write("m.ipynb", notebook("k = 9.0", *cells))
    return at_medians("m.ipynb", "u", check_convergence=False)


@pytest.mark.parametrize(
    "cells",
    [
        [f"!{PYTHON} solve.py {{k}}", READ],
        [f"def solve(load):\n    !{PYTHON} solve.py $load\nsolve(k)", READ],
        [f"said = !{PYTHON} solve.py {{k}}\nu = float(said[-1])"],
        ["%run solve.py {k}"],
        ["%env K=$k", "%%bash\npip install nothing\nwords=(1 $K); echo ${words[1]} > u.txt", READ + " * 2"],
        ["%reset -f\nimport os", "%%writefile u.txt\n40", READ + " + 40"],
    ],
    ids=["a shell command", "a local name", "its output", "run", "bash", "a file"],
)
def test_a_magic_gets_the_calls_values(write, cells):
    outcome, u = called(write, *cells)
    assert u == 80, outcome.message


IPYTHON = """\
import json, sys
from IPython.core.interactiveshell import InteractiveShell
shell = InteractiveShell.instance()
for cell in json.loads(sys.argv[1]):
    shell.run_cell(cell).raise_error()
print("\\n", shell.user_ns["u"])
"""
AS_IN_IPYTHON = {
    "the names of timeit": [
        "u = k",
        "%%timeit -n1 -r1 step = 2\nu = step * k",
        "%timeit -q -n 1 -r 1 u = 0",
        "seen = []\ntimed = %timeit -o -n2 -r3 seen.append(k)",
        "u += sum(seen) + timed.loops + ('step' in globals())",
    ],
    "what was captured": [
        "%%capture out\nload = 2 * k\nprint(load)\n!echo 5",
        "%%capture --no-stdout said\nimport sys\nprint(1)\nprint(load, file=sys.stderr)",
        "%%capture\n%%time\nu = sum(map(float, (out.stdout + said.stdout + said.stderr).split()))",
    ],
    "no percent sign": [
        "pwd",
        "mkdir -p deep/down",
        "\nls -la",
        "cd deep/down",
        "run ../../solve.py {k}",
        "history, load = [u], 3",
        "history",
        "load - 1",
        "time u = history[0] + load",
    ],
    "a profile": [
        "%%prun -q -s cumulative -l 3 half = k / 2\nu = 3 * half",
        "%prun -q -s time u += 1",
        "found = %prun -qr abs(k)\nu += found.total_calls > 0",
    ],
}


@pytest.mark.parametrize("case", AS_IN_IPYTHON)
def test_a_notebook_ends_with_the_value_that_ipython_gives(write, case, monkeypatch, tmp_path):
    outcome, u = called(write, *AS_IN_IPYTHON[case])
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path))
    command = [sys.executable, "-c", IPYTHON, json.dumps(["k = 40.0", *AS_IN_IPYTHON[case]])]
    printed = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    assert u == float(printed.split()[-1]), outcome.message


def test_a_bare_pip_installs_nothing_and_timeit_runs_once(write):
    cells = "pip install ./absent", "seen = []", "%%timeit\nseen.append(k)", "u = sum(seen)"
    outcome, u = called(write, *cells)
    assert u == 40, outcome.message


def test_what_is_captured_or_timed_can_still_be_replaced_and_read(write):
    write(
        "m.ipynb",
        notebook("%%capture out\nk = 9.0\nprint('first', k)", "%%timeit\nb = 1.0\nprint('then', b)"),
    )
    responses = {"first": r"first (\S+)", "then": r"then (\S+)"}
    options = {"responses": responses, "places": ["b = {{2 * k}}"], "check_convergence": False}
    outcome, g = at_medians("m.ipynb", "first", **options | {"places": []})
    assert g == 40, outcome.message
    outcome, g = at_medians("m.ipynb", "then", **options)
    assert g == 80, outcome.message


def test_a_command_that_fails_leaves_no_old_output_to_be_read(write):
    called(write, f"!rm absent\n!{PYTHON} solve.py", READ + " + k")
    assert "solve.py' exited with status 1" in at_medians("m.ipynb", "u")[0].message


@pytest.mark.parametrize(
    ("cell", "words"),
    [
        ("%sql select 1", "the magic %sql cannot"),
        ("%%R\nu <- 1", "the magic %%R cannot"),
        ("%run solve.py", "IndexError"),
    ],
)
def test_what_ipython_would_only_print_is_an_error(write, cell, words):
    assert words in called(write, cell, "u = k")[0].message


def test_a_notebook_keeps_the_fingerprint_that_its_journals_have(write):
    cells = [
        "!pip install openseespy\n%matplotlib inline\n%load_ext autoreload\n%reset -f\n%run params.py\npush?",
        "%%time\nshare = (7\n% 4)",
        "%%writefile load.txt\n4.0",
        "%%html\n<b>k = 1</b>",
        "  !mkdir out\n  %cd out\n  %env A=1\n  %rm -f x",
        "%%bash\necho 1\n",
        "for _ in 1, 2:\n    %time u = k * share",
    ]
    write("m.ipynb", notebook(*cells))
    write("params.py", "k = 40.0")
    assert wavis.create("evaluator", "opensees", script="m.ipynb", g="u").fingerprint() == (
        "('8fe878fc91c49bf888031d1aacf0fe9d29203dba003dbbb8f603e1b0f529fdfe', {'g': 'u'}, True)"
    )
