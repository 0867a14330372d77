"""Asking OpenSees for results, in whichever language it runs."""

import functools
from collections.abc import Collection, Sequence
from typing import Any, Protocol

import numpy as np

from wavis_plugins.errors import ModelError

RESPONSES = (
    *("nodeDisp", "nodeVel", "nodeAccel", "nodeReaction", "nodeResponse", "nodeUnbalance", "nodePressure"),
    *("eleForce", "eleResponse", "eleDynamicalForce", "basicForce", "basicDeformation", "basicStiffness"),
    *("sectionForce", "sectionDeformation", "getStress", "getStrain", "getTangent"),
)
"""The queries whose answer changes from step to step, but for the clock."""
QUERIES = (*RESPONSES, "nodeCoord", "nodeEigenvector", "nodeMass", "getTime", "getLoadFactor", "eigen")
# The number by which `nodeResponse` knows a reaction.
REACTION = 6


class OpenSees(Protocol):
    def ask(self, command: str, rows: Sequence[tuple[Any, ...]]) -> list[Any]:
        """The answer to the command with each row of arguments, or None where there is none."""

    def names(self, wanted: Collection[str]) -> dict[str, Any]:
        """Those of the script's global names that have a value now."""


class Queries:
    def __init__(self, opensees: OpenSees) -> None:
        self._opensees = opensees
        self.has_reactions = False

    def __call__(self, name: str, *arguments: Any) -> Any:
        """A list among the arguments gives a list of answers."""
        shape, rows = spread(arguments)
        if not self.has_reactions and (
            name == "nodeReaction" or (name, rows[0][2:]) == ("nodeResponse", (REACTION,))
        ):
            self.has_reactions = True
            self._opensees.ask("reactions", [()])  # without it they all read 0
        answers = self._opensees.ask(name, rows)
        if None in answers:
            raise no_answer(name, rows[answers.index(None)])
        found = np.array(answers, dtype=float)
        return found.reshape(shape + found.shape[1:])

    def one(self, command: str, *arguments: Any) -> Any:
        return self._opensees.ask(command, [arguments])[0]

    def listed(self, command: str, rows: Sequence[tuple[Any, ...]] = ((),)) -> list[list[Any]]:
        """Answers that are lists, although a list of one comes as a number."""
        answers = self._opensees.ask(command, rows)
        return [[] if a is None else a if isinstance(a, list) else [a] for a in answers]


def no_answer(name: str, row: tuple[Any, ...]) -> ModelError:
    return ModelError(f"OpenSees has no answer to {name}({', '.join(map(repr, row))})")


def spread(arguments: Sequence[Any]) -> tuple[tuple[int, ...], tuple[tuple[Any, ...], ...]]:
    """The shape of the lists among the arguments, and a row of plain arguments for each entry."""
    return _spread(
        *[a if isinstance(a, str) else (np.shape(a), np.asarray(a, float).tobytes()) for a in arguments]
    )


@functools.lru_cache(maxsize=256)  # the same ones come at every step
def _spread(*arguments: Any) -> tuple[tuple[int, ...], tuple[tuple[Any, ...], ...]]:
    arrays = [
        np.array(a, object) if isinstance(a, str) else np.frombuffer(a[1]).reshape(a[0]) for a in arguments
    ]
    try:
        together = np.broadcast(*arrays, 0)
    except ValueError:
        raise ModelError("the lists in one query should be of one length") from None
    if not together.size:
        raise ModelError("a query was given an empty list")
    return together.shape, tuple(tuple(map(_plain, row[:-1])) if arrays else () for row in together)


def _plain(argument: Any) -> Any:
    """OpenSees takes only Python's own numbers, and tags as int."""
    if isinstance(argument, str):
        return argument
    return int(argument) if float(argument).is_integer() else float(argument)
