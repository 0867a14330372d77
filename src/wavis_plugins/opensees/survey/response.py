"""The response that an engineer would limit, from how the script's model moves."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np

from wavis_plugins.opensees.survey.surveyor import Seen
from wavis_plugins.opensees.watch import Stage, Watch

# A column line that moves less than this share of the most is not where the structure sways.
LEAST_SWAY = 0.3
# A response that ends within this share of its peak can be read at the end.
AT_ITS_PEAK = 0.999
# A load factor of 1, less the rounding of its steps.
WHOLE_LOAD = 0.999
# A pushover's load acts along the push, unless its part there is below this share of its largest part.
LEAST_LOAD = 0.1
# A reaction below this share of the load factor is round-off, as under loads that balance one another.
ROUND_OFF = 1e-6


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


def responses(watch: Watch, stages: Mapping[Stage, Seen], *, stops_at_a_displacement: bool) -> list[Response]:
    """List the responses that could be limited, the likeliest first.

    The last stage is what the script is for, and those before it prepare it.
    """
    stages = {stage: seen for stage, seen in stages.items() if seen.peaks}
    if not stages:
        return []
    # A loop that builds a new model each time, as in sizing, pushes nothing.
    is_pushed_in_steps = stops_at_a_displacement and watch.has_looked_meanwhile
    found, last = [], list(stages)[-1]
    if watch.divergence and not watch.divergence.follows_a_path and not watch.stages[-1].is_transient:
        words = "the load factor that the analysis reaches"
        found.append(Response(_load_factor(last, stages), words, is_capacity=True, demand=WHOLE_LOAD))
    for stage, seen in reversed(stages.items()):
        if stage.is_transient:
            found += shaken(stage, stages)
        elif stage.control:
            found.append(_pushed(stage, stages, _loaded_direction(seen, stage.control[1])))
        elif watch.imposed:
            found.append(_pushed(stage, stages, min(watch.imposed)[1]))
        elif (is_pushed_in_steps or watch.follows_a_path) and not found:
            found.append(_pushed(stage, stages, _loaded_direction(seen, _largest([seen]).direction)))
    worst = _largest(stages.values())
    if found or not worst.size:
        return list(dict.fromkeys(found))
    query = f"abs(nodeDisp({worst.node}, {worst.direction}))"
    at_end = abs(stages[last].last.get((worst.node, worst.direction), 0))
    is_static = not any(stage.is_transient for stage in stages)
    if is_static and watch.models == 1 and at_end >= AT_ITS_PEAK * worst.size:
        return [Response(query, "the largest displacement")]
    return [Response(f"peak({query})", "the largest displacement in any step or load case")]


def _largest(stages: Iterable[Seen]) -> Movement:
    moves = (Movement(size, *key) for seen in stages for key, size in seen.peaks.items())
    return max((move for move in moves if np.isfinite(move.size)), default=Movement(0, 0, 0))


def shaken(stage: Stage, stages: Mapping[Stage, Seen]) -> list[Response]:
    """Give the peak drift of a transient stage, if it has one, and its peak displacement."""
    seen = stages[stage]
    size, node, direction = _largest([seen])
    if not size:
        return []
    # A peak spans every analysis. Only the transient one has velocities, which tell it from a pushover.
    static = {each: own for each, own in stages.items() if not each.is_transient}
    at_first = abs(seen.first.get((node, direction), 0)) + ROUND_OFF * size
    has_others = any(
        each.model != stage.model or AT_ITS_PEAK * own.peaks.get((node, direction), 0) > at_first
        for each, own in static.items()
    )
    while_moving = f" * (nodeVel({node}, {direction}) != 0)" if has_others else ""
    displacement = f"nodeDisp({node}, {direction})"
    if (support := seen.moved_support(node, direction)) is not None:
        displacement += f" - nodeDisp({support}, {direction})"
    found = [Response(f"peak(abs({displacement}){while_moving})", "the peak displacement")]
    if seen.stack and direction != seen.stack.direction:
        sway = max(seen.peaks.get((each, direction), 0) for each in seen.stack.nodes)
        if sway >= LEAST_SWAY * size:
            found.insert(0, Response(f"peak({seen.stack.drift(direction)}{while_moving})", "the peak drift"))
    return found


def _loaded_direction(seen: Seen, pushed: int) -> int | None:
    """Find the direction in which the supports take a pushover's load, which need not be that of the push.

    A column under an eccentric load is pushed sideways, and has no base shear but round-off.
    """
    added = {
        direction: float(np.abs(np.subtract(sums, seen.held.get(direction, 0))).max())
        for direction, sums in seen.reactions.items()
    }
    round_off = ROUND_OFF * np.abs(seen.times).max(initial=0)
    forces = {at: size for at, size in added.items() if at <= seen.dimensions and size > round_off}
    if pushed > seen.dimensions and added.get(pushed, 0) > round_off:
        return pushed
    if not forces:
        return None
    largest = max(forces, key=lambda direction: forces[direction])
    return pushed if forces.get(pushed, 0) >= LEAST_LOAD * forces[largest] else largest


def _pushed(stage: Stage, stages: Mapping[Stage, Seen], direction: int | None) -> Response:
    """Give the load that a pushover takes, since no variable acts on a displacement that is prescribed."""
    seen = stages[stage]
    held = [node for node, directions in seen.supports.items() if direction in directions]
    shaken_models = {each.model for each in stages if each.is_transient}
    if direction is None or not held or (stage.control and stage.model in shaken_models):
        return Response(_load_factor(stage, stages), "the peak load factor", is_capacity=True)
    total = f"sum(nodeReaction({held}, {direction}))" if held[1:] else f"nodeReaction({held[0]}, {direction})"
    while_still = ""
    if shaken_models - {stage.model}:
        moved = _largest([seen])
        while_still = f" * (nodeVel({moved.node}, {moved.direction}) == 0)"
    if direction > seen.dimensions:
        words = "the peak moment at the supports"
    elif seen.stack and direction != seen.stack.direction:
        words = "the peak base shear"
    else:
        words = "the peak load on the supports"
    return Response(f"peak(abs({total}){while_still})", words, is_capacity=True)


def _load_factor(stage: Stage, stages: Mapping[Stage, Seen]) -> str:
    """Write the peak load factor. OpenSees's time would also take in the gravity that was applied before."""
    pattern = stages[stage].pattern
    is_first = all(seen.pattern == pattern for each, seen in stages.items() if each.model == stage.model)
    if is_first and not any(each.is_transient for each in stages):
        return "peak(abs(getTime()))"
    return f"peak(abs(getLoadFactor({pattern})))"
