"""The files that a study read, for a checker to tell that they are the ones in hand."""

import hashlib
import os
from collections.abc import Iterable
from contextlib import suppress
from functools import lru_cache
from pathlib import Path

from wavis_plugins.results.record import ModelFile
from wavis_plugins.sandbox.opened_files import unheard

LISTED_SUFFIXES = (".py", ".tcl", ".ops", ".toml", ".inp", ".deck")
MOST_FILES, MOST_LISTED_FILES, MOST_LISTED_BYTES = 200, 12, 100_000


def model_files(paths: Iterable[str]) -> list[ModelFile]:
    """Sources first."""
    files: list[ModelFile] = []
    ranked = sorted(map(Path, paths), key=lambda path: (path.suffix.lower() not in LISTED_SUFFIXES, path))
    for path in ranked[:MOST_FILES]:
        with suppress(OSError), unheard():
            status = path.stat()
            is_listed = path.suffix.lower() in LISTED_SUFFIXES and status.st_size <= MOST_LISTED_BYTES
            text = (
                path.read_text("utf-8-sig", "replace") if is_listed and len(files) < MOST_LISTED_FILES else ""
            )
            files.append(ModelFile(_name(path), _sha256(path, status.st_size, status.st_mtime_ns), text))
    return files


def _name(path: Path) -> str:
    with suppress(ValueError):  # on another drive
        return Path(os.path.relpath(path)).as_posix()
    return path.as_posix()


@lru_cache(MOST_FILES)  # each limit state's result asks again
def _sha256(path: Path, size: int, modified: int) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
