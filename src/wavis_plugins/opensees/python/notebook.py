"""A Jupyter notebook as a Python script, line for line. IPython's own transformer finds its magics."""

import ast
import json
import re
import shlex
import textwrap
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from wavis_plugins.errors import StudyError
from wavis_plugins.reading.files import read_text

# Its outputs, such as plots, can make a notebook far larger than its code.
MOST_BYTES = 200_000_000
CALL = re.compile(r"(?P<start>.*?)get_ipython\(\)\.(?P<method>\w+)\((?P<arguments>['\"].*['\"])\)")
RUNS_ITS_CODE = ("time", "timeit", "capture", "prun")
"""Their code is run once where it stands, so that its assignments can be replaced."""
PASSED_OVER = {
    *("matplotlib", "config", "autoreload", "aimport", "load_ext", "reload_ext", "pinfo", "pinfo2", "gui"),
    *("pip", "conda", "mamba", "micromamba", "uv", "autosave", "clear", "pdb", "debug", "who", "whos"),
    *("html", "HTML", "latex", "markdown", "svg", "SVG", "javascript", "js", "watermark"),
}
"""They set up a machine or a display, which is not for each call to do."""
SHELL_CELLS, SHELL_MAGICS = ("bash", "sh"), ("mkdir", "rm", "cp", "mv", "rmdir")
SET_UP = r"\b(pip3?|conda|mamba|apt|apt-get|wget|curl|git|gdown|jupyter)\b"
PYLAB = "import numpy as np, matplotlib.pyplot as plt; from pylab import *"


class Magic(NamedTuple):
    name: str
    """"!" for a shell command."""
    line: str
    body: str | None
    call: str
    """As IPython runs it."""


def as_script(path: Path, written: Callable[[Magic], str] | None = None) -> tuple[str, list[int]]:
    """The text, and the first line of each code cell."""
    lines: list[str] = []
    starts = []
    for cell in _code_cells(path):
        starts.append(len(lines) + 1)
        lines += _as_python(cell.replace("\r\n", "\n"), written or _to_run)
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


def _as_python(cell: str, written: Callable[[Magic], str]) -> list[str]:
    own = cell.split("\n")
    if _is_python(cell):
        return own
    from IPython.core.inputtransformer2 import TransformerManager

    lines = [""] * next(number for number, line in enumerate(own) if line.strip())
    for line in TransformerManager().transform_cell(cell).rstrip("\n").split("\n"):
        call = None if line.strip() in cell else CALL.fullmatch(line)
        if call is None:
            lines.append(line)
            continue
        words = ast.literal_eval(f"[{call['arguments']}]")
        name, rest, *bodies = ["!", *words] if len(words) == 1 else words
        body = bodies[0] if bodies else None
        if name in RUNS_ITS_CODE and body is not None:
            lines += ["", *_as_python(textwrap.dedent(body), written)]
        elif name in RUNS_ITS_CODE and rest:
            lines.append(call["start"] + _as_python(re.sub(r"^(-\w\s*\d*\s+)*", "", rest), written)[0])
        else:
            # IPython ends every cell with a new line, which a cell need not have.
            body = body if cell.endswith("\n") else body and body.removesuffix("\n")
            lines.append(call["start"] + written(Magic(name, rest, body, line[call.end("start") :])))
    return lines + [""] * (len(own) - len(lines))


def _is_python(text: str) -> bool:
    try:
        with warnings.catch_warnings(action="ignore"):
            ast.parse(text)
    except (SyntaxError, ValueError):
        return not text.strip()
    return True


def _to_run(magic: Magic) -> str:
    return PYLAB if magic.name == "pylab" else "None" if magic.name in PASSED_OVER else magic.call


def in_plain_python(magic: Magic) -> str:
    """Roughly what it does, from which the notebook's files and names are found.

    A journal's fingerprint is taken from these very words, so they must not change.
    """
    name, rest, body = magic.name, magic.line.strip(), magic.body
    if body is not None:
        if name in ("writefile", "file") and (words := shlex.split(rest)):
            mode = "a" if words[0] in ("-a", "--append") else "w"
            return (
                f"with open({words[-1]!r}, {mode!r}, encoding='utf-8') as _file: print({body!r}, file=_file)"
            )
        return _shell(body) if name in SHELL_CELLS else ""
    if name == "!" or name in SHELL_MAGICS:
        return _shell(magic.line if name == "!" else f"{name} {magic.line}")
    if name == "run" and (file := re.search(r"""(?:^|\s)(?:"([^"]+)"|'([^']+)'|([^-\s]\S*))""", rest)):
        named, arguments = file[file.lastindex or 0], rest[file.end() :]
        named += "" if Path(named).suffix else ".py"
        run = f"exec(compile(open({named!r}, encoding='utf-8').read(), {named!r}, 'exec'))"
        return f"{run}, {arguments!r}" if arguments else run
    if name == "cd" and rest:
        return "__import__('os').chdir({!r})".format(rest.strip("'\""))
    if name in ("env", "set_env") and len(pair := re.split(r"\s*=\s*|\s+", rest, maxsplit=1)) == 2:
        return f"__import__('os').environ.update({dict([pair])!r})"
    return PYLAB if name == "pylab" else "pass" if name.startswith("pinfo") else "None"


def _shell(command: str) -> str:
    return "None" if re.search(SET_UP, command) else f"__import__('os').system({command!r})"
