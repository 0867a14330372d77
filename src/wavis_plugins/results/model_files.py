"""The files that a study read, for a checker to tell that they are the ones in hand."""

import hashlib
import os
import re
from collections.abc import Iterable
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import Any

from wavis_plugins.errors import StudyError
from wavis_plugins.reading.files import read_text
from wavis_plugins.results.listings import Listing
from wavis_plugins.results.record import ModelFile
from wavis_plugins.sandbox.opened_files import unheard

LISTED_SUFFIXES = (".py", ".tcl", ".ops", ".toml", ".inp", ".deck")
MOST_FILES, MOST_LISTED_FILES, MOST_LISTED_BYTES = 200, 12, 100_000
# Any other TOML file holds some program's settings, and perhaps its passwords.
STUDY_FILE = re.compile(r"\bevaluator\s*=")


def model_files(
    read: Iterable[str], model: Any, other_functions: Iterable[Any], plugins: Iterable[Any]
) -> list[ModelFile]:
    """Give the model's functions and the files that were read, with the text that a report may list.

    A script or a deck is the model, and is listed whole. A file that defines a function or a plugin is not.
    """
    listing = Listing()
    _add(listing, model)
    is_a_function = bool(listing.texts)
    for function in other_functions:
        _add(listing, function)
    defining = {Path(code.co_filename).absolute() for code in listing.texts}
    paths = {*map(Path, read), *defining}
    unlisted = defining | {Path(plugin).absolute() for plugin in plugins if isinstance(plugin, str | Path)}
    if is_a_function:
        unlisted |= {path for path in paths if path.suffix.lower() == ".py"}

    files: list[ModelFile] = []
    if text := str(listing):
        name = next(iter(listing.texts)).co_qualname.rpartition("<locals>.")[2]
        files.append(ModelFile(f"the function {name}", hashlib.sha256(text.encode()).hexdigest(), text))
    ranked = sorted(paths, key=lambda path: (path.suffix.lower() not in LISTED_SUFFIXES, path))
    for path in ranked[:MOST_FILES]:
        with suppress(OSError), unheard():  # a notebook's cell, for one, is no file
            status = path.stat()
            has_room = len(files) < MOST_LISTED_FILES and status.st_size <= MOST_LISTED_BYTES
            text = _source(path) if has_room and path not in unlisted else ""
            files.append(ModelFile(_name(path), _sha256(path, status.st_size, status.st_mtime_ns), text))
    return files


def _add(listing: Listing, function: Any) -> None:
    # The user's objects can raise anything when they are looked at, which must not cost a study its answer.
    with suppress(Exception), unheard():
        listing.add(function)


def _source(path: Path) -> str:
    """Give the text of a script, a deck or a study file, and nothing for any other file."""
    if path.suffix.lower() not in LISTED_SUFFIXES:
        return ""
    text = ""
    with suppress(StudyError):  # it is no text after all
        text = read_text(path)
    return "" if path.suffix.lower() == ".toml" and not STUDY_FILE.search(text) else text


def _name(path: Path) -> str:
    with suppress(ValueError):  # on another drive
        return Path(os.path.relpath(path)).as_posix()
    return path.as_posix()


@lru_cache(MOST_FILES)  # each limit state's result asks again
def _sha256(path: Path, size: int, modified: int) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
