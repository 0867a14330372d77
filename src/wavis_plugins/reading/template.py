"""A text with formulas in double braces, such as {{2 * h}} or {{E:10.3e}}."""

import re
from collections.abc import Collection, Mapping

from wavis_plugins.errors import StudyError, located
from wavis_plugins.reading.formula import Formula

FIELD = re.compile(r"\{\{([^{}:\n]*)(?::([^{}\n]*))?\}\}")
# At most 19 characters: Fortran solvers commonly read fields of 20.
DEFAULT_FORMAT = ".12g"
SAFE_FORMAT = re.compile(r"[<>]?[-+ ]?#?\d{0,2}(\.\d{1,2})?[eEfFgG]")


class Template:
    def __init__(self, text: str) -> None:
        self.text = text
        self._fields: dict[str, tuple[str, Formula]] = {}
        for match in FIELD.finditer(text):
            line = text.count("\n", 0, match.start()) + 1 if match[0] not in self._fields else 0
            if line:
                with located(f"line {line}"):
                    if match[2] is not None and not SAFE_FORMAT.fullmatch(match[2]):
                        raise StudyError(f"{match[2]!r} is not a format such as 10.3e or .6f")
                    self._fields[match[0]] = f"line {line}", Formula(match[1])
        self.names = {name for _, formula in self._fields.values() for name in formula.names}

    def require(self, known: Collection[str]) -> None:
        for place, formula in self._fields.values():
            with located(place):
                formula.require(known)

    def filled(self, values: Mapping[str, float]) -> str:
        def value(match: re.Match[str]) -> str:
            return format(float(self._fields[match[0]][1](values)), match[2] or DEFAULT_FORMAT)

        return FIELD.sub(value, self.text)
