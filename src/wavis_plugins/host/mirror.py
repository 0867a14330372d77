"""A scratch copy of the user's folder, in which a model finds its data and leaves its litter."""

import os
import shutil
import sys
from collections import deque
from contextlib import suppress
from pathlib import Path

# Beyond these a file or a folder is linked to instead, so that a large folder costs little.
LARGEST_COPIED_FILE = 2_000_000
MOST_COPIED_BYTES = 50_000_000
MOST_COPIED_ENTRIES = 500
WRITING = os.O_WRONLY | os.O_RDWR
WRITE_EVENT = "wavis.write"


def about_to_write(file: str) -> None:
    """For an evaluator whose library writes from C, where Python's own audit events do not see it."""
    sys.audit(WRITE_EVENT, file)


class Mirror:
    """`path` looks like `source`, and its parent like the parent of `source`."""

    def __init__(self, source: Path, scratch: Path) -> None:
        self.path = scratch / (source.name or "root")
        self._scratch = scratch
        self._sources: dict[str, tuple[str, str]] = {}
        """For each entry: what it mirrors, and whether as a folder, a copy or a link."""
        self._plan(source)
        self._stamps: dict[str, tuple[int, ...]] = {}
        self.path.mkdir(parents=True)
        self.restore()
        # Only what is next to a modest folder is a likely "../data".
        for sibling in _entries(source.parent)[:MOST_COPIED_ENTRIES]:
            with suppress(OSError):
                (scratch / sibling.name).symlink_to(sibling.path)

    def _plan(self, source: Path) -> None:
        folders, room = deque([(str(source), self.path)]), MOST_COPIED_BYTES
        while folders:
            folder, target = folders.popleft()
            if len(self._sources) >= MOST_COPIED_ENTRIES or (target != self.path and os.path.ismount(folder)):
                self._sources[str(target)] = folder, "link"
                continue
            for entry in _entries(folder):
                has_room = len(self._sources) < MOST_COPIED_ENTRIES and not entry.name.startswith(".")
                how = "link"
                with suppress(OSError):
                    if entry.name == "__pycache__" or self._scratch.is_relative_to(entry.path):
                        continue
                    if has_room and entry.is_dir() and not Path(entry.path, "pyvenv.cfg").exists():
                        how = "folder"
                        folders.append((entry.path, target / entry.name))
                    elif (
                        has_room
                        and entry.is_file()
                        and entry.stat().st_size <= min(LARGEST_COPIED_FILE, room)
                    ):
                        how, room = "copy", room - entry.stat().st_size
                self._sources[str(target / entry.name)] = entry.path, how

    def restore(self) -> None:
        """Undo whatever the last call wrote, so that no call reads another's output."""
        intact: set[str] = set()
        folders = [str(self.path)]
        while folders:
            for entry in _entries(folders.pop()):
                is_folder = entry.is_dir(follow_symlinks=False)
                if is_folder and entry.path in self._sources and self._sources[entry.path][1] == "folder":
                    folders.append(entry.path)
                elif is_folder:
                    shutil.rmtree(entry.path, ignore_errors=True)
                    continue
                elif self._stamps.get(entry.path) != _stamp(entry.stat(follow_symlinks=False)):
                    Path(entry.path).unlink()
                    continue
                intact.add(entry.path)
        for target, (source, how) in self._sources.items():
            if target not in intact:
                with suppress(OSError):  # what the user cannot read, the model cannot either
                    _create(Path(target), source, how)
                    self._stamps[target] = _stamp(os.lstat(target))

    def detach(self, file: str | bytes | os.PathLike[str], *, keep_content: bool = False) -> None:
        """Before `file` is written: if it links to the user's own file, make it a file of ours."""
        path = Path(os.fsdecode(file)).absolute()
        source, how = self._sources.get(os.path.normpath(path), ("", ""))
        if how == "link" and path.is_symlink() and path.is_file():
            path.unlink()
            if keep_content:
                shutil.copyfile(source, path)

    def audit(self, event: str, arguments: tuple[object, ...]) -> None:
        """An audit hook that keeps Python's own writes from following a link."""
        if event == WRITE_EVENT:
            self.detach(str(arguments[0]))
        elif event == "open":
            file, _, flags = arguments
            if isinstance(flags, int) and flags & WRITING and isinstance(file, str | bytes | os.PathLike):
                self.detach(file, keep_content=not flags & os.O_TRUNC)


def _create(target: Path, source: str, how: str) -> None:
    if how == "folder":
        target.mkdir()
    elif how == "copy":
        shutil.copy2(source, target)
    else:
        try:
            target.symlink_to(source)
        except OSError:  # Windows lets only some users make links
            shutil.copy2(source, target)


def _entries(folder: str | Path) -> list[os.DirEntry[str]]:
    try:
        with os.scandir(folder) as entries:
            return list(entries)
    except OSError:
        return []


def _stamp(status: os.stat_result) -> tuple[int, ...]:
    return status.st_mode, status.st_size, status.st_mtime_ns
