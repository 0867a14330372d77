"""The evaluator `command`, with real processes."""

import re
import sys
import tomllib
from pathlib import Path

import numpy as np
import psutil
import pytest
from scipy.stats import norm
from support import assert_estimates, is_gone, solved, wait_for

import wavis_plugins as wavis

pytestmark = pytest.mark.usefixtures("few_candidates")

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
    with pytest.raises(wavis.ModelError, match="timed out after 1 s"):
        wavis.run("command", VARIABLES, evaluator_options=options, timeout=1)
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


@pytest.mark.parametrize(
    ("code", "deck"), [("far-value", "load 5000.0"), ("place-matches-several", "load 4.0\nload 5.0")]
)
def test_a_doubtful_place_is_refused_until_it_is_accepted(write, code, deck):
    write("deck.txt", deck)
    options = {"command": ["cat", "deck.txt"], "places": ["load {{w}}"], "responses": {"u": r"load (\S+)"}}
    options["g"] = "7 - u"
    study = {"variables": {"w": wavis.Normal(5, 1)}, "budget": 30, "rng": 1}
    with pytest.raises(wavis.StudyError, match=re.escape(f'accept = ["{code}"]')):
        wavis.run("command", evaluator_options=options, **study)
    assert_estimates(
        wavis.run("command", evaluator_options=options | {"accept": [code]}, **study), norm.sf(2)
    )


GIVES_UP = """
BEGIN {
    for (step = 1; step <= 10; step++) {
        if (load * step / 10 > capacity) { print "*** ERROR: no convergence"; exit }
        print "sag =", load * step / 100, " error norm 1e-9"
    }
    print "Job finished"
}
"""


@pytest.mark.parametrize("texts", [{}, {"failure_text": "*** ERROR"}, {"completion_text": "Job finished"}])
def test_a_solver_that_gives_up_and_exits_with_0(texts):
    command = ["awk", "-v", "load={{load}}", "-v", "capacity={{capacity}}", GIVES_UP]
    options = {"command": command, "responses": {"sag": r"sag = (\S+)"}, "g": "17 - sag", **texts}
    variables = {"load": wavis.Normal(100, 20), "capacity": wavis.Normal(160, 15)}
    result = wavis.run("command", variables, evaluator_options=options, budget=100, rng=1)
    assert_estimates(result, 8.24e-3, largest_cov=0.25)


def saying(text, **options):
    """Call a solver that prints this and a number, and exits with 0."""
    Path("said.txt").write_text(f"{text}\nSAG = 7\n")
    options = {"responses": {"sag": r"SAG = (\S+)"}, "g": "sag", **options}
    return wavis.create("evaluator", "command", command=["cat", "said.txt"], **options)()["g"]


ERRORS = """\
*ERROR: no convergence
 *ERROR in e_c3d: nonpositive jacobian
***ERROR: TOO MANY ATTEMPTS MADE FOR THIS INCREMENT
 *** ERROR ***      CP = 1.2
*** USER FATAL MESSAGE 9050 (SEKRRS)
ERROR 12: singular matrix
ERROR SINGULAR MATRIX
ERROR: 3 elements are distorted
[ERROR] out of memory
12:00:01 solver: Error: the matrix is singular
Error in element 12
Fatal error: negative pivot
Error termination
finished with 2 errors, 0 warnings
NUMBER OF ERROR   MESSAGES ENCOUNTERED=  1
Errors: 3
2026-01-02 12:00:01,123 - solver - ERROR - negative pivot
Solver error: negative pivot
An error occurred in step 4
Fatal error
error code 3
STATUS: FAILED
numpy.linalg.LinAlgError: bad pivot
Segmentation fault (core dumped)
Abaqus/Analysis exited with errors
THE ANALYSIS HAS NOT BEEN COMPLETED
 E r r o r   t e r m i n a t i o n
Unable to converge
step 6 converged|Step 7 failed
Converged: False
Maximum number of iterations exceeded
Matrix is singular
ERROR: 0 pivot found
*ERROR in step: 1.5 is too large
0 errors in the input. ERROR: singular
the analysis was terminated
Solution has diverged
step 7 failed to converge|step 8 converged
no convergence after 50 iterations|step 8 converged
iteration 25: not converged|last converged step: 6
step 1 converged|no convergence, halving the step
*WARNING in calinput. Card image cannot be interpreted:
warning: unknown keyword LAOD is ignored"""
NO_ERRORS = """\
0 errors, 2 warnings
*** 0 ERRORS
ERRORS: 0
ERROR: 0
*** ERROR COUNT = 0
FATAL ERRORS: none
No errors were found
NUMBER OF ERROR   MESSAGES ENCOUNTERED=  0
   0 ERROR MESSAGES
ERROR NORM = 1.2E-09
ERROR = 3
Finished with error code 0
Error in energy norm: 0.023
Convergence error: 1e-9
Steps not converged: 0
0 steps failed to converge
Analysis failed: False
Run terminated: normal completion
Stop on error: yes
Converged: False|Converged: True
step 7 failed|step 7 converged
* ERROR 1.5e-3
Error: 0.004
iteration 3 error 1e-9
iter 2: error = 4
Error in energy: 2.5e-7
ITERATION   ERROR   TOLERANCE
ERROR   TOLERANCE
*** ERROR SUMMARY ***
ERROR CHECK PASSED
Error estimate: 2%
no convergence problems
analysis terminated normally
iteration 1: not converged|iteration 2: converged
 no convergence| convergence
no convergence, halving the step|step 7.5 converged"""


@pytest.mark.parametrize("said", ERRORS.splitlines())
def test_a_call_that_reports_an_error_has_no_value_unless_the_line_that_is_shown_is_added(said):
    with pytest.raises(wavis.ModelError) as refusal:
        saying(said.replace("|", "\n"))
    cure = tomllib.loads(re.search(r"harmless_text = \[.*\]", str(refusal.value))[0])
    assert saying(said.replace("|", "\n"), **cure) == 7


@pytest.mark.parametrize("said", NO_ERRORS.splitlines())
def test_a_line_that_only_uses_the_word_means_nothing(said):
    assert saying(said.replace("|", "\n")) == 7


def test_the_texts_of_failure_and_of_completion_say_what_else_is_an_error():
    assert saying("ERROR: no licence, waiting", failure_text="FAILED") == 7
    assert saying("step 3 did not converge\nEND", completion_text="END") == 7
    with pytest.raises(wavis.ModelError, match="singular"):
        saying("ERROR: singular\nEND", completion_text="END")


SAGS = """\
[model]
evaluator = "command"
command = ["awk", "-v", "w={{w}}", "-f", "sag.awk"]
responses = { sag = 'SAG = (\\S+)' }
g = "limit - sag"
[variables]
w = { dist = "normal", mean = 11, std = 2 }
limit = { dist = "normal", mean = 0.02, std = 0.0015 }
"""
SAG = (
    'BEGIN { print "0 errors"; if (w > MOST) { print "*ERROR: gave up"; w = MOST }; print "SAG =", w / 1000 }'
)


def test_the_last_step_before_an_error_is_no_safe_result_on_any_worker(write, cli):
    write("sag.awk", SAG.replace("MOST", "15"))
    options = ["--budget", 80, "--seed", 1, "--workers", 2, "--json"]
    found = cli("run", write("study.toml", SAGS), *options).json
    assert found["pf"] == pytest.approx(norm.sf(2), rel=4 * found["cov"] + 0.003)


def test_an_error_at_the_medians_stops_the_study(write, cli):
    write("sag.awk", SAG.replace("MOST", "10"))
    said = cli("run", write("study.toml", SAGS), status=1).stderr
    assert 'harmless_text = ["*ERROR: gave up"]' in said


def test_a_result_outside_the_scratch_folder_is_neither_read_stale_nor_lost(options, write):
    old = write("results/old.out", "sum = 1")
    with pytest.raises(wavis.ModelError, match="would overwrite"):
        wavis.run("command", VARIABLES, evaluator_options=options | {"output": str(old)})
    assert old.read_text() == "sum = 1"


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
