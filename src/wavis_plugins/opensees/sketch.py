"""The nodes, elements, supports, loads and displacements of the model that OpenSees holds."""

import itertools
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np

from wavis_plugins.contracts import Sketch, remarks
from wavis_plugins.opensees.queries import Queries, Query
from wavis_plugins.opensees.watch import Plan, Watch
from wavis_plugins.toolkit import Array, listed

# xara has nodalLoad, which it renames to load inside a pattern.
LOADING = ("load", "nodalLoad", "eleLoad")
# Every call pays for reading its displacements: once up to so many nodes, and at each step up to so few.
MOST_DISPLACED, MOST_FOLLOWED = 2000, 12
MOST_SKETCHED = 20_000
BRICK_EDGES = [(i, j) for i in range(4) for j in ((i + 1) % 4, i + 4)] + [
    (4 + i, 4 + (i + 1) % 4) for i in range(4)
]


def coordinates(queries: Queries) -> dict[int, list[float]]:
    tags = [int(tag) for tag in queries.listed("getNodeTags")[0]]
    return dict(zip(tags, queries.listed("nodeCoord", [(tag,) for tag in tags]), strict=True))


def elements(queries: Queries) -> list[list[int]]:
    rows = [(int(tag),) for tag in queries.listed("getEleTags")[0]]
    return [list(map(int, nodes)) for nodes in queries.listed("eleNodes", rows)]


def supports(watch: Watch, queries: Queries) -> dict[int, list[int]]:
    """Each node's fixed directions, less those in which a displacement is imposed."""
    # The commands have two spellings among the releases of OpenSees.
    for nodes, directions in ("getFixedNodes", "getFixedDOFs"), ("fixedNodes", "fixedDOFs"):
        if rows := [(int(tag),) for tag in queries.listed(nodes)[0]]:
            fixed = zip(rows, queries.listed(directions, rows), strict=True)
            return {tag: [int(d) for d in held if (tag, d) not in watch.imposed] for (tag,), held in fixed}
    return {}


class Sketcher:
    """It follows one model, and adds its picture to the call's remarks."""

    def __init__(self, watch: Watch) -> None:
        self._watch = watch
        self._pattern: Any = None
        self._loading: list[tuple[Any, str, Sequence[Any]]] = []
        """Each command that loads the model, after the tag of its pattern."""
        self._followed: dict[int, list[float]] = {}
        self._peak: Array | None = None

    def begin_again(self, *, keeps_loads: bool) -> None:
        self._loading, self._peak = self._loading if keeps_loads else [], None

    def tell(self, command: str, arguments: Sequence[Any]) -> None:
        if not remarks().wants_sketch:
            return
        match command, *arguments:
            case "remove", "loadPattern" | "pattern", tag, *_:
                self._loading = [each for each in self._loading if each[0] != tag]
            case "pattern", _, tag, *_:
                self._pattern = tag
                self._loading.append((tag, command, arguments))
            case _ if command in LOADING:
                self._loading.append((self._pattern, command, arguments))

    def following(self, plan: Plan, queries: Queries) -> Plan:
        """The plan of a motion, with a small model's displacements after its own queries."""
        if not plan.queries or len(queries.listed("getNodeTags")[0]) > MOST_FOLLOWED:
            return plan
        self._followed = coordinates(queries)
        return replace(plan, queries=[*plan.queries, *(Query("nodeDisp", (tag,)) for tag in self._followed)])

    def stepped(self, answers: Sequence[Sequence[Any]]) -> None:
        """From each followed node's displacements over some steps, keep the step with the largest."""
        try:
            steps = np.stack([_translations(each, self._followed) for each in answers], axis=1)
        except (TypeError, ValueError):  # a node was removed on the way
            return
        if steps.size:
            peak = steps[np.abs(steps).max(axis=(1, 2)).argmax()]
            if self._peak is None or np.abs(peak).max() > np.abs(self._peak).max():
                self._peak = peak

    def closing(self, queries: Queries) -> None:
        with suppress(Exception):  # a picture is never worth a call's value
            self._picture(queries)

    def _picture(self, queries: Queries) -> None:
        said = remarks()
        is_small = len(queries.listed("getNodeTags")[0]) <= MOST_DISPLACED
        nodes = coordinates(queries) if is_small or said.wants_sketch else {}
        is_peak = self._peak is not None and len(self._peak) == len(nodes)
        displacements = (
            self._peak.tolist() if self._peak is not None and is_peak else _displacements(nodes, queries)
        )
        said.displacements = displacements if is_small else []
        if said.wants_sketch and nodes:
            when = (
                "at the step of the motion with the largest displacement"
                if is_peak
                else "at the end of the analysis"
            )
            said.sketch = replace(
                self._sketch(nodes, queries), displacements=displacements[:MOST_SKETCHED], displaced=when
            )

    def _sketch(self, nodes: dict[int, list[float]], queries: Queries) -> Sketch:
        watch, tags = self._watch, map(int, queries.listed("getEleTags")[0])
        members = dict(zip(tags, elements(queries), strict=True))
        position = {tag: index for index, tag in enumerate(itertools.islice(nodes, MOST_SKETCHED))}
        dimensions = max(map(len, nodes.values()))

        def edges(member: Sequence[int]) -> list[tuple[int, int]]:
            pairs = _edges(member, dimensions)
            return [(position[a], position[b]) for a, b in pairs if a in position and b in position]

        held = _held(supports(watch, queries), nodes)
        caption = f"Nodes: {len(nodes)}, elements: {len(members)}, supports: {len(held)}."
        if len(nodes) > MOST_SKETCHED:
            caption += f" Only the first {MOST_SKETCHED} nodes are drawn."
        if watch.models > 1:
            caption += f" It is the last of {watch.models} models that the script analysed."
        if imposed := sorted({node for node, _ in watch.imposed} & nodes.keys()):
            caption += f" A displacement is imposed at node {listed(map(str, imposed))}."
        return Sketch(
            list(position),
            [nodes[tag] for tag in position],
            sorted({edge for member in members.values() for edge in edges(member)}),
            [position[tag] for tag in held if tag in position],
            caption,
            [(position[tag], at, value) for tag, at, value in self._node_loads() if tag in position],
            [
                (*edge, value * (dimensions == 2))
                for tag, value in self._member_loads(members)
                for edge in edges(members[tag])
            ],
            sorted(
                {
                    int(rest[2])
                    for rest in self._told("pattern")
                    if rest[0] == "UniformExcitation" and rest[2:]
                }
            ),
        )

    def _told(self, *commands: str) -> list[Sequence[Any]]:
        return [arguments for _, name, arguments in self._loading if name in commands and arguments]

    def _node_loads(self) -> Iterator[tuple[Any, int, float]]:
        for tag, *rest in self._told("load", "nodalLoad"):
            yield from ((tag, at, value) for at, value in enumerate(_numbers(rest), start=1) if value)

    def _member_loads(self, members: Iterable[int]) -> Iterator[tuple[int, float]]:
        """Each loaded element, with its uniform load along its own y if it has one."""
        for arguments in self._told("eleLoad"):
            after = {
                word: _numbers(arguments[i + 1 :])
                for i, word in enumerate(arguments)
                if isinstance(word, str)
            }
            value = [*after.get("-beamUniform", after.get("beamUniform", [])), 0.0][0]
            (first, last, *_), chosen = [*after.get("-range", []), 0, -1], set(after.get("-ele", []))
            yield from ((tag, value) for tag in members if tag in chosen or first <= tag <= last)


def _numbers(arguments: Iterable[Any]) -> list[float]:
    """Those before the next option."""
    return list(map(float, itertools.takewhile(lambda each: isinstance(each, Real), arguments)))


def _translations(answers: Sequence[Any], nodes: Mapping[int, list[float]]) -> Array:
    """A row for each of one node's answers to nodeDisp, without its rotations."""
    rows = np.array(answers, dtype=float).reshape(len(answers), -1)
    return np.nan_to_num(rows[:, : max(map(len, nodes.values()))], posinf=0, neginf=0)


def _displacements(nodes: Mapping[int, list[float]], queries: Queries) -> list[list[float]]:
    size = max(map(len, nodes.values()), default=0)
    rows = queries.listed("nodeDisp", [(tag,) for tag in nodes]) if nodes else []
    return np.nan_to_num([[*row, 0.0, 0.0, 0.0][:size] for row in rows], posinf=0, neginf=0).tolist()


def _held(fixed: Mapping[int, list[int]], nodes: Iterable[int]) -> list[int]:
    """A direction that is fixed at every node, as in a shear frame, does not make each of them a support."""
    everywhere = set.intersection(*(set(fixed.get(tag, ())) for tag in nodes))
    beyond = [tag for tag, directions in fixed.items() if set(directions) - everywhere]
    return beyond or [tag for tag, directions in fixed.items() if directions]


def _edges(nodes: Sequence[int], dimensions: int) -> Iterable[tuple[int, int]]:
    """An element lists its corners first."""
    if len(nodes) >= 8 and len(nodes) != 9 and dimensions == 3:
        return [(nodes[i], nodes[j]) for i, j in BRICK_EDGES]
    corners = nodes[: 3 if len(nodes) == 6 else 4]
    return itertools.pairwise([*corners, *corners[:1]] if len(corners) > 2 else corners)
