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
    """The files that the calls have read, and those among them that were edited while the study ran.

    Another program's output looks like an edit, since nobody sees it being written. But a program writes its
    output in every call, and an edited file stays as it is for some calls before or after the edit.
    """

    def __init__(self, folder: Path, stored: Mapping[str, str | None]) -> None:
        self.digests = dict(stored)
        """None for what proved to be an output. Names are relative inside `folder`, which may be moved."""
        self.edited: set[str] = set()
        self._folder = Path(os.path.abspath(folder))  # noqa: PTH100
        self._outputs: set[str] = set()
        self._stamps: dict[str, tuple[int, int] | None] = {}
        self._steady: set[str] = set()
        """The paths that stayed as they were from one call to the next."""
        self._differing: set[str] = set()
        """The paths whose content is no longer that of their digests."""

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
        for path in files.outputs - files.touched - self._outputs:
            self._drop(path)
        for path in sorted((files.inputs | files.touched) - self._outputs):
            self._look_at(path, was_touched=path in files.touched)
        return self.digests != before

    def _look_at(self, path: str, *, was_touched: bool) -> None:
        stamp, last = stamp_of(path), self._stamps.get(path)
        self._stamps[path] = stamp
        if path not in self._steady:
            is_copy_written = was_touched and stamp == last
            changes_again = stamp != last and path in self._differing
            if is_copy_written or changes_again:
                self._drop(path)
                return
            if stamp == last:
                self._steady.add(path)
            self._compare(path, is_known_input=not was_touched)
        elif stamp != last:
            self._compare(path, is_known_input=True)

    def _compare(self, path: str, *, is_known_input: bool) -> None:
        name = self._name(path)
        if not name or not (is_known_input or name in self.digests):
            return
        found = content_digest(Path(path))
        if found is not None and self.digests.setdefault(name, found) not in (None, found):
            self._differing.add(path)
            if path in self._steady:
                self.edited.add(name)

    def _drop(self, path: str) -> None:
        self._outputs.add(path)
        if (name := self._name(path)) in self.digests:
            self.digests[name] = None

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


def stamp_of(path: str) -> tuple[int, int] | None:
    try:
        status = Path(path).stat()
    except OSError:
        return None
    return status.st_size, status.st_mtime_ns
