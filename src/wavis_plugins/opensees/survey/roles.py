"""What a script's names and numbers are for, as far as its text shows."""

import re
from collections.abc import Iterable, Sequence

from wavis_plugins.opensees.source import Source
from wavis_plugins.toolkit import GRAVITY, SHORT_UNIT, UNIT

# Placeholders. A dimension is known far better than a load or a strength.
COV, GEOMETRY_COV = 0.1, 0.02
# A whole number below this, among an element's or a section's arguments, is a tag or a count.
SMALLEST_QUANTITY = 20
PHYSICAL = (
    *(
        "uniaxialMaterial",
        "nDMaterial",
        "section",
        "load",
        "eleLoad",
        "mass",
        "element",
        "timeSeries",
        "pattern",
    ),
    *("layer", "fiber", "frictionModel", "modalDamping", "rayleigh"),
)
GEOMETRIC = ("node", "patch")
NUMERICAL = (
    "analyze",
    "test",
    "integrator",
    "algorithm",
    "system",
    "range",
    "while",
    "eigen",
    "recorder",
    "fix",
)
GRAVITIES = (9.81, 32.2, 386.1, 981, 9810)
SETTING = re.compile(
    r"(?i).*(tol|step|iter|incr|tag|seed|dpi|font|plot|figs).*|d_?t(?![a-z]{2}u).*|.*_dt|delta_?t|d[ud]|ok|nd[mf]"
    r"|max_?(u|d|disp\w*|t|time)|[dtu]_?(max|final|end)\w*|.*(duration|target).*|(current|final|end|total|max)?_?time"
)
# These tell nothing of what a number is for.
INCIDENTAL = re.compile(
    r"(?i)print|puts|format|write|str|int|float|round|abs|min|max|len|ceil|floor|expr|set|if|for|incr|return|\w*plot\w*|\w*(lim|label|title)|(lin|log)space|arange|zeros"
)
STEERING = re.compile(r"\b(integrator|test|algorithm)\.$")
"""Before a class of a library that wraps OpenSees."""
ADDED_TO = re.compile(r"\b(\w+)\.(?:append|extend|insert)\((.*)")
COUNT = re.compile(
    r"[nN]([A-Z_].*|[a-z]{1,8})?|(?i:.*(num|count|node|dof|ele(?!v)).*)|I[Dd].*|.*(ID|Id|_id)|[ijk]"
)


class Roles:
    def __init__(self, sources: Sequence[Source]) -> None:
        self._code = "\n".join(source.code for source in sources)
        self._reads: dict[str, set[str]] = {}
        for assignment in (assignment for source in sources for assignment in source.assignments):
            self._reads.setdefault(assignment.name, set()).update(assignment.value.reads)
        for name, added in ADDED_TO.findall(self._code):
            self._reads.setdefault(name, set()).update(re.findall(r"[^\W\d]\w*", added))
        displacements = {
            a.name
            for s in sources
            for a in s.assignments
            if "nodeDisp" in s.code[a.value.start : a.value.end]
        }
        self.physical, self.geometric, self._numerical = (
            self._behind(
                name
                for source in sources
                for command in source.commands
                if command.name in kind
                for argument in command.arguments
                for name in argument.reads
            )
            for kind in (PHYSICAL, GEOMETRIC, NUMERICAL)
        )
        self._others = self._behind(
            name
            for source in sources
            for command in source.commands
            if not (command.name in NUMERICAL or INCIDENTAL.fullmatch(command.name))
            and not STEERING.search(source.code, max(command.start - 12, 0), command.start)
            for argument in command.arguments
            for name in argument.reads
        )
        self.stops_at_a_displacement = any(
            "nodeDisp" in source.code[test.start : test.end] or not displacements.isdisjoint(test.reads)
            for source in sources
            for command in source.commands
            for test in command.arguments
            if command.name == "while"
        )

    def _behind(self, names: Iterable[str]) -> set[str]:
        """These names, and all that they are worked out from."""
        found, pending = set(), list(names)
        while pending:
            if (name := pending.pop()) not in found:
                found.add(name)
                pending += self._reads.get(name, ())
        return found

    def is_unit(self, name: str, value: float | None = None) -> bool:
        if GRAVITY.fullmatch(name):
            return value is None or any(abs(abs(value) / each - 1) < 0.03 for each in GRAVITIES)
        beside_a_number = rf"(?<![\w$])\d[\d.eE+-]*\s*[*/]\s*\$?{re.escape(name)}\b"
        is_round = value is None or not re.search(r"[1-9].*[1-9]|[2-9]", f"{value:.3e}".partition("e")[0])
        is_short = SHORT_UNIT.fullmatch(name) and (is_round or value is None or 3 < value < 40)
        is_base = value in (None, 1) and any(map(UNIT.fullmatch, self._reads))
        return bool(
            UNIT.fullmatch(name) or (is_short and (is_base or re.search(beside_a_number, self._code)))
        )

    def is_setting(self, name: str, *, is_whole: bool) -> bool:
        """Such as a tolerance, a step, a count or a tag."""
        only_steers = name in self._numerical and name not in self._others
        return bool(only_steers or SETTING.fullmatch(name) or (is_whole and COUNT.fullmatch(name)))
