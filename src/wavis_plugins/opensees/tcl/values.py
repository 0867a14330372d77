"""Values on their way to and from Tcl, where all is text."""

import re
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

FIELD, NEW_LINE, ITEM = "\x1f", "\x1e", "\x1d"
# The OpenSees program lists numbers in columns of 35 with 20 decimals, so none parts those above 1e13.
FULL_COLUMN = re.compile(r"(\.\d{20})(?=-?\d{13,}\.)")


def word(value: Any) -> str:
    """One word in ASCII, in which Tcl substitutes nothing. A list or a tuple becomes one of Tcl's."""
    text = words(value) if isinstance(value, list | tuple) else str(value)
    return re.sub(r"[^\w.+-]", _escaped, text, flags=re.ASCII) or "{}"


def words(values: Iterable[Any]) -> str:
    return " ".join(map(word, values))


def _escaped(match: re.Match[str]) -> str:
    if " " <= match[0] <= "~":
        return f"\\{match[0]}"
    units = match[0].encode("utf-16-be", "surrogatepass").hex()
    return "".join(f"\\u{units[start : start + 4]}" for start in range(0, len(units), 4))


def fields_of(line: str) -> list[str]:
    return line.rstrip("\r\n").replace(NEW_LINE, "\n").split(FIELD)


def value_of(text: str) -> Any:
    for kind in int, float:
        with suppress(ValueError):
            return kind(text)
    return text


def numbers_of(text: str) -> Any:
    """One number or a list of them, as OpenSeesPy would give, or None."""
    try:
        numbers = list(map(float, text.split()))
    except ValueError:
        parted = FULL_COLUMN.sub(r"\1 ", text)
        return None if parted == text else numbers_of(parted)
    return numbers[0] if len(numbers) == 1 else numbers or None


def each_of(texts: list[str]) -> list[Any]:
    """`numbers_of` each, quickly where they are single numbers or all empty."""
    try:
        return list(map(float, texts))
    except ValueError:
        return list(map(numbers_of, texts)) if any(texts) else [None] * len(texts)


def nested(text: str) -> Any:
    """A number, a list of them, a list of such lists, or else the text."""
    rows = [numbers_of(row) for row in re.findall(r"\{([^{}]*)\}", text)]
    numbers = numbers_of(text)
    return numbers if numbers is not None else rows if rows and None not in rows else text
