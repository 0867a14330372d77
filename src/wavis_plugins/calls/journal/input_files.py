"""The digests of the files that a study's calls read, by which a journal sees one of them change."""

import ast
import os
import re
from collections.abc import Mapping
from contextlib import suppress
from importlib.util import decode_source
from pathlib import Path

from wavis_plugins.errors import StudyError
from wavis_plugins.host.fingerprint import digest
from wavis_plugins.reading.python_sources import Source, file_digest
from wavis_plugins.sandbox.opened_files import OpenedFiles

# What is read here differs from machine to machine, and is no part of a model.
SYSTEM_FOLDERS = (
    "/dev/",
    "/proc/",
    "/sys/",
    "/etc/",
    "/usr/",
    "/run/",
    "/System/",
    "/Library/",
    "C:\\Windows",
)
TCL_COMMENT = re.compile(rb"(?:^|;)[ \t]*#.*", re.MULTILINE)


class InputFiles:
    def __init__(self, folder: Path, stored: Mapping[str, str | None]) -> None:
        self.digests = dict(stored)
        """None for what proved to be an output. Names are relative inside `folder`, which may be moved."""
        self.edited: dict[str, str] = {}
        """The new digests of those that changed while the study ran."""
        self._folder = Path(os.path.abspath(folder))  # noqa: PTH100
        self._outputs: set[str] = set()
        self._stamps: dict[str, tuple[int, int] | None] = {}

    @property
    def paths(self) -> set[str]:
        return {str(self._folder / name) for name, found in self.digests.items() if found}

    def leave_out(self, journal: Path) -> None:
        """A model may read a whole folder. To read the journal in this process would also undo its lock."""
        self._outputs |= {os.path.abspath(f"{journal}{suffix}") for suffix in ("", "-journal")}  # noqa: PTH100

    def compared(self) -> tuple[list[str], list[str]]:
        """The files that have changed since they were recorded, and those that cannot be read."""
        now = {name: content_digest(self._folder / name) for name, then in self.digests.items() if then}
        changed = [name for name, found in now.items() if found not in (None, self.digests[name])]
        return changed, [name for name, found in now.items() if found is None]

    def take(self, files: OpenedFiles) -> bool:
        """Add what a call opened, and say whether `digests` has changed."""
        before = dict(self.digests)
        for path in files.outputs - self._outputs:
            self._drop(path)
        for path in sorted(files.inputs - self._outputs):
            stamp = _stamp(path)
            if self._stamps.get(path) != stamp and (name := self._name(path)):
                self._stamps[path] = stamp
                self._read(path, name)
        return self.digests != before

    def _read(self, path: str, name: str) -> None:
        found = content_digest(Path(path))
        if found is None or self.digests.setdefault(name, found) in (None, found):
            return
        if (
            self.edited.setdefault(name, found) != found
        ):  # a person edits once, and a model writes again and again
            self._drop(path)

    def _drop(self, path: str) -> None:
        self._outputs.add(path)
        if (name := self._name(path)) in self.digests:
            self.digests[name] = None
            self.edited.pop(name, None)

    def _name(self, path: str) -> str:
        """Empty for the system's files, and for the hidden folders where libraries keep their caches."""
        file = Path(path)
        if file.is_relative_to(self._folder):
            file = file.relative_to(self._folder)
        elif path.startswith(SYSTEM_FOLDERS):
            return ""
        return "" if any(part.startswith(".") for part in file.parent.parts) else file.as_posix()


def content_digest(path: Path) -> str | None:
    """Of a Python or Tcl source, comments and layout do not count."""
    if path.suffix == ".py":
        with suppress(OSError, ValueError, SyntaxError, StudyError):
            return digest([ast.unparse(Source(path, decode_source(path.read_bytes())).tree())])
    if path.suffix == ".tcl":
        with suppress(OSError):
            lines = TCL_COMMENT.sub(b"", path.read_bytes()).splitlines()
            return digest(filter(None, (b" ".join(line.split()).rstrip(b"; ") for line in lines)))
    return file_digest(path)


def _stamp(path: str) -> tuple[int, int] | None:
    try:
        status = Path(path).stat()
    except OSError:
        return None
    return status.st_size, status.st_mtime_ns
