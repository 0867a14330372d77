"""The search for a hidden switch: a variable that has no effect until it is far out in one of its tails."""

from collections.abc import Callable

import numpy as np
import scipy

from wavis_plugins.geometry.tail_visits import tail_directions, visited
from wavis_plugins.host.contracts import Array, LimitState, Mask

# The tail beyond a visit holds the first share of pf. It is visited again if that grows to the second.
UNSEEN_SHARE, MOST_UNSEEN_SHARE = 0.004, 0.04
RAREST_PF, COMMONEST_PF = 1e-9, 0.05
# So many variables get calls of their own, or more with a fixed budget that has this many calls for each.
ALONE, CALLS_A_GROUP = 20, 8


class Tails:
    """Each variable is put at both its ends, with the others at their medians. Many go in groups."""

    def __init__(self, limit_state: LimitState, rng: np.random.Generator) -> None:
        self._limit_state, self._rng = limit_state, rng
        self._directions, self._visited = tail_directions(limit_state), 0.0

    def visit(self, pf: float, chances: Callable[[Array], Array]) -> bool:
        """Whether it made calls. It makes none where the tails have been seen as deep as this pf needs."""
        limit_state, pf = self._limit_state, min(max(pf, RAREST_PF), COMMONEST_PF)
        affordable = 0 if limit_state.target_cov else limit_state.remaining // CALLS_A_GROUP
        count = min(len(self._directions), max(ALONE, affordable), limit_state.remaining // 4)
        if not count or -scipy.special.ndtri(MOST_UNSEEN_SHARE * pf) <= self._visited:
            return False
        self._visited = -float(scipy.special.ndtri(UNSEEN_SHARE * pf))

        def are_surprising(u: Array) -> Mask:
            return (limit_state(u) <= 0) & (chances(u) < 0.5)

        visited(self._directions, count, self._visited, are_surprising, limit_state, self._rng)
        return True
