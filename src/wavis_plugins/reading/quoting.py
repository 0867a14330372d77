"""Writing a text into a user's file so that it stays that text."""

import json
import re

from wavis_plugins.errors import ModelError

PYTHON_SUFFIXES = (".py", ".ipynb")
OPENING = re.compile(r"""(?P<prefix>[a-zA-Z]{0,2})(?P<quote>["'])["']*[^"']*$""")
TCL_SPECIALS = re.compile(r"""[\s\\$\[\]{}";]""")
FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def as_spreadsheet_text(text: str) -> str:
    """Put an apostrophe before a text that a spreadsheet would run as a formula."""
    return f"'{text}" if text.lstrip(" ").startswith(FORMULA_STARTS) else text


def quoted(text: str, suffix: str, before: str, *, is_inside_quotes: bool) -> str:
    """For a file of this suffix, at the end of the line `before`."""
    if suffix == ".tcl":
        return TCL_SPECIALS.sub(r"\\\g<0>", text)
    opening = OPENING.search(before) if is_inside_quotes else None
    if opening is None:
        return ascii(text) if suffix in PYTHON_SUFFIXES else json.dumps(text) if suffix == ".json" else text
    if suffix == ".json":
        return json.dumps(text)[1:-1]
    prefix = opening["prefix"].lower() if suffix in PYTHON_SUFFIXES else "r"
    if "f" in prefix:
        text = text.replace("{", "{{").replace("}", "}}")
    if "r" not in prefix:
        return re.sub("['\"]", r"\\\g<0>", text.encode("unicode_escape").decode())
    if opening["quote"] in text or text.endswith("\\"):
        raise ModelError(f"{text!r} cannot stand between the quotes after {before[-40:]!r}")
    return text
