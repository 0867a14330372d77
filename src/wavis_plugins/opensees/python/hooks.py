"""OpenSeesPy's commands, wrapped in place so that `import *` gets the wrapped ones too."""

import functools
from collections.abc import Callable
from typing import Any

from wavis_plugins.opensees.library import load_opensees
from wavis_plugins.opensees.queries import RESPONSES
from wavis_plugins.opensees.watch import CLOSING, TOLD, Watch


class Hooks:
    def __init__(self) -> None:
        ops = load_opensees()
        self.plain: dict[str, Any] = dict(vars(ops))
        """The commands as they were."""
        self.watch: Watch | None = None
        ops.analyze = self._analyze
        for names, wrapped in ((*TOLD, *CLOSING), self._telling), (RESPONSES, self._looking):
            for name in self.plain.keys() & names:
                setattr(ops, name, wrapped(name, self.plain[name]))

    def _analyze(self, *arguments: Any) -> int:
        analyze: Callable[..., int] = self.plain["analyze"]
        return self.watch.analyze(analyze, arguments) if self.watch else analyze(*arguments)

    def _telling(self, name: str, command: Callable[..., Any]) -> Callable[..., Any]:
        def telling(*arguments: Any) -> Any:
            if self.watch:
                self.watch.tell(name, arguments)
            return command(*arguments)

        return telling

    def _looking(self, name: str, query: Callable[..., Any]) -> Callable[..., Any]:
        def looking(*arguments: Any) -> Any:
            answer = query(*arguments)
            if self.watch:
                self.watch.look(name, arguments, answer)
            return answer

        return looking


@functools.cache
def hooks() -> Hooks:
    return Hooks()
