"""A Jupyter notebook as a Python script, line for line. IPython's own transformer finds its magics."""

import ast
import functools
import json
import re
import shlex
import textwrap
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from wavis_plugins import StudyError
from wavis_plugins.toolkit import read_text

# Its outputs, such as plots, can make a notebook far larger than its code.
MOST_BYTES = 200_000_000
CALL = re.compile(r"(?P<start>.*?)get_ipython\(\)\.(?P<method>\w+)\((?P<arguments>['\"].*['\"])\)")
HOLDS_CODE = {
    "time": r"(--no-raise-error\s*)?",
    "timeit": r"(-[tcqo]*[nrpv]\s*\S+\s*|-[tcqo]+(\s+|$))*",
    "prun": r"(-[rq]*[DlsT]\s*\S+\s*|-[rq]+(\s+|$))*",
    "capture": r".*",
}
"""The magics that run Python code, each with the pattern of the options that stand before that code."""
FIRST_WORD = re.compile(r"(\w+)(?:\s+[^=,\s].*)?")
"""A line that IPython may take for a magic without its %. It is neither an assignment nor a call."""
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
    code: str | None = None
    """The Python code that it runs, line for line, if it is one of `HOLDS_CODE`."""
    is_assigned: bool = False
    """Whether its value is kept, as in ``files = !ls``."""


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
    own, text = cell.split("\n"), cell.strip()
    first_word = FIRST_WORD.fullmatch(text)
    if first_word and first_word[1] in _line_magics():
        if not _is_python(text):
            return _as_python(cell.replace(text, f"%{text}"), written)
        if written is _to_run and isinstance(ast.parse(text).body[0], ast.Expr):
            # A name of the notebook's hides the magic, and only the run shows which names there are.
            as_magic = _as_python(f"%{text}", written)[0]
            if _is_python(either := f"{as_magic} if {first_word[1]!r} not in globals() else {text}"):
                return cell.replace(text, either).split("\n")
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
        code = _code_under(name, rest, body, written)
        if body and not cell.endswith("\n"):  # IPython ends every cell with a new line
            body = body.removesuffix("\n")
        magic = Magic(name, rest, body, line[call.end("start") :], code, bool(call["start"].strip()))
        lines += (call["start"] + written(magic)).split("\n")
    return lines + [""] * (len(own) - len(lines))


@functools.cache
def _line_magics() -> set[str]:
    """List the magics that IPython runs without their %, where one is alone in its cell."""
    from IPython.core import alias, magics

    tables = (getattr(getattr(magics, name), "magics", None) for name in dir(magics))
    built_in = {name for table in tables if isinstance(table, dict) for name in table.get("line", ())}
    return built_in | {name for name, _ in alias.default_aliases()}


def _code_under(name: str, line: str, body: str | None, written: Callable[[Magic], str]) -> str | None:
    """Give the code that a magic such as %time runs. That of a cell may begin on the magic's own line."""
    if name not in HOLDS_CODE:
        return None
    lines = _as_python(re.sub(f"^{HOLDS_CODE[name]}", "", line.strip()), written)[:1]
    if body is not None:
        lines += _as_python(textwrap.dedent(body), written)
    return "\n".join(lines) or None


def _is_python(text: str) -> bool:
    try:
        with warnings.catch_warnings(action="ignore"):
            ast.parse(text)
    except (SyntaxError, ValueError):
        return not text.strip()
    return True


def _to_run(magic: Magic) -> str:
    """Write a magic as a call runs it.

    Code that IPython would run once among the notebook's names is left where it stands, so that a variable
    can replace its assignments. The rest is IPython's to run.
    """
    if magic.name == "pylab":
        return PYLAB
    if magic.name in PASSED_OVER:
        return "None"
    if magic.name == "timeit" and magic.body:
        # One text for each line keeps the lines' numbers, and lets a place find its text.
        texts = "\n".join(map(repr, magic.body.splitlines(keepends=True)))
        return f"get_ipython().run_cell_magic('timeit', {magic.line!r},\n{texts})"
    if magic.code is None or magic.name == "timeit" or (magic.name == "prun" and magic.is_assigned):
        return magic.call
    if magic.name == "capture" and magic.line.strip():
        return f"get_ipython().begin_capture({magic.line!r}){magic.code}\nget_ipython().end_capture()"
    return magic.code


def in_plain_python(magic: Magic) -> str:
    """Roughly what it does, from which the notebook's files and names are found.

    A journal's fingerprint is taken from these very words, so they must not change.
    """
    name, rest, body = magic.name, magic.line.strip(), magic.body
    if magic.code is not None:
        return magic.code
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
