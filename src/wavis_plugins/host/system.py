"""Combining the components that one call returns into one g."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from wavis_plugins.errors import StudyError, unknown
from wavis_plugins.host.contracts import Array, History, Mask

# The name of the only component of a limit state that is not a system.
SINGLE_COMPONENT = "g"
KINDS = ("series", "parallel")


class System:
    """Cut sets: the system fails when all the components of any one set fail."""

    def __init__(self, layout: Any = "series") -> None:
        if isinstance(layout, str) and layout not in KINDS:
            raise StudyError(f"system: {unknown('kind', layout, KINDS)}, or cut sets")
        if not isinstance(layout, str):
            if not _is_list_of(layout, Sequence) or not all(_is_list_of(cut, str) for cut in layout):
                raise StudyError(f'system: cut sets should look like [["a", "b"], ["c"]], not {layout!r:.60}')
            layout = [list(cut) for cut in layout]
        self.layout: str | list[list[str]] = layout

    def cut_sets(self, components: Sequence[str]) -> list[list[int]]:
        """The cut sets, as positions in `components`."""
        positions = {name: position for position, name in enumerate(components)}
        if isinstance(self.layout, str):
            every = list(positions.values())
            return [every] if self.layout == "parallel" else [[position] for position in every]
        for name in {name for cut in self.layout for name in cut} - positions.keys():
            raise StudyError(f"system: {unknown('component', name, components)}")
        return [[positions[name] for name in cut] for cut in self.layout]


def critical(values: Array, cut_sets: Sequence[Sequence[int]]) -> Array:
    """Chen's eq. 19: an intersection is a maximum and a union a minimum."""
    return np.minimum.reduce([values[:, cut].max(axis=1) for cut in cut_sets])


def measured(history: History) -> Mask:
    """The calls whose g is the model's own, and no stand-in for a gap, a collapse or an infinite value."""
    return np.asarray(np.isfinite(list(history.components.values())).all(axis=0))


def _is_list_of(value: Any, kind: type) -> bool:
    is_list = isinstance(value, Sequence) and not isinstance(value, str) and len(value) > 0
    return is_list and all(isinstance(item, kind) for item in value)
