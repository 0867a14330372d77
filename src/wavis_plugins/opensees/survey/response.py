"""The response that an engineer would limit, from how the script's model moves."""

from typing import Literal, NamedTuple

import numpy as np

from wavis_plugins.opensees.sketch import coordinates, supports
from wavis_plugins.opensees.survey.storeys import Stack, stack_of
from wavis_plugins.opensees.watch import Stage, Watch

MOST_FOLLOWED_NODES = 120
# After so many steps of a stage, ever fewer are noted.
NOTED_STEPS = 200
# A column line that moves less than this share of the most is not where the structure sways.
LEAST_SWAY = 0.3
# A response that ends within this share of its peak can be read at the end.
AT_ITS_PEAK = 0.999


class Response(NamedTuple):
    formula: str
    words: str
    is_capacity: bool = False


class Movement(NamedTuple):
    size: float
    node: int
    direction: int


class Surveyor:
    """A listener that notes how far the nodes move in each stage."""

    steps_wanted: Literal["some"] = "some"

    def __init__(self, watch: Watch, names: set[str]) -> None:
        self._watch, self._names = watch, names
        self._model, self._steps = -1, 0
        self._peaks: dict[Stage, dict[tuple[int, int], float]] = {}
        self._stacks: dict[int, Stack | None] = {}
        self._supports: dict[int, dict[int, list[int]]] = {}
        self._start: dict[tuple[int, int], float] = {}
        self._last: dict[tuple[int, int], float] = {}
        self.values: dict[str, object] = {}

    def stepped(self, stage: Stage) -> None:
        if stage not in self._peaks:
            nodes = coordinates(self._watch)
            self._dimensions = max(map(len, nodes.values()), default=0)
            self._supports[stage.model] = supports(self._watch)
            stack = self._stacks[stage.model] = stack_of(self._watch, nodes, self._supports[stage.model])
            spaced = list(nodes)[:: len(nodes) // MOST_FOLLOWED_NODES + 1]
            self._followed = list(dict.fromkeys([*spaced, *(stack.nodes if stack else [])]))
            # An earthquake is judged by what it adds to the displacements under gravity.
            self._start = self._last if stage.is_transient and stage.model == self._model else {}
            self._model, self._steps = stage.model, 0
        self._steps += 1
        if self._steps % (self._steps // NOTED_STEPS + 1) == 0:
            self._note(stage, self._followed)

    def _note(self, stage: Stage, nodes: list[int]) -> None:
        answers = self._watch.queries.listed("nodeDisp", [(node,) for node in nodes])
        self._last = {
            (node, direction): value
            for node, values in zip(nodes, answers, strict=True)
            for direction, value in enumerate(values[: self._dimensions], start=1)
        }
        peaks = self._peaks.setdefault(stage, {})
        for key, value in self._last.items():
            peaks[key] = max(peaks.get(key, 0), abs(value - self._start.get(key, 0)))

    def closing(self) -> None:
        stages = self._watch.stages
        if stages and stages[-1] in self._peaks and not stages[-1].is_transient:
            self._note(stages[-1], list(coordinates(self._watch)) or self._followed)

    def ended(self) -> None:
        self.values = self._watch.opensees.names(self._names)

    def responses(self, *, stops_at_a_displacement: bool) -> list[Response]:
        """The likeliest first. The last stage is what the script is for, and those before prepare it."""
        found = []
        for stage in reversed(self._peaks):
            if stage.is_transient:
                found += self._shaken(stage)
            elif controls := [stage.control] if stage.control else sorted(self._watch.imposed):
                found += self._pushed(stage, controls[0][1])
            elif (stops_at_a_displacement or self._watch.follows_a_path) and not found:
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
            return [Response("peak(abs(getTime()))", "the peak load factor", is_capacity=True)]
        total = (
            f"sum(nodeReaction({held}, {direction}))" if held[1:] else f"nodeReaction({held[0]}, {direction})"
        )
        words = "the peak base shear" if direction <= self._dimensions else "the peak moment at the supports"
        return [Response(f"peak(abs({total}))", words, is_capacity=True)]
