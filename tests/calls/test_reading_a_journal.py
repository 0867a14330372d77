"""A journal can be read for a study that makes no call, as far as reading shows the model to be the same."""

import os
from pathlib import Path

import numpy as np
import pytest

import wavis_plugins as wavis
from wavis_plugins.calls.journal.file import JournalFile
from wavis_plugins.calls.journal.journal import read_journal
from wavis_plugins.study.arguments import Arguments
from wavis_plugins.study.preparation import prepare

STORE = Path("calls.wavis")
VARIABLES = {"S": wavis.Normal(100, 20)}


class Tie:
    def __init__(self):
        self.count, self.area = 0, np.poly1d([2.0])

    def __call__(self, S):
        self.count += 1
        factor = float(Path("factor.txt").read_text()) * float(os.getenv("TIE_FACTOR", "1"))
        return {"stress": factor * S / self.area(0), "force": S}


@pytest.fixture(autouse=True)
def stored():
    Path("factor.txt").write_text("1")
    wavis.run(Tie(), VARIABLES, g="60 - stress", sampler="monte-carlo", n=20, m=0, rng=1, store=STORE)
    return STORE.read_bytes()


def read(model, *, verify=True, path=STORE):
    study = prepare(Arguments(model, {"S": wavis.Normal(110, 10)}, g="150 - force"))
    return read_journal(path, study.model, study.files_read, verify=verify)


def test_it_gives_every_call_without_making_one_or_writing(stored):
    journal = read(model := Tie())
    with journal:
        journal.note(seed=2)
    [group] = journal.earlier
    assert [call.responses["stress"] for call in group.calls] == [call.x[0] / 2 for call in group.calls]
    assert (len(group.calls), model.count) == (20, 0)
    assert STORE.read_bytes() == stored


def test_a_missing_or_empty_journal_is_refused_and_none_is_made():
    JournalFile(Path("empty.wavis"), write=True).close()
    for name in "missing.wavis", "empty.wavis":
        with pytest.raises(wavis.StudyError, match="needs stored calls"):
            read(Tie(), path=Path(name))
    assert not Path("missing.wavis").exists()


def test_a_changed_file_is_refused_whatever_the_user_says():
    Path("factor.txt").write_text("2")
    with pytest.raises(wavis.StudyError, match=r"changed: factor\.txt"):
        read(Tie(), verify=False)


@pytest.mark.parametrize("change", ["number", "environment", "missing file"])
def test_any_other_sign_of_a_change_is_refused_unless_the_user_vouches(change, monkeypatch):
    model = Tie()
    if change == "number":
        model.area = np.poly1d([3.0])
    elif change == "environment":
        monkeypatch.setenv("TIE_FACTOR", "2")
    else:
        Path("factor.txt").unlink()
    with pytest.raises(wavis.StudyError, match="verify=False"):
        read(model)
    assert read(model, verify=False).earlier
