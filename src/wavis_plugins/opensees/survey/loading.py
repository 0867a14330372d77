"""How a script loads and shakes its model, as its commands show while it runs."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any, NamedTuple

from wavis_plugins.opensees.series import Series
from wavis_plugins.opensees.watch import Watch

QUANTITIES = {
    **dict.fromkeys(("-accel", "-acceleration"), "accelerations"),
    **dict.fromkeys(("-vel", "-velocity"), "velocities"),
    **dict.fromkeys(("-disp", "-displacement"), "displacements"),
}
"""What a series holds, by the flag that gives it to a UniformExcitation."""
FACTOR_FLAGS = ("-fact", "-factor")


class Excitation(NamedTuple):
    """A motion of the ground in one direction."""

    direction: int
    pattern: int
    series: dict[str, Series | None]
    """The series of each quantity that a UniformExcitation is given, or None where that is no Path series."""
    factor: float = 1.0
    """The pattern's own factor, which multiplies that of the series."""
    support: int | None = None
    """The node that is moved. A UniformExcitation has none, and its displacements are relative."""


class Loading:
    """The patterns of the model that OpenSees holds now."""

    def __init__(self, watch: Watch) -> None:
        self._watch, self._series_seen = watch, 0
        self._series: dict[int, Series | None] = {}
        self.last_pattern = 0
        self.excitations: list[Excitation] = []

    def told(self, command: str, arguments: Sequence[Any]) -> None:
        defined = self._watch.series[self._series_seen :]
        self._series_seen = len(self._watch.series)
        match command, *arguments:
            case "wipe", *_:
                self.excitations = []
            case "timeSeries", _, int() as tag, *_:
                self._series[tag] = defined[0] if defined else None
            case "pattern", "UniformExcitation", int() as tag, int() as direction, *options:
                self.excitations.append(self._uniform(tag, direction, options, defined))
            case "pattern", _, int() as tag, *_:
                self.last_pattern = tag
            case "imposedMotion" | "imposedSupportMotion", int() as node, int() as direction, *_:
                self.excitations.append(Excitation(direction, self.last_pattern, {}, support=node))

    def _uniform(self, tag: int, direction: int, options: Sequence[Any], defined: list[Series]) -> Excitation:
        """Read a UniformExcitation. Tcl may spell a series out in place of its tag, and so define it."""
        series, factor = {}, 1.0
        for flag, value in pairwise(options):
            if flag in FACTOR_FLAGS and isinstance(value, int | float):
                factor = float(value)
            elif flag in QUANTITIES and isinstance(value, int):
                series[QUANTITIES[flag]] = self._series.get(value)
            elif flag in QUANTITIES:
                series[QUANTITIES[flag]] = defined.pop(0) if defined else None
        return Excitation(direction, tag, series, factor)
