"""The folder in which WavIS keeps the journals that it begins by itself.

A journal is named STUDY-MODEL-NUMBER.wavis after two digests, so that a study finds its own without opening
any other. Earlier releases left out MODEL.
"""

import itertools
import os
import sys
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

from wavis_plugins.calls.journal.file import JournalFile
from wavis_plugins.errors import StudyError

# Beyond either limit, the journals that have gone unused for longest are deleted, but no recent one is.
MOST_BYTES, MOST_JOURNALS, RECENT_SECONDS = 500_000_000, 1000, 30 * 24 * 3600
# Only the latest so many of a model's journals are looked into.
MOST_SEARCHED = 100


def cache_folder() -> Path:
    usual = {"win32": "AppData/Local", "darwin": "Library/Caches"}.get(sys.platform, ".cache")
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / usual) / "wavis"


def journals_of(model: str | None) -> list[Path]:
    """List a model's journals, the latest first. With None, list those that earlier releases began."""
    wanted = [] if model is None else [model[:16]]
    names = []
    with suppress(OSError):
        names = os.listdir(cache_folder())  # noqa: PTH208
    own = [name for name in names if name.endswith(".wavis") and name.split("-")[1:-1] == wanted]
    return _latest_first([cache_folder() / name for name in own])[:MOST_SEARCHED]


def facts_of(path: Path) -> dict[str, Any]:
    """Read a journal's facts, with its number of calls. A file that cannot be read has none."""
    with suppress(StudyError), JournalFile(path, write=False) as file:
        return file.facts() | {"calls": file.count()}
    return {}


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
