"""Reading the user's files: text in whatever encoding it was saved, and Python modules."""

import ast
import codecs
import hashlib
import locale
import math
import os
import re
import sys
import traceback
from pathlib import Path
from types import ModuleType
from typing import Any

import cloudpickle

from wavis_plugins.errors import StudyError, described
from wavis_plugins.sandbox.opened_files import hear

MOST_BYTES = 20_000_000
# Excel and Notepad save in the code page of their own machine.
WINDOWS_PAGE = locale.getencoding() if sys.platform == "win32" else "cp1252"
# Latin-1 takes any bytes, so the digits and delimiters of every other code page are read too.
ENCODINGS = ["utf_8", "utf_16", "utf_32", WINDOWS_PAGE, "latin_1"]


def decoded(raw: bytes, encodings: list[str]) -> str | None:
    """Return the bytes as text in the first encoding that decodes them all, or None if none does."""
    match = _best_match(raw, encodings)
    return None if match is None else str(match)


def appended(raw: bytes, lines: str) -> bytes:
    """Return a text file's bytes with more lines at the end, in its own encoding and with its line ends."""
    match = _best_match(raw, ENCODINGS)
    text, encoding = str(match), match.encoding
    line_end = found[0] if (found := re.search("\r\n|\r|\n", text)) else os.linesep
    if text and not text.endswith(("\r", "\n")):
        lines = f"\n{lines}"
    if encoding in ("utf_16", "utf_32"):  # a second byte-order mark must not stand in the middle
        encoding += "_le" if raw.startswith(codecs.BOM_LE) else "_be"
    elif raw.isascii() and not lines.isascii():  # Excel needs the mark for anything beyond ASCII
        raw = codecs.BOM_UTF8 + raw
    try:
        return raw + lines.replace("\n", line_end).encode(encoding)
    except UnicodeEncodeError as error:
        raise StudyError(f"its encoding lacks {error.object[error.start]!r}. Save it as UTF-8") from None


def _best_match(raw: bytes, encodings: list[str]) -> Any:
    from charset_normalizer import from_bytes  # slow to import, and a worker may read no file

    # The library's statistics of prose take valid UTF-8 such as "γG·Gk" for a code page. With a sample of
    # one byte they have no say.
    return from_bytes(
        raw, steps=1, chunk_size=1, threshold=math.inf, cp_isolation=encodings, preemptive_behaviour=False
    ).best()


def read_text(path: Path, most_bytes: int = MOST_BYTES) -> str:
    """Return the file's text, with `\\n` for every line end."""
    try:
        with path.open("rb") as file:
            raw = file.read(most_bytes + 1)
        hear("read", path)
    except OSError as error:
        raise StudyError(f"cannot read {path}: {error.strerror}") from None
    if len(raw) > most_bytes:
        raise StudyError(f"{path} is larger than the limit of {most_bytes // 1_000_000} MB")
    text = decoded(raw, ENCODINGS)
    if text is None or "\0" in text:
        raise StudyError(f"{path} is not a text file that can be read. Save it as UTF-8")
    text = text.replace("\r\n", "\n")
    # Beside a comma, in a file whose lines end otherwise, a carriage return is a stray one.
    if text.count("\n") > text.count(",\r") + text.count("\r,") - 1 > 0:
        text = text.replace(",\r", ",").replace("\r,", ",")
    return text.replace("\r", "\n")


def load_module(path: Path) -> ModuleType:
    """Run a Python file as a module. Its siblings can be imported, and its objects sent to workers."""
    source = read_text(path)
    location = path.resolve()
    module = ModuleType(f"wavis_user_{location.stem}_{hashlib.sha256(bytes(location)).hexdigest()[:8]}")
    module.__file__ = str(location)
    sys.modules[module.__name__] = module
    if str(location.parent) not in sys.path:
        sys.path.append(str(location.parent))
    try:
        exec(compile(source, location, "exec"), vars(module))
    except SyntaxError as error:
        raise StudyError(f"{error.filename or path}, line {error.lineno}: {error.msg}") from error
    except (Exception, SystemExit) as error:
        lines = [f.lineno for f in traceback.extract_tb(error.__traceback__) if f.filename == str(location)]
        raise StudyError(f"{path}, line {lines[-1]}: {described(error)}") from error
    _refuse_shadowed_siblings(path, source)
    cloudpickle.register_pickle_by_value(module)
    return module


def _refuse_shadowed_siblings(path: Path, source: str) -> None:
    """Refuse an import that gave a namesake of the module beside the file, which a script would get."""
    nodes = list(ast.walk(ast.parse(source)))
    names = [alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names]
    names += [node.module for node in nodes if isinstance(node, ast.ImportFrom) and node.module]
    own = path.resolve()
    for name in sorted({name.partition(".")[0] for name in names}):
        loaded = getattr(sys.modules.get(name), "__file__", None)
        for sibling in own.parent / f"{name}.py", own.parent / name / "__init__.py":
            if loaded and sibling.is_file() and sibling.resolve() not in (Path(loaded).resolve(), own):
                raise StudyError(
                    f"{path} would import {name} from {loaded}, and not from the "
                    f"{sibling.relative_to(own.parent)} beside it. Rename yours to my_{name}. If it is the "
                    f"one that you mean, write: import my_{name} as {name}"
                )
