"""Reading the arguments `g`, `limit_states` and `target_beta` into one form."""

from collections.abc import Mapping
from typing import Any

from wavis_plugins.calls.assembly import GivenLimit
from wavis_plugins.errors import StudyError, located, unknown
from wavis_plugins.host.system import SINGLE_COMPONENT
from wavis_plugins.study.arguments import Arguments, target_beta_of

ENTRY_KEYS = ("g", "target_beta", "system")
MOST_LIMIT_STATES = 50


def limits_of(arguments: Arguments) -> tuple[dict[str, GivenLimit], dict[str, float | None]]:
    """Return the limit states that the arguments give, and the target β of each, by name.

    A lone limit state has the name "". If it is the model's own, only its target is returned.
    """
    given, targets = arguments.limit_states, arguments.target_beta
    if given is None:
        if isinstance(targets, Mapping):
            raise StudyError("target_beta: a table of targets goes with limit_states. Give one number")
        if arguments.g is None:
            return {}, {"": targets}
        return {"": GivenLimit(_components(arguments.g, "g"), "g")}, {"": targets}
    if arguments.g is not None:
        raise StudyError("give either g or limit_states, not both")
    if not isinstance(given, Mapping) or not all(isinstance(name, str) and name for name in given):
        raise StudyError(f'limit_states should look like {{"ULS": "R - moment"}}, not {given!r:.60}')
    if not 1 <= len(given) <= MOST_LIMIT_STATES:
        raise StudyError(f"limit_states: give 1 to {MOST_LIMIT_STATES}, not {len(given)}")
    if isinstance(targets, Mapping) and (strays := [name for name in targets if name not in given]):
        raise StudyError(f"target_beta: {unknown('limit state', strays[0], given)}")
    limits, betas = {}, {}
    for name, entry in given.items():
        key = f"limit_states.{name}"
        is_table = isinstance(entry, Mapping) and not entry.keys().isdisjoint(ENTRY_KEYS)
        table: Any = entry if is_table else {"g": entry}
        outer_target = targets.get(name) if isinstance(targets, Mapping) else targets
        with located(key):
            if strays := [other for other in table if other not in ENTRY_KEYS]:
                raise StudyError(unknown("key", strays[0], ENTRY_KEYS))
            own_target = target_beta_of(table.get("target_beta"))
            if isinstance(targets, Mapping) and own_target and outer_target and own_target != outer_target:
                raise StudyError("target_beta has another value outside this limit state. Give it once")
        limits[name] = GivenLimit(_components(table.get("g"), key), key, table.get("system"))
        betas[name] = own_target or outer_target
    return limits, betas


def _components(g: Any, key: str) -> dict[str, Any]:
    """Return the formula or the function of each component of g, by name."""
    components = {SINGLE_COMPONENT: g}
    if isinstance(g, Mapping):
        components = {str(name): each for name, each in g.items()}
    if not components or not all(isinstance(each, str) or callable(each) for each in components.values()):
        raise StudyError(f"{key} should be a formula, a function or a table of them, not {g!r:.60}")
    return components
