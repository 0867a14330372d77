"""The evaluator `command`, with real processes."""

import sys

import numpy as np
import psutil
import pytest
from support import assert_estimates, is_gone, solved, wait_for

import wavis_plugins as wavis

SOLVER = """
import sys
words = open("model.inp").read().split()
total = float(words[1]) + float(words[3]) + float(open("mesh/offset.txt").read())
print("step 1: sum = 0")
print(f"step 2: sum = {total:.9E}".replace("E", "D"))
open("model.out", "w").write(f"twice {2 * total} of {sys.argv[1]}")
"""
VARIABLES = {"a": wavis.Normal(1, 1), "b": wavis.Normal(2, 1)}


@pytest.fixture
def options(write):
    write("solver.py", SOLVER)
    write("mesh/offset.txt", "10")
    write("model.inp.template", "first {{a}} second {{ 3 * b :12.8f}} {not a field}")
    return {
        "command": [sys.executable, "-S", "solver.py", "; touch hacked"],
        "template": "model.inp.template",
        "files": ["mesh"],
        "responses": {"total": r"sum = (\S+)"},
        "g": "total - a",
    }


def test_the_deck_is_filled_and_the_last_match_is_read(options, tmp_path):
    before = sorted(tmp_path.rglob("*"))
    x, g = solved("command", np.eye(2), variables=VARIABLES, evaluator_options=options)
    assert g == pytest.approx(3 * x["b"] + 10)
    assert sorted(tmp_path.rglob("*")) == before


def test_a_response_in_a_file_and_a_value_in_an_argument(options):
    options |= {"output": "model.out", "responses": {"t": r"twice (\S+)", "h": r"of (\S+)"}, "g": "t + h"}
    options["command"][-1] = "{{a / 2}}"
    x, g = solved("command", np.eye(2), variables=VARIABLES, evaluator_options=options)
    assert g == pytest.approx(2 * (x["a"] + 3 * x["b"] + 10) + x["a"] / 2)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"command": ["no-such-solver -i x"]}, "command: there is no program .* its own item"),
        ({"command": "ccx -i job"}, "command should be a valid list"),
        ({"template": "gone.inp"}, "cannot read gone.inp"),
        ({"files": ["gone"]}, "files: there is no"),
        ({"responses": {"total": "sum"}}, "responses.total should have one group"),
        ({"responses": {"total": "("}}, "responses.total is not a regular expression"),
        ({"g": "totl"}, "Did you mean 'total'"),
        ({"template": None}, "variables.b: nothing reads it"),
        ({"command": ["true", "{{c}}"]}, "unknown variable 'c'"),
        ({"command": ["true", "{{a:9999999f}}"]}, "not a format"),
    ],
)
def test_a_mistake_is_found_before_any_call(options, change, message):
    with pytest.raises(wavis.StudyError, match=message):
        wavis.run("command", VARIABLES, evaluator_options=options | change)


@pytest.mark.parametrize(
    ("solver", "change", "message"),
    [
        ("print('*ERROR bad mesh'); raise SystemExit(3)", {}, r"(?s)status 3.*bad mesh"),
        ("print('nothing')", {}, "total is not in the standard output"),
        ("print('sum = *****')", {}, "not a number"),
        ("print('sum = NaN')", {}, "NaN"),
        ("pass", {"output": "old.out", "files": ["old.out"]}, "did not write old.out"),
    ],
)
def test_a_solver_that_gives_no_value(options, write, solver, change, message):
    write("solver.py", solver)
    write("old.out", "sum = 1")
    with pytest.raises(wavis.ModelError, match=message):
        wavis.run("command", VARIABLES, evaluator_options=options | change)


def test_a_time_out_kills_the_solver_too(options, write, tmp_path):
    write(
        "solver.py",
        f"import os, time; open({str(tmp_path / 'pid')!r}, 'w').write(str(os.getpid())); time.sleep(99)",
    )
    with pytest.raises(wavis.ModelError, match="timed out after 2 s"):
        wavis.run("command", VARIABLES, evaluator_options=options, timeout=2)
    pid = int((tmp_path / "pid").read_text())
    wait_for(lambda: not psutil.pid_exists(pid) or is_gone(psutil.Process(pid)), 5)


def test_places_leave_the_deck_and_its_files_as_they_are(options, write):
    deck = write("model.inp", "first 1.0 second 2.0")
    places = ["second {{3 * b}}", {"file": "more/offset.txt", "text": "is {{a}}"}]
    write("more/offset.txt", "it is 10")
    write("solver.py", SOLVER.replace('"mesh/offset.txt").read()', '"more/offset.txt").read()[6:]'))
    options |= {"template": None, "files": ["model.inp"], "places": places, "g": "total"}
    x, g = solved("command", np.eye(2), variables=VARIABLES, evaluator_options=options)
    assert g == pytest.approx(1 + 3 * x["b"] + x["a"])
    assert deck.read_text() == "first 1.0 second 2.0"


GIVES_UP = """
import sys
load, capacity = map(float, sys.argv[1:])
for step in range(1, 11):
    if load * step / 10 > capacity:
        sys.exit(print("*** ERROR: no convergence"))
    print("sag =", load * step / 100, " error norm 1e-9")
print("Job finished")
"""


@pytest.mark.parametrize("texts", [{}, {"failure_text": "*** ERROR"}, {"completion_text": "Job finished"}])
def test_a_solver_that_gives_up_and_exits_with_0(write, texts):
    write("solver.py", GIVES_UP)
    command = [sys.executable, "-S", "solver.py", "{{load}}", "{{capacity}}"]
    options = {"command": command, "responses": {"sag": r"sag = (\S+)"}, "g": "17 - sag", **texts}
    variables = {"load": wavis.Normal(100, 20), "capacity": wavis.Normal(160, 15)}
    result = wavis.run("command", variables, evaluator_options=options, budget=100, rng=1)
    assert any('failure_text = "ERROR"' in text for text in result.warnings) == (not texts)
    if texts:
        assert_estimates(result, 8.24e-3, largest_cov=0.25)


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
@pytest.mark.parametrize("output", [None, "out"])
def test_on_windows_a_solver_may_write_either_encoding(monkeypatch, write, encoding, output):
    monkeypatch.setattr("locale.getencoding", lambda: "cp1252")
    write("said", "").write_bytes("Größe = 7\r\nend\r\n".encode(encoding))
    options = {"responses": {"u": r"Größe = (\S+)\n"}, "g": "u", "output": output}
    assert wavis.create(
        "evaluator", "command", command=["sh", "-c", "tee out < said"], files=["said"], **options
    )() == {"g": 7}


def test_a_real_number_in_a_deck_keeps_its_point(write):
    write("deck.txt", "depth 16.0 bars 4")
    options = {"responses": {"points": r"^(\d+)"}, "g": "points", "places": ["depth {{d}} bars {{n}}"]}
    program = [sys.executable, "-c", "print(open('deck.txt').read().count('.'))"]
    model = wavis.create("evaluator", "command", command=program, files=["deck.txt"], **options)
    assert model(d=14, n=6) == {"g": 1}
