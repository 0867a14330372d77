"""Numbers as people and spreadsheets write them."""

import re
from collections.abc import Iterable

from wavis_plugins.errors import StudyError

GROUPING = re.compile(r"(?<=\d)[\s'’_](?=\d{3}(?!\d))")
NUMBER = re.compile(r"(?P<sign>[-+]?)(?P<digits>[\d.,]*\d[.,]?)(?P<exponent>[eEdD][-+]?\d{1,4})?", re.ASCII)
NUMBER_AND_UNIT = re.compile(NUMBER.pattern + r"\s*\S{0,6}", re.ASCII)
# 1,234 and 1.234 may each be a thousand times the other.
EITHER_WAY = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
DATE = re.compile(r"\d{1,4}([-./])(\d\d?|[A-Za-z]{3})\1(\d\d?|\d{4})")
# A date or a clause, such as 05.03.2024 or 6.2.1, shows no decimal mark.
DOTTED_LABEL = re.compile(r"\d+\.(\d\d?|\d{4,})\.")
INFINITE = ("inf", "infinity", "∞")
OTHER_MARK = {".": ",", ",": "."}
TYPESET = str.maketrans("−–０１２３４５６７８９．", "--0123456789.")


def decimal_mark(cells: Iterable[str], otherwise: str | None) -> str | None:
    """Return the decimal mark that a table's numbers show, or None where they show both.

    Where they show that thousands are separated too, that separator comes first, as in ",.".
    """
    numbers = (NUMBER.fullmatch(_tidy(cell).removesuffix("%").strip()) for cell in cells)
    matches = [match for match in numbers if match and not DOTTED_LABEL.match(match["digits"])]
    marks = {mark for mark in map(_own_mark, matches) if mark}
    if len(marks) != 1:
        return None if marks else otherwise
    [mark] = marks
    # Beside decimal commas, 1.250 is as often typed for 1.25, so it takes a number such as 1.250,5 to tell.
    if mark == otherwise or any(len(re.findall("[.,]", match["digits"])) > 1 for match in matches):
        return OTHER_MARK[mark] + mark
    return mark


def parsed(text: str, mark: str | None = ".", *, percent: bool = False) -> float:
    """Read a number. `mark`, from `decimal_mark`, settles one that could be read either way."""
    tidy = _tidy(text)
    if percent and tidy.endswith("%"):
        return float(f"{parsed(tidy[:-1], mark) / 100:.15g}")
    if tidy.lstrip("+-").casefold() in INFINITE:
        return float("-inf" if tidy.startswith("-") else "inf")
    match = NUMBER.fullmatch(tidy)
    if not match:
        hint = ". Only a c.o.v. can be a percentage" if tidy.endswith("%") else ""
        raise StudyError(f"{text!r:.40} is not a number{hint}")
    if text.strip().startswith("("):
        raise StudyError(f"{text!r} may be negative, as accounts write it. Write {tidy} or {tidy[1:]}")
    digits, own = match["digits"], _own_mark(match)
    if own is None and not digits.isdigit() and digits[-4] not in (mark or ""):
        whole, fraction = re.split("[.,]", digits)
        raise StudyError(
            f"{text!r} may mean {whole}{fraction} or {whole}.{fraction}. "
            f"Write {whole}{fraction} or {whole}.{fraction}0"
        )
    whole, _, fraction = digits.partition(own or (mark or ".")[-1])
    if not re.fullmatch(r"\d*|\d{1,3}([.,]\d{2,3})*[.,]\d{3}", whole) or not re.fullmatch(r"\d*", fraction):
        raise StudyError(f"{text!r:.40} is not a number")
    return float(f"{match['sign']}{re.sub('[.,]', '', whole)}.{fraction}e{(match['exponent'] or 'e0')[1:]}")


def is_number(text: str) -> bool:
    """Say whether the text is a number, which may have a unit after it. A date is none."""
    return bool(NUMBER_AND_UNIT.fullmatch(_tidy(text))) and not DATE.fullmatch(text)


def _tidy(text: str) -> str:
    tidy = GROUPING.sub("", text.strip().translate(TYPESET))
    return f"-{tidy[1:-1]}" if tidy.startswith("(") and tidy.endswith(")") else tidy


def _own_mark(match: re.Match[str]) -> str | None:
    digits = match["digits"]
    marks = re.findall("[.,]", digits)
    if not marks or (EITHER_WAY.fullmatch(digits) and not match["exponent"]):
        return None
    is_grouping = len(marks) > 1 and len(set(marks)) == 1
    return OTHER_MARK[marks[0]] if is_grouping else marks[-1]
