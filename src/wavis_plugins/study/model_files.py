"""The files that a study read, for a checker to tell that they are the ones in hand."""

import hashlib
import inspect
import os
from collections.abc import Iterable
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import Any

from wavis_plugins.host.fingerprint import is_library
from wavis_plugins.results.record import ModelFile
from wavis_plugins.sandbox.opened_files import unheard

LISTED_SUFFIXES = (".py", ".tcl", ".ops", ".toml", ".inp", ".deck")
MOST_FILES, MOST_LISTED_FILES, MOST_LISTED_BYTES = 200, 12, 100_000


def model_files(read: Iterable[str], model: Any) -> list[ModelFile]:
    """Sources first. A model that is the user's own code adds the file that defines it."""
    files: list[ModelFile] = []
    paths = set(map(Path, read))
    with suppress(Exception), unheard():  # some code has no source, and that must not cost a study its answer
        code = _definition(model)
        if not is_library(file := inspect.getfile(code)):
            if Path(file).is_file():
                paths.add(Path(file).absolute())
            else:  # a notebook's cell
                text = inspect.getsource(code)
                files.append(ModelFile(code.__qualname__, hashlib.sha256(text.encode()).hexdigest(), text))
    ranked = sorted(paths, key=lambda path: (path.suffix.lower() not in LISTED_SUFFIXES, path))
    for path in ranked[:MOST_FILES]:
        with suppress(OSError), unheard():
            status = path.stat()
            is_listed = path.suffix.lower() in LISTED_SUFFIXES and status.st_size <= MOST_LISTED_BYTES
            text = (
                path.read_text("utf-8-sig", "replace") if is_listed and len(files) < MOST_LISTED_FILES else ""
            )
            files.append(ModelFile(_name(path), _sha256(path, status.st_size, status.st_mtime_ns), text))
    return files


def _definition(model: Any) -> Any:
    """The code inside a decorator, a `partial` or an `opensees_model`."""
    model = inspect.unwrap(model)
    if callable(inner := getattr(model, "func", None) or getattr(model, "function", None)):
        return _definition(inner)
    return model if inspect.isroutine(model) else type(model).__call__


def _name(path: Path) -> str:
    with suppress(ValueError):  # on another drive
        return Path(os.path.relpath(path)).as_posix()
    return path.as_posix()


@lru_cache(MOST_FILES)  # each limit state's result asks again
def _sha256(path: Path, size: int, modified: int) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
