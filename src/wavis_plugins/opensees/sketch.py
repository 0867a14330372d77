"""The nodes, elements and supports of the model that OpenSees holds."""

import itertools
from collections.abc import Iterable, Mapping, Sequence

from wavis_plugins.host.remarks import Sketch
from wavis_plugins.opensees.queries import Queries
from wavis_plugins.opensees.watch import Watch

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


def sketch(watch: Watch, queries: Queries) -> Sketch | None:
    nodes, members = coordinates(queries), elements(queries)
    if not nodes:
        return None
    position = {tag: index for index, tag in enumerate(itertools.islice(nodes, MOST_SKETCHED))}
    dimensions = max(map(len, nodes.values()))
    pairs = {
        pair for member in members for pair in _edges(member, dimensions) if position.keys() >= set(pair)
    }
    held = _held(supports(watch, queries), nodes)
    caption = (
        f"The model at the medians. Nodes: {len(nodes)}, elements: {len(members)}, supports: {len(held)}."
    )
    if len(nodes) > MOST_SKETCHED:
        caption += f" Only the first {MOST_SKETCHED} nodes are drawn."
    if watch.models > 1:
        caption += f" It is the last of {watch.models} that the script analysed."
    return Sketch(
        list(position),
        [nodes[tag] for tag in position],
        sorted((position[a], position[b]) for a, b in pairs),
        [position[tag] for tag in held if tag in position],
        caption,
    )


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
