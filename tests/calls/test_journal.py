import csv
import functools
import sqlite3
from collections import Counter
from contextlib import closing
from dataclasses import replace

import pytest
from support import CHAINS, Counted

import wavis_plugins as wavis
from wavis_plugins.calls.journal.file import FORMAT_VERSION
from wavis_plugins.calls.workers.pool import WorkerPool
from wavis_plugins.host.fingerprint import fingerprint

pytestmark = pytest.mark.usefixtures("few_candidates")

X = {"x": wavis.Normal(0, 1)}
STORE = "calls.wavis"


def margin(x, limit=2):
    return None if x < -3 else limit - x


def without_reuse(result):
    return replace(result, calls=replace(result.calls, reused=0))


@pytest.mark.parametrize("method", [{"budget": 60}, {"budget": 400, **CHAINS}])
def test_running_again_only_checks_three_calls_and_keeps_the_seed(method, tmp_path):
    model = Counted(margin)
    first = wavis.run(model, X, store=STORE, **method)
    again = wavis.run(model, X, store=STORE, **method)
    assert without_reuse(again) == first
    assert model.count - 3 == again.calls.reused == first.calls.total
    assert wavis.run(model, X, store=STORE, verify=False, **method) == again
    assert model.count - 3 == first.calls.total
    assert [path.name for path in tmp_path.iterdir()] == [STORE]
    assert wavis.run(model, X, store=STORE, rng=first.seed + 1, **method).seed == first.seed + 1


@pytest.mark.parametrize(
    ("first", "then", "method"),
    [
        ({"budget": 150}, {"budget": 200}, {}),
        ({"target_cov": 0.1}, {"target_cov": 1e-4, "budget": 240}, {}),
        ({"budget": 300}, {"budget": 600}, CHAINS),
        ({"target_cov": 0.1}, {"target_cov": 1e-4, "budget": 1000}, CHAINS),
        ({"n": 99, "m": 99}, {"n": 99, "m": 300}, CHAINS),
    ],
)
def test_asking_for_more_keeps_n_and_adds_to_m(first, then, method):
    short = wavis.run("noisy", store=STORE, rng=1, **first, **method)
    long = wavis.run("noisy", store=STORE, **then, **method)
    assert long.calls.n == short.calls.n
    assert long.calls.total > long.calls.reused == short.calls.total


def test_a_larger_budget_goes_to_a_first_stage_that_found_nothing():
    assert wavis.run("rp107", store=STORE, rng=1, budget=4, **CHAINS).status == "no-failure-found"
    assert wavis.run("rp107", store=STORE, budget=1000, **CHAINS).calls.n == 300


def test_a_model_that_failed_at_once_can_be_mended():
    with pytest.raises(wavis.ModelError):
        wavis.run(lambda x: 1 / x, X, store=STORE)
    assert wavis.run(margin, X, store=STORE, budget=50).calls.reused == 0


@pytest.mark.parametrize(
    ("change", "what"),
    [
        ({"model": lambda x, limit: limit - 2 * x}, "model"),
        ({"model": functools.partial(margin, limit=3)}, "model"),
        ({"variables": X}, "variables"),
    ],
)
def test_a_changed_model_is_refused_and_nothing_is_destroyed(change, what, tmp_path):
    variables = X | {"limit": wavis.Normal(3, 0.1)}
    wavis.run(margin, variables, store=STORE, budget=20)
    before = (tmp_path / STORE).read_bytes()
    with pytest.raises(wavis.StudyError, match=f"changed: {what}"):
        wavis.run(**{"model": margin, "variables": variables, "store": STORE, **change})
    assert (tmp_path / STORE).read_bytes() == before


def test_a_fingerprint_follows_what_a_function_reads_but_not_its_counters():
    def make(limit, table):
        calls, counts = [], {"n": 0}

        def helper(x):
            return table["factor"] * x

        def g(x):
            calls.append(x)
            counts["n"] += 1
            return limit - helper(x)

        return g

    used = make(2, {"factor": 1})
    used(1.0)
    assert fingerprint(used) == fingerprint(make(2, {"factor": 1}))
    assert (
        len({fingerprint(used), fingerprint(make(3, {"factor": 1})), fingerprint(make(2, {"factor": 2}))})
        == 3
    )


@pytest.mark.parametrize(
    ("name", "text", "is_same"),
    [
        ("s.py", "import part  # a comment\n\nE = 1\nopen('in.txt'); open('out.txt', 'w')", True),
        ("out.txt", "a run by hand", True),
        ("s.py", "import part\nE = 2\nopen('in.txt'); open('out.txt', 'w')", False),
        ("part.py", "A = 2", False),
        ("in.txt", "4", False),
    ],
)
def test_a_scripts_fingerprint_covers_its_siblings_and_its_data(write, name, text, is_same):
    write("s.py", "import part\nE = 1\nopen('in.txt'); open('out.txt', 'w')")
    write("part.py", "A = 1")
    write("in.txt", "3")
    before = fingerprint(wavis.create("evaluator", "opensees", script="s.py", g="E"))
    write(name, text)
    assert (fingerprint(wavis.create("evaluator", "opensees", script="s.py", g="E")) == before) == is_same


def test_a_log_or_a_flag_file_is_no_part_of_a_model(write):
    source = (
        "from pathlib import Path\nLOG = Path('log')\ndef g(x):\n  LOG.open('a')\n  Path('stop').exists()"
    )
    write("model.py", source)
    before = fingerprint(wavis.create("evaluator", "python", function="model.py:g"))
    write("log", "x")
    write("stop", "")
    assert fingerprint(wavis.create("evaluator", "python", function="model.py:g")) == before


def sqlite_file(path, script):
    with closing(sqlite3.connect(path)) as connection:
        connection.executescript(script)


def newer(path):
    wavis.run("noisy", store=path, budget=20)
    sqlite_file(path, f"PRAGMA user_version = {FORMAT_VERSION + 1}")


def cut_short(path):
    wavis.run("noisy", store=path, budget=300, **CHAINS)
    path.write_bytes(path.read_bytes()[:10_000])


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda path: path.write_text("x"), "not a WavIS journal"),
        (lambda path: path.write_text("my thesis\n" * 1000), "not a WavIS journal"),
        (lambda path: sqlite_file(path, "CREATE TABLE calls (mine)"), "not a WavIS journal"),
        (newer, "newer version"),
        (cut_short, "damaged"),
    ],
)
def test_a_file_that_cannot_be_used_is_left_as_it_is(make, message, tmp_path):
    path = tmp_path / STORE
    make(path)
    before = path.read_bytes()
    with pytest.raises(wavis.StudyError, match=message):
        wavis.run("noisy", store=path)
    assert path.read_bytes() == before


def test_a_second_writer_is_refused_but_export_works(cli, monkeypatch):
    seen = []

    def g(x):
        seen.append(x)
        if len(seen) == 10:
            with pytest.raises(wavis.StudyError, match="in use"):
                wavis.run(g, X, store=STORE)
            assert "in use" in cli("run", "noisy", "--store", STORE, status=2).stderr
            assert len(cli("export", STORE).stdout.splitlines()) == 10
        return 2 - x

    g.fingerprint = "1"
    assert wavis.run(g, X, store=STORE, n=30, m=10, rng=1, on_error="raise", **CHAINS).calls.total == 40


def test_export_keeps_text_as_text(cli, tmp_path):
    def g(**x):
        if x["=σ"] < -2:
            raise wavis.ModelError("=HYPERLINK(1),\n@x")
        return {"+a": 2 - x["=σ"], "b": 1}

    result = wavis.run(g, {"=σ": wavis.Normal(0, 1)}, store=STORE, n=50, m=30, rng=1, **CHAINS)
    cli("export", STORE, "-o", "calls.csv")
    with (tmp_path / "calls.csv").open(encoding="utf-8-sig", newline="") as file:
        rows = list(csv.DictReader(file))
    assert Counter(row["stage"] for row in rows) == {"N": 50, "M": 30}
    assert all(float(row["'+a"]) == 2 - float(row["'=σ"]) for row in rows if not row["message"])
    unsolved = {row["'=σ"]: row["message"] for row in rows if row["message"]}
    assert list(unsolved.values()) == ["'=HYPERLINK(1),\n@x"] * result.calls.errors
    assert "journal itself" in cli("export", STORE, STORE, status=2).stderr
    assert "No such file" in cli("export", "gone.wavis", status=2).stderr


def test_workers_check_a_journal_in_one_batch(monkeypatch):
    arguments = {"store": "calls.wavis", "budget": 16, "rng": 1}
    first, batches, solve = wavis.run("series", vectorized=False, **arguments), [], WorkerPool.solve
    monkeypatch.setattr(WorkerPool, "solve", lambda pool, x: batches.append(len(x)) or solve(pool, x))
    assert wavis.run("series", vectorized=False, workers=2, **arguments).pf == first.pf
    assert batches == [3]
