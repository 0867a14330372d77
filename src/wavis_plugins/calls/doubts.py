"""Deciding which of the doubts that a call sends home count against the study."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from wavis_plugins.calls.far_values import far_values
from wavis_plugins.calls.model import Model
from wavis_plugins.calls.solver import Outcome
from wavis_plugins.events.limit import Limit, with_lists
from wavis_plugins.host.contracts import Array
from wavis_plugins.host.remarks import Remarks, unless_accepted
from wavis_plugins.variables.space import Space


def doubts_at_medians(space: Space, remarks: Remarks) -> set[str]:
    """Give the doubts that only the first call can raise."""
    found = [*remarks.notices_at_medians, *far_values(remarks.replacements, space)]
    return unless_accepted(found, remarks.accept)


def doubts_of_call(model: Model, x: Array, outcome: Outcome) -> set[str]:
    """Give the notices of the call at `x` that count."""
    if not (remarks := outcome.remarks):
        return set()
    found = set(remarks.notices)
    if outcome.values and remarks.doubts_if_safe:
        safe = list(_safe_limit_states(model, x, outcome.values))
        for doubt, exempt in remarks.doubts_if_safe.items():
            if any(limit.names.isdisjoint(exempt) for limit in safe):
                found.add(doubt)
    return unless_accepted(found, remarks.accept)


def _safe_limit_states(model: Model, x: Array, responses: Mapping[str, Any]) -> Iterator[Limit]:
    """Give the limit states that read the solver and do not fail, at some value of a parameter if any."""
    returned = with_lists({name: np.array([value]) for name, value in responses.items()})
    values = model.space.values_of_rows(x[None]) | returned
    free = {name: each.values for name, each in model.space.parameters.items() if name in model.space.free}
    settings = [{}, *({name: value} for name, listed in free.items() for value in listed)]
    for limit in model.limits_for(list(responses)):
        margins = [limit(values | setting, 1)[0] for setting in settings]
        always_fails = all(any((g[cut] <= 0).all() for cut in limit.cut_sets) for g in margins)
        if not limit.names.isdisjoint(returned) and (limit.is_response or not always_fails):
            yield limit
