"""A Jupyter notebook as a Python script, line for line."""

import ast
import json
import re
import shlex
import warnings
from pathlib import Path

from wavis_plugins.errors import StudyError
from wavis_plugins.reading.files import read_text

# Its outputs, such as plots, can make a notebook far larger than its code.
MOST_BYTES = 200_000_000
MAGIC = re.compile(
    r"(?P<indent>\s*)(?:(?P<target>\w+)\s*=\s*)?(?P<mark>[%!])\s*(?P<name>[\w./-]*)\s*(?P<rest>.*)"
)
HELP = re.compile(r"(\s*)(\?+[\w.]+|[\w.]+\?+)\s*")
RUNS_ITS_CODE = ("time", "timeit", "capture", "prun")
SHELL_CELLS = ("bash", "sh")
SHELL_MAGICS = ("mkdir", "rm", "cp", "mv", "rmdir")
# These set a machine up, which is not for each call to do.
SET_UP = re.compile(r"\b(pip3?|conda|mamba|apt|apt-get|wget|curl|git|gdown|jupyter)\b")


def as_script(path: Path) -> tuple[str, list[int]]:
    """The text, and the first line of each code cell."""
    lines: list[str] = []
    starts = []
    for cell in _code_cells(path):
        starts.append(len(lines) + 1)
        lines += _as_python(cell.replace("\r\n", "\n").split("\n"))
    if not starts:
        raise StudyError(f"{path} has no code cell")
    return "\n".join(lines) + "\n", starts


def _code_cells(path: Path) -> list[str]:
    try:
        notebook = json.loads(read_text(path, MOST_BYTES))
        cells = notebook["cells"] if "cells" in notebook else notebook["worksheets"][0]["cells"]
        language = notebook.get("metadata", {}).get("kernelspec", {}).get("language", "python")
        texts = ["".join(c.get("source", c.get("input", ""))) for c in cells if c["cell_type"] == "code"]
    except json.JSONDecodeError as error:
        raise StudyError(f"{path}, line {error.lineno}, is not a notebook's JSON: {error.msg}") from None
    except (LookupError, TypeError, AttributeError, RecursionError):
        raise StudyError(f"{path} is not a Jupyter notebook: it has no list of cells") from None
    if not str(language).lower().startswith("python"):
        raise StudyError(f"{path} is a notebook in {language}, and only Python can be run")
    return texts


def _as_python(lines: list[str]) -> list[str]:
    first = next((number for number, line in enumerate(lines) if line.strip()), 0)
    indent = lines[first][
        : -len(lines[first].lstrip())
    ]  # IPython forgives a cell that is indented as a whole
    lines = [line.removeprefix(indent) for line in lines]
    if lines[first].startswith("%%"):
        name, _, rest = lines[first][2:].partition(" ")
        if name not in RUNS_ITS_CODE:
            return [_cell_magic(name, rest, "\n".join(lines[first + 1 :])), *[""] * (len(lines) - 1)]
        lines[first] = ""
    # Only a line that Python cannot read is a magic: one in a string or in brackets may start with % too.
    for _ in lines:
        number = _unreadable_line(lines)
        if number is None or (python := _line_magic(lines[number])) is None:
            break
        lines[number] = python
    return lines


def _unreadable_line(lines: list[str]) -> int | None:
    """The first that looks like a magic and follows whole statements."""
    for number, line in enumerate(lines):
        if (MAGIC.fullmatch(line) or HELP.fullmatch(line)) and not _is_inside_something(lines[:number]):
            return number
    return None


def _is_inside_something(lines: list[str]) -> bool:
    try:
        with warnings.catch_warnings(action="ignore"):
            ast.parse("\n".join(lines) + "\n")
    except SyntaxError as error:
        return any(words in error.msg for words in ("never closed", "unterminated", "EOF"))
    return False


def _line_magic(line: str) -> str | None:
    if asked := HELP.fullmatch(line):
        return f"{asked[1]}pass"
    magic = MAGIC.fullmatch(line)
    if magic is None:
        return None
    name, rest = magic["name"], magic["rest"].strip()
    start = magic["indent"] + (f"{magic['target']} = " if magic["target"] else "")
    if magic["mark"] == "!" or name in SHELL_MAGICS:
        return start + _shell(line[magic.end("mark") :])
    if name in RUNS_ITS_CODE and rest:
        return start + re.sub(r"^(-\w\s*\d*\s+)*", "", rest)
    if name == "run" and (file := re.search(r"""(?:^|\s)(?:"([^"]+)"|'([^']+)'|([^-\s]\S*))""", rest)):
        named = file[file.lastindex or 0]
        named += "" if Path(named).suffix else ".py"
        return f"{start}exec(compile(open({named!r}, encoding='utf-8').read(), {named!r}, 'exec'))"
    if name == "cd" and rest:
        return start + "__import__('os').chdir({!r})".format(rest.strip("'\""))
    if name in ("env", "set_env") and len(pair := re.split(r"\s*=\s*|\s+", rest, maxsplit=1)) == 2:
        return f"{start}__import__('os').environ.update({dict([pair])!r})"
    if name == "pylab":
        return f"{start}import numpy as np, matplotlib.pyplot as plt; from pylab import *"
    return f"{start}None"


def _cell_magic(name: str, rest: str, body: str) -> str:
    if name in ("writefile", "file") and (words := shlex.split(rest)):
        mode = "a" if words[0] in ("-a", "--append") else "w"
        return f"with open({words[-1]!r}, {mode!r}, encoding='utf-8') as _file: print({body!r}, file=_file)"
    return _shell(body) if name in SHELL_CELLS else ""


def _shell(command: str) -> str:
    return "None" if SET_UP.search(command) else f"__import__('os').system({command!r})"
