"""The plugins of one study: the built-in ones, the installed ones and those that it names."""

import importlib
import os
from collections.abc import Iterable
from pathlib import Path

from wavis_plugins.errors import StudyError, described, located
from wavis_plugins.host.registry import Registry
from wavis_plugins.reading.files import load_module


def registry_with(plugins: Iterable[object] = ()) -> Registry:
    from wavis_plugins.builtin import registration  # slow to import, and a worker needs only its own model

    registry = Registry(registration)
    for plugin in plugins:
        named = isinstance(plugin, str | os.PathLike)
        origin = str(plugin) if named else getattr(plugin, "__name__", type(plugin).__name__)
        with located(f"plugin {origin}"):
            try:
                registry.add(_imported(origin) if named else plugin, origin)
            except StudyError:
                raise
            except Exception as error:
                raise StudyError(described(error)) from error
    return registry


def _imported(name: str) -> object:
    is_module_name = all(part.isidentifier() for part in name.split(".")) and not name.endswith(".py")
    return importlib.import_module(name) if is_module_name else load_module(Path(name))
