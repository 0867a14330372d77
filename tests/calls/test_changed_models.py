"""A journal never answers for a changed model, however the model comes by its numbers."""

import os
import sqlite3
import sys
import types
import warnings
from contextlib import closing
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pytest
from scipy.interpolate import interp1d
from scipy.stats import norm
from support import CHAINS, assert_estimates, prepare

import wavis_plugins as wavis
from wavis_plugins.calls.journal.file import JournalFile
from wavis_plugins.cli.cache_journal import CacheJournal
from wavis_plugins.host.remarks import Sketch, remarks

S = {"S": wavis.Normal(100, 20)}
STORE = "calls.wavis"
SHORT = {"store": STORE, "budget": 40, "rng": 1, **CHAINS}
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


def written_dict(capacity):
    state = {"capacity": capacity}

    def g(S):
        state["last"] = S
        return state["capacity"] - S

    return g


def namespace(capacity):
    member = types.SimpleNamespace(capacity=capacity)
    return lambda S: member.capacity - S


def interpolated(capacity):
    curve = interp1d([0, 1], [capacity, capacity])
    return lambda S: curve(0.5) - S


def a_property(capacity):
    class Member:
        @property
        def capacity(self):
            return capacity

        def __call__(self, S):
            return self.capacity - S

    return Member()


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (relative_import, "parts/values.py, which the model reads"),
        (appended_path, "lib/values.py, which the model reads"),
        (joined_path, "data/capacity.txt, which the model reads"),
        (also_saved, "capacity.txt, which the model reads"),
        (plain_function, "capacity.txt, which the model reads"),
        *(
            (make, "model; at S = 100, (g was 70 and is now 40|c was 170 and is now 140)")
            for make in (absolute_path, written_dict, namespace, interpolated, a_property)
        ),
    ],
)
def test_a_changed_capacity_is_refused_wherever_it_is_kept(make, cause):
    wavis.run(make(170), S, store=STORE, **DRAWS)
    before, changed = Path(STORE).read_bytes(), make(140)
    with pytest.raises(wavis.StudyError, match=f"changed: {cause}"):
        wavis.run(changed, S, store=STORE, **DRAWS)
    assert Path(STORE).read_bytes() == before
    assert_estimates(wavis.run(changed, S, store="new.wavis", budget=40, rng=1), norm.sf(2))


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
    wavis.run("noisy", **SHORT)
    flags = "--sampler", CHAINS["sampler"], "--budget", 40
    assert cli("run", study, *flags, "--no-verify").stderr == ""
    write("study.toml", study.read_text() + "\nverify = false")
    assert "Made 3 solver calls, outside the budget" in cli("run", study, *flags, "--verify").stderr


def noisy(deviation, seed):
    noise = np.random.default_rng(seed)
    return lambda S: float(os.getenv("CAPACITY", "170")) - S + deviation * noise.standard_normal()


@pytest.mark.parametrize("deviation", [1e-7, 0.01, 1])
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


def test_a_solver_that_is_not_there_gives_a_warning(monkeypatch):
    first = wavis.run(licensed, S, **SHORT)
    monkeypatch.setenv("SOLVES_BELOW", "-inf")
    again = wavis.run(licensed, S, **SHORT)
    assert again.pf == first.pf
    [warning] = set(again.warnings) - set(first.warnings)
    assert "could not be checked" in warning
    assert "no licence" in warning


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


def test_a_file_that_is_edited_midway_gives_a_warning():
    model = plain_function(170)
    study = prepare(model, S, **SHORT)
    result = study.run(on_calls=lambda count: put("capacity.txt", "140.0"))
    assert any("capacity.txt, which changed while" in warning for warning in result.warnings)


def test_an_old_journal_gains_the_remarks_of_the_medians():
    def g(S):
        remarks().notices.add("Mind the units.")
        remarks().sketch = Sketch([1], [[0.0]], [], [0], "one node")
        return 170 - S

    g.fingerprint = "1"
    first = wavis.run(g, S, store=STORE, workers=1, **DRAWS)
    with closing(sqlite3.connect(STORE)) as connection, connection:
        connection.execute("DELETE FROM facts WHERE name IN ('sketch', 'traces_at_medians', 'notices')")
    again = wavis.run(g, S, store=STORE, workers=1, **DRAWS)
    assert again.calls.reused == first.calls.total
    assert "Mind the units." in again.warnings
    assert facts()["sketch"]["caption"] == "one node"


def test_the_cache_passes_over_a_changed_model(monkeypatch, capsys):
    def interrupt(count):
        journal.keep()
        raise KeyboardInterrupt

    study = prepare(noisy(0, 0), S, rng=1, **CHAINS)
    journal = CacheJournal(study)
    with pytest.raises(KeyboardInterrupt):
        study.run(interrupt, journal)
    monkeypatch.setenv("CAPACITY", "140")
    assert_estimates(study.run(journal=CacheJournal(study)), norm.sf(2))
    assert "Passing over" in capsys.readouterr().err
    monkeypatch.delenv("CAPACITY")
    assert study.run(journal=CacheJournal(study)).calls.reused == 1
