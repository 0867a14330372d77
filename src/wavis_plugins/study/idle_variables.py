"""The doubt about a model that gets its variables through files, and does not respond to any of them."""

import numpy as np

from wavis_plugins.calls.ledger import Ledger
from wavis_plugins.host.notices import Rejection

CURE = "Check that the model uses the value that is replaced, and that g reads the analysis that it acts on."


def idle_warnings(ledger: Ledger) -> list[Rejection]:
    values = np.transpose(list(ledger.derived(ledger.points, ledger.responses)[0].values()))
    if len(values) > 1 and (values == values[0]).all():
        return [Rejection("no-effect", f"No variable changed g in any call. {CURE}")]
    return []
