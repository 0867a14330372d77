"""Following a script's use of OpenSees, so that it can be asked for results once the script has ended."""

from collections.abc import Callable
from typing import Any

from wavis_plugins.errors import ModelError

QUERIES = (
    *("nodeDisp", "nodeVel", "nodeAccel", "nodeReaction", "nodeResponse", "nodeCoord", "nodeEigenvector"),
    *("nodeMass", "nodeUnbalance", "nodePressure", "eleForce", "eleResponse", "eleDynamicalForce"),
    *("basicForce", "basicDeformation", "basicStiffness", "sectionForce", "sectionDeformation"),
    *("getTime", "getLoadFactor", "getStress", "getStrain", "getTangent", "eigen"),
)


class OpenSeesWatch:
    """Wraps a few commands in place, so that `import *` gets the wrapped ones too."""

    def __init__(self, ops: Any, before_wipe: Callable[[], object]) -> None:
        self._ops, self._before_wipe = ops, before_wipe
        self._analyze, self._wipe, self._reactions = ops.analyze, ops.wipe, ops.reactions
        ops.analyze, ops.wipe, ops.reactions = self._on_analyze, self._on_wipe, self._on_reactions
        self.reset()

    def reset(self) -> None:
        self._wipe()
        self.last_status = 0
        self._has_reactions = False
        self._before_last_wipe: dict[tuple[Any, ...], Any] = {}

    def _on_analyze(self, *arguments: Any) -> int:
        self.last_status, self._has_reactions = -1, False
        self.last_status = self._analyze(*arguments)
        return self.last_status

    def _on_reactions(self, *arguments: Any) -> Any:
        self._has_reactions = True
        return self._reactions(*arguments)

    def _on_wipe(self) -> Any:
        if self._ops.getNodeTags():
            self._before_last_wipe.clear()
            self._before_wipe()
        return self._wipe()

    def remember(self, name: str, *arguments: Any) -> Any:
        """As `query`, and keeps the answer for after a wipe."""
        answer = self._before_last_wipe[name, *map(_plain, arguments)] = self.query(name, *arguments)
        return answer

    def query(self, name: str, *arguments: Any) -> Any:
        plain = tuple(map(_plain, arguments))
        if (name, *plain) in self._before_last_wipe and not self._ops.getNodeTags():
            return self._before_last_wipe[name, *plain]
        if name == "nodeReaction" and not self._has_reactions:  # they would all read 0
            self._on_reactions()
        try:
            answer = getattr(self._ops, name)(*plain)
        except Exception:
            answer = None
        if answer is None or answer == []:
            raise ModelError(
                f"OpenSees has no answer to {name}({', '.join(map(repr, plain))}) when the script ends"
            )
        return answer


def _plain(argument: Any) -> Any:
    """OpenSees takes only Python's own numbers, and tags as int."""
    if isinstance(argument, str):
        return argument
    return int(argument) if float(argument).is_integer() else float(argument)
