"""What a release stored opens whole, and still stands for its model."""

import csv
import shutil
import sqlite3
import sys
from contextlib import closing
from pathlib import Path

import oracles
import pytest

import wavis_plugins as wavis
from wavis_plugins.calls.journal.file import FORMAT_VERSION, JournalFile
from wavis_plugins.cli.arguments import opened

JOURNALS = Path(__file__).parent / "journals"
MARGINS = {
    "formula": lambda R, S: R - S if R >= 180 else None,
    "structure": lambda **x: 0.08 - oracles.truss_sag(**x),
    "field": lambda load, **k: 0.11 - 4 * load / sum(k.values()),
    "capacity": lambda k, load, capacity: capacity - load / k,
    "limits": lambda k, load: 0.16 - load / k,
}
# Their fingerprint is their bytecode.
FROM_PYTHON_3_11 = ("plain", "decorated")
LEARNT = ("capacity", "curve", "design", "limits")
CACHE_KEYS = {
    "formula": "cc67b6c6b5ea49b2",
    "command": "9b73312eee25e650",
    "curve": "3ce5848176eab166",
    "design": "a1332f9353369468",
    "field": "5e26fbb460c2597c",
    "discrete": "849776d5c77815e3",
    "tcl": "efd17e86dc514958",
}
FORMAT_2 = sorted(path.name.removesuffix("-2.wavis") for path in JOURNALS.glob("*-2.wavis"))
# Their calls may give a wrong answer, so each has a test of its own.
DOUBTED = ("end-value", "gives-up", "mistake", "program-fails")
LEARNT_2 = ("evidence", "lifetime", "low-fidelity", "quantiles", "records", "responses")
UNFINISHED_KEY = "39c8bb9ec56d9246"


def spring(k, load):
    return 0.11 - load / k


@pytest.mark.parametrize("name", sorted(path.name for path in JOURNALS.glob("*-1.wavis")))
def test_a_released_journal_exports_whole_and_resumes(name, cli, tmp_path):
    shutil.copytree(JOURNALS, tmp_path, dirs_exist_ok=True)
    kind = name.rpartition("-")[0]
    with closing(sqlite3.connect(name)) as connection:
        [(stored,)] = connection.execute("SELECT count(*) FROM calls")
    rows = list(csv.DictReader(cli("export", name).stdout.splitlines()))
    assert len(rows) == stored >= 30
    for row in rows:
        g = "g at limit = 0.16" if kind == "limits" else "g"
        x = {variable: float(row[variable]) for variable in list(row)[3 : list(row).index(g)]}
        expected = MARGINS.get(kind, spring)(**x)
        if expected is None:
            assert (row["g"], row["message"]) == ("", "the model returned NaN")
        else:
            assert float(row[g]) == pytest.approx(expected, abs=1e-9)
    if kind in FROM_PYTHON_3_11 and sys.version_info[:2] != (3, 11):
        return
    if kind == "limits":
        pytest.xfail("it holds g at each limit, and awaits its migration")
    calls = cli("run", f"{kind}.toml", "--store", name, "--json").json["calls"]
    # A surrogate's calls turn on rounding and on the method, so its replay may part.
    # The stored calls then teach it, but for the medians and any that are too far out.
    points = {tuple(list(row.values())[3:-2]) for row in rows}
    assert calls["reused"] == stored or (kind in LEARNT and calls["earlier"] >= len(points) - 2)
    with JournalFile(Path(name), write=False) as file:
        assert [call.message for call in file.calls()][:stored] == [row["message"] for row in rows]
    with closing(sqlite3.connect(name)) as connection:
        assert connection.execute("PRAGMA user_version").fetchall() == [(FORMAT_VERSION,)]


def test_a_journal_of_two_studies_with_responses_exports_whole_and_serves_both(cli, tmp_path):
    shutil.copytree(JOURNALS, tmp_path, dirs_exist_ok=True)
    rows = list(csv.DictReader(cli("export", "responses-2.wavis").stdout.splitlines()))
    assert len(rows) == 100
    for row in rows:
        assert float(row["sag"]) == pytest.approx(float(row["load"]) / float(row["k"]), rel=1e-5)
    for study, stored in ("responses.toml", 60), ("responses-heavier.toml", 40):
        calls = cli("run", study, "--store", "responses-2.wavis", "--json").json["calls"]
        assert calls["reused"] == stored or calls["earlier"] >= 90


def test_a_migration_keeps_every_row_and_a_refused_journal_is_not_migrated(cli, tmp_path):
    shutil.copytree(JOURNALS, tmp_path, dirs_exist_ok=True)
    before, exported = Path("command-1.wavis").read_bytes(), cli("export", "command-1.wavis").stdout
    assert "changed: model" in cli("run", "formula.toml", "--store", "command-1.wavis", status=2).stderr
    assert Path("command-1.wavis").read_bytes() == before
    cli("run", "command.toml", "--store", "command-1.wavis")
    assert cli("export", "command-1.wavis").stdout == exported


@pytest.mark.parametrize(("kind", "key"), CACHE_KEYS.items())
def test_an_unfinished_journal_in_the_cache_is_found_under_its_released_name(
    kind, key, automatic_journal, tmp_path
):
    shutil.copytree(JOURNALS, tmp_path, dirs_exist_ok=True)
    automatic_journal.mkdir()
    path = shutil.copy(f"{kind}-1.wavis", automatic_journal / f"{key}-1.wavis")
    with closing(sqlite3.connect(path)) as connection, connection:
        connection.execute("UPDATE facts SET value = 'false' WHERE name = 'finished'")
    assert run(kind).calls.reused


def run(kind, **flags):
    with opened(f"{kind}.toml", None) as source:
        return source.study(**flags).run()


@pytest.mark.parametrize("kind", FORMAT_2)
def test_a_format_2_journal_exports_the_columns_that_its_release_did(kind, cli, tmp_path):
    shutil.copy(JOURNALS / f"{kind}-2.wavis", tmp_path)
    released = list(csv.DictReader((JOURNALS / "exports" / f"{kind}-2.csv").read_text().splitlines()))
    rows = csv.DictReader(cli("export", f"{kind}-2.wavis").stdout.splitlines())
    assert [{name: row[name] for name in released[0]} for row in rows] == released


@pytest.mark.parametrize("kind", [kind for kind in FORMAT_2 if kind not in DOUBTED])
def test_a_format_2_journal_still_stands_for_its_model(kind, tmp_path):
    if kind in FROM_PYTHON_3_11 and sys.version_info[:2] != (3, 11):
        pytest.skip("its fingerprint is the bytecode of Python 3.11")
    shutil.copytree(JOURNALS, tmp_path, dirs_exist_ok=True)
    path = Path(f"{kind}-2.wavis")
    with JournalFile(path, write=False) as file:
        stored = list(file.calls())
    calls = run(kind, store=path).calls
    with JournalFile(path, write=False) as file:
        assert list(file.calls())[: len(stored)] == stored
    if kind in LEARNT_2:
        # A surrogate's replay may part, and the stored calls then teach it. Evidence takes two calls a point.
        assert calls.reused + calls.earlier >= len(stored) // 2 - 2
    else:
        assert calls.reused == len(stored)


def test_the_command_resumes_a_format_2_journal_that_was_left_unfinished_in_the_cache(
    cli, automatic_journal, tmp_path
):
    shutil.copytree(JOURNALS, tmp_path, dirs_exist_ok=True)
    automatic_journal.mkdir()
    shutil.copy("unfinished-2.wavis", automatic_journal / f"{UNFINISHED_KEY}-1.wavis")
    calls = cli("run", "unfinished.toml", "--json").json["calls"]
    assert (calls["reused"], calls["total"]) == (28, 40)


def test_a_released_journal_whose_solver_said_that_it_gave_up_is_refused(tmp_path):
    """Its calls beyond u = 0.11 hold the value 0.1, which counts as safe."""
    shutil.copytree(JOURNALS, tmp_path, dirs_exist_ok=True)
    for verify in True, False:
        with pytest.raises(wavis.StudyError, match=r"holds wrong values.*--store gives-up-2-2.wavis"):
            run("gives-up", store="gives-up-2.wavis", verify=verify)
    assert Path("gives-up-2.wavis").read_bytes() == (JOURNALS / "gives-up-2.wavis").read_bytes()


@pytest.mark.parametrize("verify", [True, False])
def test_a_released_journal_of_an_end_value_serves_once_the_study_says_that_it_is_meant(verify, tmp_path):
    shutil.copytree(JOURNALS, tmp_path, dirs_exist_ok=True)
    with pytest.raises(wavis.StudyError, match=r"final\(nodeDisp"):
        run("end-value", store="end-value-2.wavis", verify=verify)
    study = Path("end-value.toml")
    study.write_text(study.read_text().replace("nodeDisp(2, 1)", "final(nodeDisp(2, 1))"))
    assert run("end-value", store="end-value-2.wavis", verify=verify).calls.reused == 12


@pytest.mark.parametrize("verify", [True, False])
def test_a_released_journal_with_a_doubt_about_some_calls_serves_once_that_is_accepted(verify, tmp_path):
    shutil.copytree(JOURNALS, tmp_path, dirs_exist_ok=True)
    with pytest.raises(wavis.StudyError, match=r'accept = \["program-failed"\]'):
        run("program-fails", store="program-fails-2.wavis", verify=verify)
    study = Path("program-fails.toml")
    study.write_text(
        study.read_text().replace("[model]", '[model]\naccept = ["program-failed", "unfollowed-program"]')
    )
    assert run("program-fails", store="program-fails-2.wavis", verify=verify).calls.reused == 12


def test_a_mistake_that_a_released_journal_holds_as_a_collapse_stops_the_study(tmp_path):
    shutil.copytree(JOURNALS, tmp_path, dirs_exist_ok=True)
    with pytest.raises(wavis.ModelError, match="IndexError"):
        run("mistake", store="mistake-2.wavis")
