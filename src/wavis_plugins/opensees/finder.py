"""Finding a file that a script names, although the script works out its folder as it runs."""

import os
from collections import deque
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path

MOST_SEARCHED_ENTRIES = 5000
MOST_NAME_CHARACTERS = 260
LEVELS_UP = 2


def normal(path: Path) -> Path:
    """Absolute and without `..`, but not through links: the mirror has the folders that the user sees."""
    return Path(os.path.abspath(path))  # noqa: PTH100


class Finder:
    def __init__(self, script: Path, folder: Path) -> None:
        self.folders = list(dict.fromkeys([script.parent, folder]))
        self._roots = [*self.folders, *script.parent.parents[:-1][:LEVELS_UP]]
        self._listings: dict[Path, list[Path]] = {}

    def beside(self, name: str, folders: Iterable[Path] = ()) -> list[Path]:
        """The first such file in these folders, in the script's or in the one that it is run from."""
        paths = (normal(folder / name) for folder in [*folders, *self.folders] if can_name_a_file(name))
        return [path for path in paths if os.path.isfile(path)][:1]  # noqa: PTH113

    def anywhere(self, name: str, *, looks_up: bool) -> list[Path]:
        """Every such file in the nearest tree that has one."""
        parts = tuple(part for part in Path(name).parts if part not in ("..", "/"))
        for root in self._roots if looks_up else self.folders:
            if root not in self._listings:
                self._listings[root] = list(_files_under(root))
            if found := [path for path in self._listings[root] if path.parts[-len(parts) :] == parts]:
                return sorted(found)
        return []


def can_name_a_file(text: str) -> bool:
    return 0 < len(text) < MOST_NAME_CHARACTERS and text.isprintable()


def _files_under(root: Path) -> Iterator[Path]:
    folders, count = deque([root]), 0
    while folders and count < MOST_SEARCHED_ENTRIES:
        with suppress(OSError), os.scandir(folders.popleft()) as entries:
            for entry in entries:
                count += 1
                if entry.is_file():
                    yield Path(entry.path)
                elif not entry.name.startswith(".") and not Path(entry.path, "pyvenv.cfg").exists():
                    folders.append(Path(entry.path))
