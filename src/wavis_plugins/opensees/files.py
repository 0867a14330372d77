"""The files that OpenSees's commands read and write, which it does from C++."""

import re
from collections.abc import Iterator, Sequence
from itertools import pairwise
from pathlib import Path
from typing import Any

from wavis_plugins.opensees.finder import normal
from wavis_plugins.opensees.series import listed_series
from wavis_plugins.toolkit import about_to

WRITERS = (
    *("recorder", "logFile", "printModel", "print", "printA", "printB", "printGID"),
    *("modalProperties", "database"),
)
READERS = ("timeSeries", "pattern", "groundMotion")
WRITE_FLAG = re.compile(r"-(file|xml|nees|binary|csv)", re.IGNORECASE)


def announce_files(command: str, arguments: Sequence[Any], folder: Path = Path()) -> None:
    if command in READERS:
        listed_series(command, arguments, folder)
    elif command in WRITERS:
        words = [word for word in arguments if isinstance(word, str)]
        # A few recorders, such as PVD, take their file straight after their kind.
        named = [
            folder / word for word in (words[1:2] if command == "recorder" else words) if word[:1] != "-"
        ]
        for file in [*named, *(recorder_files(words, folder) if command == "recorder" else ())]:
            about_to("overwrite", file)


def recorder_files(arguments: Sequence[Any], folder: Path) -> Iterator[Path]:
    for before, word in pairwise(map(str, arguments)):
        if WRITE_FLAG.match(before) and not word.startswith("-"):
            yield normal(folder / word)
