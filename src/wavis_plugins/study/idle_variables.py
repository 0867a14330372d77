"""The doubt about a model that gets its variables through files, and does not respond to any of them."""

from collections.abc import Mapping

import numpy as np

from wavis_plugins.calls.ledger import Ledger
from wavis_plugins.host.contracts import Array
from wavis_plugins.host.notices import Rejection

CURE = "Check that the model uses the value that is replaced, and that g reads the analysis that it acts on."


def margins_at(ledger: Ledger, points: Array, responses: Mapping[str, Array]) -> Array:
    """Return the components of every limit state at these calls, as (calls, components)."""
    return np.transpose(list(ledger.derived(points, responses)[0].values()))


def idle_warnings(ledger: Ledger) -> list[Rejection]:
    """Reject the study if every call gave the very same g."""
    g = margins_at(ledger, ledger.points, ledger.responses)
    if len(g) > 1 and (g == g[0]).all():
        return [Rejection("no-effect", f"No variable changed g in any call. {CURE}")]
    return []
