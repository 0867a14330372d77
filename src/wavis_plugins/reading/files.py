"""Reading the user's files: text in whatever encoding it was saved, and Python modules."""

import ast
import codecs
import hashlib
import sys
import traceback
from pathlib import Path
from types import ModuleType

import cloudpickle

from wavis_plugins.errors import StudyError, described
from wavis_plugins.host.notices import notify
from wavis_plugins.reading.code_pages import code_page
from wavis_plugins.sandbox.opened_files import hear

MOST_BYTES = 20_000_000
# UTF-32 first: its little-endian mark starts with that of UTF-16.
BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}


def read_text(path: Path, most_bytes: int = MOST_BYTES) -> str:
    """The file's text, with `\\n` for every line end."""
    try:
        with path.open("rb") as file:
            raw = file.read(most_bytes + 1)
        hear("read", path)
    except OSError as error:
        raise StudyError(f"cannot read {path}: {error.strerror}") from None
    if len(raw) > most_bytes:
        raise StudyError(f"{path} is larger than the limit of {most_bytes // 1_000_000} MB")
    try:
        text = raw.decode(_encoding(raw, path))
    except UnicodeDecodeError:
        text = "\0"
    if "\0" in text:
        raise StudyError(f"{path} is not a text file that can be read. Save it as UTF-8")
    text = text.replace("\r\n", "\n")
    # Beside a comma, in a file whose lines end otherwise, a carriage return is a stray one.
    if text.count("\n") > text.count(",\r") + text.count("\r,") - 1 > 0:
        text = text.replace(",\r", ",").replace("\r,", ",")
    return text.replace("\r", "\n")


def _encoding(raw: bytes, path: Path) -> str:
    for mark, encoding in BYTE_ORDER_MARKS.items():
        if raw.startswith(mark):
            return encoding
    if raw.count(0) > len(raw) // 4:
        return "utf-16-le" if raw[1::2].count(0) > raw[::2].count(0) else "utf-16-be"
    try:
        raw.decode("utf-8")
    except UnicodeDecodeError as error:
        characters = [c for c in raw.decode(errors="replace") if not c.isascii()]
        if characters.count("\ufffd") < len(characters) / 2:
            line = raw.count(b"\n", 0, error.start) + 1
            raise StudyError(
                f"{path}, line {line}: a character is not UTF-8, as the others are. Retype it"
            ) from None
        page = code_page(raw)
        notify(f"Read {path} as {page}. If its text comes out wrong, save it as UTF-8.")
        return page
    return "utf-8"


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
    _notify_of_shadowed_siblings(path, source)
    cloudpickle.register_pickle_by_value(module)
    return module


def _notify_of_shadowed_siblings(path: Path, source: str) -> None:
    """Run as a script, the file would get its sibling. Here an installed or loaded namesake comes first."""
    nodes = list(ast.walk(ast.parse(source)))
    names = [alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names]
    names += [node.module for node in nodes if isinstance(node, ast.ImportFrom) and node.module]
    for name in names:
        sibling = path.resolve().with_name(f"{name}.py")
        loaded = getattr(sys.modules.get(name), "__file__", None)
        if loaded and sibling.is_file() and sibling.resolve() not in (Path(loaded).resolve(), path.resolve()):
            notify(f"{path} imports {name} from {loaded}, and not the {sibling.name} beside it. Rename that.")
