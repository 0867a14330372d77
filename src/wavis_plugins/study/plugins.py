"""The plugins of one study: the built-in ones, the installed ones and those that it names."""

import importlib
import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from wavis_plugins.errors import StudyError, described, located
from wavis_plugins.host.choice import Choice
from wavis_plugins.host.registry import Registry
from wavis_plugins.metamodel.metamodel import Metamodel, as_model
from wavis_plugins.reading.files import load_module
from wavis_plugins.study.arguments import DEFAULT_PLUGINS

# A plugin of each kind has one of these methods.
METHODS = {
    "evaluator": ["__call__"],
    "sampler": ["sample", "start"],
    "surrogate": ["fit", "fit_dataset"],
    "estimator": ["fit"],
}


def registry_with(plugins: Iterable[object] = ()) -> Registry:
    """Return a registry that also has these plugins, each an object, a module's name or a file."""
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


def choose(registry: Registry, kind: str, given: Any, options: Any) -> Choice:
    """Make the plugin that an argument gives by its name or as an object. None stands for the default."""
    if given is None:
        given = DEFAULT_PLUGINS.get(kind)
    if options is not None and not isinstance(options, Mapping):
        raise StudyError(f"{kind}_options should be a dict, not {options!r:.60}")
    if isinstance(given, str):
        choice = Choice(kind, given, registry.create(kind, given, options or {}), options or {})
    elif options:
        raise StudyError(f"{kind}_options go with the name of a plugin, not with an object")
    elif isinstance(given, Metamodel):
        choice = Choice(kind, "metamodel", as_model(given), {})
    else:
        choice = Choice(kind, getattr(given, "__name__", type(given).__name__), given, {})
    plugin, methods = choice.plugin, METHODS[kind]
    if isinstance(plugin, type) or not any(callable(getattr(plugin, each, None)) for each in methods):
        raise StudyError(
            f"the {kind} should be a name, or an object with the method {methods[0]}, not {plugin!r:.60}"
        )
    return choice
