"""A notebook's magics do as IPython's do, or are refused by name."""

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
