"""Python runs this as it starts, in the processes that a user's script starts during a call."""

import contextlib
import importlib
import importlib.machinery
import importlib.util
import sys
from pathlib import Path

HERE = Path(__file__).parent


def _run_the_one_that_this_hides() -> None:
    others = [folder for folder in sys.path if Path(folder) != HERE]
    spec = importlib.machinery.PathFinder.find_spec(__name__, others)
    if spec and spec.loader:
        spec.loader.exec_module(importlib.util.module_from_spec(spec))


def _arrive() -> None:
    """Load the package by its path, since this Python may not have it installed, and act on the briefing."""
    spec = importlib.util.spec_from_file_location("wavis_plugins", HERE.parents[2] / "__init__.py")
    assert spec and spec.loader
    package = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(package)
    importlib.import_module("wavis_plugins.opensees.children.arrival").arrive()


_run_the_one_that_this_hides()
# In a Python that cannot load it, the launch's mark stays, and the study says so.
with contextlib.suppress(Exception):
    if "resource_tracker" not in " ".join(sys.orig_argv):
        _arrive()
