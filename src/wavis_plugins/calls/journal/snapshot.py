"""What a model depends on besides its fingerprint: its values, and the files and settings that it names."""

import os
import re
from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from wavis_plugins.calls.journal.input_files import SYSTEM_FOLDERS, stamp_of
from wavis_plugins.calls.journal.reach import Digests, Reach
from wavis_plugins.calls.model import Model
from wavis_plugins.host.fingerprint import digest

WORD = re.compile(r"[\w./\\:-]{2,}")
FILE_NAME = re.compile(r".*(/[A-Za-z_]\w*|\.[A-Za-z]\w*)")
# Files are searched for names up to these sizes. Larger ones hold data.
LARGEST_FILE_BYTES, MOST_BYTES = 200_000, 1_000_000


class Differences(NamedTuple):
    """How a model differs from the snapshot in a journal, as lists of names."""

    certain: list[str]
    """The numbers that have changed, among those that the model's code reads by name."""
    possible: list[str]
    """All the other differences. They may have no effect on the calls, and only an experiment can tell."""


class Snapshot:
    """Digests of the model as it was before this study's first call."""

    def __init__(self, model: Model, files_read: Collection[str]) -> None:
        """Take the snapshot. The files are those that were read to prepare the study."""
        self._evaluator = model.solver.evaluator
        self._folder = model.folder.absolute()
        self._known = set(files_read)
        self._sources = sorted(self._known - {os.path.abspath(item.source) for item in model.items})  # noqa: PTH100
        reach = Reach(self._evaluator)
        self._values, self._texts = reach.digests(), reach.texts
        self.fact = self._values | self._named()

    def differences(self, facts: Mapping[str, Any]) -> Differences:
        """Compare this snapshot with that in a journal's facts, but for what the calls themselves change."""
        stored = {name: Digests(*digests) for name, digests in facts.get("snapshot", {}).items()}
        found = Differences([], [])
        for name in sorted(_unequal(stored, self.fact).difference(facts.get("changed by the calls", []))):
            numbers = [each[name].numbers if name in each else None for each in (stored, self.fact)]
            is_certain = None not in numbers and numbers[0] != numbers[1]
            (found.certain if is_certain else found.possible).append(name)
        return found

    def changed_since(self, *, with_files: bool) -> set[str]:
        """Find what the calls themselves have changed, such as a counter, a cache or a log."""
        now = Reach(self._evaluator).digests()
        return _unequal(self.fact, now | self._named()) if with_files else _unequal(self._values, now)

    def _named(self) -> dict[str, Digests]:
        """Find the environment variables and the files that the model names, directly or in such a file.

        Another program's reading cannot be watched, so this is all that is known of what it reads.
        """
        words = self._texts | {word for text in self._texts for word in WORD.findall(text)}
        files = dict.fromkeys(self._files_among(words))
        waiting, room = [*self._sources, *files], MOST_BYTES
        while waiting and room > 0:
            text = _text_of(waiting.pop(0))
            room -= len(text)
            new = set(WORD.findall(text)) - words
            words |= new
            named = [file for file in self._files_among(new) if file not in files]
            files |= dict.fromkeys(named)
            waiting += named
        found: dict[str, object] = {f"${name}": os.environ[name] for name in words & os.environ.keys()}
        found |= {f"file {file.removeprefix(f'{self._folder}{os.sep}')}": stamp_of(file) for file in files}
        return {name: Digests(digest([value])[:16], None) for name, value in found.items()}

    def _files_among(self, words: set[str]) -> Iterator[str]:
        """Give the path of each word that names a file which is not already watched."""
        for word in sorted(filter(FILE_NAME.fullmatch, words)):
            file = os.path.normpath(self._folder / word)
            is_wanted = file not in self._known and not file.startswith(SYSTEM_FOLDERS)
            if is_wanted and not file.endswith(".wavis") and os.path.isfile(file):  # noqa: PTH113
                yield file


def _text_of(file: str) -> str:
    """Read a small text file. A journal must not be read, since closing it here would undo its lock."""
    with suppress(OSError):
        if not file.endswith(".wavis") and Path(file).stat().st_size <= LARGEST_FILE_BYTES:
            content = Path(file).read_bytes()
            return "" if b"\0" in content else os.fsdecode(content)
    return ""


def _unequal(first: Mapping[str, Digests], second: Mapping[str, Digests]) -> set[str]:
    """Find the names whose digests differ, or that only one of the two has."""
    common = first.keys() & second.keys()
    return (first.keys() ^ second.keys()) | {
        name for name in common if first[name].whole != second[name].whole
    }
