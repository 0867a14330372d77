"""The journal's SQLite file. docs/long-runs.md describes the format."""

import json
import os
import sqlite3
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple, Self

from wavis_plugins.errors import JournalError

APPLICATION_ID = int.from_bytes(b"WvIS")
FORMAT_VERSION = 1
SMALLEST_DATABASE_BYTES = 512
# After a call that took this long, waiting for the disk costs nothing to speak of.
SECONDS_WORTH_SYNCING = 0.5
SCHEMA = f"""
BEGIN;
PRAGMA application_id = {APPLICATION_ID};
PRAGMA user_version = {FORMAT_VERSION};
CREATE TABLE facts (name TEXT PRIMARY KEY, value TEXT NOT NULL);
CREATE TABLE calls (
    id INTEGER PRIMARY KEY, seed TEXT NOT NULL, stage TEXT NOT NULL,
    x TEXT NOT NULL, components TEXT, message TEXT NOT NULL, seconds REAL NOT NULL
);
COMMIT;
"""


class StoredCall(NamedTuple):
    seed: int
    stage: str
    x: list[float]
    components: Mapping[str, float] | None
    message: str
    seconds: float


class JournalFile:
    """Opened for writing, it is locked against every other process until it is closed."""

    def __init__(self, path: Path, *, write: bool) -> None:
        self.path = path
        self._is_syncing = True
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
        uri = f"{self.path.absolute().as_uri()}?{query}"
        return sqlite3.connect(uri, uri=True, timeout=0.2, isolation_level=None)

    def _begin_writing(self) -> None:
        self._is_empty()  # look before locking, so that somebody else's database is left as it is
        self._connection.executescript("PRAGMA locking_mode = EXCLUSIVE; BEGIN EXCLUSIVE; COMMIT;")
        if self._is_empty():
            self._connection.executescript(SCHEMA)

    def _begin_reading(self) -> None:
        try:
            is_empty = self._is_empty()
        except sqlite3.OperationalError as error:
            if error.sqlite_errorcode != sqlite3.SQLITE_BUSY:
                raise
            # A study is running. It only ever appends, so read past its lock.
            self._connection.close()
            self._connection = self._connect("immutable=1")
            is_empty = self._is_empty()
        if is_empty:
            raise self._not_a_journal()

    def _is_empty(self) -> bool:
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
        return not application

    def facts(self) -> dict[str, Any]:
        with self._explained():
            return {
                name: json.loads(value) for name, value in self._connection.execute("SELECT * FROM facts")
            }

    def calls(self) -> Iterator[StoredCall]:
        query = "SELECT seed, stage, x, components, message, seconds FROM calls ORDER BY id"
        with self._explained():
            for seed, stage, x, components, *rest in self._connection.execute(query):
                yield StoredCall(
                    int(seed), stage, json.loads(x), components and json.loads(components), *rest
                )

    def set_facts(self, facts: Mapping[str, Any]) -> None:
        rows = [(name, json.dumps(value)) for name, value in facts.items()]
        self._write("INSERT OR REPLACE INTO facts VALUES (?, ?)", rows, sync=True)

    def append(self, calls: Iterable[StoredCall], seconds: float) -> None:
        """Safe from the death of this process. After a slow call, from that of the machine too."""
        rows = (
            (
                str(c.seed),
                c.stage,
                json.dumps(c.x),
                c.components and json.dumps(c.components),
                _storable(c.message),
                c.seconds,
            )
            for c in calls
        )
        self._write(
            "INSERT INTO calls VALUES (NULL, ?, ?, ?, ?, ?, ?)", rows, sync=seconds > SECONDS_WORTH_SYNCING
        )

    def _write(self, statement: str, rows: Iterable[tuple[Any, ...]], *, sync: bool) -> None:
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

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def _not_a_journal(self) -> JournalError:
        return JournalError(f"{self.path} is not a WavIS journal, and was left as it is. Name another file")

    @contextmanager
    def _explained(self) -> Iterator[None]:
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
                    f"the journal {self.path} is in use by another study that is still running"
                )
            case sqlite3.SQLITE_FULL | sqlite3.SQLITE_IOERR:
                return JournalError(
                    f"cannot write the journal {self.path}: the disk is full or failing ({error}). The calls "
                    "stored so far are safe: free some space, and run the study again to resume"
                )
            case sqlite3.SQLITE_CORRUPT:
                return JournalError(f"the journal {self.path} is damaged ({error}), and was left as it is")
        return JournalError(f"cannot use the journal {self.path}: {error}")


def _storable(text: str) -> str:
    return text.encode(errors="backslashreplace").decode()
