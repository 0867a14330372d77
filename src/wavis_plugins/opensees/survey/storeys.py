"""A line of nodes from a support to the roof, with one at each floor."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from wavis_plugins.opensees.queries import Queries
from wavis_plugins.opensees.sketch import elements

# With more levels than this it is a mesh, and no building.
MOST_STOREYS = 60
# Levels closer than this share of the tallest storey are one floor, as are a joint's edges.
SHORTEST_STOREY = 0.4
DIGITS = 6


class Stack(NamedTuple):
    nodes: list[int]
    direction: int
    """Upwards."""

    def drift(self, direction: int) -> str:
        """Write the largest storey drift. OpenSees is asked for the heights, which a variable may set."""
        has_several = len(self.nodes) > 2
        upper, lower = (self.nodes[1:], self.nodes[:-1]) if has_several else self.nodes[::-1]
        sway = f"abs(nodeDisp({upper}, {direction}) - nodeDisp({lower}, {direction}))"
        height = f"(nodeCoord({upper}, {self.direction}) - nodeCoord({lower}, {self.direction}))"
        return f"max({sway} / {height})" if has_several else f"{sway} / {height}"


def stack_of(
    queries: Queries, nodes: Mapping[int, list[float]], supports: Mapping[int, list[int]], shaken: list[int]
) -> Stack | None:
    """Find the tallest column line, if there is one. `shaken` has the directions of the ground's motion."""
    members = [member for member in elements(queries) if nodes.keys() >= set(member)]
    joined = list(dict.fromkeys(node for member in members for node in member))
    if not joined or len({len(nodes[node]) for node in joined}) > 1 or len(nodes[joined[0]]) < 2:
        return None
    points = np.array([nodes[node] for node in joined])
    if not (size := np.ptp(points, axis=0).max()):
        return None
    places = dict(zip(joined, np.round(points / size, DIGITS), strict=True))
    most_held = max(map(len, supports.values()), default=0)
    ground = [places[node] for node in joined if len(supports.get(node, ())) >= max(most_held - 1, 1)]
    up = _upwards(np.ptp(points, axis=0) / size, np.ptp(ground, axis=0) if ground else None, shaken)
    lines: dict[tuple[float, ...], list[int]] = {}
    for node, place in places.items():
        lines.setdefault(tuple(np.delete(place, up)), []).append(node)
    line = max(lines.values(), key=lambda line: np.ptp([places[node][up] for node in line]))
    line.sort(key=lambda node: places[node][up])
    on_floors = {
        node
        for member in members
        if np.ptp([np.delete(places[n], up) for n in member], axis=0).any()
        for node in member
    }
    floor_levels = {places[node][up] for node in on_floors}
    by_level = {places[node][up]: node for node in reversed(line) if places[node][up] in floor_levels}
    chosen = (
        [line[0], *reversed(by_level.values()), line[-1]]
        if len(by_level) <= MOST_STOREYS
        else [line[0], line[-1]]
    )
    shortest = SHORTEST_STOREY * np.diff([nodes[node][up] for node in chosen]).max()
    kept = chosen[:1]
    for node in chosen:
        if nodes[node][up] - nodes[kept[-1]][up] > shortest:
            kept.append(node)
    return Stack(kept, up + 1) if kept[1:] else None


def _upwards(spans: np.ndarray, ground_spans: np.ndarray | None, shaken: list[int]) -> int:
    """y in a plane. In space, whichever of y and z the supports lie together along."""
    if len(spans) == 2 or not spans[2]:
        return 1
    if ground_spans is None or not spans[1]:
        return 2
    return min((2, 1), key=lambda axis: (ground_spans[axis] / spans[axis], axis + 1 in shaken))
