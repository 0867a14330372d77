"""What a script's text shows of where its variables go, and of where g's names come from."""

import re
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from wavis_plugins.host.notices import Rejection
from wavis_plugins.opensees.flow import Flow, Span
from wavis_plugins.opensees.queries import RESPONSES
from wavis_plugins.reading.formula import Formula

# The queries by which g reads how much load a structure took.
LOAD_QUERIES = frozenset({"getTime", "getLoadFactor", "nodeReaction"})
# A list with fewer entries is no ground motion.
SHORTEST_MOTION = 50


def idle_variables(
    flow: Flow,
    names: Collection[str],
    spots: Mapping[str, list[Span]],
    read: Collection[str],
    *,
    prints: bool,
) -> Iterator[str]:
    """Give the variables that cannot reach OpenSees or g.

    Each is among the script's `names`, or has `spots` in its text. g `read`s some names, and may read what
    the script `prints`. A variable that reaches OpenSees is sound even if it changes no result.
    """
    steps = {name: [flow.step_at(span) for span in spans] for name, spans in spots.items()}
    varied = {*names, *(target for own in steps.values() for step in own if step for target in step.targets)}
    running = flow.running(varied)
    effects = ("acts", "prints") if prints else ("acts",)
    acting = [step for step in running.steps if step.effect in effects]
    useful = running.origins([*read, *(name for step in acting for name, _ in step.reads)])
    used = {step.span for step in running.steps if step.effect in effects or step.targets & useful}
    yield from (name for name in names if name not in useful)
    yield from (name for name, own in steps.items() if all(step and step.span not in used for step in own))


def reads_load(flow: Flow, formula: Formula, spelt: Iterable[str]) -> bool:
    """Tell whether a formula, whose names the script has `spelt` so, is worked out from the load reached."""
    return not LOAD_QUERIES.isdisjoint(flow.origins([*spelt, *re.findall(r"\w+(?=\()", formula.text)]))


def may_be_a_result(flow: Flow, name: str) -> bool:
    """Tell whether a name may be worked out from a response, and not from the script's constants alone."""
    origins = flow.origins([name])
    return not origins.isdisjoint(RESPONSES) or not origins.isdisjoint(flow.unfollowed)


def old_motions(flow: Flow, replaced: Collection[Span], read: Iterable[str]) -> set[str]:
    """Give the names that g's own come from, and that may hold the motion which a record has replaced."""
    gone, left = flow.read_in(replaced), flow.without(replaced)
    files = {word for word in gone if re.search(r"\.[A-Za-z]\w*$", word)}
    kin = left.origins(gone)
    return {name for name in left.origins(read) if name in kin or left.origins([name]) & files}


def of_old_motion(values: Mapping[str, Any]) -> Iterator[Rejection]:
    """`values` are those of the names that `old_motions` gave."""
    for name, value in sorted(values.items()):
        is_list = isinstance(value, list | tuple) or np.ndim(value) > 0
        if is_list and len(value) >= SHORTEST_MOTION and not _is_even(value):
            yield Rejection(
                "old-motion",
                "A place puts the record into the script's series, but what g reads is still worked out "
                f"from {name}, which holds the script's own motion. Read the response by a query instead. "
                "The total acceleration under the UniformExcitation pattern 1 is "
                "peak(abs(nodeAccel(node, direction) + getLoadFactor(1))).",
            )
            return


def _is_even(values: Any) -> bool:
    """Tell whether a list rises in even steps, as one of times does."""
    with suppress(TypeError, ValueError):
        return bool(np.allclose(np.diff(np.asarray(values, float), 2, axis=0), 0))
    return False
