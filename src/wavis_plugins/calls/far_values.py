"""Variables whose medians are far from the numbers that they replace, as when their units differ."""

from collections.abc import Collection, Iterable, Iterator

from wavis_plugins.errors import listed
from wavis_plugins.host.remarks import Replacement

# The least ratio between two units of one quantity that engineers mix up is about 7, from ksi to MPa.
FAR = 5


def far_values(replacements: Iterable[Replacement], parameters: Collection[str]) -> Iterator[str]:
    """Name each such variable. A 0 or a 1 only holds a place, as a scale factor or a reference load does."""
    for replaced in replacements:
        old, new = replaced.old, replaced.new
        if set(replaced.variables) & set(parameters) or not old or not new or abs(old) == 1:
            continue
        if not 1 / FAR < new / old < FAR:
            yield (
                f"At the medians, {listed(replaced.variables)} puts {new:.4g} where {replaced.where}, has "
                f"{old:.4g}. Check that the units and the sign are those of the file."
            )
