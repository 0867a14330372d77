"""A journal never answers for a changed model, however the model comes by its numbers."""

import os
import sqlite3
import sys
import warnings
from contextlib import closing
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pytest
from scipy.stats import norm
from support import CHAINS, assert_estimates, prepare

import wavis_plugins as wavis
from wavis_plugins.calls.journal.file import JournalFile
from wavis_plugins.host.remarks import Sketch, remarks

pytestmark = pytest.mark.usefixtures("few_candidates")

S = {"S": wavis.Normal(100, 20)}
STORE = "calls.wavis"
SHORT = {"store": STORE, "budget": 40, "rng": 1, "sampler_options": {"start": {"S": 175}}, **CHAINS}
# Every call is a draw from S, so that few are needed where each costs a process.
DRAWS = {"sampler": "monte-carlo", "n": 8, "m": 0, "rng": 1}


def put(name, text):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    Path(name).write_text(str(text))


def facts():
    with JournalFile(Path(STORE), write=False) as file:
        return file.facts()


def script(text):
    put("m.py", f"S = 100.0\n{text}")
    return wavis.create("evaluator", "opensees", script="m.py", g="capacity - S")


def relative_import(capacity):
    put("parts/__init__.py", "from .values import capacity")
    put("parts/values.py", f"capacity = {capacity}")
    return script("from parts import capacity")


def appended_path(capacity):
    put("lib/values.py", f"capacity = {capacity}")
    return script("import sys\nsys.path.append('lib')\nfrom values import capacity")


def joined_path(capacity):
    put("data/capacity.txt", capacity)
    return script("import os\ncapacity = float(open(os.path.join('data', 'capacity.txt')).read())")


def also_saved(capacity):
    put("capacity.txt", capacity)
    return script(
        "import numpy as np\ncapacity = np.loadtxt('capacity.txt')\nnp.savetxt('o.txt', [capacity])"
    )


def plain_function(capacity):
    put("capacity.txt", capacity)
    return lambda S: float(Path("capacity.txt").read_text()) - S


def absolute_path(capacity):
    put("capacity.txt", capacity)
    put("solve.awk", f'BEGIN {{ getline c < "{Path("capacity.txt").absolute()}"; print "C = " c }}')
    command = ["awk", "-f", "solve.awk"]
    return wavis.create("evaluator", "command", command=command, responses={"c": r"C = (\S+)"}, g="c - S")


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (relative_import, "parts/values.py, which the model reads"),
        (appended_path, "lib/values.py, which the model reads"),
        (joined_path, "data/capacity.txt, which the model reads"),
        (also_saved, "capacity.txt, which the model reads"),
        (plain_function, "capacity.txt, which the model reads"),
        (absolute_path, "model; at S = 100, c was 170 and is now 140"),
    ],
)
def test_a_changed_capacity_is_refused_wherever_it_is_kept(make, cause):
    wavis.run(make(170), S, store=STORE, **DRAWS)
    before, changed = Path(STORE).read_bytes(), make(140)
    with pytest.raises(wavis.StudyError, match=f"changed: {cause}"):
        wavis.run(changed, S, store=STORE, **DRAWS)
    assert Path(STORE).read_bytes() == before
    samples = wavis.run(changed, S, store="new.wavis", **DRAWS).samples()
    assert samples["g"] == pytest.approx(140 - samples["S"])


def slope_from_the_environment(S):
    return 70 - float(os.getenv("SLOPE")) * (S - 100)


@pytest.mark.parametrize(
    "g", [slope_from_the_environment, lambda S: np.sign(slope_from_the_environment(S))], ids=["g", "verdict"]
)
def test_a_change_that_leaves_the_medians_as_they_were(g, monkeypatch):
    monkeypatch.setenv("SLOPE", "1")
    first = wavis.run(g, S, store=STORE, rng=1, budget=100)
    monkeypatch.setenv("SLOPE", "1.2")
    with pytest.raises(wavis.StudyError, match=r"changed: model; at S = 1[5-7]\d"):
        wavis.run(g, S, store=STORE, budget=100)
    assert wavis.run(g, S, store=STORE, budget=100, verify=False).pf == first.pf


def test_the_flag_and_the_key_that_skip_the_experiment(cli, write):
    study = write("study.toml", f'[model]\nevaluator = "noisy"\n[run]\nstore = "{STORE}"')
    flags = "--sampler", "form", "-m", 0, "--seed", 1
    cli("run", study, *flags)
    assert cli("run", study, *flags, "--no-verify").stderr == ""
    write("study.toml", study.read_text() + "\nverify = false")
    assert "Made 3 solver calls, outside the budget" in cli("run", study, *flags, "--verify").stderr


def noisy(deviation, seed):
    noise = np.random.default_rng(seed)
    return lambda S: float(os.getenv("CAPACITY", "170")) - S + deviation * noise.standard_normal()


@pytest.mark.parametrize("deviation", [1e-7, 0.01])
def test_a_solvers_own_noise_is_no_change_and_hides_no_large_one(deviation, monkeypatch):
    first = wavis.run(noisy(deviation, 0), S, **SHORT)
    for seed in range(1, 6):
        assert wavis.run(noisy(deviation, seed), S, **SHORT).pf == first.pf
    monkeypatch.setenv("CAPACITY", "120")
    with pytest.raises(wavis.StudyError, match="changed: model"):
        wavis.run(noisy(deviation, 6), S, **SHORT)


def licensed(S):
    if float(os.getenv("SOLVES_BELOW", "inf")) < S:
        raise RuntimeError("no licence")
    return 170 - S


def test_a_journal_that_cannot_be_verified_is_refused_with_the_way_through(monkeypatch):
    first = wavis.run(licensed, S, **SHORT)
    before = Path(STORE).read_bytes()
    monkeypatch.setenv("SOLVES_BELOW", "-inf")
    with pytest.raises(wavis.StudyError, match=r"could not be verified.*no licence.*verify = false"):
        wavis.run(licensed, S, **SHORT)
    assert Path(STORE).read_bytes() == before
    assert wavis.run(licensed, S, verify=False, **SHORT).pf == first.pf


def test_a_journal_whose_model_read_a_file_that_is_gone_is_refused():
    def g(S):
        return (float(Path("override.txt").read_text()) if Path("override.txt").exists() else 170) - S

    put("override.txt", 170)
    wavis.run(g, S, **SHORT)
    Path("override.txt").unlink()
    with pytest.raises(wavis.StudyError, match=r"override\.txt, which cannot be found"):
        wavis.run(g, S, **SHORT)


def test_a_model_that_no_longer_solves_near_the_boundary_has_changed(monkeypatch):
    wavis.run(licensed, S, **SHORT)
    monkeypatch.setenv("SOLVES_BELOW", "150")
    with pytest.raises(wavis.StudyError, match="had a value and now has none"):
        wavis.run(licensed, S, **SHORT)


def test_calls_without_a_value_are_made_again_once_the_model_solves_them(monkeypatch):
    monkeypatch.setenv("SOLVES_BELOW", "140")
    assert_estimates(wavis.run(licensed, S, store=STORE, rng=1, **CHAINS), norm.sf(2))
    monkeypatch.delenv("SOLVES_BELOW")
    mended = wavis.run(licensed, S, store=STORE, **CHAINS)
    assert_estimates(mended, norm.sf(3.5))
    assert mended.calls.errors == 0


@pytest.mark.parametrize("workers", [None, 1])
def test_only_inputs_are_recorded(workers, tmp_path):
    put("in.txt", 170)
    put("out.txt", "a run by hand")
    put("by-a-process.txt", "a run by hand")

    def g(S):
        Path("out.txt").write_text(Path("in.txt").read_text())
        os.system(f"sleep 0.01; echo {S} > by-a-process.txt")
        with warnings.catch_warnings(action="ignore"):  # as if it were shown
            warnings.formatwarning("look", UserWarning, str(tmp_path / "program.py"), 1)
        return float(Path("out.txt").read_text()) - float(Path("by-a-process.txt").read_text())

    put("program.py", "budget = 8")
    wavis.run(g, S, store=STORE, workers=workers, **DRAWS)
    assert list(facts()["files"]) == ["in.txt"]


def test_a_module_may_gain_a_comment_and_its_folder_may_move(tmp_path, monkeypatch):
    put("a/lib/deep_values.py", "capacity = 170")
    loading = "import os, sys\nsys.path.append(os.path.join(os.path.dirname(__file__), 'lib'))\n"
    put("a/model.py", f"{loading}from deep_values import capacity\ndef g(S): return capacity - S")
    monkeypatch.setattr(sys, "path", list(sys.path))

    def run(folder):
        monkeypatch.chdir(tmp_path / folder)
        return wavis.run("python", S, evaluator_options={"function": "model.py:g"}, store=STORE, **DRAWS)

    first = run("a")
    (tmp_path / "a").rename(tmp_path / "b")
    put(tmp_path / "b/lib/deep_values.py", "# in kN\ncapacity = 170\n")
    again = run("b")
    assert (again.calls.reused, again.warnings) == (first.calls.total, first.warnings)
    put("lib/deep_values.py", "capacity = 140")
    with pytest.raises(wavis.StudyError, match=r"changed: lib/deep_values\.py"):
        run("b")


@pytest.mark.skipif(not find_spec("opensees"), reason="it needs the extra tcl")
def test_a_tcl_scripts_data_counts_and_its_comments_and_outputs_do_not():
    reading = "set file [open capacity.txt]\nset capacity [gets $file]\nclose $file\n"
    put("part.tcl", reading)
    put("m.tcl", "set S 100.0\nsource part.tcl\nfile delete out.txt\nclose [open out.txt w]\n")
    put("capacity.txt", 170)
    put("out.txt", "a run by hand")

    def run():
        model = wavis.create("evaluator", "opensees", script="m.tcl", g="capacity - S")
        return wavis.run(model, S, store=STORE, verify=False, **DRAWS | {"n": 2})

    run()
    put("part.tcl", f"# in kN\n{reading}")
    put("out.txt", "another")
    assert run().calls.reused == 1  # the script does not read S, so one call serves both draws
    put("capacity.txt", 140)
    with pytest.raises(wavis.StudyError, match=r"changed: capacity\.txt"):
        run()


def edited_during(calls):
    """Make a model whose file is saved by another process in the midst of each of these calls."""
    put("capacity.txt", 170)

    def g(S):
        with Path("calls.log").open("a") as log:
            log.write("x")
            if (count := log.tell()) in calls:
                os.system(f"sleep 0.01; echo {150 - count} > capacity.txt")
        return float(Path("capacity.txt").read_text()) - S

    g.fingerprint = "1"
    return g


@pytest.mark.parametrize(
    ("calls", "store"),
    [([2], STORE), ([20], False), ([20, 21], STORE), ([20, 30], False), ([40], STORE)],
    ids=str,
)
def test_a_file_that_is_saved_during_a_call_rejects_the_estimate(calls, store):
    result = wavis.run(edited_during(calls), S, store=store, budget=40, target_beta=1, rng=1)
    assert "file-edited" in result.warning_codes
    assert (result.usable, result.verdict) == (False, "undecided")


def test_only_the_calls_from_before_an_edit_are_kept_and_only_for_the_files_of_that_time():
    arguments = {"store": STORE, "budget": 40, "rng": 1}
    wavis.run(edited_during([20, 30]), S, **arguments)
    model = edited_during([])
    put("capacity.txt", 120)
    with pytest.raises(wavis.StudyError, match=r"changed: capacity\.txt"):
        wavis.run(model, S, **arguments)
    put("capacity.txt", 170)
    resumed = wavis.run(model, S, **arguments)
    assert resumed.calls.reused == 19
    assert resumed.pf == wavis.run(lambda S: 170 - S, S, budget=40, rng=1).pf


def command_with_a_file(capacity):
    put("solve.awk", f'BEGIN {{ print "C = {capacity}" }} END {{ }}')
    command = ["awk", "-v", "s={{S}}", "-f", "solve.awk"]
    return wavis.create("evaluator", "command", command=command, responses={"c": r"C = (\S+)"}, g="c - S")


@pytest.mark.parametrize("make", [plain_function, joined_path, appended_path, command_with_a_file])
def test_a_file_that_is_edited_between_the_calls_of_a_worker_rejects_the_estimate(make):
    counts = []

    def edit(count):
        counts.append(count)
        if len(counts) == 4:
            make(100)

    model = make(101)
    if make in (joined_path, appended_path):
        put("m.py", Path("m.py").read_text() + "\ncapacity += 0 * S")
        model = wavis.create("evaluator", "opensees", script="m.py", g="capacity - S")
    assert "file-edited" in prepare(model, S, workers=1, **DRAWS).run(edit).warning_codes


def test_a_quick_programs_output_is_no_edit():
    """The program ends within one tick of the clock that dates files, so its output looks old."""

    def g(S):
        os.system(f"echo {S:.5e} > out.txt")
        return 110 - float(Path("out.txt").read_text())

    assert "file-edited" not in wavis.run(g, S, store=STORE, **DRAWS | {"n": 100}).warning_codes
    assert not any(facts().get("files", {}).values())


def test_an_edit_of_a_file_that_only_two_calls_read_is_seen():
    calls = []

    def g(S):
        calls.append(S)
        if len(calls) == 20:
            os.system("echo 90 > capacity.txt")
        return (float(Path("capacity.txt").read_text()) if len(calls) in (5, 30) else 110) - S

    put("capacity.txt", 110)
    assert "file-edited" in wavis.run(g, S, **DRAWS | {"n": 40}).warning_codes


def test_a_file_that_is_saved_as_it_was_is_no_edit_and_is_still_watched():
    calls = []

    def g(S):
        calls.append(S)
        if len(calls) == 20:
            os.system("sleep 0.01; touch capacity.txt")
        return float(Path("capacity.txt").read_text()) - S

    put("capacity.txt", 170)
    assert "file-edited" not in wavis.run(g, S, **SHORT).warning_codes
    put("capacity.txt", 171)
    with pytest.raises(wavis.StudyError, match=r"changed: capacity\.txt"):
        wavis.run(g, S, verify=False, **SHORT)


def test_an_old_journal_gains_the_remarks_of_the_medians():
    def g(S):
        remarks().notices.add("Mind the units.")
        remarks().sketch = Sketch([1], [[0.0]], [], [0], "one node")
        return 170 - S

    g.fingerprint = "1"
    first = wavis.run(g, S, store=STORE, workers=1, **DRAWS)
    with closing(sqlite3.connect(STORE)) as connection, connection:
        connection.execute(
            "DELETE FROM facts WHERE name IN ('sketch', 'traces_at_medians', 'notices at the medians')"
        )
    again = wavis.run(g, S, store=STORE, workers=1, **DRAWS)
    assert again.calls.reused == first.calls.total
    assert "Mind the units." in again.warnings
    assert facts()["sketch"]["caption"] == "one node"
