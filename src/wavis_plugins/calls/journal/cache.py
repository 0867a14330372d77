"""The folder in which WavIS keeps the journals that it begins by itself.

A journal is named STUDY-MODEL-NUMBER.wavis after two digests, so that a study finds those of its model
without opening any other.
"""

import itertools
import os
import sys
import time
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path

from wavis_plugins.calls.journal.file import JournalFile
from wavis_plugins.errors import JournalError

# Beyond either limit, the journals that have gone unused for longest are deleted, but no recent one is.
MOST_BYTES, MOST_JOURNALS, RECENT_SECONDS = 500_000_000, 1000, 30 * 24 * 3600
# Only the latest so many of a model's journals are looked into.
MOST_SEARCHED = 100


def cache_folder() -> Path:
    """Give the path of the folder, which may not exist yet."""
    usual = {"win32": "AppData/Local", "darwin": "Library/Caches"}.get(sys.platform, ".cache")
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / usual) / "wavis"


def journals_of(fingerprints: Collection[str]) -> list[Path]:
    """List the journals whose model has one of these fingerprints, the latest first."""
    names = []
    with suppress(OSError):
        names = [name for name in os.listdir(cache_folder()) if name.endswith(".wavis")]  # noqa: PTH208
    wanted = {fingerprint[:16] for fingerprint in fingerprints}
    found, unknown = [], []
    for name in names:
        parts = name.split("-")
        if len(parts) != 3:
            unknown.append(cache_folder() / name)
        elif parts[1] in wanted:
            found.append(cache_folder() / name)
    # A file whose name does not tell its model has to be opened.
    for path in _latest_first(unknown)[:MOST_SEARCHED]:
        with suppress(JournalError), JournalFile(path, write=False) as file:
            if file.fingerprint() in fingerprints:
                found.append(path)
    return _latest_first(found)[:MOST_SEARCHED]


def new_journal(study: str, model: str) -> Path:
    """Make an empty file that only its owner can read, under a name that no other process has taken."""
    cache_folder().mkdir(mode=0o700, parents=True, exist_ok=True)
    _make_room()
    for number in itertools.count(1):
        path = cache_folder() / f"{study}-{model[:16]}-{number}.wavis"
        with suppress(FileExistsError):
            path.touch(mode=0o600, exist_ok=False)
            break
    return path


def _make_room() -> None:
    """Delete the journals that are beyond the limits of the cache."""
    size = 0
    for count, path in enumerate(_latest_first(list(cache_folder().glob("*-*.wavis")))):
        with suppress(OSError):
            status = path.stat()
            size += status.st_size
            is_recent = time.time() - status.st_mtime < RECENT_SECONDS
            if (size > MOST_BYTES or count >= MOST_JOURNALS) and not is_recent:
                path.unlink()


def _latest_first(paths: list[Path]) -> list[Path]:
    times = {}
    for path in paths:
        with suppress(OSError):  # another process has deleted it
            times[path] = path.stat().st_mtime_ns
    return sorted(times, key=times.__getitem__, reverse=True)
