"""A scratch image of the user's files, in which a model finds its data and leaves its litter."""

import os
import shutil
import stat
from collections import deque
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Literal, NamedTuple

# Beyond these a file or a folder is linked to instead, so that a large folder costs little.
LARGEST_COPIED_FILE = 2_000_000
MOST_COPIED_BYTES = 50_000_000
MOST_ENTRIES = 500
# A folder is given this time, so that any change to it shows, however coarse the clock.
SETTLED_NS = 10**18


class Entry(NamedTuple):
    source: str
    how: Literal["folder", "copy", "link"]


class Mirror:
    """`path` looks like `folder`, and each of its parents like that of `folder`.

    What is near is copied, and the rest is linked to. Where links are not allowed, as for most users
    of Windows, the rest is copied when it is first asked for.
    """

    def __init__(self, folder: Path, scratch: Path) -> None:
        scratch.mkdir(parents=True, exist_ok=True)
        self.folder, self.scratch = Path(os.path.abspath(folder)), scratch.resolve()  # noqa: PTH100
        self.path = self.image(self.folder)
        self.can_link = _can_link(self.scratch)
        self._plan: dict[str, dict[str, Entry]] = {str(self.scratch): {}}
        """Each real folder's entries, by name. A folder comes after its parent."""
        self._stamps: dict[str, tuple[int, ...]] = {}
        self._adopted: set[Path] = set()
        self._fetched: set[Path] = set()
        self.adopt([self.folder])
        if not self.can_link:  # `os.path.exists` cannot be followed, so the neighbours should be there
            self.adopt([self.folder.parent])

    def image(self, path: Path) -> Path:
        """Where an absolute path stands in the mirror."""
        drive = "".join(filter(str.isalnum, path.anchor))
        return self.scratch.joinpath(drive or "root", *path.parts[1:])

    def original(self, image: Path) -> Path:
        return Path(self.folder.anchor, *image.relative_to(self.scratch).parts[1:])

    def adopt(self, paths: Iterable[Path]) -> None:
        """Copy these files and folders from now on, as far as the limits allow."""
        new = [path for path in paths if path not in self._adopted]
        self._adopted.update(new)
        for path in new:
            for parent in reversed(path.parents):
                self._plan_folder(parent)
            if path.is_file():
                self._set(path, "copy")
        self._plan_copies(deque(path for path in new if path.is_dir()))
        if new:
            self.restore()

    def _set(self, path: Path, how: Literal["folder", "copy", "link"]) -> None:
        image = self.image(path)
        siblings = self._plan[str(image.parent)]
        if siblings.get(image.name) != (str(path), how):
            siblings[image.name] = Entry(str(path), how)
            self._stamps.pop(str(image), None)
            self._stamps.pop(str(image.parent), None)

    def _plan_folder(self, folder: Path, most: int | None = MOST_ENTRIES) -> list[os.DirEntry[str]]:
        self._set(folder, "folder")
        planned = self._plan.setdefault(str(self.image(folder)), {})
        entries = [entry for entry in _entries(folder) if entry.name != "__pycache__"][:most]
        for entry in entries if self.can_link else []:
            if entry.name not in planned:
                self._set(Path(entry.path), "link")
        return entries

    def _plan_copies(self, folders: deque[Path]) -> None:
        room, count = MOST_COPIED_BYTES, 0
        while folders and count < MOST_ENTRIES:
            for entry in self._plan_folder(folders.popleft(), None):
                path, count = Path(entry.path), count + 1
                if count > MOST_ENTRIES or entry.name.startswith(".") or self.scratch.is_relative_to(path):
                    continue
                with suppress(OSError):
                    if entry.is_dir():
                        if not os.path.ismount(path) and not (path / "pyvenv.cfg").exists():
                            folders.append(path)
                    elif entry.is_file() and (size := entry.stat().st_size) <= room:
                        is_small = size <= LARGEST_COPIED_FILE
                        if is_small or not self.can_link:
                            self._set(path, "copy")
                            room -= size

    def restore(self) -> None:
        """Undo whatever a call wrote. It raises `OSError` if a file that is still open cannot be removed."""
        self._fetched.clear()
        for folder, planned in self._plan.items():
            is_settled = self._stamps.get(folder) == _stamp(folder)
            present = planned.keys() if is_settled else self._cleared(folder, planned)
            for name, entry in planned.items():
                if is_settled and entry.how != "copy":
                    continue
                target = f"{folder}{os.sep}{name}"
                if name in present and (entry.how == "folder" or self._stamps.get(target) == _stamp(target)):
                    continue
                is_settled = False
                _remove(target)
                with suppress(OSError):  # what the user cannot read, the model cannot either
                    _create(Path(target), entry)
                if entry.how != "folder":
                    self._stamps[target] = _stamp(target)
            if not is_settled:
                os.utime(folder, ns=(SETTLED_NS, SETTLED_NS))
                self._stamps[folder] = _stamp(folder)

    def _cleared(self, folder: str, planned: dict[str, Entry]) -> set[str]:
        """Remove what should not be there, and give the names that are left."""
        present = set()
        for entry in _entries(folder):
            wanted = planned.get(entry.name)
            if wanted and (wanted.how == "folder") == entry.is_dir(follow_symlinks=False):
                present.add(entry.name)
            else:
                _remove(entry.path)
        return present

    def is_untouched(self, image: Path) -> bool:
        """Whether this is still the user's own file, and no output of the call."""
        real = image.resolve()
        if not real.is_relative_to(self.scratch):
            return image.is_relative_to(self.scratch)
        return _stamp(str(real))[1:] == _stamp(str(self.original(real)), follow=True)[1:]

    def reach(self, path: Path, *, through_links: bool) -> Path:
        """Prepare the way to an absolute path, and give it without its `..`.

        Unless `through_links`, each linked folder on the way becomes a real one.
        """
        # No folder on the way to the working one is a link.
        place = self.path if path.is_relative_to(self.path) else Path(path.anchor)
        for part in path.parts[len(place.parts) :]:
            if not through_links and self._is_our_link(place):
                self.detach(place)
            place = place.parent if part == ".." else place / part
            if not self.can_link:
                self._fetch(place)
        return place

    def detach(self, image: Path, *, keep_content: bool = True) -> None:
        """If it links to the user's own file or folder, make it one of ours."""
        if not self._is_our_link(image):
            return
        source = image.resolve()
        if source.is_dir():
            image.unlink()
            image.mkdir()
            for entry in _entries(source):
                if entry.name != "__pycache__":
                    (image / entry.name).symlink_to(entry.path)
        elif source.is_file() or not source.exists():
            image.unlink()
            if keep_content and source.exists():
                copy_writable(source, image)

    def fill(self, image: Path) -> None:
        """Before a folder is listed, where there are no links."""
        if not self.can_link and self.scratch in image.parents:
            for entry in _entries(self.original(image))[:MOST_ENTRIES]:
                self._fetch(image / entry.name)

    def _is_our_link(self, place: Path) -> bool:
        return str(place).startswith(f"{self.scratch}{os.sep}") and place.is_symlink()

    def _fetch(self, image: Path) -> None:
        """Once a call, so that what the model has removed stays so."""
        if self.scratch not in image.parents or image in self._fetched or image.name == "__pycache__":
            return
        self._fetched.add(image)
        source = self.original(image)
        if image.name not in self._plan.get(str(image.parent), ()) and not image.exists():
            with suppress(OSError):
                _create(image, Entry(str(source), "folder" if source.is_dir() else "copy"))


def copy_writable(source: str | Path, target: str | Path) -> None:
    """Copy a file without its read-only mark, with which Windows would not let the copy be removed."""
    shutil.copy2(source, target)
    mode = Path(target).stat().st_mode
    if not mode & stat.S_IWUSR:
        Path(target).chmod(mode | stat.S_IWUSR)


def _can_link(scratch: Path) -> bool:
    trial = scratch / "link"
    try:
        trial.symlink_to(scratch)
    except OSError:
        return False
    trial.unlink()
    return True


def _create(target: Path, entry: Entry) -> None:
    if entry.how == "folder":
        target.mkdir()
    elif entry.how == "copy":
        copy_writable(entry.source, target)
    else:
        target.symlink_to(entry.source)


def _remove(target: str) -> None:
    path = Path(target)
    if path.is_dir() and not path.is_symlink():
        shutil.rmtree(path)
    else:
        path.unlink(missing_ok=True)


def _entries(folder: str | Path) -> list[os.DirEntry[str]]:
    try:
        with os.scandir(folder) as entries:
            return list(entries)
    except OSError:
        return []


def _stamp(path: str, *, follow: bool = False) -> tuple[int, ...]:
    try:
        status = os.stat(path, follow_symlinks=follow)  # noqa: PTH116
    except OSError:
        return ()
    return status.st_mode, status.st_size, status.st_mtime_ns
