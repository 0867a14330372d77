"""Numbers as people and spreadsheets write them."""

import re
from collections.abc import Iterable

from wavis_plugins.errors import StudyError

GROUPING = re.compile(r"(?<=\d)[\s'’_](?=\d{3}(?!\d))")
NUMBER = re.compile(r"(?P<sign>[-+]?)(?P<digits>[\d.,]*\d[.,]?)(?P<exponent>[eEdD][-+]?\d{1,4})?", re.ASCII)
NUMBER_AND_UNIT = re.compile(NUMBER.pattern + r"\s*\S{0,6}", re.ASCII)
# 1,234 and 1.234 may each be a thousand times the other.
EITHER_WAY = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
INFINITE = {"inf": "inf", "infinity": "inf", "∞": "inf"}


def decimal_mark(cells: Iterable[str], otherwise: str | None) -> str | None:
    """The mark that a table's other numbers show, or None where they show both."""
    matches = filter(None, (NUMBER.fullmatch(_tidy(cell).removesuffix("%").strip()) for cell in cells))
    marks = {_own_mark(match) for match in matches} - {None}
    return otherwise if not marks else marks.pop() if len(marks) == 1 else None


def parsed(text: str, mark: str | None = ".", *, percent: bool = False) -> float:
    """`mark` settles a number that could be read either way."""
    tidy = _tidy(text)
    if percent and tidy.endswith("%"):
        return float(f"{parsed(tidy[:-1], mark) / 100:.15g}")
    if tidy.lstrip("+-").casefold() in INFINITE:
        return float("-inf" if tidy.startswith("-") else "inf")
    match = NUMBER.fullmatch(tidy)
    if not match:
        hint = ". Only a c.o.v. can be a percentage" if tidy.endswith("%") else ""
        raise StudyError(f"{text!r:.40} is not a number{hint}")
    digits = match["digits"]
    own = _own_mark(match) or mark
    if own is None and not digits.isdigit():
        whole, fraction = re.split("[.,]", digits)
        raise StudyError(
            f"{text!r} may mean {whole}{fraction} or {whole}.{fraction}. "
            f"Write {whole}{fraction} or {whole}.{fraction}0"
        )
    whole, _, fraction = digits.partition(own or ".")
    if not re.fullmatch(r"\d*|\d{1,3}([.,]\d{2,3})*[.,]\d{3}", whole) or not re.fullmatch(r"\d*", fraction):
        raise StudyError(f"{text!r:.40} is not a number")
    return float(f"{match['sign']}{re.sub('[.,]', '', whole)}.{fraction}e{(match['exponent'] or 'e0')[1:]}")


def doubt_about(text: str, value: float) -> str | None:
    """Where `parsed` gave this value for a text that its writer may have meant another way."""
    if text.strip().startswith("("):
        return f"{text!r} was read as {value:g}, as accounts write it. Write it with its sign"
    if re.fullmatch(r"\d{3}( [1-9]\d\d)+", text.strip()):
        return f"{text!r} was read as the one number {value:.0f}. Write it with no blanks"
    if EITHER_WAY.fullmatch(_tidy(text).lstrip("+-")) and abs(value) >= 1000:
        return f"{text!r} was read as {value:g}, and not {value / 1000:g}. Write it with no separator"
    return None


def resolution(text: str, value: float) -> float:
    """One unit of the last digit with which this value was written."""
    digits = re.sub(r"\D", "", re.split("[eEdD]", text)[0])
    return float(f"{abs(value) / int(digits):.0e}") if digits.strip("0") and len(digits) < 30 else 1.0


def is_number(text: str) -> bool:
    """Also with a unit after it."""
    return bool(NUMBER_AND_UNIT.fullmatch(_tidy(text)))


def _tidy(text: str) -> str:
    tidy = GROUPING.sub(
        "", text.strip().translate(str.maketrans("−–０１２３４５６７８９．", "--0123456789."))
    )
    return f"-{tidy[1:-1]}" if tidy.startswith("(") and tidy.endswith(")") else tidy


def _own_mark(match: re.Match[str]) -> str | None:
    digits = match["digits"]
    marks = re.findall("[.,]", digits)
    if not marks or (EITHER_WAY.fullmatch(digits) and not match["exponent"]):
        return None
    is_grouping = len(marks) > 1 and len(set(marks)) == 1
    return {".": ",", ",": "."}[marks[0]] if is_grouping else marks[-1]
