"""The response that an engineer would limit, from how the script's model moves."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from wavis_plugins.host.contracts import Array
from wavis_plugins.opensees.queries import Queries, Query, Readings
from wavis_plugins.opensees.sketch import coordinates, supports
from wavis_plugins.opensees.survey.storeys import Stack, stack_of
from wavis_plugins.opensees.watch import NO_PLAN, Listener, Plan, Stage, Watch

MOST_FOLLOWED_NODES = 120
# A column line that moves less than this share of the most is not where the structure sways.
LEAST_SWAY = 0.3
# A response that ends within this share of its peak can be read at the end.
AT_ITS_PEAK = 0.999
LOAD_FACTOR = "peak(abs(getTime()))"
# A load factor of 1, less the rounding of its steps.
WHOLE_LOAD = 0.999


class Response(NamedTuple):
    formula: str
    words: str
    is_capacity: bool = False
    demand: float | None = None
    """What the capacity should reach, where the script shows that."""


class Movement(NamedTuple):
    size: float
    node: int
    direction: int


class Surveyor(Listener):
    """A listener that notes how far the nodes move in each stage."""

    def __init__(self, watch: Watch, names: Callable[[], dict[str, Any]]) -> None:
        self._watch, self._names = watch, names
        self._model, self._dimensions = -1, 0
        self._plans: dict[Stage, Plan] = {}
        self._peaks: dict[Stage, dict[tuple[int, int], float]] = {}
        self._stacks: dict[int, Stack | None] = {}
        self._supports: dict[int, dict[int, list[int]]] = {}
        self._start: dict[tuple[int, int], float] = {}
        self._last: dict[tuple[int, int], float] = {}
        self.values: dict[str, object] = {}

    def plan(self, stage: Stage, queries: Queries | None) -> Plan:
        if queries and stage not in self._plans:
            nodes = coordinates(queries)
            self._dimensions = max(map(len, nodes.values()), default=0)
            held = self._supports[stage.model] = supports(self._watch, queries)
            stack = self._stacks[stage.model] = stack_of(self._watch, queries, nodes, held)
            spaced = list(nodes)[:: len(nodes) // MOST_FOLLOWED_NODES + 1]
            followed = dict.fromkeys([*spaced, *(stack.nodes if stack else [])])
            self._plans[stage] = Plan([Query("nodeDisp", (node,)) for node in followed])
        return self._plans.get(stage, NO_PLAN)

    def stepped(self, stage: Stage, plan: Plan, readings: Readings) -> None:
        if stage not in self._peaks:
            # An earthquake is judged by what it adds to the displacements under gravity.
            self._start = self._last if stage.is_transient and stage.model == self._model else {}
            self._model = stage.model
        self._note(stage, readings.columns)

    def _note(self, stage: Stage, displacements: Mapping[Query, Array | None]) -> None:
        histories = {
            (query.arguments[0], direction): history
            for query, steps in displacements.items()
            if steps is not None
            for direction, history in enumerate(steps.reshape(len(steps), -1).T[: self._dimensions], start=1)
        }
        self._last = {key: float(history[-1]) for key, history in histories.items()}
        peaks = self._peaks.setdefault(stage, {})
        for key, history in histories.items():
            peaks[key] = max(peaks.get(key, 0), float(np.abs(history - self._start.get(key, 0)).max()))

    def closing(self, queries: Queries) -> None:
        stages = self._watch.stages
        every_node = [Query("nodeDisp", (node,)) for node in coordinates(queries)]
        if every_node and stages and stages[-1] in self._peaks and not stages[-1].is_transient:
            [readings] = Readings.of(every_node, [[answer] for answer in queries.ask(every_node)])
            self._note(stages[-1], readings.columns)

    def ended(self) -> None:
        self.values = self._names()

    @property
    def storey_height(self) -> float | None:
        stacks = [stack for stack in self._stacks.values() if stack]
        return float(np.median(np.diff(stacks[-1].heights))) if stacks else None

    def responses(self, *, stops_at_a_displacement: bool) -> list[Response]:
        """The likeliest first. The last stage is what the script is for, and those before prepare it."""
        # A loop that builds a new model each time, as in sizing, pushes nothing.
        is_pushed_in_steps = stops_at_a_displacement and self._watch.has_looked_meanwhile
        found, last = [], self._watch.stages[-1:]
        divergence = self._watch.divergence
        if divergence and not divergence.follows_a_path and last and not last[0].is_transient and self._peaks:
            found.append(Response(LOAD_FACTOR, "the load factor that the analysis reaches", True, WHOLE_LOAD))
        for stage in reversed(self._peaks):
            if stage.is_transient:
                found += self._shaken(stage)
            elif controls := [stage.control] if stage.control else sorted(self._watch.imposed):
                found += self._pushed(stage, controls[0][1])
            elif (is_pushed_in_steps or self._watch.follows_a_path) and not found:
                found += self._pushed(stage, self._largest(stage).direction)
        if not found and (worst := self._largest(*self._peaks)).size:
            query = f"abs(nodeDisp({worst.node}, {worst.direction}))"
            at_end = abs(self._last.get((worst.node, worst.direction), 0))
            if self._watch.models == 1 and at_end >= AT_ITS_PEAK * worst.size:
                return [Response(query, "the largest displacement")]
            return [Response(f"peak({query})", "the largest displacement in any step or load case")]
        return list(dict.fromkeys(found))

    def _largest(self, *stages: Stage) -> Movement:
        moves = (Movement(size, *key) for stage in stages for key, size in self._peaks[stage].items())
        return max((move for move in moves if np.isfinite(move.size)), default=Movement(0, 0, 0))

    def _shaken(self, stage: Stage) -> list[Response]:
        size, node, direction = self._largest(stage)
        if not size:
            return []
        found = [Response(f"peak(abs(nodeDisp({node}, {direction})))", "the peak displacement")]
        stack = self._stacks[stage.model]
        if stack and direction != stack.direction:
            sway = max(self._peaks[stage].get((each, direction), 0) for each in stack.nodes)
            if sway >= LEAST_SWAY * size:
                found.insert(0, Response(f"peak({stack.drift(direction)})", "the peak drift"))
        return found

    def _pushed(self, stage: Stage, direction: int) -> list[Response]:
        """No variable acts on an imposed displacement, so what counts is the force that it takes."""
        held = [node for node, directions in self._supports[stage.model].items() if direction in directions]
        if not held:
            return [Response(LOAD_FACTOR, "the peak load factor", is_capacity=True)]
        total = (
            f"sum(nodeReaction({held}, {direction}))" if held[1:] else f"nodeReaction({held[0]}, {direction})"
        )
        words = "the peak base shear" if direction <= self._dimensions else "the peak moment at the supports"
        return [Response(f"peak(abs({total}))", words, is_capacity=True)]
