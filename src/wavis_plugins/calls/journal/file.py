"""The journal's SQLite file."""

import json
import os
import sqlite3
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from types import MappingProxyType
from typing import Any, NamedTuple, Self

from wavis_plugins.calls.journal.locks import WITHOUT_LOCKS, LockFile, has_no_locks, uri_of
from wavis_plugins.calls.journal.migrations import FORMAT_VERSION, migrate
from wavis_plugins.calls.model import Model
from wavis_plugins.errors import JournalError
from wavis_plugins.host.time_history import MOST_CALLS_WITH_HISTORIES, Histories, as_data, from_data

APPLICATION_ID = int.from_bytes(b"WvIS")
SMALLEST_DATABASE_BYTES = 512
# A write that does not wait for the disk lets a power cut damage the whole file. So every write waits,
# once the file holds one call as slow as the first of these, or calls that add up to the second.
SLOW_CALL_SECONDS, SLOW_TOTAL_SECONDS = 0.1, 10.0
LOCK_ERRORS = (sqlite3.SQLITE_BUSY, sqlite3.SQLITE_IOERR, sqlite3.SQLITE_PERM)
SCHEMA = f"""
BEGIN;
PRAGMA application_id = {APPLICATION_ID};
PRAGMA user_version = {FORMAT_VERSION};
CREATE TABLE facts (name TEXT PRIMARY KEY, value TEXT NOT NULL);
CREATE TABLE calls (
    id INTEGER PRIMARY KEY, seed TEXT NOT NULL, stage TEXT NOT NULL,
    x TEXT NOT NULL, responses TEXT, message TEXT NOT NULL, seconds REAL NOT NULL,
    inputs INTEGER NOT NULL DEFAULT 0, derived TEXT, histories TEXT
);
COMMIT;
"""


class StoredCall(NamedTuple):
    """One row of the table of calls. A call that had no value has None for its responses."""

    seed: int
    stage: str
    x: list[float]
    responses: Mapping[str, float] | None
    message: str
    seconds: float
    inputs: int = 0
    """The position, in the fact `inputs`, of the entry that says what the columns of x are."""
    derived: Mapping[str, float] | None = None
    """What the host worked out from the responses: the limit states, and responses that are formulas."""
    histories: Histories = MappingProxyType({})
    """The thinned time histories of its responses, which a call with no value may have too."""


class JournalFile:
    """A journal's file, which is always read in today's format.

    Parameters
    ----------
    path : Path
        Where the file is. To write makes it if it does not exist.
    write : bool
        If true, the file is locked against every other process until it is closed.
    model : Model, optional
        The model of the study that opens the file. The migration of an old file needs it.
    """

    def __init__(self, path: Path, *, write: bool, model: Model | None = None) -> None:
        self.path, self._model = path, model
        self._is_syncing, self._version = True, FORMAT_VERSION
        self._migrated_copy: sqlite3.Connection | None = None
        self._slowest = self._seconds = 0.0
        self._calls_with_histories = 0
        self._lock_file: LockFile | None = None
        with self._explained():
            size = path.stat().st_size if path.exists() or not write else 0
            if path.is_dir() or 0 < size < SMALLEST_DATABASE_BYTES:  # SQLite would take one byte for nothing
                raise self._not_a_journal()
            if write:
                path.parent.mkdir(parents=True, exist_ok=True)
            self._connection = self._connect("mode=rwc" if write else "mode=rw")
        try:
            with self._explained():
                self._begin_writing() if write else self._begin_reading()
        except BaseException:
            self.close()
            raise

    def _connect(self, query: str) -> sqlite3.Connection:
        uri = f"{uri_of(self.path.absolute())}?{query}"
        return sqlite3.connect(uri, uri=True, timeout=0.2, isolation_level=None)

    def _begin_writing(self) -> None:
        """Lock the file, by a lock file where there are no locks, and make its tables if it is new."""
        try:
            self._lock()
        except sqlite3.OperationalError as error:
            if error.sqlite_errorcode & 0xFF not in LOCK_ERRORS or not has_no_locks(
                self.path.resolve().parent
            ):
                raise
            self._connection.close()
            self._lock_file = LockFile(self.path)
            self._connection = self._connect(f"mode=rwc&{WITHOUT_LOCKS}")
            self._lock()
        self._connection.execute("PRAGMA fullfsync = ON")  # on macOS, fsync alone stops at the drive's cache
        if self._is_empty():
            self._connection.executescript(SCHEMA)
        else:
            # A write that is undone finds a read-only file before any call is spent on checking it.
            self._connection.executescript(f"BEGIN; PRAGMA user_version = {self._version}; ROLLBACK;")
        [(self._slowest, self._seconds)] = self._connection.execute(
            "SELECT coalesce(max(seconds), 0), total(seconds) FROM calls"
        )

    def _lock(self) -> None:
        self._is_empty()  # look before locking, so that somebody else's database is left as it is
        self._connection.executescript("PRAGMA locking_mode = EXCLUSIVE; BEGIN EXCLUSIVE; COMMIT;")

    def _begin_reading(self) -> None:
        """Check that the file is a journal, even while a study holds its lock."""
        try:
            is_empty = self._is_empty()
        except sqlite3.OperationalError as error:
            if error.sqlite_errorcode & 0xFF not in LOCK_ERRORS:
                raise
            # A study is running, or there are no locks. A study only ever appends, so read without one.
            self._connection.close()
            self._connection = self._connect("immutable=1")
            is_empty = self._is_empty()
        if is_empty:
            raise self._not_a_journal()

    def _is_empty(self) -> bool:
        """Read the file's version, and tell whether it has no tables yet. Refuse any file but a journal."""
        application, version, tables = (
            self._connection.execute(query).fetchone()[0]
            for query in (
                "PRAGMA application_id",
                "PRAGMA user_version",
                "SELECT count(*) FROM sqlite_master",
            )
        )
        if application != APPLICATION_ID and (application or version or tables):
            raise self._not_a_journal()
        if version > FORMAT_VERSION:
            raise JournalError(
                f"{self.path} is a journal of a newer version ({version}; this WavIS reads up to "
                f"{FORMAT_VERSION}). Upgrade WavIS"
            )
        self._version = version or FORMAT_VERSION
        return not application

    def _readable(self) -> sqlite3.Connection:
        """Give the database in today's format. An old file is read from a copy, and so stays as it is."""
        if self._version == FORMAT_VERSION:
            return self._connection
        if self._migrated_copy is None:
            self._migrated_copy = sqlite3.connect("", isolation_level=None)  # a temporary database
            self._connection.backup(self._migrated_copy)
            migrate(self._migrated_copy, self._model)
        return self._migrated_copy

    def make_ready_for_calls(self) -> None:
        """Bring the file itself to today's format. If it has no calls, drop its facts too."""
        with self._explained():
            if self._version < FORMAT_VERSION:
                migrate(self._connection, self._model)
                self._version = FORMAT_VERSION
            if not self.count():
                self._connection.execute("DELETE FROM facts")
            [(self._calls_with_histories,)] = self._connection.execute("SELECT count(histories) FROM calls")

    def fingerprint(self) -> str | None:
        """Read the fingerprint of the model. This is quick for a file of any format."""
        with self._explained():
            row = self._connection.execute("SELECT value FROM facts WHERE name = 'model'").fetchone()
            return json.loads(row[0]) if row else None

    def facts(self) -> dict[str, Any]:
        """Read all that is stored besides the calls."""
        with self._explained():
            rows = self._readable().execute("SELECT name, value FROM facts")
            return {name: json.loads(value) for name, value in rows}

    def count(self) -> int:
        """Count the calls."""
        with self._explained():
            return self._connection.execute("SELECT count(*) FROM calls").fetchone()[0]

    def calls(self) -> Iterator[StoredCall]:
        """Read the calls in the order in which they were stored."""
        query = "SELECT seed, stage, x, responses, message, seconds, inputs, derived, histories FROM calls"
        with self._explained():
            for seed, stage, x, responses, *rest, derived, kept in self._readable().execute(
                f"{query} ORDER BY id"
            ):
                responses, derived = (text and json.loads(text) for text in (responses, derived))
                call = StoredCall(int(seed), stage, json.loads(x), responses, *rest)
                yield call._replace(derived=derived, histories=from_data(json.loads(kept)) if kept else {})

    def rows_without_value(self) -> list[int]:
        """List the rows of the calls that had no value, counted from 0."""
        return [row for row, call in enumerate(self.calls()) if call.responses is None]

    def set_facts(self, facts: Mapping[str, Any]) -> None:
        """Store these facts, in the place of any that have the same names."""
        rows = [(name, json.dumps(value)) for name, value in facts.items()]
        self._write("INSERT OR REPLACE INTO facts VALUES (?, ?)", rows, sync=True)

    def append(self, calls: Iterable[StoredCall], seconds: float) -> None:
        """Store calls that took so many seconds in all.

        They then outlast this process. Once the file holds slow calls, they outlast a power cut too.
        """
        rows = (
            (
                str(c.seed),
                c.stage,
                json.dumps(c.x),
                c.responses and json.dumps(c.responses),
                _storable(c.message),
                c.seconds,
                c.inputs,
                c.derived and json.dumps(c.derived),
                self._stored_histories(c.histories),
            )
            for c in calls
        )
        self._slowest, self._seconds = max(self._slowest, seconds), self._seconds + seconds
        is_dear = self._slowest >= SLOW_CALL_SECONDS or self._seconds >= SLOW_TOTAL_SECONDS
        self._write("INSERT INTO calls VALUES (NULL, ?, ?, ?, ?, ?, ?, ?, ?, ?)", rows, sync=is_dear)

    def _stored_histories(self, histories: Histories) -> str | None:
        """Write a call's histories, unless the file has enough. A batch's calls may end in any order."""
        if not histories or self._calls_with_histories >= 2 * MOST_CALLS_WITH_HISTORIES:
            return None
        self._calls_with_histories += 1
        return json.dumps(as_data(histories))

    def _write(self, statement: str, rows: Iterable[tuple[Any, ...]], *, sync: bool) -> None:
        """Run a statement for each row in one transaction. With `sync`, wait until the disk has it."""
        with self._explained():
            if sync != self._is_syncing:
                self._connection.execute("PRAGMA synchronous = FULL" if sync else "PRAGMA synchronous = OFF")
                self._is_syncing = sync
            with self._connection:
                self._connection.execute("BEGIN")
                self._connection.executemany(statement, rows)

    def close(self) -> None:
        with suppress(sqlite3.Error):
            self._connection.close()
        if self._migrated_copy:
            self._migrated_copy.close()
        if self._lock_file:
            self._lock_file.release()
            self._lock_file = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def _not_a_journal(self) -> JournalError:
        return JournalError(f"{self.path} is not a WavIS journal, and was left as it is. Name another file")

    @contextmanager
    def _explained(self) -> Iterator[None]:
        """Turn any error of the file or the database into a JournalError that says what to do."""
        try:
            yield
        except OSError as error:
            raise JournalError(
                f"cannot open the journal {self.path}: {os.strerror(error.errno or 0)}"
            ) from error
        except (sqlite3.Error, json.JSONDecodeError) as error:
            raise self._explanation(error) from error

    def _explanation(self, error: Exception) -> JournalError:
        match getattr(error, "sqlite_errorcode", sqlite3.SQLITE_CORRUPT) & 0xFF:
            case sqlite3.SQLITE_NOTADB:
                return self._not_a_journal()
            case sqlite3.SQLITE_BUSY | sqlite3.SQLITE_LOCKED:
                return JournalError(
                    f"the journal {self.path} is in use by another study that is still running. Wait for it, "
                    "or name another file"
                )
            case sqlite3.SQLITE_FULL | sqlite3.SQLITE_IOERR:
                return JournalError(
                    f"cannot write the journal {self.path}: the disk is full or failing ({error}). The calls "
                    "stored so far are safe: free some space, and run the study again to resume"
                )
            case sqlite3.SQLITE_READONLY:
                return JournalError(
                    f"the journal {self.path} or its folder is read-only. Name a copy that can be written, "
                    "or give a budget of 0 to answer from its calls alone"
                )
            case sqlite3.SQLITE_CORRUPT:
                return JournalError(
                    f"the journal {self.path} is damaged ({error}), and was left as it is. Name a new file"
                )
        return JournalError(f"cannot use the journal {self.path}: {error}")


def read_facts(path: Path) -> dict[str, Any]:
    """Read a journal's facts, with its number of calls as `calls`. A file that cannot be read has none."""
    with suppress(JournalError), JournalFile(path, write=False) as file:
        return file.facts() | {"calls": file.count()}
    return {}


def _storable(text: str) -> str:
    """Escape what UTF-8 cannot hold, such as a byte of a file's name that was not decoded."""
    return text.encode(errors="backslashreplace").decode()
