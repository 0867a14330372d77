"""A script's files, and the call's copy of them."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from pathlib import Path

from wavis_plugins import StudyError
from wavis_plugins.opensees.finder import Finder, normal
from wavis_plugins.opensees.source import Source
from wavis_plugins.toolkit import (
    LARGEST_COPIED_FILE,
    Edit,
    Editable,
    ExactText,
    Guard,
    editable,
    edited,
    unguarded,
)

PATH_PART = re.compile(r"""[^\s'"/\\{}\[\](),;$=]+""")
LEVELS_UP = 3


class Project:
    def __init__(self, sources: Sequence[Source], folder: Path) -> None:
        self.sources, self.folder = {source.path: source for source in sources}, folder
        self.script = sources[0]
        self._data: dict[Path, Editable] = {}
        self._neighbours = list(self._named_neighbours())
        root = folder.parent if folder.parent.parent != folder.parent else folder
        spelt = r"[/\\]+".join(map(re.escape, root.as_posix().split("/")))
        pattern = re.compile(rf"""(?<![\w./\\])({spelt})(?=[/\\'"\s}}])([^'"\s}}]*)""")
        self._root = root
        self._absolute = [(s.path, m.span(1), m[2]) for s in sources for m in pattern.finditer(s.code)]
        """Where the sources spell out the path of the project."""

    def read(self, file: Path) -> tuple[Path, str]:
        """A file that a place names: beside the study, or else beside the script."""
        found = Finder(self.script.path, self.folder).beside(str(file), [Path.cwd()])
        if not found:
            raise StudyError(f"there is no file {file}")
        if found[0] in self.sources:
            return found[0], self.sources[found[0]].code
        return found[0], self._data.setdefault(found[0], editable(found[0])).text

    @property
    def copied(self) -> list[Path]:
        """What must be a true copy, and no link, wherever it lies."""
        return [self.script.path.parent, *self.sources, *self._data, *self._neighbours]

    def _named_neighbours(self) -> Iterator[Path]:
        """A library or another program may write to them, unseen."""
        words = {word for source in self.sources.values() for word in PATH_PART.findall(source.code)}
        for parent in {*self.folder.parents[:LEVELS_UP], *self.script.path.parents[1 : LEVELS_UP + 1]}:
            if parent.parent != parent:
                with suppress(OSError):
                    named = (path for path in parent.iterdir() if path.name in words)
                    yield from (p for p in named if not self.folder.is_relative_to(p) and not _is_large(p))

    def write(self, guard: Guard, *changes: Mapping[Path, list[Edit]]) -> str:
        """Write the call's copy of each file that changes, and give the script's text."""
        mirror = guard.mirror
        edits: dict[Path, list[Edit]] = {path: [] for path, s in self.sources.items() if s.must_be_written}
        for path, own in (item for change in changes for item in change.items()):
            edits.setdefault(path, []).extend(own)
        for path, span, rest in self._absolute:
            edits.setdefault(path, []).append(Edit(*span, mirror.image(self._root).as_posix()))
            guard.logs.add(normal(Path(f"{mirror.image(self._root)}{rest}")))
        with unguarded():
            for path, own in edits.items():
                mirror.image(path).unlink(missing_ok=True)
                (self._data.get(path) or ExactText(self.sources[path].text)).write(mirror.image(path), own)
        return edited(self.script.text, edits.get(self.script.path, []))


def _is_large(path: Path) -> bool:
    return (path / "pyvenv.cfg").exists() or (path.is_file() and path.stat().st_size > LARGEST_COPIED_FILE)
