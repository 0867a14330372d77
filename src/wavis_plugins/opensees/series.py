"""The values that OpenSees will take for a time series. Where it cannot read them, it applies no load."""

import functools
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from wavis_plugins.toolkit import Array, ModelInputError, about_to, line_at, unguarded

KINDS = ("Path", "Series")
FILE_FLAGS = ("-filePath", "-fileTime", "-file")
# As C++ reads one with >>, which needs no blank before a sign.
NUMBER = r"[-+]?(?:\d++\.?\d*+|\.\d++)(?:[eE][-+]?\d++)?+"
READABLE = re.compile(rf"(?:\s*+{NUMBER})*+\s*+", re.ASCII)
# Of the step of a time column, which is often written with few digits.
EVEN_WITHIN = 0.05


class Series(NamedTuple):
    values: Array
    dt: float | None
    """None where the script gives no step."""
    factor: float
    times: Array


def listed_series(
    command: str, arguments: Sequence[Any], folder: Path, *, may_be_gone: bool = False
) -> list[Series]:
    """Each series that this command defines by a list or a file.

    A file `may_be_gone` if another process ran the command some time ago.
    """
    found = []
    for options in _series_in(arguments):
        files = {flag: str(options[flag][0]) for flag in FILE_FLAGS if options.get(flag)}
        if may_be_gone and not all((folder / name).is_file() for name in files.values()):
            continue
        lists = {flag: _read(command, name, folder) for flag, name in files.items()}
        lists |= {flag: _numbers(options[flag]) for flag in ("-values", "-time") if flag in options}
        values, times = (
            next((lists[flag] for flag in flags if flag in lists), None)
            for flags in (("-values", "-filePath", "-file"), ("-time", "-fileTime"))
        )
        if values is None:
            continue
        if values is lists.get("-file"):  # it holds pairs of a time and a value
            times, values = values[:-1:2], values[1::2]
        step = _number_after(options, "-dt", "-dT")
        if step or times is None:
            start = _number_after(options, "-startTime", "-tStart") or 0.0
            times = start + (step or 1.0) * np.arange(len(values))
        if len(times) != len(values):
            raise ModelInputError(
                f"{command} has {len(times)} times for {len(values)} values, so OpenSees would apply no load"
            )
        if "-filePath" in files and _has_a_time_column(values):
            raise ModelInputError(
                f"{command} reads {files['-filePath']}, which has a column of times. OpenSees would take "
                "them for values. Give it a file with the values alone"
            )
        factor = _number_after(options, "-factor")
        found.append(Series(values, step, 1.0 if factor is None else factor, times))
    return found


def _number_after(options: dict[str, list[Any]], *spellings: str) -> float | None:
    """Give the number that follows a flag in any of its spellings."""
    numbers = _numbers([word for flag in spellings for word in options.get(flag, [])[:1]])
    return float(numbers[-1]) if len(numbers) else None


def is_inline(word: Any) -> bool:
    """Tell whether an argument is a whole series in one word, as Tcl allows."""
    return isinstance(word, str) and " -" in word and word.split()[0] in KINDS


def _series_in(arguments: Sequence[Any]) -> Iterator[dict[str, list[Any]]]:
    """Give the options of each series."""
    for words in [arguments, *(word.split() for word in arguments if is_inline(word))]:
        options: dict[str, list[Any]] = {}
        following: list[Any] = []
        for word in words:
            if isinstance(word, str) and re.fullmatch("-[A-Za-z]+", word):
                following = options[word] = []
            else:
                following.append(word)
        yield options


def _numbers(words: list[Any]) -> Array:
    if any(isinstance(word, str) for word in words):  # a list of Tcl's
        return np.array(re.findall(NUMBER, " ".join(map(str, words))), float)
    return np.ravel(np.array(words, float))


def _read(command: str, name: str, folder: Path) -> Array:
    about_to("read", file := folder / name)
    if not file.is_file():
        raise ModelInputError(f"{command} reads the file {name}, which is not there")
    with unguarded():
        text = file.read_bytes().decode("latin-1")
    values, stop = _readable(text)
    # Words at the end, such as "End of data", lose nothing.
    if len(values) < 2 or len(re.findall(NUMBER, text[stop:])) > len(values) / 100:
        line = text[text.rfind("\n", 0, stop) + 1 :].partition("\n")[0].strip()
        where = (
            f"stops reading in line {line_at(text, stop)} ({line!r:.50})" if text[stop:] else "reads no more"
        )
        raise ModelInputError(
            f"{command} would apply little or none of {name}: after {len(values)} numbers OpenSees {where}. "
            "It takes only numbers between blanks: no heading, commas, byte-order mark or exponents with D"
        )
    return values


@functools.lru_cache(maxsize=4)  # a worker's guard and a script's watch both ask
def _readable(text: str) -> tuple[Array, int]:
    start = READABLE.match(text)
    stop = start.end() if start else 0
    return np.array(re.findall(NUMBER, text[:stop]), float), stop


def _has_a_time_column(values: Array) -> bool:
    """Every other value rises evenly, and those between are no part of the same ramp."""
    steps = np.diff(values[::2])
    is_even = len(steps) > 3 and np.ptp(steps) < EVEN_WITHIN * steps.min()
    return bool(is_even and (np.diff(values) <= 0).any() and not np.array_equal(values[:-1:2], values[1::2]))
