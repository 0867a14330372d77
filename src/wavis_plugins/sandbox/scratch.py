"""Keeping a model's reads and writes inside its mirror.

Python announces its own through audit events. An evaluator announces those of a library or a process.
"""

import functools
import os
import re
import sys
import tempfile
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import chdir, contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

from wavis_plugins.sandbox import opened_files, outside_files
from wavis_plugins.sandbox.mirror import Mirror

Use = Literal["read", "list", "overwrite", "change", "append", "rename"]
"""To rename is also to make or to remove: it changes the folder that holds the path."""

EVENTS: dict[str, Use] = {
    **dict.fromkeys(("os.listdir", "os.scandir"), "list"),
    **dict.fromkeys(("os.mkdir", "os.remove", "os.rename", "os.link", "os.symlink"), "rename"),
    **dict.fromkeys(
        ("os.chdir", "os.rmdir", "shutil.rmtree", "os.truncate", "os.chmod", "os.utime"), "change"
    ),
    "sqlite3.connect": "change",
}
PROCESS_EVENTS = {"os.system": 0, "subprocess.Popen": 1}
"""With the position of the command among their arguments."""
WORD = re.compile(r"""[^\s"'<>|;&=]+""")
DESTROYING_EVENTS = {"os.remove", "os.rename", "os.truncate", "shutil.rmtree"}
TEMPORARY_EVENTS = {"tempfile.mkstemp", "tempfile.mkdtemp"}


@dataclass
class Guard:
    mirror: Mirror
    is_renewed: bool
    """Whether each call starts from the user's files as they are."""
    logs: set[Path] = field(default_factory=set)
    """Images of files that the model names in full. What it appends to these goes to the user's own."""
    read: set[Path] = field(default_factory=set)
    """The images that this call has opened to read."""
    is_busy: bool = False


_guards: list[Guard] = []


def enter(mirror: Mirror, *, is_renewed: bool) -> None:
    """From now on, this process works in the mirror."""
    listen()
    _guards.append(Guard(mirror, is_renewed))
    os.chdir(mirror.path)


def is_guarded() -> bool:
    return bool(_guards)


def files_read() -> set[Path]:
    return _guards[-1].read if _guards else set()


def own_file(name: str, text: Callable[[], str]) -> Path:
    """A file that WavIS makes for the model, out of its folder. It lasts at least until the call ends."""
    with unguarded():
        path = Path(_guards[-1].mirror.scratch if _guards else _own_folder(os.getpid()).name, ".wavis", name)
        if not path.exists():
            path.parent.mkdir(parents=True, exist_ok=True)
            # Another thread must not find half of it.
            draft = path.with_name(f"{path.name}.{threading.get_ident()}")
            draft.write_text(text(), encoding="ascii")
            draft.replace(path)
    return path


@functools.cache
def _own_folder(process: int) -> tempfile.TemporaryDirectory[str]:
    return tempfile.TemporaryDirectory(prefix=f"wavis-{process}-", ignore_cleanup_errors=True)


def own_files_read() -> list[Path]:
    """Those of them that are the user's, and that the call has not written, by their real paths."""
    mirror = _guards[-1].mirror
    with unguarded():
        images = [file for file in sorted(files_read()) if mirror.scratch in file.parents and file.is_file()]
        return [mirror.original(file) for file in images if mirror.is_untouched(file)]


@contextmanager
def scratch_copy(folder: Path, adopted: Iterable[Path]) -> Iterator[Guard]:
    """Work in a fresh mirror of the folder: the worker's own if it has one, else one made for the block."""
    if _guards and _guards[-1].is_renewed and _guards[-1].mirror.folder == folder:
        with unguarded():
            _guards[-1].mirror.adopt(adopted)
        _guards[-1].read.clear()
        yield _guards[-1]
        return
    with (
        tempfile.TemporaryDirectory(prefix="wavis-", ignore_cleanup_errors=True) as scratch,
        chdir(Path.cwd()),
    ):
        with unguarded():
            mirror = Mirror(folder, Path(scratch))
            mirror.adopt(adopted)
        enter(mirror, is_renewed=True)
        try:
            yield _guards[-1]
        finally:
            _guards.pop()


@contextmanager
def unguarded() -> Iterator[None]:
    """For the mirror's own work."""
    idle = [guard for guard in _guards if not guard.is_busy]
    for guard in idle:
        guard.is_busy = True
    try:
        with opened_files.unheard():
            yield
    finally:
        for guard in idle:
            guard.is_busy = False


def about_to(
    use: Use, file: str | bytes | os.PathLike[str], *, destroys: bool = False, updates: bool = False
) -> None:
    """Make the file ready for this use, or raise `ModelInputError` if the user would lose it.

    To overwrite a file always destroys it. Any other use does so only with `destroys`, or with `updates`,
    which opens the file to write into it.
    """
    if not _guards:
        opened_files.hear(use, file)
    if not _guards or _guards[-1].is_busy:
        return
    guard, mirror = _guards[-1], _guards[-1].mirror
    opened_files.hear(use, file, mirror, guard.is_renewed)
    is_reading = use in ("read", "list")
    if use == "read" and guard.is_renewed:
        with suppress(OSError):
            guard.read.add(Path(os.path.abspath(os.fsdecode(file))))  # noqa: PTH100
    if is_reading and mirror.can_link:
        return
    with unguarded(), suppress(OSError, ValueError):  # the model will meet the same error
        place = mirror.reach(Path(os.fsdecode(file)).absolute(), through_links=is_reading)
        if use == "list":
            mirror.fill(place)
        elif use == "append" and place in guard.logs and mirror.can_link:
            place.unlink(missing_ok=True)
            place.symlink_to(mirror.original(place))
        elif use in ("overwrite", "change", "append"):
            mirror.detach(place, keep_content=use != "overwrite")
        if not is_reading and not place.is_relative_to(mirror.scratch):
            is_opened = use == "overwrite" or updates
            outside_files.before_writing(place, destroys=destroys or is_opened, is_opened=is_opened)


def about_to_run(words: Iterable[object]) -> None:
    """Another program's writes cannot be followed, so make ours whatever its command names."""
    opened_files.hear_of_a_process()
    for word in words:
        text = os.fsdecode(word) if isinstance(word, bytes | os.PathLike) else str(word)
        for name in {text, *WORD.findall(text)}:
            if ".." in name:
                about_to("change", name)


@functools.cache
def listen() -> None:
    sys.addaudithook(_audit)


def _audit(event: str, arguments: tuple[Any, ...]) -> None:
    if event == "open":
        if not isinstance(arguments[0], int):
            use = _use_of(arguments[2])
            about_to(use, arguments[0], updates=use == "change" and not arguments[2] & os.O_CREAT)
    elif event in ("os.remove", "os.rmdir") and arguments[1] != -1:
        return  # the name is within an open folder, as in `shutil.rmtree`, which has announced that folder
    elif event in EVENTS:
        for argument in arguments:
            if isinstance(argument, str | bytes | os.PathLike):
                about_to(EVENTS[event], argument, destroys=event in DESTROYING_EVENTS)
    elif event in TEMPORARY_EVENTS:
        outside_files.hear_of_temporary(Path(os.fsdecode(arguments[0])))
    elif event in PROCESS_EVENTS:
        command = arguments[PROCESS_EVENTS[event]]
        about_to_run(command if isinstance(command, list | tuple) else [command])


def _use_of(flags: int) -> Use:
    if not flags & (os.O_WRONLY | os.O_RDWR):
        return "read"
    return "overwrite" if flags & os.O_TRUNC else "append" if flags & os.O_APPEND else "change"
