"""Numbers in what a solver printed or wrote."""

import re
from collections.abc import Collection, Mapping
from contextlib import suppress
from pathlib import Path

import numpy as np

from wavis_plugins.errors import ModelError, StudyError
from wavis_plugins.host.contracts import Array
from wavis_plugins.reading.formula import Formula, written_out

# Fortran writes 1.5D-3, and drops the letter from an exponent of three digits.
FORTRAN_EXPONENT = re.compile(r"(?<=[\d.])(?:[dD]|(?=[-+]\d))")
# As Microsoft's C library writes them.
NOT_A_NUMBER = re.compile(r"nan\(\w*\)|1\.#(?:IND|QNAN|INF)\w*")
SEPARATORS = str.maketrans(",;", "  ")
# Text that is no formula is a regular expression if it has one of these, and else a slip in a formula.
PATTERN_SIGNS = re.compile(r"\\|[=:$]|[\].][*+?{]")
CONTROL = re.compile(r"[\x00-\x08\x0e-\x19]")
MOST_TABLE_BYTES = 500_000_000


class Responses:
    """Each is a regular expression whose last match gives a number, or a formula in the others."""

    def __init__(self, given: Mapping[str, str], queries: Collection[str] = ()) -> None:
        self.texts = {
            name: text for name, text in given.items() if _is_pattern(text, queries, given.keys() - {name})
        }
        """Of the patterns."""
        self.patterns = {name: _pattern(name, text) for name, text in self.texts.items()}
        self.formulas = written_out({n: text for n, text in given.items() if n not in self.texts}, queries)

    def __call__(self, text: str, source: str) -> dict[str, float]:
        return {name: self._last(name, text, source) for name in self.patterns}

    def _last(self, name: str, text: str, source: str) -> float:
        matches = self.patterns[name].findall(text)
        if not matches:
            raise ModelError(f"the response {name} is not in {source}")
        try:
            return float(FORTRAN_EXPONENT.sub("e", matches[-1].strip()))
        except ValueError:
            raise ModelError(f"the response {name} is {matches[-1]!r:.40}, which is not a number") from None


def _is_pattern(text: str, queries: Collection[str], others: Collection[str]) -> bool:
    """Where the solver answers no queries, a formula has only the other responses to read."""
    try:
        names = Formula(text, queries).names
    except StudyError:
        return not queries or bool(PATTERN_SIGNS.search(text))
    return not queries and not any(name in others for name in names)


def _pattern(name: str, text: str) -> re.Pattern[str]:
    try:
        pattern = re.compile(text, re.MULTILINE)
    except re.error as error:
        raise StudyError(f"responses.{name} is not a regular expression: {error}") from None
    if pattern.groups != 1:
        raise StudyError(
            f"responses.{name} should have one group around the number, as in 'tip = (\\S+)', "
            "or be a formula in the other responses"
        )
    return pattern


def table_of_numbers(path: Path) -> Array:
    """Rows and columns. Words may stand above the numbers, and markup or comments anywhere."""
    if path.stat().st_size > MOST_TABLE_BYTES:
        raise ModelError(f"{path.name} is larger than the limit of {MOST_TABLE_BYTES // 1_000_000} MB")
    raw = path.read_bytes()
    if (table := _binary_table(raw)) is not None:
        return table
    text = NOT_A_NUMBER.sub("nan", raw.decode("utf-8-sig", errors="replace"))
    if ";" in text:  # then a comma is a decimal mark
        text = re.sub(r"(?m)^[^;\n]*;.*", lambda line: line[0].replace(",", "."), text)
    rows: list[list[float]] = []
    for number, line in enumerate(text.translate(SEPARATORS).splitlines(), start=1):
        try:
            row = list(map(float, line.split()))
        except ValueError:
            if rows and not line.lstrip().startswith(("<", "#", "%")):
                raise ModelError(f"{path.name}, line {number}, is not a row of numbers") from None
            continue
        if row and rows and len(row) != len(rows[0]):
            raise ModelError(f"{path.name}, line {number}, has {len(row)} numbers and not {len(rows[0])}")
        rows += [row] if row else []
    if not rows:
        raise ModelError(f"{path.name} holds no numbers")
    return np.array(rows)


def _binary_table(raw: bytes) -> Array | None:
    """OpenSees's `-binary`: rows of doubles, each ended by a new line. Nothing gives their width."""
    with suppress(UnicodeDecodeError):
        if not CONTROL.search(raw.decode()):
            return None
    content = np.frombuffer(raw, np.uint8)
    for width in 9 + 8 * np.flatnonzero(content[8::8] == ord("\n")):
        if len(raw) % width == 0 and (content[width - 1 :: width] == ord("\n")).all():
            return content.reshape(-1, width)[:, :-1].copy().view(float)
    return None
