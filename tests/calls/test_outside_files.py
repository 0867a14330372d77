"""No call destroys a file of the user's that lies outside its scratch folder."""

import pytest
from scripts.springs import IMPORT, SPRING, K, options_of

import wavis_plugins as wavis

STUDY = """\
[model]
evaluator = "python"
function = "model.py:g"
[variables]
k = { dist = "normal", mean = 40, std = 4 }
"""
MODEL = """\
import os, pathlib, shutil, tempfile
import numpy as np
folder = pathlib.Path(os.environ["RESULTS"])
kept = folder / "kept.txt"
def g(k):
    {}
    return k - 32
"""
QUICK = {"sampler": "monte-carlo", "n": 4, "m": 0, "rng": 1}


@pytest.fixture
def kept(write, monkeypatch):
    file = write("results/kept.txt", "mine")
    monkeypatch.setenv("RESULTS", str(file.parent))
    return file


@pytest.fixture
def run(write, kept):
    def run(statement, **options):
        write("model.py", MODEL.format(statement))
        return wavis.run("python", K, evaluator_options={"function": "model.py:g"}, **QUICK | options)

    return run


def codes_of_files(result):
    return [code for code in result.warning_codes if "outside" in code]


@pytest.mark.parametrize("command", ["check", "run"])
def test_the_commands_refuse_and_show_the_way_through(command, write, cli, kept, monkeypatch):
    write("model.py", MODEL.format("kept.write_text(str(k))"))
    said = cli(command, write("study.toml", STUDY), status=2).stderr
    assert kept.read_text() == "mine"
    assert f"WAVIS_MAY_OVERWRITE={kept.parent} " in said
    monkeypatch.setenv("WAVIS_MAY_OVERWRITE", str(kept.parent))
    assert cli("check", "study.toml", "--json").json["warnings"] == []
    assert kept.read_text() != "mine"


@pytest.mark.parametrize(
    "statement",
    [
        "np.savetxt(kept, [k])",
        "kept.unlink()",
        "open(kept, 'r+').write('x')",
        "shutil.rmtree(folder)",
        "open('own', 'w').close(); shutil.move('own', kept)",
        "os.chdir(folder); open('kept.txt', 'w')",
        "try: kept.write_text('')\n    except Exception: pass",
    ],
)
def test_no_way_of_destroying_a_file_gets_through(run, kept, statement):
    with pytest.raises(wavis.WavisError, match="outside its scratch folder"):
        run(statement)
    assert kept.read_text() == "mine"


def test_a_later_call_that_would_do_so_is_no_failed_structure(run, kept):
    with pytest.raises(wavis.WavisError, match="outside its scratch folder"):
        run("if k != g.__dict__.setdefault('first', k): kept.write_text('')", on_error="collapse")
    assert kept.read_text() == "mine"


def test_two_workers_do_not_share_a_new_file(run):
    with pytest.raises(wavis.WavisError, match="outside its scratch folder"):
        run("(folder / 'new.txt').write_text(str(k)); __import__('time').sleep(0.1)", workers=2, n=200)


@pytest.mark.parametrize(
    ("statement", "codes"),
    [
        ("open(kept, 'a').close(); folder.mkdir(exist_ok=True)", []),
        ("open('kept.txt', 'w').close(); open(os.devnull, 'w').close()", []),
        ("own = tempfile.mkdtemp(prefix='fe'); open(own + '/deck', 'w').close(); shutil.rmtree(own)", []),
        ("with tempfile.NamedTemporaryFile() as own: open(own.name, 'w').close()", []),
        ("(folder / f'{os.getpid()}.txt').write_text(str(k))", ["writes-outside"]),
    ],
)
def test_a_write_that_destroys_nothing_is_let_through(run, kept, statement, codes):
    assert codes_of_files(run(statement)) == codes
    assert kept.read_text() == "mine"


SCRIPTS = {
    "m.py": IMPORT + "import os\nk = 40.0\nu = push(k, 4.0, record=os.environ['RESULTS'] + '/kept.txt')",
    "m.tcl": "set k 40.0\nset u [expr {4 / $k}]\nclose [open $env(RESULTS)/kept.txt w]\n",
}


@pytest.mark.parametrize("script", SCRIPTS)
def test_a_script_is_stopped_likewise(script, write, kept):
    write("spring.py", SPRING)
    write(script, SCRIPTS[script])
    with pytest.raises(wavis.WavisError, match="outside its scratch folder"):
        wavis.run("opensees", K, evaluator_options=options_of(script, "0.13 - u"), **QUICK)
    assert kept.read_text() == "mine"
