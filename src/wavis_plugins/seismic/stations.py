"""Which records are vertical, and which two are the horizontal components of one station."""

import re
from collections import defaultdict
from collections.abc import Callable, Hashable, Mapping
from pathlib import Path
from typing import NamedTuple

VERTICAL = r"up|dwn|down|u-?d|vrt|ver|vert|vertical|[bhes][nhlg]z|v|z"
# In a file's name, these words may also mean something else, as in "scaled_up" or "site_V".
DOUBTFUL_VERTICAL = ("up", "down", "ver", "v", "V", "z", "Z")
# Each family has the words for two axes that lie at right angles.
AXES = {
    "compass": (r"e-?w|w-?e|east|west|[bhes][nhlg]e|e|w", r"n-?s|s-?n|north|south|[bhes][nhlg]n|n|s"),
    "plan": (r"x", r"y"),
    "structure": (r"longitudinal|long?|ln|l", r"transverse|trans?|tr|t"),
    "fault": (r"fn", r"fp"),
    "numbered": (r"(?:h|[bhes][nhlg]|dir|comp)[13]", r"(?:h|[bhes][nhlg]|dir|comp)2"),
}
BEARING = r"([ns])(\d\d)([ew])"
WORDS = "|".join([BEARING, VERTICAL, *(words for family in AXES.values() for words in family)])
# A word stands apart from other letters, or is in capitals after small ones. An azimuth has three digits.
IN_A_NAME = re.compile(
    rf"(?:(?<![A-Za-z])|(?<=[a-z])(?=[A-Z]))(?i:{WORDS})(?![A-Za-z\d])|[0-3]\d\d(?![A-Za-z\d])"
    r"|(?<=[A-Z])(?:UP|DWN|UD|EW|NS)(?![A-Za-z\d])"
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
    named = {path: _label_in_name(path) for path in headings}
    vertical = [
        path for path in headings if stated[path].is_vertical or _is_named_vertical(path, named, stated)
    ]
    lone = [path for path in headings if path not in vertical]
    pairs = []
    # Several folders may hold the same station, so a partner is first sought in the file's own folder.
    folders: list[Callable[[Path], Hashable]] = [lambda path: path.parent, lambda _: None]
    for folder_of in folders:
        for labels in stated, named:
            groups = defaultdict(list)
            for path in lone:
                if labels[path].station:
                    groups[folder_of(path), labels[path].station].append(path)
            for first, second in (group for group in groups.values() if len(group) == 2):
                stations = {stated[first].station, stated[second].station} - {""}
                if len(stations) < 2 and _at_right_angles(labels[first].direction, labels[second].direction):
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


def _label_in_name(path: Path) -> Label:
    """Take the last word that is a direction. The rest of the name stands for the station."""
    if folder := re.search(rf"(?:^|[ _.-])({WORDS})$", path.parent.name, re.IGNORECASE):
        in_folder = Label(f"{path.parent.name[: folder.start()]}/{path.name}", folder[1])
    else:
        in_folder = Label()
    found = list(IN_A_NAME.finditer(path.name))
    # A SEED channel, such as HNE, is followed by dates and times that end in three digits.
    channels = [each for each in found if re.fullmatch(r"[BHES][NHLG][ENZ123]", each[0])]
    if not found or (in_folder.station and found[-1][0].isdigit()):
        return in_folder
    word = (channels or found)[-1]
    # PEER pads a short direction with hyphens, as in ELC-UP beside ELC180.
    station = f"{path.name[: word.start()].rstrip(' _.-')}/{path.name[word.end() :]}"
    return Label(station.casefold(), word[0])


def _is_named_vertical(path: Path, named: Mapping[Path, Label], stated: Mapping[Path, Label]) -> bool:
    """A doubtful word counts only beside the one or two horizontal records of the same station."""
    own = named[path]
    if not own.is_vertical or own.direction not in DOUBTFUL_VERTICAL:
        return own.is_vertical
    others = [each for each in named.values() if each.station == own.station and not each.is_vertical]
    return not _axis(stated[path].direction) and 1 <= len(others) <= 2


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
