"""Which records are vertical, and which two are the horizontal components of one station."""

import re
from collections import Counter, defaultdict
from collections.abc import Hashable, Mapping
from itertools import product
from pathlib import Path
from typing import NamedTuple

VERTICAL = r"z?up|dwn|down|u-?d[12]?|vrt|ver|vert|vertical|[bhes][nhlg]z|v1?|z"
# In a file's name, these words may also mean something else, as in "scaled_up" or "site_V".
DOUBTFUL_VERTICAL = re.compile(r"up|down|ver|[vV]1?|[zZ]")
# Each family has the words for two axes that lie at right angles.
AXES = {
    "compass": (
        r"e-?w[12]?|w-?e|east|west|[bhes][nhlg]e|e|w",
        r"n-?s[12]?|s-?n|north|south|[bhes][nhlg]n|n|s",
    ),
    "plan": (r"x|xte", r"y|yln"),
    "structure": (r"longitudinal|long?|ln|l1?", r"transverse|trans?|tr|t1?"),
    "fault": (r"fn", r"fp"),
    "numbered": (r"(?:h|[bhes][nhlg]|dir|comp)[13]", r"(?:h|[bhes][nhlg]|dir|comp)2"),
}
HORIZONTAL = r"horizontal|horiz|hor|h"
BEARING = r"([ns])(\d\d)([ew])"
WORDS = "|".join([BEARING, VERTICAL, HORIZONTAL, *(words for family in AXES.values() for words in family)])
# A word stands apart from other letters, or is in capitals after small ones. An azimuth has three digits,
# or is 0 or 90. PEER also joins some words to a station's capitals.
IN_A_NAME = re.compile(
    rf"(?:(?:(?<![A-Za-z])|(?<=[a-z])(?=[A-Z]))(?i:{WORDS})|[0-3]\d\d|(?<![A-Za-z\d])[09]?0"
    r"|(?<=[A-Z])(?:UP|DWN|VRT|UD|EW|NS|[NS]\d\d[EW]|[BHE][NHL][ENZ]))(?![A-Za-z\d])"
)
# PEER's second line ends with the direction, and perhaps with the station's owner in brackets.
PEER_LINE = re.compile(r"(.*,.*), *([\w-]+) *(?:\(.*)?")
STATED_DIRECTION = re.compile(
    r"^\W*(?:stream|channel|component|direction|orientation) *[:=] *([\w-]+)", re.IGNORECASE | re.MULTILINE
)
STATION_KEYS = re.compile(
    r"^\W*(?:event|earthquake|station|network|location)(?:[ _](?:id|code|name))? *[:=] *(\S.*)",
    re.IGNORECASE | re.MULTILINE,
)
# In degrees. Instruments were not always set square: Lucerne's components are at 260 and 345.
RIGHT_ANGLE_WITHIN = 10


class Label(NamedTuple):
    """What a file's heading or its name says: the earthquake and the station, and the direction."""

    station: str = ""
    direction: str = ""

    @property
    def is_vertical(self) -> bool:
        return bool(re.fullmatch(VERTICAL, self.direction, re.IGNORECASE))


class Stations(NamedTuple):
    """The files of a suite, sorted by their directions."""

    pairs: list[tuple[Path, Path]]
    """The two horizontal records of each station that has both, in the order of the files."""
    lone: list[Path]
    vertical: list[Path]


def sort_into_stations(headings: Mapping[Path, str]) -> Stations:
    """Match the files by their headings, or else by their names.

    Two files are a pair if they alone are horizontal records of their station, and lie at right angles.
    """
    stated = {path: _label_in_heading(heading) for path, heading in headings.items()}
    named = {path: _labels_in_name(path) for path in headings}
    horizontals = Counter(label.station for own in named.values() for label in own if not label.is_vertical)

    def is_vertical(path: Path) -> bool:
        """A doubtful word counts only beside the one or two horizontal records of the same station."""
        return stated[path].is_vertical or any(
            not DOUBTFUL_VERTICAL.fullmatch(label.direction)
            or (horizontals[label.station] in (1, 2) and not _axis(stated[path].direction))
            for label in named[path]
            if label.is_vertical
        )

    vertical = list(filter(is_vertical, headings))
    lone = [path for path in headings if path not in vertical]
    pairs = []
    # Several folders may hold the same station, so a partner is first sought in the file's own folder.
    for by_folder, by_name in product((True, False), (False, True)):
        groups: defaultdict[Hashable, dict[Path, str]] = defaultdict(dict)
        for path in lone:
            for station, direction in named[path] if by_name else [stated[path]]:
                if station:
                    groups[by_folder and path.parent, station][path] = direction
        for group in groups.values():
            if len(group) == 2 and group.keys() <= set(lone) and _at_right_angles(*group.values()):
                first, second = group
                if len({stated[first].station, stated[second].station} - {""}) < 2:
                    pairs.append((first, second))
                    lone.remove(first)
                    lone.remove(second)
    order = list(headings)
    return Stations(sorted(pairs, key=lambda pair: order.index(pair[0])), lone, vertical)


def _label_in_heading(heading: str) -> Label:
    lines = [line.strip() for line in heading.splitlines() if line.strip()]
    peer = PEER_LINE.fullmatch(lines[1]) if len(lines) > 1 and "npts" in heading.casefold() else None
    if peer and (_axis(peer[2]) or Label(direction=peer[2]).is_vertical):
        return Label(" ".join(peer[1].casefold().split()), peer[2])
    if stated := STATED_DIRECTION.search(heading):
        return Label(" ".join(STATION_KEYS.findall(heading)).casefold(), stated[1])
    if re.search(r"\bvertical (?:component|acc|ground)", heading, re.IGNORECASE):
        return Label(direction="" if "horizontal" in heading.casefold() else "vertical")
    return Label()


def _labels_in_name(path: Path) -> list[Label]:
    """Give each word that may be a direction. The rest of the name then stands for the station."""
    labels = []
    for word in IN_A_NAME.finditer(path.name):
        # PEER pads a short direction with hyphens, as in ELC-UP beside ELC180.
        station = f"{path.name[: word.start()].rstrip(' _.-')}/{path.name[word.end() :]}"
        labels.append(Label(station.casefold(), word[0]))
    if folder := re.search(rf"(?:^|[ _.-])({WORDS})$", path.parent.name, re.IGNORECASE):
        labels.append(Label(f"{path.parent.name[: folder.start()]}//{path.name}", folder[1]))
    return labels


def _axis(direction: str) -> tuple[str, float] | None:
    """Give the family of a horizontal direction, and its angle in degrees."""
    word = direction.casefold()
    if word.isdecimal():
        return "compass", int(word)
    if bearing := re.fullmatch(BEARING, word):
        return "compass", int(bearing[2]) * (1 if bearing[1] + bearing[3] in ("ne", "sw") else -1)
    for family, (first, second) in AXES.items():
        if re.fullmatch(f"{first}|{second}", word):
            return family, 90 if re.fullmatch(first, word) else 0
    return None


def _at_right_angles(direction: str, other: str) -> bool:
    first, second = _axis(direction), _axis(other)
    if not first or not second or first[0] != second[0]:
        return False
    return abs((first[1] - second[1]) % 180 - 90) <= RIGHT_ANGLE_WITHIN
