"""A text with formulas in double braces, such as {{2 * h}} or {{E:10.3e}}."""

import re
from collections.abc import Collection, Iterable, Mapping

from wavis_plugins.errors import StudyError, located
from wavis_plugins.reading.edits import Edit, edited
from wavis_plugins.reading.formula import Formula
from wavis_plugins.reading.operations import single

FIELD = re.compile(r"\{\{([^{}:\n]*)(?::([^{}\n]*))?\}\}")
# At most 19 characters: Fortran solvers commonly read fields of 20.
DEFAULT_FORMAT = ".12g"
SAFE_FORMAT = re.compile(r"[<>]?[-+ ]?#?\d{0,2}(\.\d{1,2})?[eEfFgG]")


def field_formula(field: re.Match[str]) -> Formula:
    if field[2] is not None and not SAFE_FORMAT.fullmatch(field[2]):
        raise StudyError(f"{field[2]!r} is not a format such as 10.3e or .6f")
    return Formula(field[1])


class Template:
    def __init__(self, text: str) -> None:
        self.text = text
        self._fields: dict[str, tuple[str, Formula]] = {}
        for match in FIELD.finditer(text):
            line = text.count("\n", 0, match.start()) + 1 if match[0] not in self._fields else 0
            if line:
                with located(f"line {line}"):
                    self._fields[match[0]] = f"line {line}", field_formula(match)
        self.names = {name for _, formula in self._fields.values() for name in formula.names}

    def require(self, known: Collection[str]) -> None:
        for place, formula in self._fields.values():
            with located(place):
                formula.require(known)

    def filled(self, values: Mapping[str, float], edits: Iterable[Edit] = ()) -> str:
        def value(match: re.Match[str]) -> str:
            found = single(match[0], self._fields[match[0]][1](values))
            return found if isinstance(found, str) else format(found, match[2] or DEFAULT_FORMAT)

        return FIELD.sub(value, edited(self.text, edits))
