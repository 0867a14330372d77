"""Finding plugins, and making one by name."""

import inspect
import sys
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass
from functools import lru_cache
from importlib.metadata import EntryPoint, entry_points
from pathlib import Path
from typing import Any

import pluggy

from wavis_plugins.errors import StudyError, described, listed, located, unknown
from wavis_plugins.host import hookspecs, options
from wavis_plugins.host.contracts import EvaluatorTraits
from wavis_plugins.host.notices import Notice

KINDS = ("evaluator", "sampler", "surrogate", "estimator")
BUILT_IN = "built-in"


@dataclass(frozen=True)
class Entry:
    """One name that one plugin registered."""

    kind: str
    name: str
    factory: Callable[..., Any]
    origin: str

    @property
    def help(self) -> str:
        return inspect.getdoc(self.factory) or ""


class Registry:
    """The built-in plugins, the installed ones and those given for one study."""

    def __init__(self, *built_in: object) -> None:
        self.entries: list[Entry] = []
        self.broken: dict[str, str] = {}
        """Installed plugins that could not be loaded, and why."""
        self._manager = pluggy.PluginManager(hookspecs.PROJECT)
        self._manager.add_hookspecs(hookspecs)
        for plugin in built_in:
            self.add(plugin, BUILT_IN)
        for entry_point, origin in _installed(tuple(map(_last_change, sys.path))):
            try:
                self.add(entry_point.load(), origin)
            except (Exception, SystemExit) as error:
                self.broken[origin] = described(error)

    def find(self, kind: str, name: str) -> Entry:
        """The entry that answers to `name`. An outside plugin shadows a built-in."""
        if kind not in KINDS:
            raise StudyError(unknown("kind of plugin", kind, KINDS))
        claims = self._claims(kind, name)
        if not claims:
            names = sorted({entry.name for entry in self.entries if entry.kind == kind})
            broken = "".join(f". Plugin {who} failed to load: {why}" for who, why in self.broken.items())
            raise StudyError(unknown(kind, name, names) + broken)
        outside = [entry for entry in claims if entry.origin != BUILT_IN]
        if len(outside) > 1:
            origins = " and ".join(entry.origin for entry in outside)
            raise StudyError(f"{kind} {name!r} is claimed by {origins}. Remove or rename one")
        return (outside or claims)[0]

    def notice(self, kind: str, name: str) -> str | None:
        """What the user should know when several plugins claim `name`, or may have."""
        origins = [entry.origin for entry in self._claims(kind, name)]
        if kind == "evaluator" and self.broken and origins == [BUILT_IN]:
            return Notice(
                "plugin-not-loaded",
                f"The built-in evaluator {name!r} is used. If {listed(self.broken)} should replace it, "
                "see `wavis plugins` for why that failed to load.",
            )
        if len(origins) < 2:
            return None
        try:
            return Notice(
                "plugin-shadows",
                f"The {kind} {name!r} from {self.find(kind, name).origin} shadows the built-in one.",
            )
        except StudyError as clash:
            return Notice("plugin-shadows", f"The {clash}.")

    def create(self, kind: str, name: str, given: Mapping[str, Any]) -> Any:
        """Call the named factory with checked options."""
        factory = self.find(kind, name).factory
        with located(f"{kind} {name!r}"):
            arguments = options.checked(factory, given)
            try:
                return factory(**arguments)
            except StudyError:
                raise
            except Exception as error:
                raise StudyError(described(error)) from error

    def _claims(self, kind: str, name: str) -> list[Entry]:
        alike = [e for e in self.entries if e.kind == kind and e.name.casefold() == name.casefold()]
        return [entry for entry in alike if entry.name == name] or alike

    def add(self, plugin: Any, origin: str) -> None:
        if any(_same(plugin, other) for other in self._manager.get_plugins()):
            return
        self._manager.register(plugin() if inspect.isclass(plugin) else plugin, name=str(id(plugin)))
        registered = self._manager.get_plugin(str(id(plugin)))
        hooks = {f"register_{kind}s": kind for kind in KINDS}
        callers = self._manager.get_hookcallers(registered)
        if not callers:
            raise StudyError(f"it has no hook. Mark one of {', '.join(hooks)} with @wavis.hookimpl")
        found = []
        others = self._manager.get_plugins() - {registered}
        for caller in callers:
            if caller.name not in hooks:
                raise StudyError(unknown("hook", caller.name, hooks))
            # One plugin at a time, so that each name keeps its origin and each fault its owner.
            for factories in self._manager.subset_hook_caller(caller.name, others)():
                if not isinstance(factories, Mapping) or not all(map(callable, factories.values())):
                    raise StudyError(f"{caller.name} must return a dict of name: factory")
                kind = hooks[caller.name]
                found += [Entry(kind, name, _as_factory(item), origin) for name, item in factories.items()]
        self.entries += found


@lru_cache(maxsize=1)
def _installed(_changes: Hashable) -> list[tuple[EntryPoint, str]]:
    """With their origins. This reads every package's metadata, so it is kept until a folder changes."""
    return [
        (each, each.name + (f" ({each.dist.name} {each.dist.version})" if each.dist else ""))
        for each in entry_points(group=hookspecs.PROJECT)
    ]


def _last_change(folder: object) -> tuple[int, int] | None:
    try:
        status = Path(str(folder)).stat()
    except OSError:
        return None
    return status.st_ino, status.st_mtime_ns


def _same(plugin: object, other: object) -> bool:
    """Naming a plugin twice, or one that is also installed, is no clash."""
    files = [getattr(module, "__file__", None) for module in (plugin, other)]
    return plugin is other or (files[0] is not None and files[0] == files[1])


def _as_factory(item: Callable[..., Any]) -> Callable[..., Any]:
    """A ready-made isolated model stands for a factory without options."""
    if inspect.isclass(item) or not EvaluatorTraits.of(item).isolated:
        return item

    def factory() -> Any:
        return item

    factory.__doc__ = item.__doc__
    return factory
