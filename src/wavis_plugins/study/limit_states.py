"""The arguments `g`, `limit_states` and `target_beta`, in one form."""

from collections.abc import Mapping
from typing import Any

from wavis_plugins.calls.assembly import GivenLimit
from wavis_plugins.errors import StudyError, located, unknown
from wavis_plugins.host.system import SINGLE_COMPONENT
from wavis_plugins.study.arguments import Arguments, target_beta_of

ENTRY_KEYS = ("g", "target_beta", "system")
MOST_LIMIT_STATES = 50


def limits_of(arguments: Arguments) -> tuple[dict[str, GivenLimit], dict[str, float | None]]:
    """The limit states that the model does not have itself, and each one's target. A lone one has no name."""
    given, targets = arguments.limit_states, arguments.target_beta
    if given is None:
        if isinstance(targets, Mapping):
            raise StudyError("target_beta: a table of targets goes with limit_states. Give one number")
        return {} if arguments.g is None else {"": GivenLimit(_components(arguments.g, "g"), "g")}, {
            "": targets
        }
    if arguments.g is not None:
        raise StudyError("give either g or limit_states, not both")
    if not isinstance(given, Mapping) or not all(isinstance(name, str) and name for name in given):
        raise StudyError(f'limit_states should look like {{"ULS": "R - moment"}}, not {given!r:.60}')
    if not 1 <= len(given) <= MOST_LIMIT_STATES:
        raise StudyError(f"limit_states: give 1 to {MOST_LIMIT_STATES}, not {len(given)}")
    for name in (name for name in targets if name not in given) if isinstance(targets, Mapping) else ():
        raise StudyError(f"target_beta: {unknown('limit state', name, given)}")
    limits, betas = {}, {}
    for name, entry in given.items():
        key, shared = f"limit_states.{name}", targets.get(name) if isinstance(targets, Mapping) else targets
        is_entry = isinstance(entry, Mapping) and not entry.keys().isdisjoint(ENTRY_KEYS)
        table: Any = entry if is_entry else {"g": entry}
        with located(key):
            for other in (other for other in table if other not in ENTRY_KEYS):
                raise StudyError(unknown("key", other, ENTRY_KEYS))
            own = target_beta_of(table.get("target_beta"))
            if isinstance(targets, Mapping) and own and shared and own != shared:
                raise StudyError("target_beta has another value outside this limit state. Give it once")
        limits[name] = GivenLimit(_components(table.get("g"), key), key, table.get("system"))
        betas[name] = own or shared
    return limits, betas


def _components(g: Any, key: str) -> dict[str, Any]:
    components = (
        {str(name): each for name, each in g.items()} if isinstance(g, Mapping) else {SINGLE_COMPONENT: g}
    )
    if not components or not all(isinstance(each, str) or callable(each) for each in components.values()):
        raise StudyError(f"{key} should be a formula, a function or a table of them, not {g!r:.60}")
    return components
