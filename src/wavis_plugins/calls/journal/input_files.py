"""The digests of the files that a study's calls read, by which a journal sees one of them change."""

import ast
import os
import re
import time
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from importlib.util import decode_source
from pathlib import Path
from typing import NamedTuple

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
# A file's time is coarse, so it must stay as it is for so many calls, or so long, to count as steady.
STEADY_CALLS, STEADY_SECONDS = 10, 0.05
# A file that changes so often before it has ever been steady is an output.
CHANGES_OF_AN_OUTPUT = 3
TCL_COMMENT = re.compile(rb"(?:^|;)[ \t]*#.*", re.MULTILINE)


class Comparison(NamedTuple):
    """The names of the files that have changed since they were recorded, and of those that are gone."""

    changed: list[str]
    missing: list[str]


@dataclass
class _Sighting:
    """A file as it was after the latest call."""

    stamp: tuple[int, int] | None
    content: str | None
    was_first_touched: bool
    """Whether it changed during the first call that read it, as an output does."""
    since: float = field(default_factory=time.monotonic)
    repeats: int = 0
    changes: int = 0
    is_reduced: bool = False

    def see(self, stamp: tuple[int, int] | None, content: str | None) -> None:
        """Take in the file's state after another call, and count whether it has stayed the same."""
        if (stamp, content) == (self.stamp, self.content):
            self.repeats += 1
            self.is_reduced |= self.repeats >= STEADY_CALLS or time.monotonic() - self.since > STEADY_SECONDS
        else:
            self.stamp, self.content, self.since, self.repeats = stamp, content, time.monotonic(), 0
            self.changes += 1


class InputFiles:
    """The files that the calls have read, and those among them that were edited while the study ran.

    Another program's output looks like an edit, since nobody sees it being written. But an output changes in
    call after call, and a file that a person edits is steady before or after that.
    """

    def __init__(self, folder: Path, stored: Mapping[str, str | None]) -> None:
        self.digests = dict(stored)
        """The digest of each file, or None if it proved to be an output.

        A file inside the model's folder has its relative name, so that the folder can be moved.
        """
        self.edited: set[str] = set()
        """The files that no longer match their digests. One that proves to be an output is taken out."""
        self.is_edit_certain = False
        self._folder = Path(os.path.abspath(folder))  # noqa: PTH100
        self._outputs: set[str] = set()
        self._sightings: dict[str, _Sighting] = {}
        self._unsettled: set[str] = set()
        """The inputs that are not yet steady. They are looked at after every call, whatever it reads."""

    @property
    def paths(self) -> set[str]:
        """The absolute paths of the input files."""
        return {str(self._folder / name) for name, found in self.digests.items() if found}

    def leave_out(self, journal: Path) -> None:
        """Never read the journal's own file, since closing it would release this process's lock on it."""
        self._outputs |= {os.path.abspath(f"{journal}{suffix}") for suffix in ("", "-journal")}  # noqa: PTH100

    def compared(self) -> Comparison:
        """Compare the files on the disk with their stored digests."""
        now = {name: content_digest(self._folder / name) for name, then in self.digests.items() if then}
        changed = [name for name, found in now.items() if found not in (None, self.digests[name])]
        return Comparison(changed, [name for name, found in now.items() if found is None])

    def add(self, files: OpenedFiles) -> bool:
        """Add what a call opened, and say whether `digests` has changed."""
        before = dict(self.digests)
        for path in files.outputs - files.touched - self._outputs:
            self._drop(path)
        for path in sorted((files.inputs | files.touched | self._unsettled) - self._outputs):
            self._look_at(path, was_touched=path in files.touched)
        return self.digests != before

    def _look_at(self, path: str, *, was_touched: bool) -> None:
        """Decide after a call whether a file is an unchanged input, an edited one, or an output."""
        stamp, seen = stamp_of(path), self._sightings.get(path)
        if seen and seen.is_reduced and stamp == seen.stamp:
            return
        name = self._name(path)
        if not name or (seen and was_touched and seen.was_first_touched):
            self._drop(path)
            return
        content = content_digest(Path(path))
        if seen:
            seen.see(stamp, content)
        else:
            seen = self._sightings[path] = _Sighting(stamp, content, was_touched)
        # A worker writes to its own copy of a file, so that the user's shows no change.
        is_copy_written = was_touched and seen.repeats and not seen.changes
        if not seen.is_reduced and (is_copy_written or seen.changes >= CHANGES_OF_AN_OUTPUT):
            self._drop(path)
        elif content and (name in self.digests or not was_touched):
            if seen.is_reduced:
                self._unsettled.discard(path)
            else:
                self._unsettled.add(path)
            if self.digests.setdefault(name, content) not in (None, content):
                self.edited.add(name)
            self.is_edit_certain |= seen.is_reduced and name in self.edited

    def _drop(self, path: str) -> None:
        """Treat a file as an output from now on."""
        self._outputs.add(path)
        if (name := self._name(path)) in self.digests:
            self.digests[name] = None
            self.edited.discard(name)

    def _name(self, path: str) -> str:
        """Give the name under which a file is stored.

        It is empty for the system's files, and in hidden folders, where libraries keep their caches.
        """
        file = Path(path)
        if file.is_relative_to(self._folder):
            file = file.relative_to(self._folder)
        elif path.startswith(SYSTEM_FOLDERS):
            return ""
        return "" if any(part.startswith(".") for part in file.parent.parts) else file.as_posix()


def content_digest(path: Path) -> str | None:
    """Digest a file, without the comments and layout of Python or Tcl. Give None if it cannot be read."""
    if path.suffix == ".py":
        with suppress(OSError, ValueError, SyntaxError, StudyError):
            return digest([ast.unparse(Source(path, decode_source(path.read_bytes())).tree())])
    if path.suffix == ".tcl":
        with suppress(OSError):
            lines = TCL_COMMENT.sub(b"", path.read_bytes()).splitlines()
            return digest(filter(None, (b" ".join(line.split()).rstrip(b"; ") for line in lines)))
    return file_digest(path)


def stamp_of(path: str) -> tuple[int, int] | None:
    """Give a file's size and time of change, which are quicker to compare than its content."""
    try:
        status = Path(path).stat()
    except OSError:
        return None
    return status.st_size, status.st_mtime_ns
