"""Keeping a second study out of a journal on a file system that has no locks."""

import os
import socket
import sqlite3
import sys
import tempfile
from contextlib import closing, suppress
from pathlib import Path, PurePath

from wavis_plugins.errors import JournalError

WITHOUT_LOCKS = "vfs=win32-none" if sys.platform == "win32" else "vfs=unix-none"


def uri_of(path: PurePath) -> str:
    """Write a path as a URI for SQLite, which wants the server of a network share in the URI's path."""
    uri = path.as_uri()
    return uri if uri.startswith("file:///") else uri.replace("file://", "file:////", 1)


def has_no_locks(folder: Path) -> bool:
    """Tell whether the folder is on a file system that has no locks, by trying to lock a new file there.

    SQLite's error cannot tell: it reports ENOLCK as another's lock, and ENOSYS as a failing disk.
    """
    try:
        with (
            tempfile.TemporaryDirectory(dir=folder, prefix=".wavis-") as private,
            closing(sqlite3.connect(Path(private, "trial").absolute(), timeout=0)) as trial,
        ):
            trial.execute("PRAGMA user_version")
    except sqlite3.Error as error:
        return error.sqlite_errorcode in (sqlite3.SQLITE_BUSY, sqlite3.SQLITE_IOERR_LOCK, sqlite3.SQLITE_PERM)
    except OSError:
        pass
    return False


class LockFile:
    """A file beside the journal that names the process that writes it."""

    def __init__(self, journal: Path) -> None:
        real = journal.resolve()
        self._path = real.with_name(f"{real.name}.lock")
        owner = self._owner()
        if owner and _has_ended(*owner):
            self.release()
        try:
            with self._path.open("x", encoding="utf-8") as file:
                file.write(f"{os.getpid()} {socket.gethostname()}")
        except FileExistsError:
            whose = f" (process {owner[0]} on {owner[1]})" if owner else ""
            raise JournalError(
                f"the journal {journal} is on a file system with no locks, and is marked as in use by "
                f"another study{whose}. If that study has ended, delete {self._path}"
            ) from None

    def _owner(self) -> tuple[int, str] | None:
        """Read the number of the process and the name of the machine, if the file exists."""
        try:
            process, _, machine = self._path.read_text(encoding="utf-8").partition(" ")
            return int(process), machine
        except (OSError, ValueError):
            return None

    def release(self) -> None:
        with suppress(OSError):
            self._path.unlink()


def _has_ended(process: int, machine: str) -> bool:
    """Tell whether a process is known to have ended.

    Only this machine's processes can be asked, and on Windows the asking would end them.
    """
    if machine != socket.gethostname() or sys.platform == "win32":
        return False
    try:
        os.kill(process, 0)
    except (OSError, OverflowError) as error:
        return isinstance(error, ProcessLookupError)
    return False
