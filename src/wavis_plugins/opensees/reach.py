"""What a script's text shows of where its variables go, and of where g's names come from."""

import re
from collections.abc import Collection, Iterable, Iterator, Mapping

from wavis_plugins.opensees.flow import Flow, Span
from wavis_plugins.opensees.queries import RESPONSES
from wavis_plugins.toolkit import Formula

# The queries by which g reads how much load a structure took.
LOAD_QUERIES = frozenset({"getTime", "getLoadFactor", "nodeReaction"})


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


def query_behind(flow: Flow, name: str) -> str | None:
    """Give a query from whose last answer the name is worked out, if it keeps nothing of the earlier ones."""
    origins = flow.origins([name])
    results = [each for each in origins if not flow.origins([each]).isdisjoint(RESPONSES)]
    if any(map(flow.has_memory, results)):
        return None
    return min(origins.intersection(RESPONSES), default=None)


def old_motions(flow: Flow, replaced: Collection[Span], read: Iterable[str]) -> set[str]:
    """Give the names that g's own come from, and that may hold the motion which a record has replaced."""
    gone, left = flow.read_in(replaced), flow.without(replaced)
    files = {word for word in gone if re.search(r"\.[A-Za-z]\w*$", word)}
    kin = left.origins(gone)
    return {name for name in left.origins(read) if name in kin or left.origins([name]) & files}
