"""Loading OpenSeesPy under any of its names. It needs help on a machine without a system BLAS."""

import ctypes
import functools
import importlib.util
import os
import platform
import sys
from collections.abc import Callable
from contextlib import suppress
from importlib.machinery import ExtensionFileLoader, ModuleSpec, PathFinder
from pathlib import Path
from types import ModuleType
from typing import Any

from wavis_plugins import ModelError
from wavis_plugins.opensees.files import READERS, WRITERS, announce_files
from wavis_plugins.toolkit import ModelInputError, described, is_guarded

LINUX_PACKAGE = "openseespylinux"
COMMANDS = "openseespy.opensees"
XARA_INTERPRETER = "opensees.tcl"
# OpenSeesPy 3.7 ships these two, but its other libraries do not look for them in its own folder.
BUNDLED_LIBRARIES = ("libquadmath.so.0", "libblas.so.3")
NO_ECHO = "-noEcho"
LONGEST_PATH = 32768

on_import: list[Callable[[ModuleType], None]] = []
"""Each gets a module of OpenSees as it is made, so before any other can take commands from it."""


class _Finder:
    """Loads the libraries just before OpenSeesPy is imported: any sooner, NumPy might bind to them."""

    @staticmethod
    def find_spec(name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        is_ours = name in (LINUX_PACKAGE, XARA_INTERPRETER) or name.rpartition(".")[2] == "opensees"
        spec = PathFinder.find_spec(name, path) if is_ours else None
        if not (spec and spec.origin and spec.loader):
            return None
        if name == XARA_INTERPRETER or isinstance(spec.loader, ExtensionFileLoader):
            vars(spec.loader)["exec_module"] = functools.partial(_execute, spec.loader.exec_module)
            return spec
        for library in BUNDLED_LIBRARIES if name == LINUX_PACKAGE else ():
            if (file := Path(spec.origin).parent / "lib" / library).exists():
                ctypes.CDLL(str(file))
        return None


def _execute(execute: Callable[[ModuleType], None], module: ModuleType) -> None:
    execute(module)
    for name in {*WRITERS, *READERS} & vars(module).keys():
        setattr(module, name, _announcing_files(name, getattr(module, name)))
    for listener in on_import:
        listener(module)


def prepare_import() -> None:
    """Make any later `import openseespy` in this process work, and keep to a worker's scratch folder."""
    if _Finder not in sys.meta_path:
        sys.meta_path.insert(0, _Finder)


def load_opensees() -> Any:
    """The module `openseespy.opensees`."""
    if importlib.util.find_spec("openseespy") is None:
        raise ModelError(
            "OpenSeesPy is not installed. It exists for Linux x86-64 (Python 3.11 and later), macOS arm64 "
            f"(3.12 and later) and Windows (3.12); this is {platform.system()} {platform.machine()} "
            f"with Python {platform.python_version()}. Install WavIS in one of those Pythons, or give it "
            "a Tcl script and the OpenSees program"
        )
    try:
        return importlib.import_module(COMMANDS)
    except RuntimeError as error:
        cause: BaseException = error
        while cause.__context__:  # OpenSeesPy hides the loader's message behind its own
            cause = cause.__context__
        raise ModelError(
            f"OpenSeesPy is installed but does not load ({described(cause)}). "
            "Check that `import openseespy.opensees` works in this Python, and reinstall it if not"
        ) from error


def _announcing_files(name: str, command: Callable[..., Any]) -> Callable[..., Any]:
    def announced(*arguments: Any) -> Any:
        if not is_guarded():  # the user's own use of OpenSees, outside any study
            return command(*arguments)
        announce_files(name, arguments)
        if sys.platform == "win32":
            arguments = tuple(_in_ascii(name, word) if isinstance(word, str) else word for word in arguments)
        # A log that is not echoed would hide a singular matrix, and why a call failed.
        return command(*(a for a in arguments if name != "logFile" or not isinstance(a, str) or a != NO_ECHO))

    return announced


def _in_ascii(command: str, file: str) -> str:
    """Another path to the file, since OpenSees on Windows finds none whose path has other letters.

    Even a plain project meets this, as the scratch folder lies under the user's name.
    """
    if file.isascii():
        return file
    path = Path(file).absolute()
    others = [_short_path(path), str(Path(_short_path(path.parent), path.name))]
    with suppress(ValueError):  # it is on another drive
        others.append(os.path.relpath(path))
    found = next(filter(str.isascii, others), None)
    if found is None and command in READERS:
        raise ModelInputError(
            f"{command} reads {file}, but OpenSees on Windows cannot open a path with accented or "
            "non-Latin letters. Rename the file or its folder"
        )
    return found or file


def _short_path(path: Path) -> str:
    """The path in 8.3 names, as far as it exists and its drive keeps them."""
    short = ctypes.create_unicode_buffer(LONGEST_PATH)
    if sys.platform == "win32":
        ctypes.windll.kernel32.GetShortPathNameW(str(path), short, len(short))
    return short.value or str(path)
