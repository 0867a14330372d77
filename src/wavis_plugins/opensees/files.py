"""The files that OpenSees's commands read and write, which it does from C++."""

import re
from collections.abc import Iterable
from itertools import pairwise
from pathlib import Path

from wavis_plugins.errors import ModelError
from wavis_plugins.sandbox.scratch import about_to

WRITERS = (
    "recorder",
    "logFile",
    "printModel",
    "print",
    "printA",
    "printB",
    "printGID",
    "modalProperties",
    "database",
)
READERS = ("timeSeries", "pattern", "groundMotion")
WRITE_FLAG = re.compile(r"-(file|xml|nees|binary|csv)", re.IGNORECASE)
READ_FLAGS = ("-filePath", "-fileTime", "-file")


def announce_files(command: str, arguments: Iterable[object], folder: Path = Path()) -> None:
    words = [argument for argument in arguments if isinstance(argument, str)]
    if command in WRITERS:
        for before, word in pairwise(["", *words]):
            # A recorder's other words name its response. Its file follows a flag for one, or its kind.
            is_file = command != "recorder" or WRITE_FLAG.match(before) or before == words[0]
            if is_file and not word.startswith("-"):
                about_to("overwrite", folder / word)
        return
    for flag, name in pairwise(words):
        if flag in READ_FLAGS:
            about_to("read", folder / name)
            if not (folder / name).is_file():  # OpenSees would go on, with a load of 0
                raise ModelError(f"{command} reads the file {name}, which is not there")
