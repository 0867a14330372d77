"""Loading OpenSeesPy, which needs help on a machine without a system BLAS."""

import ctypes
import importlib.util
import inspect
import io
import platform
import sys
from collections.abc import Callable
from contextlib import redirect_stderr
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from pathlib import Path
from types import ModuleType
from typing import Any

from wavis_plugins.errors import ModelError, described
from wavis_plugins.opensees.files import READERS, WRITERS, announce_files
from wavis_plugins.sandbox.scratch import is_guarded

LINUX_PACKAGE = "openseespylinux"
COMMANDS = "openseespy.opensees"
# OpenSeesPy 3.7 ships these two, but its other libraries do not look for them in its own folder.
BUNDLED_LIBRARIES = ("libquadmath.so.0", "libblas.so.3")
SINGULAR, SOLVER_FAILED = "factorization failed", -3
NO_ECHO = "-noEcho"


class _Finder:
    """Loads the libraries just before OpenSeesPy is imported: any sooner, NumPy might bind to them."""

    @staticmethod
    def find_spec(name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        spec = PathFinder.find_spec(name, path) if name in (LINUX_PACKAGE, COMMANDS) else None
        if spec and spec.origin and name == COMMANDS and isinstance(spec.loader, SourceFileLoader):
            spec.loader = _GuardingLoader(name, spec.origin)
            return spec
        if spec and spec.origin:
            for library in BUNDLED_LIBRARIES:
                file = Path(spec.origin).parent / "lib" / library
                if file.exists():
                    ctypes.CDLL(str(file))
        return None


class _GuardingLoader(SourceFileLoader):
    """As the module is made, so that it holds for any model, however that imports the commands."""

    def exec_module(self, module: ModuleType) -> None:
        super().exec_module(module)
        for name in {*WRITERS, *READERS} & vars(module).keys():
            setattr(module, name, _announcing_files(name, getattr(module, name)))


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
            f"with Python {platform.python_version()}"
        )
    try:
        ops: Any = importlib.import_module(COMMANDS)
    except RuntimeError as error:
        cause: BaseException = error
        while cause.__context__:  # OpenSeesPy hides the loader's message behind its own
            cause = cause.__context__
        raise ModelError(f"OpenSeesPy does not load: {described(cause)}") from error
    if inspect.isbuiltin(ops.analyze):
        ops.analyze = _failing_when_singular(ops.analyze)
    return ops


def _failing_when_singular(analyze: Callable[..., int]) -> Callable[..., int]:
    """OpenSees can report a singular matrix and yet return 0, with the load as the displacement."""

    def checked(*arguments: Any) -> int:
        said = io.StringIO()
        try:
            with redirect_stderr(said):
                status = analyze(*arguments)
        finally:
            sys.stderr.write(said.getvalue())
        return SOLVER_FAILED if status == 0 and SINGULAR in said.getvalue() else status

    return checked


def _announcing_files(name: str, command: Callable[..., Any]) -> Callable[..., Any]:
    def announced(*arguments: Any) -> Any:
        if not is_guarded():  # the user's own use of OpenSees, outside any study
            return command(*arguments)
        announce_files(name, arguments)
        # A log that is not echoed would hide a singular matrix, and why a call failed.
        return command(*(a for a in arguments if name != "logFile" or a != NO_ECHO))

    return announced
