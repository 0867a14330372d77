"""Intensity measures, as hazards, records and loss tools name them."""

import math
import re
import unicodedata
from typing import NamedTuple

from wavis_plugins.seismic.record_files import GRAVITY_BY_UNIT

KINDS = {
    # OpenQuake's Sa_avg2 is over 0.2 to 2 times the period, and its Sa_avg3 over 0.2 to 3 times, as ours is.
    "sa-avg2": r"sa_?avg2(?![\d.p])",
    "sa-avg": r"sa_?avg3(?![\d.p])|avg[ _-]?sa|sa[ _,-]?av(?:g|erage)|average s(?:a|pectral)",
    "pga": r"pga|peak ground acc",
    "pgv": r"pgv|peak ground vel",
    "pgd": r"pgd|peak ground disp",
    "sd": r"sd|spectral disp\w*",
    "sa": r"p?sa|spectral acc\w*",
}
NUMBER = r"(\d++(?:[.p]\d++|,\d++(?= ?s\b|\)))?+|\.\d++)"
# A period follows the measure's name or a T, or else has its unit.
PERIODS = (
    rf"^[ _|(]*(?:t ?1? ?= ?)?{NUMBER}(?![.]| ?(?:%|y)) ?(hz|ms)?",
    rf"(?<![a-z])t ?1? ?= ?{NUMBER}(?! ?y) ?(hz|ms)?",
    rf"(?<![\w.]){NUMBER}[ -]?(hz|ms|s|secs?|seconds?)\b",
)
LENGTH = r"(?<![a-z])([cm]?m|in|ft)"
SQUARED = (
    r"[ _]?(?:/|per|p|_)[ _]?s(?:ec)?[ _]?(?:(?:\^|\*\*)? ?2|/ ?s(?:ec)?|q)|[ .·*]?s(?:ec)?\^?[{(]?[-−]?2"
)
ACCELERATIONS = GRAVITY_BY_UNIT | {"%g": 100.0, "mg": 1000.0}
UNITS = {
    r"(?:%|percent|pct)[ _]?(?:of )?g\b": "%g",
    r"(?<![a-z])(?:mg|milli-?g)\b": "mg",
    r"(?<![a-z])gals?\b": "cm/s2",
    rf"{LENGTH}(?:{SQUARED})": "{}/s2",
    rf"{LENGTH} ?/ ?s(?:ec)?\b": "{}/s",
    rf"[(\[]{LENGTH}(?: [^)\]]*)?(?<![( ]g)[)\]]": "{}",
    r"(?<![a-z.])g(?![a-z])": "g",
}
DAMPING = re.compile(
    r"(\d+(?:\.\d+)?) ?%[ -]*(?:of critical )?damp\w*|(?:damp\w*(?: ratio| of)?|ξ|ζ)\W*?(\d*\.?\d+) ?%?"
    r"|[,;] ?(\d+(?:\.\d+)?) ?%\)",
    re.IGNORECASE,
)
# Hazards, and the loss tools, are for this damping unless they state another.
USUAL_DAMPING = 0.05
COMPONENTS = {
    "largest": r"rotd100|max\w*[ -](?:direction|rotated|component)|larger (?:horizontal )?component",
    "mean": r"rot[di]50|geo\w*[ _-]?mean|average horizontal",
    "own": r"(?:arbitrary|random|single)[ -](?:horizontal )?component",
}
# Periods that differ by this share are one, rounded otherwise.
SAME_PERIOD = 0.02


class Measure(NamedTuple):
    """What is known of an intensity. A field that is empty or None was not stated."""

    kind: str = ""
    period: float | None = None
    unit: str = ""
    damping: float | None = None
    component: str = ""
    """Whether it is the "mean" or the "largest" of the horizontal directions, or one record's "own"."""
    spelling: str = ""
    """Its name in the OpenQuake file that it came from."""

    @classmethod
    def named_in(cls, text: str) -> "Measure":
        """Read a text such as `SA(1.0)`, `SA1P0`, `Sa(T1) [g]`, `pga` or `Acceleration (m/s2)`."""
        words = unicodedata.normalize("NFKC", text).casefold()
        component = next((name for name, pattern in COMPONENTS.items() if re.search(pattern, words)), "")
        found = cls(unit=_unit(words), damping=_damping(words), component=component)
        words = re.sub(r"_?rot[di]\d+", "", words)
        for kind, pattern in KINDS.items():
            if name := re.search(rf"(?<![a-z])(?:{pattern})(?![a-z])", words):
                period = _period(f"{words[name.end() :]} ; {words}") if kind[0] == "s" else None
                return found._replace(kind="pga" if period == 0 else kind, period=period or None)
        return found

    def completed_by(self, other: "Measure") -> "Measure":
        """Take from the other what this one does not state, unless that is another kind of measure."""
        if self.kind and other.kind and self.kind != other.kind:
            return self
        stated = {name: value for name, value in self._asdict().items() if value not in ("", None)}
        return other._replace(**stated)

    def agrees_with(self, other: "Measure") -> bool:
        """Whether the two have the same kind and period, as far as both are known."""
        if self.kind and other.kind and self.kind != other.kind:
            return False
        return not (self.period and other.period) or math.isclose(
            self.period, other.period, rel_tol=SAME_PERIOD
        )

    @property
    def is_seismic(self) -> bool:
        return bool(self.kind) or self.unit in ACCELERATIONS

    @property
    def has_other_damping(self) -> bool:
        return (
            self.kind != "pga" and self.damping is not None and not math.isclose(self.damping, USUAL_DAMPING)
        )

    @property
    def name(self) -> str:
        """Its kind and its period."""
        names = {"": "an intensity", "sa": "Sa", "sa-avg": "average Sa", "sa-avg2": "Sa_avg2", "sd": "Sd"}
        if self.unit in ACCELERATIONS:
            names[""] = "acceleration"
        name = names.get(self.kind, self.kind.upper())
        return f"{name}({self.period:g} s)" if self.period else name

    def __str__(self) -> str:
        text = self.name
        if self.damping is not None and self.has_other_damping:
            text += f" at {100 * self.damping:g}% damping"
        return text if self.unit in ("", "g") else f"{text} in {self.unit}"


def _unit(words: str) -> str:
    for pattern, unit in UNITS.items():
        if found := re.search(pattern, words):
            return unit.format(*found.groups())
    return ""


def _damping(words: str) -> float | None:
    if not (found := DAMPING.search(words)):
        return None
    value = float(found[1] or found[2] or found[3])
    return value / 100 if "%" in found[0] or value >= 1 else value


def _period(text: str) -> float | None:
    """In seconds."""
    for found in filter(None, (re.search(pattern, text) for pattern in PERIODS)):
        value = float(re.sub("[p,]", ".", found[1]))
        return 1 / value if found[2] == "hz" and value else value / 1000 if found[2] == "ms" else value
    return None
