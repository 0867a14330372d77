"""The names that scripts give to their units."""

import re

UNIT = re.compile(
    r"(?i)(in|inch|inches|ft|feet|foot|[mck]m|meters?|metres?|sec|seconds?|kips?|lbf?|lbs|pounds?|[km]n|newtons?"
    r"|kgf?|ton(ne|f)?s?|[kmg]?pa|[kp]s[if]|[kp][cl]f|rad|deg|degrees?|pi|[ul]big|[ul]small)_?[234]?"
)
# These also name a mass, a count or a time, so they are units only beside a number, or among other units.
SHORT_UNIT = re.compile(r"(m|N|s|t|M|S)[234]?")
GRAVITY = re.compile(r"(?i)g|grav|gravity|g_?acc\w*|acc\w*_?g")


def may_be_a_unit(name: str) -> bool:
    return any(pattern.fullmatch(name) for pattern in (UNIT, SHORT_UNIT, GRAVITY))
