"""The search for a hidden switch: a variable that has no effect until it is far out in one of its tails."""

from collections.abc import Callable

import numpy as np
import scipy

from wavis_plugins.host.contracts import Array, LimitState

# The tail beyond a visit holds the first share of pf. It is visited again if that grows to the second.
UNSEEN_SHARE, MOST_UNSEEN_SHARE = 0.004, 0.04
RAREST_PF, COMMONEST_PF = 1e-9, 0.05
# So many variables get calls of their own, or more with a fixed budget that has this many calls for each.
ALONE, CALLS_A_GROUP = 20, 8


class Tails:
    """Each variable is put at both its ends, with the others at their medians. Many go in groups."""

    def __init__(self, limit_state: LimitState, rng: np.random.Generator) -> None:
        self._limit_state, self._rng = limit_state, rng
        # A unit row for each continuous variable, or term of a field: the likeliest way to raise it.
        rows = np.delete(limit_state.correlate(np.eye(limit_state.dim)).T, list(limit_state.steps), axis=0)
        self._directions = rows / np.linalg.norm(rows, axis=1, keepdims=True)
        self._visited = 0.0

    def visit(self, pf: float, chances: Callable[[Array], Array]) -> bool:
        """Whether it made calls. It makes none where the tails have been seen as deep as this pf needs."""
        limit_state, pf = self._limit_state, min(max(pf, RAREST_PF), COMMONEST_PF)
        affordable = 0 if limit_state.target_cov else limit_state.remaining // CALLS_A_GROUP
        count = min(len(self._directions), max(ALONE, affordable), limit_state.remaining // 4)
        if not count or -scipy.special.ndtri(MOST_UNSEEN_SHARE * pf) <= self._visited:
            return False
        self._visited = -float(scipy.special.ndtri(UNSEEN_SHARE * pf))
        signed = self._directions * self._rng.choice([-1, 1], (len(self._directions), 1))
        groups = [side * signed[first::count] for first in range(count) for side in (1, -1)]
        while groups:
            u = np.array(
                [
                    np.linalg.lstsq(group, np.full(len(group), self._visited), rcond=None)[0]
                    for group in groups
                ]
            )
            is_surprising = (limit_state(u) <= 0) & (chances(u) < 0.5)
            # Halving a group that failed against all expectation finds the variable that did it.
            suspects = [
                group for group, odd in zip(groups, is_surprising, strict=True) if odd and len(group) > 1
            ]
            halves = [half for group in suspects for half in (group[::2], group[1::2])]
            groups = halves[: min(count, limit_state.remaining // 2)]
        return True
