"""Asking OpenSees for results, in whichever language it runs."""

import functools
from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import groupby
from typing import Any, NamedTuple, Protocol

import numpy as np

from wavis_plugins import ModelError
from wavis_plugins.toolkit import Array, Steps

RESPONSES = (
    *("nodeDisp", "nodeVel", "nodeAccel", "nodeReaction", "nodeResponse", "nodeUnbalance", "nodePressure"),
    *("eleForce", "eleResponse", "eleDynamicalForce", "basicForce", "basicDeformation", "basicStiffness"),
    *("sectionForce", "sectionDeformation", "getStress", "getStrain", "getTangent"),
)
"""The queries whose answer changes from step to step, but for the clock."""
QUERIES = (*RESPONSES, "nodeCoord", "nodeEigenvector", "nodeMass", "getTime", "getLoadFactor", "eigen")
NODE_RESPONSES = {1: "nodeDisp", 2: "nodeVel", 3: "nodeAccel", 6: "nodeReaction"}
"""By the number that `nodeResponse` knows them by."""


class Query(NamedTuple):
    command: str
    arguments: tuple[Any, ...] = ()


REACTIONS = Query("reactions")
"""Without it, every reaction reads 0."""


class OpenSees(Protocol):
    def ask(self, queries: Sequence[Query]) -> list[Any]:
        """The answer to each, or None where there is none."""


def as_sent(name: str, row: tuple[Any, ...]) -> tuple[Query, int | None]:
    """A form that is answered only where there is an answer, and the entry of it that is meant, from 1.

    Many commands give 0, or whatever memory holds, for a section or a direction that is not there.
    """
    match name, *row:
        case "nodeResponse", node, direction, kind if kind in NODE_RESPONSES:
            return as_sent(NODE_RESPONSES[kind], (node, direction))
        case "nodeDisp" | "nodeReaction" | "nodeCoord", tag, 0:  # OpenSees takes 0 for every direction
            return Query(name, (tag,)), 0
        case "nodeVel" | "nodeAccel" | "nodeUnbalance" | "eleForce" | "eleDynamicalForce", tag, int(at) if (
            at >= 0
        ):
            return Query(name, (tag,)), at
        case "sectionForce" | "sectionDeformation", tag, section, int(at) if at >= 0:
            return Query("eleResponse", (tag, "section", section, name.removeprefix("section").lower())), at
        case "basicForce" | "basicDeformation" | "basicStiffness", tag:
            return Query("eleResponse", (tag, name)), None
    return Query(name, row), None


def needed(name: str, *arguments: Any) -> list[Query]:
    """What must be sent, in order, to answer one query of a formula."""
    sent = [as_sent(name, row)[0] for row in spread(arguments)[1]]
    return [REACTIONS, *sent] if any(query.command == "nodeReaction" for query in sent) else sent


class Readings:
    """The answers to some queries over steps in a row, as (steps,) or (steps, entries), or else None."""

    def __init__(self, columns: Mapping[Query, Array | None]) -> None:
        self.columns = columns

    @classmethod
    def of(cls, queries: Sequence[Query], answers: Sequence[Sequence[Any]]) -> Iterator["Readings"]:
        """From each query's answers. They are parted where one comes or goes, as a model grows."""
        shapes = [
            [len(a) if type(a) is list else -1 if a is None else 0 for a in column] for column in answers
        ]
        is_even = all(column.count(column[0]) == len(column) for column in shapes)
        runs = (
            [len(shapes[0])] if is_even else [len(list(run)) for _, run in groupby(zip(*shapes, strict=True))]
        )
        start = 0
        for length in runs:
            parts = (column[start : start + length] for column in answers)
            yield cls(
                {q: None if p[0] is None else np.array(p, float) for q, p in zip(queries, parts, strict=True)}
            )
            start += length

    def __call__(self, name: str, *arguments: Any) -> Steps:
        """A list among the arguments gives a list of answers."""
        shape, rows = spread(arguments)
        found = np.stack([self._answer(name, row) for row in rows], axis=1)
        return Steps(found.reshape((len(found), *shape, *found.shape[2:])))

    def _answer(self, name: str, row: tuple[Any, ...]) -> Array:
        query, entry = as_sent(name, row)
        column = self.columns.get(query)
        if column is None or (entry is not None and not 0 < entry <= column[0].size):
            raise no_answer(name, row)
        return column if entry is None else column.reshape(len(column), -1)[:, entry - 1]


class Queries:
    """Of the model that OpenSees holds now."""

    def __init__(self, opensees: OpenSees) -> None:
        self.ask: Callable[[Sequence[Query]], list[Any]] = opensees.ask
        self.has_reactions = False

    def __call__(self, name: str, *arguments: Any) -> Any:
        sent = [query for query in needed(name, *arguments) if query != REACTIONS or not self.has_reactions]
        answers = list(map(self._eigenvalues, sent)) if name == "eigen" else self.ask(sent)
        [readings] = Readings.of(sent, [[answer] for answer in answers])
        return readings(name, *arguments).values[0]

    def _eigenvalues(self, query: Query) -> Any:
        """An earlier `eigen` leaves its solver unusable, and the default one gives only a few modes."""
        [answer] = self.ask([query])
        for solver in (), ("-fullGenLapack",):
            if answer is None:
                answer = self.ask([Query("wipeAnalysis"), Query("eigen", (*solver, *query.arguments))])[1]
        return answer

    def one(self, command: str, *arguments: Any) -> Any:
        return self.ask([Query(command, arguments)])[0]

    def listed(self, command: str, rows: Sequence[tuple[Any, ...]] = ((),)) -> list[list[Any]]:
        """Answers that are lists, although a list of one comes as a number."""
        answers = self.ask([Query(command, row) for row in rows])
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
