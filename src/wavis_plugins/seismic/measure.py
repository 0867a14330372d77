"""Intensity measures, as hazards, records and loss tools name them."""

import math
import re
from typing import NamedTuple

KINDS = {
    "sa-avg": r"avg[ _-]?sa|sa[ _,-]?av(?:g|erage)|average s(?:a|pectral)",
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
OTHER_UNITS = re.compile(
    r"% ?g\b|\bmg\b|\b(?:[cm]?m|in|ft) ?/ ?s(?:ec)? ?(?:\^? ?2|²|/ ?s)|\bgals?\b", re.IGNORECASE
)
# Periods that differ by this share are one, rounded otherwise.
SAME_PERIOD = 0.02


class Measure(NamedTuple):
    kind: str
    period: float | None = None
    unit: str = "g"

    @classmethod
    def named_in(cls, text: str) -> "Measure | None":
        """As in `SA(1.0)`, `SA1P0`, `Sa(T1) [g]` or `pga`."""
        unit = OTHER_UNITS.search(text)
        for kind, pattern in KINDS.items():
            if found := re.search(rf"(?<![a-z])(?:{pattern})(?![a-z])", words := text.casefold()):
                period = _period(f"{words[found.end() :]} ; {words}") if kind[0] == "s" else None
                return cls("pga" if period == 0 else kind, period or None, unit[0] if unit else "g")
        return None

    def agrees_with(self, other: "Measure") -> bool:
        """As far as both are known."""
        periods = self.period or other.period or 0, other.period or self.period or 0
        return (self.kind, self.unit) == (other.kind, other.unit) and math.isclose(
            *periods, rel_tol=SAME_PERIOD
        )

    def __str__(self) -> str:
        name = {"sa": "Sa", "sa-avg": "average Sa", "sd": "Sd"}.get(self.kind, self.kind.upper())
        return (
            name + f"({self.period or 0:g} s)" * bool(self.period) + f" in {self.unit}" * (self.unit != "g")
        )


def _period(text: str) -> float | None:
    """In seconds."""
    for found in filter(None, (re.search(pattern, text) for pattern in PERIODS)):
        value = float(re.sub("[p,]", ".", found[1]))
        return 1 / value if found[2] == "hz" and value else value / 1000 if found[2] == "ms" else value
    return None
