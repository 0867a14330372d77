"""The journal on network shares, without locks, and through a power cut."""

import errno
import os
import shutil
import signal
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path, PureWindowsPath

import pytest
from forked import run_command

from wavis_plugins.calls.journal.file import JournalFile, StoredCall
from wavis_plugins.calls.journal.locks import LockFile, uri_of
from wavis_plugins.errors import JournalError

STUDY = """
import os, signal, wavis_plugins as wavis
from wavis_plugins.calls.journal.file import JournalFile
from pathlib import Path

calls = []

def run():
    return wavis.run(g, {"x": wavis.Normal(0, 1)}, store="calls.wavis", sampler="monte-carlo", n=30, m=0)

def g(x):
    calls.append(x)
    if len(calls) == 25:
        try:
            run()
        except wavis.StudyError as error:
            print(error, JournalFile(Path("calls.wavis"), write=False).count(), flush=True)
        os.kill(os.getpid(), signal.SIGKILL)
    return 2 - x

g.fingerprint = "1"
print(run().calls.reused)
"""


def test_a_network_shares_path_has_no_authority(tmp_path):
    assert (
        uri_of(PureWindowsPath(r"\\server\share\my calls.wavis")) == "file:////server/share/my%20calls.wavis"
    )
    assert uri_of(PureWindowsPath(r"C:\calls.wavis")) == "file:///C:/calls.wavis"
    if sys.platform == "linux":  # where //tmp/folder is /tmp/folder, so that SQLite can really open it
        with closing(sqlite3.connect(uri_of(PureWindowsPath(f"/{tmp_path}/share.db")), uri=True)) as share:
            share.execute("CREATE TABLE calls (x)")
        assert (tmp_path / "share.db").stat().st_size


@pytest.mark.skipif(
    sys.platform != "linux" or not shutil.which("cc"), reason="it needs a C compiler on Linux"
)
def test_without_locks_it_refuses_a_second_study_and_resumes_a_killed_one(tmp_path):
    library = tmp_path / "no_locks.so"
    subprocess.run(
        ["cc", "-shared", "-fPIC", "-o", library, Path(__file__).with_name("no_locks.c")], check=True
    )
    environment = os.environ | {"LD_PRELOAD": str(library)}
    killed, resumed = (
        run_command([], code=STUDY, env=environment | {"LOCK_ERRNO": str(number)})
        for number in (errno.ENOSYS, errno.ENOLCK)  # a file system may say either
    )
    assert killed.returncode == -signal.SIGKILL, killed.stderr
    assert "no locks, and is marked as in use by another study" in killed.stdout
    assert killed.stdout.split()[-1] == resumed.stdout.strip() == "24", resumed.stderr
    assert sorted(path.name for path in tmp_path.iterdir()) == ["calls.wavis", "no_locks.so"]


def test_another_machines_mark_is_left_to_the_user(write):
    mark = write("calls.wavis.lock", "4321 another-node")
    with pytest.raises(JournalError, match=r"process 4321 on another-node.*delete .*calls\.wavis\.lock"):
        LockFile(Path("calls.wavis"))
    assert mark.exists()


@pytest.mark.parametrize("slow", [[0.5], [0.05] * 201], ids=["one slow call", "many"])
def test_no_write_after_slow_calls_skips_the_wait_for_the_disk(slow):
    def waits_after(file, seconds):
        file.append([StoredCall(1, "N", [0.0], {"g": 1.0}, "", seconds)], seconds)
        return file._connection.execute("PRAGMA synchronous").fetchone()[0] >= 2

    with JournalFile(Path("calls.wavis"), write=True) as file:
        assert not waits_after(file, 1e-5)
        assert [waits_after(file, seconds) for seconds in slow][-1]
        assert waits_after(file, 1e-5)
    with JournalFile(Path("calls.wavis"), write=True) as file:
        assert waits_after(file, 1e-5)
