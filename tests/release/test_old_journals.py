"""What a release stored opens whole, and still stands for its model."""

import csv
import math
import shutil
import sqlite3
import sys
from contextlib import closing
from pathlib import Path
from unittest.mock import Mock

import numpy as np
import oracles
import pytest
from scipy import stats

import wavis_plugins as wavis
from wavis_plugins.calls.assembly import assemble
from wavis_plugins.calls.journal import migrations
from wavis_plugins.calls.journal.admission import Verifier
from wavis_plugins.calls.journal.file import FORMAT_VERSION, JournalFile
from wavis_plugins.calls.journal.journal import Journal, holds_only_g, read_journal
from wavis_plugins.calls.observations import Observations
from wavis_plugins.cli.arguments import opened
from wavis_plugins.cli.export_command import export
from wavis_plugins.host.notices import rejections_in

JOURNALS = Path(__file__).parent / "journals"
MARGINS = {
    "formula": lambda R, S: R - S if R >= 180 else None,
    "structure": lambda **x: 0.08 - oracles.truss_sag(**x),
    "field": lambda load, **k: 0.11 - 4 * load / sum(k.values()),
    "capacity": lambda k, load, capacity: capacity - load / k,
    "limits": lambda k, load: 0.16 - load / k,
    "script-limits": lambda k, load: 0.16 - load / k,
}
# Their fingerprint is their bytecode.
FROM_PYTHON_3_11 = ("plain", "decorated")
FORMAT_1 = sorted(path.name.removesuffix("-1.wavis") for path in JOURNALS.glob("*-1.wavis"))
LATER_FORMATS = sorted(path.stem for path in JOURNALS.glob("*.wavis") if not path.stem.endswith("-1"))
# Their calls may give a wrong answer, so each has a test of its own.
DOUBTED = ("end-value-2", "gives-up-2", "mistake-2", "program-fails-2")
SOUND = [name for name in [*(f"{kind}-1" for kind in FORMAT_1), *LATER_FORMATS] if name not in DOUBTED]


@pytest.fixture(autouse=True)
def in_a_copy(tmp_path):
    shutil.copytree(JOURNALS, tmp_path, dirs_exist_ok=True)


def spring(k, load):
    return 0.11 - load / k


def study_of(kind, **flags):
    with opened(f"{kind}.toml", None) as source:
        return source.study(**flags)


def run(kind, **flags):
    with opened(f"{kind}.toml", None) as source:
        return source.study(**flags).run()


def exported(name):
    export(Path(name), Path("calls.csv"))
    return list(csv.DictReader(Path("calls.csv").read_text(encoding="utf-8").splitlines()))


def sql(name, statement, *values):
    with closing(sqlite3.connect(name)) as connection, connection:
        return connection.execute(statement, values).fetchall()


def is_untouched(name):
    return Path(name).read_bytes() == (JOURNALS / name).read_bytes()


@pytest.mark.parametrize("kind", FORMAT_1)
def test_a_journal_of_format_1_exports_whole(kind):
    rows = exported(name := f"{kind}-1.wavis")
    assert len(rows) == sql(name, "SELECT count(*) FROM calls")[0][0] >= 30
    for row in rows:
        g = "g at limit = 0.16" if kind.endswith("limits") else "g"
        x = {variable: float(row[variable]) for variable in list(row)[3 : list(row).index(g)]}
        expected = MARGINS.get(kind, spring)(**x)
        if expected is None:
            assert (row["g"], row["message"]) == ("", "the model returned NaN")
        else:
            assert float(row[g]) == pytest.approx(expected, abs=1e-9)
    assert is_untouched(name)


@pytest.mark.parametrize("name", LATER_FORMATS)
def test_a_journal_of_a_later_format_exports_the_columns_that_its_release_did(name):
    released = list(csv.DictReader((JOURNALS / "exports" / f"{name}.csv").read_text().splitlines()))
    assert [{key: row[key] for key in released[0]} for row in exported(f"{name}.wavis")] == released


def test_there_is_a_journal_of_every_format():
    versions = {sql(path.name, "PRAGMA user_version")[0][0] for path in JOURNALS.glob("*.wavis")}
    assert versions == set(range(1, FORMAT_VERSION + 1))


@pytest.mark.parametrize("name", SOUND)
def test_a_released_journal_stands_for_its_model_and_keeps_every_call_through_its_migration(name):
    """The study is started and not run, since its method may draw other points than that release did."""
    kind, path = name.rpartition("-")[0], Path(f"{name}.wavis")
    if kind in FROM_PYTHON_3_11 and sys.version_info[:2] != (3, 11):
        pytest.skip("its fingerprint is the bytecode of Python 3.11")
    before = exported(path)
    with opened(f"{kind}.toml", None) as source:
        study = source.study(store=path)
        model = assemble(study.chosen.evaluator.plugin, study.definition, ask_for_g=holds_only_g(path))
        with closing(study.runner(model)) as runner, Journal(path) as journal:
            journal.start(model, Verifier(runner, None, True), study.files_read)
            journal.begin("a new study", learns=True)
    assert sum(len(group.calls) for group in journal.earlier) == len(before)
    assert [{key: row[key] for key in before[0]} for row in exported(path)] == before
    assert sql(path, "PRAGMA user_version") == [(FORMAT_VERSION,)]


def exact_pf(limit):
    """Integrate P(load / k > limit) over k, with the distributions of the studies written out."""
    spread = math.sqrt(math.log(1.01))
    k = stats.lognorm(spread, scale=40 / math.sqrt(1.01))
    scale = 0.8 * math.sqrt(6) / math.pi
    load = stats.gumbel_r(4 - np.euler_gamma * scale, scale)
    return k.expect(lambda stiffness: load.sf(limit * stiffness))


@pytest.mark.parametrize("kind", ["limits", "script-limits"])
def test_a_journal_of_g_at_each_limit_teaches_its_curve(kind):
    curve = run(kind, store=f"{kind}-1.wavis", rng=1)
    assert curve.calls.earlier >= 60
    assert curve.pf == pytest.approx([exact_pf(0.16), exact_pf(0.2)], rel=0.15)
    for row in exported(f"{kind}-1.wavis"):
        assert float(row["g"]) == pytest.approx(float(row["limit"]) - float(row["load"]) / float(row["k"]))


def test_a_journal_of_g_at_each_limit_is_refused_for_another_g():
    Path("limits.toml").write_text(Path("limits.toml").read_text().replace("limit - u", "limit - 2 * u"))
    with pytest.raises(wavis.StudyError, match="changed: model"):
        run("limits", store="limits-1.wavis", verify=False)
    assert is_untouched("limits-1.wavis")


def test_a_journal_that_holds_only_g_teaches_its_study_again_and_again():
    first, second = (run("capacity", store="capacity-1.wavis", rng=1) for _ in range(2))
    assert first.calls.earlier >= 62
    assert (second.pf, second.calls.reused) == (first.pf, first.calls.total)


def test_a_journal_of_two_studies_teaches_with_the_calls_of_both():
    assert run("responses-heavier", store="responses-2.wavis").calls.earlier >= 95


@pytest.mark.parametrize("name", ["capacity-1", "responses-2"])
def test_an_old_journal_answers_at_no_call_and_is_left_as_it_is(name):
    assert run(name.rpartition("-")[0], store=f"{name}.wavis", budget=0, rng=1).calls.earlier >= 60
    assert is_untouched(f"{name}.wavis")


def test_a_file_that_an_old_release_did_not_record_costs_no_further_checks():
    study = study_of("command")
    with closing(study.runner()) as runner, Journal(Path("command-2.wavis")) as journal:
        counted = Mock(wraps=runner)
        journal.start(study.model, Verifier(counted, None, True), study.files_read)
    assert (counted.solve.call_count, list(journal.facts["files"])) == (3, ["spring.awk"])


def test_a_read_only_journal_is_exported_and_is_refused_for_new_calls_before_any_check(monkeypatch, caplog):
    """SQLite is told to open it so, since no permission stops an administrator."""
    connect = JournalFile._connect
    monkeypatch.setattr(JournalFile, "_connect", lambda file, query: connect(file, "mode=ro"))
    assert len(exported("command-1.wavis")) == 30
    with pytest.raises(wavis.StudyError, match="read-only"):
        run("command", store="command-1.wavis")
    assert not caplog.records


def test_a_refused_journal_is_not_migrated(cli):
    assert "changed: model" in cli("run", "formula.toml", "--store", "command-1.wavis", status=2).stderr
    assert is_untouched("command-1.wavis")


def test_a_migration_that_is_interrupted_leaves_the_journal_as_it_was(monkeypatch):
    def interrupt(facts):
        raise KeyboardInterrupt

    before = exported("command-1.wavis")
    with monkeypatch.context() as patch, JournalFile(Path("command-1.wavis"), write=True) as file:
        patch.setattr(migrations, "_give_codes_to_warnings", interrupt)
        with pytest.raises(KeyboardInterrupt):
            file.make_ready_for_calls()
    assert is_untouched("command-1.wavis")
    run("command", store="command-1.wavis")
    assert exported("command-1.wavis")[: len(before)] == before


@pytest.mark.parametrize(
    ("message", "is_a_collapse"),
    [
        (migrations.LOST_WITH_A_WORKER, False),
        ("KeyError: 'u'", False),
        ("ValueError: math domain error", True),
        ("RuntimeError: collapse", True),
    ],
)
def test_an_old_call_with_no_value_teaches_only_if_it_may_be_a_collapse(message, is_a_collapse):
    sql("formula-2.wavis", "UPDATE calls SET message = ? WHERE responses IS NULL", message)
    study, before = study_of("formula"), Path("formula-2.wavis").read_bytes()
    journal = read_journal(Path("formula-2.wavis"), study.model, study.files_read, verify=True)
    [group] = journal.earlier
    assert any(call.responses is None for call in group.calls) == is_a_collapse
    assert Path("formula-2.wavis").read_bytes() == before


@pytest.mark.parametrize("name", ["unfinished-2", "command-1"])
def test_an_unfinished_journal_that_a_release_left_in_the_cache_is_pointed_to(
    name, automatic_journal, caplog
):
    automatic_journal.mkdir()
    path = shutil.copy(f"{name}.wavis", automatic_journal / "39c8bb9ec56d9246-1.wavis")
    sql(path, "UPDATE facts SET value = 'false' WHERE name = 'finished'")
    kind = name.rpartition("-")[0]
    run(kind, n=5)
    assert [record.levelname for record in caplog.records if f"--store {path}" in record.message] == [
        "WARNING"
    ]
    assert run(kind, store=path, sampler="auto", n=10, m=10).calls.earlier >= 27
    caplog.clear()
    run(kind, n=6)
    assert not [record for record in caplog.records if record.levelname == "WARNING"]


def test_an_old_warning_rejects_until_a_call_has_shown_whether_it_matters():
    study = Path("end-value.toml")
    study.write_text(study.read_text().replace("nodeDisp(2, 1)", "final(nodeDisp(2, 1))"))

    def stored_codes():
        study = study_of("end-value")
        journal = read_journal(Path("end-value-2.wavis"), study.model, study.files_read, verify=True)
        return {notice.code for notice in rejections_in(Observations(journal).notices)}

    assert stored_codes() == {"unchecked-warning"}
    run("end-value", store="end-value-2.wavis")
    assert stored_codes() == set()


def test_a_released_journal_whose_solver_said_that_it_gave_up_is_refused():
    """Its calls beyond u = 0.11 hold the value 0.1, which counts as safe."""
    for verify in True, False:
        with pytest.raises(wavis.StudyError, match=r"holds wrong values.*--store gives-up-2-2.wavis"):
            run("gives-up", store="gives-up-2.wavis", verify=verify)
    assert is_untouched("gives-up-2.wavis")


@pytest.mark.parametrize("verify", [True, False])
def test_a_released_journal_of_an_end_value_serves_once_the_study_says_that_it_is_meant(verify):
    with pytest.raises(wavis.StudyError, match=r"final\(nodeDisp"):
        run("end-value", store="end-value-2.wavis", verify=verify)
    study = Path("end-value.toml")
    study.write_text(study.read_text().replace("nodeDisp(2, 1)", "final(nodeDisp(2, 1))"))
    assert run("end-value", store="end-value-2.wavis", verify=verify).calls.reused


@pytest.mark.parametrize("verify", [True, False])
def test_a_released_journal_with_a_doubt_about_some_calls_serves_once_that_is_accepted(verify):
    with pytest.raises(wavis.StudyError, match=r'accept = \["program-failed"\]'):
        run("program-fails", store="program-fails-2.wavis", verify=verify)
    model = study_of("program-fails").model
    with pytest.raises(wavis.StudyError, match=r'accept = \["program-failed"\]'):
        read_journal(Path("program-fails-2.wavis"), model, frozenset(), verify=False)
    study = Path("program-fails.toml")
    study.write_text(
        study.read_text().replace("[model]", '[model]\naccept = ["program-failed", "unfollowed-program"]')
    )
    assert run("program-fails", store="program-fails-2.wavis", verify=verify).calls.reused


def test_a_mistake_that_a_released_journal_holds_as_a_collapse_stops_the_study():
    with pytest.raises(wavis.ModelError, match="IndexError"):
        run("mistake", store="mistake-2.wavis")
