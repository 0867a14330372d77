"""What a release stored opens whole, and still stands for its model."""

import csv
import shutil
import sqlite3
import sys
from contextlib import closing
from pathlib import Path

import oracles
import pytest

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


def spring(k, load):
    return 0.11 - load / k


@pytest.mark.parametrize("name", sorted(path.name for path in JOURNALS.glob("*.wavis")))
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
    assert cli("run", f"{kind}.toml", "--store", name, "--json").json["calls"]["reused"] == stored
