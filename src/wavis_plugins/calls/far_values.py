"""Variables whose medians are far from the numbers that they replace, as when their units differ."""

from collections.abc import Iterable, Iterator

import numpy as np

from wavis_plugins.errors import listed
from wavis_plugins.host.notices import Rejection
from wavis_plugins.host.remarks import Replacement
from wavis_plugins.variables.space import Space

# The least ratio between two units of one quantity that engineers mix up is about 7, from ksi to MPa.
FAR = 5
# A number within so many standard deviations, in normal space, is one that the variable could well take.
WITHIN_REACH = 4.0


def far_values(replacements: Iterable[Replacement], space: Space) -> Iterator[Rejection]:
    """Name each such variable. A 0 or a 1 only holds a place, as a scale factor or a reference load does."""
    for replaced in replacements:
        old, new = replaced.old, replaced.new
        if space.parameters.keys() & replaced.variables or not old or not new or abs(old) == 1:
            continue
        if not 1 / FAR < new / old < FAR and not _is_within_reach(replaced.variables, old / new, space):
            yield Rejection(
                "far-value",
                f"At the medians, {listed(replaced.variables)} puts {new:.4g} where {replaced.where}, has "
                f"{old:.4g}. Give the variable in the file's units and with its sign, or convert it in a "
                "place, as in {{1000 * x}} or {{-x}}.",
            )


def _is_within_reach(names: list[str], ratio: float, space: Space) -> bool:
    """Tell whether a variable scatters so widely that it may be this multiple of its median."""
    for name in (space.variables.marginals.keys() - space.variables.discrete.keys()) & set(names):
        low, median, high = space.variables.marginals[name].from_normal(WITHIN_REACH * np.array([-1, 0, 1]))
        if low <= ratio * median <= high:
            return True
    return False
