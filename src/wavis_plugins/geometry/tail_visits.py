"""Calls that put variables at the ends of their tails, with the others at their medians."""

from collections.abc import Callable

import numpy as np

from wavis_plugins.host.contracts import Array, Indices, LimitState, Mask


def tail_directions(limit_state: LimitState, axes: Indices) -> Array:
    """A unit row for each of these axes that is not discrete: the likeliest way to raise its variable."""
    rows = limit_state.correlate(np.eye(limit_state.dim)).T[np.setdiff1d(axes, list(limit_state.steps))]
    return rows / np.linalg.norm(rows, axis=1, keepdims=True)


def visited(
    directions: Array,
    count: int,
    depth: float,
    are_surprising: Callable[[Array], Mask],
    limit_state: LimitState,
    rng: np.random.Generator,
) -> list[Array]:
    """Visit both ends, in so many groups. It gives the signed directions that were a surprise alone."""
    signed = directions * rng.choice([-1, 1], (len(directions), 1))
    groups = [side * signed[first::count] for first in range(count) for side in (1, -1)]
    culprits: list[Array] = []
    while groups:
        u = np.array([np.linalg.lstsq(group, np.full(len(group), depth), rcond=None)[0] for group in groups])
        suspects = [group for group, odd in zip(groups, are_surprising(u), strict=True) if odd]
        culprits += [group[0] for group in suspects if len(group) == 1]
        # Halving a group finds the variable that did it.
        halves = [half for group in suspects if len(group) > 1 for half in (group[::2], group[1::2])]
        groups = halves[: min(count, limit_state.remaining // 2)]
    return culprits
