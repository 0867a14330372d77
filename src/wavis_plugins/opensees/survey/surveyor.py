"""Following a script's run, to note how its model moves and what its supports take in each stage."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from wavis_plugins.opensees.queries import REACTIONS, Queries, Query, Readings
from wavis_plugins.opensees.sketch import coordinates, supports
from wavis_plugins.opensees.survey.loading import Excitation, Loading
from wavis_plugins.opensees.survey.storeys import Stack, stack_of
from wavis_plugins.opensees.watch import NO_PLAN, Listener, Plan, Stage, Watch
from wavis_plugins.toolkit import Array

MOST_FOLLOWED_NODES = 120
TIME = Query("getTime")


@dataclass
class Seen:
    """What was seen of one stage. A displacement is known by its node and its direction."""

    nodes: dict[int, list[float]]
    supports: dict[int, list[int]]
    stack: Stack | None
    pattern: int
    """The tag of the last load pattern that the script had defined."""
    follows_a_divergence: bool
    excitations: list[Excitation] = field(default_factory=list)
    shaken_from: float = 0.0
    times: list[float] = field(default_factory=list)
    """The time after each step. In a static analysis that is the load factor."""
    first: dict[tuple[int, int], float] = field(default_factory=dict)
    """The displacements from which `peaks` are measured."""
    last: dict[tuple[int, int], float] = field(default_factory=dict)
    peaks: dict[tuple[int, int], float] = field(default_factory=dict)
    held: dict[int, float] = field(default_factory=dict)
    """The sum of the reactions in each direction, as the stage before left it."""
    reactions: dict[int, list[float]] = field(default_factory=dict)
    """The same sum after each step of a static stage."""

    @property
    def dimensions(self) -> int:
        return max(map(len, self.nodes.values()), default=0)

    def moved_support(self, node: int, direction: int) -> int | None:
        """Find the support from which a node's displacement counts: the nearest that the ground moves."""
        moved = [
            each.support
            for each in self.excitations
            if each.support is not None and each.support in self.nodes and each.direction == direction
        ]
        if not moved:
            return None
        return min(moved, key=lambda own: np.linalg.norm(np.subtract(self.nodes[own], self.nodes[node])))


class Surveyor(Listener):
    """The listener of a survey. `names` gives the script's results once it has ended."""

    def __init__(self, watch: Watch, names: Callable[[], dict[str, Any]]) -> None:
        self._watch, self._names, self._loading = watch, names, Loading(watch)
        self._plans: dict[Stage, Plan] = {}
        self.stages: dict[Stage, Seen] = {}
        self.values: dict[str, object] = {}

    def told(self, command: str, arguments: Sequence[Any]) -> None:
        self._loading.told(command, arguments)

    def plan(self, stage: Stage, queries: Queries | None) -> Plan:
        if not queries:
            return NO_PLAN
        if stage not in self.stages:
            nodes, held = coordinates(queries), supports(self._watch, queries)
            stack = stack_of(queries, nodes, held, [each.direction for each in self._loading.excitations])
            divergence = self._watch.divergence
            has_failed = divergence is not None and not divergence.follows_a_path
            self.stages[stage] = Seen(nodes, held, stack, self._loading.last_pattern, has_failed)
        seen = self.stages[stage]
        if stage.is_transient and len(self._loading.excitations) > len(seen.excitations):
            if not seen.excitations:
                seen.shaken_from = queries.one("getTime") or 0.0
            seen.excitations = list(self._loading.excitations)
            self._plans.pop(stage, None)
        if stage not in self._plans:
            self._plans[stage] = _plan_for(stage, seen)
        return self._plans[stage]

    def stepped(self, stage: Stage, plan: Plan, readings: Readings) -> None:
        seen = self.stages[stage]
        earlier = [own for each, own in self.stages.items() if each.model == stage.model and own.times]
        if earlier and not seen.times:
            seen.held = {direction: sums[-1] for direction, sums in earlier[-1].reactions.items()}
            if (
                stage.is_transient
            ):  # an earthquake is judged by what it adds to the displacements under gravity
                seen.first = earlier[-1].last
        times = readings.columns[TIME]
        if times is not None:
            seen.times += times.ravel().tolist()
        sums: dict[int, Array] = {}
        for (node, direction), history in _histories(readings.columns, "nodeReaction").items():
            if direction in seen.supports[node]:
                sums[direction] = sums.get(direction, 0) + history
        for direction, history in sums.items():
            seen.reactions.setdefault(direction, []).extend(history.tolist())
        _note_displacements(seen, readings)

    def closing(self, queries: Queries) -> None:
        """Look at every node of a static model, since only some of a large one's are followed."""
        stages = self._watch.stages
        if stages and stages[-1] in self.stages and not stages[-1].is_transient:
            every_node = [Query("nodeDisp", (node,)) for node in coordinates(queries)]
            if every_node and self.stages[stages[-1]].times:
                [readings] = Readings.of(every_node, [[answer] for answer in queries.ask(every_node)])
                _note_displacements(self.stages[stages[-1]], readings)

    def ended(self) -> None:
        self.values = self._names()


def _plan_for(stage: Stage, seen: Seen) -> Plan:
    followed = list(seen.nodes)[:: len(seen.nodes) // MOST_FOLLOWED_NODES + 1]
    if seen.stack:
        followed += seen.stack.nodes
    followed += [each.support for each in seen.excitations if each.support is not None]
    queries = [TIME, *(Query("nodeDisp", (node,)) for node in dict.fromkeys(followed))]
    if not stage.is_transient:
        queries += [REACTIONS, *(Query("nodeReaction", (node,)) for node in seen.supports)]
    return Plan(queries, every_step=stage.is_transient)


def _histories(columns: Mapping[Query, Array | None], command: str) -> dict[tuple[int, int], Array]:
    """Part the answers to one command by node and direction."""
    return {
        (query.arguments[0], direction): history
        for query, steps in columns.items()
        if query.command == command and steps is not None
        for direction, history in enumerate(steps.reshape(len(steps), -1).T, start=1)
    }


def _note_displacements(seen: Seen, readings: Readings) -> None:
    histories, dimensions = _histories(readings.columns, "nodeDisp"), seen.dimensions
    seen.last = {}
    for (node, direction), history in histories.items():
        if direction <= dimensions:
            key, support = (node, direction), seen.moved_support(node, direction)
            relative = history if support is None else history - histories.get((support, direction), 0)
            seen.last[key] = float(relative[-1])
            added = float(np.abs(relative - seen.first.get(key, 0)).max())
            seen.peaks[key] = max(seen.peaks.get(key, 0), added)
