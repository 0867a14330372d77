"""Which of the user's files a call really read, as against those that it wrote itself.

`scratch.about_to` reports each use. The record is the thread's own, since calls may share a process.
"""

import os
import sys
import threading
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from importlib.util import source_from_cache
from pathlib import Path

from wavis_plugins.errors import StudyError
from wavis_plugins.host.fingerprint import is_library
from wavis_plugins.sandbox.mirror import Mirror

# From an audit hook up to `linecache`, through `tokenize`.
FRAMES_TO_CALLER = 7


@dataclass
class OpenedFiles:
    """By the absolute paths of the user's own files, not those of their images in a mirror."""

    inputs: set[str] = field(default_factory=set)
    outputs: set[str] = field(default_factory=set)
    touched: set[str] = field(default_factory=set)
    """The outputs that the call was only seen to read. They changed meanwhile, perhaps by another's hand."""

    def __bool__(self) -> bool:
        return bool(self.inputs or self.outputs)


class _Recording:
    def __init__(self) -> None:
        self.files = OpenedFiles()
        self.start = time.time_ns()
        self.first_process: int | None = None
        self.places: dict[str, tuple[Path, bool]] = {}
        """Where each input was read, and whether that is a copy that its evaluator may edit."""

    def hear(self, use: str, place: Path, mirror: Mirror | None, is_renewed: bool) -> None:
        is_image = mirror is not None and mirror.scratch in place.parents
        original = mirror.original(place) if mirror and is_image else place
        if original.parent.name == "__pycache__":
            if use == "read":
                self.files.inputs.add(source_from_cache(original))
        elif use in ("read", "change"):
            if str(original) not in self.files.outputs:
                self.places[str(original)] = place, is_image and is_renewed
        else:
            self.files.outputs.add(str(original))

    def finish(self) -> None:
        """A library or a process writes unheard, so an output is also known by its time."""
        files, end = self.files, time.time_ns()
        written = set(files.outputs)
        for name, (place, is_editable) in self.places.items():
            since = (self.first_process or end) if is_editable else self.start
            with suppress(OSError, ValueError):
                (files.outputs if since < place.stat().st_mtime_ns <= end else files.inputs).add(name)
        files.inputs = set(filter(_is_the_users, files.inputs - files.outputs))
        files.outputs = set(filter(_is_the_users, files.outputs))
        files.touched = files.outputs - written


class _Current(threading.local):
    recording: _Recording | None = None


_current = _Current()


@contextmanager
def recording() -> Iterator[OpenedFiles]:
    """What it yields is complete once the block has ended."""
    outer, _current.recording = _current.recording, (ours := _Recording())
    try:
        yield ours.files
    finally:
        _current.recording = outer
        if ours.places or ours.files:
            ours.finish()


@contextmanager
def unheard() -> Iterator[None]:
    outer, _current.recording = _current.recording, None
    try:
        yield
    finally:
        _current.recording = outer


def hear(
    use: str, file: str | bytes | os.PathLike[str], mirror: Mirror | None = None, is_renewed: bool = False
) -> None:
    if _current.recording and use != "list" and not _is_quoting_source():
        with suppress(OSError, ValueError):
            place = Path(os.path.abspath(os.fsdecode(file)))  # noqa: PTH100
            _current.recording.hear(use, place, mirror, is_renewed)


def hear_of_a_process() -> None:
    if _current.recording and _current.recording.first_process is None:
        _current.recording.first_process = time.time_ns()


def depend_on(files: OpenedFiles) -> None:
    """For an evaluator that read them before the call, as it loaded."""
    if _current.recording:
        _current.recording.files.inputs |= files.inputs


def as_output(path: str | os.PathLike[str], read: Iterable[str | Path]) -> Path:
    """The path, unless writing to it would destroy one of these files."""
    for file in read if Path(path).exists() else ():
        if Path(file).exists() and Path(path).samefile(file):
            raise StudyError(f"the study reads {path}, so it was left as it is. Name another file to write")
    return Path(path)


def _is_the_users(name: str) -> bool:
    return os.path.isfile(name) and not is_library(name)  # noqa: PTH113


def _is_quoting_source() -> bool:
    """A warning or a traceback shows a line of the user's program, on which g does not thereby depend."""
    frame = sys._getframe()
    for _ in range(FRAMES_TO_CALLER):
        frame = frame.f_back or frame
        if frame.f_globals.get("__name__") == "linecache":
            return True
    return False
