"""How a script's patterns apply its series: as the ground's acceleration, velocity or displacement."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any, NamedTuple

from wavis_plugins.opensees.series import Series, is_inline

KINDS = {
    **dict.fromkeys(("-accel", "-acceleration"), "acceleration"),
    **dict.fromkeys(("-vel", "-velocity"), "velocity"),
    **dict.fromkeys(("-disp", "-displacement"), "displacement"),
}


class Motion(NamedTuple):
    series: Series
    kind: str
    factor: float
    """That of the pattern or the ground motion, besides the series' own."""


class Motions:
    """Follows the commands of one instance of OpenSees."""

    def __init__(self) -> None:
        self._by_tag: dict[Any, Series] = {}
        self._of_plain_pattern: Series | None = None

    def applied_by(self, command: str, arguments: Sequence[Any], defined: Sequence[Series]) -> list[Motion]:
        """Give the motions that a command applies. `defined` are the series that it defines itself."""
        inline = iter(defined)

        def series_of(word: Any) -> Series | None:
            return next(inline, None) if is_inline(word) else self._by_tag.get(str(word))

        match command, *arguments:
            case "timeSeries", _, tag, *_:
                self._by_tag.pop(str(tag), None)
                self._by_tag.update({str(tag): series for series in defined})
            case "pattern", "Plain", _, word, *_:
                self._of_plain_pattern = series_of(word)
            case "sp", _, _, int() | float() as value, *_ if value and self._of_plain_pattern:
                return [Motion(self._of_plain_pattern, "displacement", value)]
            case "pattern" | "groundMotion", *_:
                self._of_plain_pattern = None
                flags = [(flag, word) for flag, word in pairwise(arguments) if isinstance(flag, str)]
                factors = (word for flag, word in flags if flag in ("-fact", "-factor"))
                factor = next((each for each in factors if isinstance(each, int | float)), 1.0)
                used = [(series_of(word), KINDS[flag]) for flag, word in flags if flag in KINDS]
                return [Motion(series, kind, factor) for series, kind in used if series]
        return []
