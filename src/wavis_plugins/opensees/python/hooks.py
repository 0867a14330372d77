"""Every OpenSees of this process, under whatever name it is imported, and whoever follows them now."""

import functools
import inspect
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from types import ModuleType
from typing import Any

from wavis_plugins.opensees import library
from wavis_plugins.opensees.domain import Domain
from wavis_plugins.opensees.python.agent import Agent
from wavis_plugins.opensees.queries import OpenSees
from wavis_plugins.opensees.tcl.embedded import Embedded
from wavis_plugins.opensees.watch import Follower, Watch


class Hooks:
    def __init__(self) -> None:
        self.agents: dict[ModuleType, Agent] = {}
        """By extension module."""
        self._follow: Callable[[OpenSees], Follower] | None = None
        self._domains: dict[OpenSees, Follower] = {}
        library.prepare_import()
        library.on_import.append(self._hook)
        for name, module in list(sys.modules.items()):
            if "opensees" in name and isinstance(module, ModuleType):
                self._hook(module)

    def follow(self, follow: Callable[[OpenSees], Follower] | None) -> None:
        """From now on, each OpenSees that is used gets a follower from this function."""
        self._follow, self._domains = follow, {}

    @contextmanager
    def watching(self, watch: Watch) -> Iterator[Callable[[], list[Domain]]]:
        """It yields what gives the domains, once they have heard all that there is."""
        domains: list[Domain] = []

        def follow(opensees: OpenSees) -> Domain:
            domains.append(Domain(watch, opensees))
            return domains[-1]

        def caught_up() -> list[Domain]:
            self.catch_up()
            return domains

        before = self._follow, self._domains
        self.follow(follow)
        try:
            yield caught_up
        except Exception as error:
            for each in self._domains:
                if isinstance(each, Embedded) and each.error and str(each.error) in str(error):
                    raise each.error from None
            with suppress(Exception):  # the caller must know whether an analysis had failed by then
                self.catch_up()
            raise
        finally:
            self._follow, self._domains = before

    def catch_up(self) -> None:
        for opensees in list(self._domains):
            if isinstance(opensees, Embedded):
                opensees.catch_up()

    def _domain_of(self, opensees: OpenSees) -> Follower | None:
        if self._follow and opensees not in self._domains:
            self._domains[opensees] = self._follow(opensees)
        return self._domains.get(opensees)

    def _hook(self, module: ModuleType) -> None:
        names = vars(module)
        if module.__name__ == library.XARA_INTERPRETER and "Interpreter" in names:
            self._hook_xara(module.Interpreter)
        elif inspect.isbuiltin(analyze := names.get("analyze")):
            # A package that takes its commands from an extension module shares that one's agent.
            owner = analyze.__self__ if isinstance(analyze.__self__, ModuleType) else module
            if owner not in self.agents:
                self.agents[owner] = Agent(module, self._domain_of)
            names.update(self.agents[owner].commands)

    def _hook_xara(self, kind: Any) -> None:
        plain = kind.__init__

        @functools.wraps(plain)
        def initialise(interpreter: Any, *arguments: Any, **options: Any) -> None:
            plain(interpreter, *arguments, **options)
            Embedded(interpreter._tcl.tk, self._domain_of)

        kind.__init__ = initialise


@functools.cache
def hooks() -> Hooks:
    return Hooks()
