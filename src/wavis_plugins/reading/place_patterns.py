"""Finding a place's text in a file."""

import difflib
import heapq
import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from wavis_plugins.errors import listed
from wavis_plugins.reading.template import FIELD
from wavis_plugins.reading.units import may_be_a_unit

NUMBER = r"(?:(?<![\w.)\]])[-+]|(?<![\w.]))(?:\d[\d_]*\.?\d*|\.\d+)(?:[eEdD][-+]?\d+)?(?![\w.])"
# A backslash continues a line, in Python and in Tcl.
GAP = r"(?:\s|\\(?=\r?\n))"
QUOTED = r""""[^"\n]*"|'[^'\n]*'"""
FILE_NAME = r"[\w./\\-]*\w\.[A-Za-z]\w*"
# A name that is a whole argument, as `g` is in `'-factor', g)`.
PYTHON_NAME, TCL_NAME = r"(?<![\w.])[^\W\d]\w*(?=\s*[,)\]])", r"\$\w+(?![^\s;\]])"
TOKEN = re.compile(r"[\w.]+|\S")
MOST_COMPARED_LINES = 50_000
FACTOR = r"(?:\*\*?|[/^])[ \t]*[-+]?\$?[\w.(\[]+"
# In a deck or a Tcl command, a sign between blanks and a number begins the next value.
TERM, PYTHON_TERM = r"(?:[-+]|[ \t]+[-+][ \t]+)\$?[\w.(\[]+", r"[ \t]*[-+][ \t]*[\w.(]+"


def is_quoted(place: str, position: int) -> bool:
    return len(re.findall("['\"]", place[:position])) % 2 == 1


def matches(
    place: str, source: str, texts: str | None = None, number: str = NUMBER
) -> Iterator[re.Match[str]]:
    """With a group for each field. White space is free, and so is the kind of quote.

    Given a pattern for `texts`, a field matches those too, and between quotes any part of a text.
    """
    parts: list[str] = []
    was_word = False
    is_in_text = [
        False,
        *(bool(texts) and is_quoted(place, f.start()) for f in FIELD.finditer(place)),
        False,
    ]
    literals = FIELD.split(place)[::3]
    for position, literal in enumerate(literals):
        if is_in_text[position]:
            is_open = position == len(literals) - 1 and not literal.strip()
            parts += ["", r"""([^'"\n]*?)""" + r"""(?=['"])""" * is_open]
        elif position:
            parts += [f"{GAP}*", f"({number}|{texts})" if texts else f"({number})"]
        was_word = False
        for token in TOKEN.findall(literal):
            is_word = bool(re.match(r"[\w.]", token))
            written = "['\"]" if token in "'\"" else re.escape(token)
            ends = (
                (r"(?<!\w)" * (token[0] != "."), r"(?!\w|\.\d)" * (token[-1] != ".")) if is_word else ("", "")
            )
            if is_in_text[position] or is_in_text[position + 1]:  # as in "gm_{{record}}_x.txt"
                ends = (
                    ends[0] * (not (is_in_text[position] and literal.startswith(token))),
                    ends[1] * (not (is_in_text[position + 1] and literal.endswith(token))),
                )
            parts += [GAP + ("+" if was_word and is_word else "*"), ends[0] + written + ends[1]]
            was_word = is_word
    return re.finditer("".join(parts[1:]), source)


def number_of(text: str) -> float:
    return float(re.sub("[dD]", "e", text).replace("_", ""))


def as_written(text: str) -> str:
    """The pattern of this very text, but for its white space."""
    return f"{GAP}*".join(map(re.escape, TOKEN.findall(text))) + r"(?![\w.])"


def arithmetic_after(source: str, end: int, terms: str | None) -> str:
    """What goes on to work with the number that ends here. Its units do not count."""
    rest = re.compile(rf"(?:[ \t]*{FACTOR}{f'|{terms}' if terms else ''})*").match(source, end)
    return _unless_units(rest[0] if rest else "")


def arithmetic_before(source: str, start: int) -> str:
    found = re.search(r"[\w.)\]]+[ \t]*(\*\*?|[/^])[ \t]*$", source[max(start - 40, 0) : start])
    return _unless_units(found[0] if found else "")


def _unless_units(text: str) -> str:
    names = re.findall(r"[\w.]+", re.sub(r"(?<=[^\W\d])\s*(\*\*|\^)\s*\d\b", "", text))
    return "" if all(may_be_a_unit(name.rpartition(".")[2]) for name in names) else text


def nearest(place: str, searched: Mapping[Path, str]) -> str:
    matcher = difflib.SequenceMatcher(None, b=" ".join(FIELD.sub("0", place).split()), autojunk=False)
    lines: Sequence[tuple[str, str, int]] = [
        (" ".join(line.split())[:200], path.name, number)
        for path, source in searched.items()
        for number, line in enumerate(source.split("\n", MOST_COMPARED_LINES)[:MOST_COMPARED_LINES], start=1)
        if line.strip()
    ]
    if not lines:
        return ": there is no text to search. Name the file, as in { file = ..., text = ... }"
    words = set(TOKEN.findall(matcher.b))  # type: ignore[attr-defined]

    def likeness(line: tuple[str, str, int]) -> float:
        matcher.set_seq1(line[0])
        return (
            matcher.ratio() + sum(block.size**2 for block in matcher.get_matching_blocks()) / len(place) ** 2
        )

    likely = heapq.nlargest(200, lines, key=lambda line: len(words.intersection(TOKEN.findall(line[0]))))
    text, name, number = max(likely, key=likeness)
    return f" in {listed(path.name for path in searched)}. The nearest is {name}, line {number}: {text:.120}"
