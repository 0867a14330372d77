"""The option `places`: text that a user's file has, with {{a formula}} where a number or a text stands."""

import difflib
import heapq
import math
import re
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple, TypeAlias

from wavis_plugins.errors import ModelError, StudyError, listed, located, unknown
from wavis_plugins.reading.edits import Edit, line_at
from wavis_plugins.reading.formula import Formula
from wavis_plugins.reading.operations import single
from wavis_plugins.reading.quoting import PYTHON_SUFFIXES, quoted
from wavis_plugins.reading.template import FIELD, field_formula

GivenPlaces: TypeAlias = list[str | dict[str, str | Path]]

KEYS = ("file", "text")
NUMBER = r"(?:(?<![\w.)\]])[-+]|(?<![\w.]))(?:\d[\d_]*\.?\d*|\.\d+)(?:[eEdD][-+]?\d+)?(?![\w.])"
# A backslash continues a line, in Python and in Tcl.
GAP = r"(?:\s|\\(?=\r?\n))"
QUOTED = r""""[^"\n]*"|'[^'\n]*'"""
FILE_NAME = r"[\w./\\-]*\w\.[A-Za-z]\w*"
# A name that is a whole argument, as `g` is in `'-factor', g)`.
PYTHON_NAME, TCL_NAME = r"(?<![\w.])[^\W\d]\w*(?=\s*[,)\]])", r"\$\w+(?![^\s;\]])"
TOKEN = re.compile(r"[\w.]+|\S")
MOST_MATCHES = 10_000
MOST_COMPARED_LINES = 50_000


class Spot(NamedTuple):
    """One number or text in one file."""

    file: Path
    start: int
    end: int
    field: str
    """Its field in the place, braces and all."""
    is_inside_quotes: bool = False
    is_name: bool = False


class Places:
    """`sources` are the texts to search by default. `read` gives a named file's path and text."""

    def __init__(
        self,
        given: GivenPlaces,
        sources: Mapping[Path, str],
        read: Callable[[Path], tuple[Path, str]],
        default_format: str | None = None,
        *,
        are_tcl: bool = False,
    ) -> None:
        self._tcl_files = set(sources) if are_tcl else set()
        self._default_format = default_format
        self._texts: dict[Path, str] = {}
        self._formulas: dict[str, Formula] = {}
        self._spots: dict[tuple[Path, int], Spot] = {}
        self.notices: list[str] = []
        self.definition = [_as_pair(place) for place in given]
        for file, text in self.definition:
            with located(f"places: {text!r:.80}"):
                self._add(text, dict([read(Path(file))]) if file else sources)
        self.names = {name for formula in self._formulas.values() for name in formula.names}
        self.files = list(dict.fromkeys(spot.file for spot in self._spots.values()))

    def _add(self, text: str, searched: Mapping[Path, str]) -> None:
        fields = list(FIELD.finditer(text))
        if not fields or not FIELD.sub("", text).strip():
            raise StudyError("give some of the file's text, with {{a variable}} where the number stands")
        self._formulas |= {field[0]: field_formula(field) for field in fields}
        found: dict[tuple[float | str, ...], str] = {}
        others = self._besides_numbers(text, searched)
        for path, source in searched.items():
            for match in matches(text, source, others.get(path)):
                self._texts[path] = source
                numbers = tuple(number_of(g) if re.fullmatch(NUMBER, g) else g for g in match.groups())
                if numbers not in found:
                    found[numbers] = f"{path.name}, line {line_at(source, match.start())}"
                for group, field in enumerate(fields, start=1):
                    is_name = others.get(path) in (PYTHON_NAME, TCL_NAME) and isinstance(
                        numbers[group - 1], str
                    )
                    spot = Spot(path, *match.span(group), field[0], _is_quoted(text, field.start()), is_name)
                    if not spot.is_inside_quotes and match[group][0] in "'\"":
                        spot = Spot(path, spot.start + 1, spot.end - 1, field[0], is_inside_quotes=True)
                    if self._spots.setdefault((path, spot.end), spot) != spot:
                        raise StudyError(f"another place has the same number, in {found[numbers]}")
                if len(self._spots) > MOST_MATCHES:
                    raise StudyError(f"it matches more than the limit of {MOST_MATCHES} numbers")
        if not found:
            raise StudyError(f"nothing matches it{_nearest(text, searched)}")
        if len(found) > 1:
            self.notices.append(
                f"The place {text!r} matches different numbers ({'; '.join(list(found.values())[:5])}), and "
                "all become one. If you meant only one of them, give more of its text."
            )

    def _besides_numbers(self, text: str, searched: Mapping[Path, str]) -> dict[Path, str]:
        """By file: texts if no number fits, and names if no text does, so that neither is taken by chance."""

        def fits(patterns: Mapping[Path, str]) -> bool:
            return any(any(matches(text, source, patterns.get(path))) for path, source in searched.items())

        if not re.search(r"[^\s'\"]", FIELD.sub("", text)) or fits({}):
            return {}
        python = {path for path in searched if path.suffix in PYTHON_SUFFIXES}
        texts = {path: QUOTED if path in python else f"{QUOTED}|{FILE_NAME}" for path in searched}
        if fits(texts):
            return texts
        return dict.fromkeys(self._tcl_files, TCL_NAME) | dict.fromkeys(python, PYTHON_NAME)

    def require(self, known: Collection[str]) -> None:
        for field, formula in self._formulas.items():
            with located(f"places: {field}"):
                formula.require(known)

    def edits(self, values: Mapping[str, float]) -> dict[Path, list[Edit]]:
        found = {field: single(field, formula(values)) for field, formula in self._formulas.items()}
        numbers = {field: value for field, value in found.items() if not isinstance(value, str)}
        if lost := [field for field, number in numbers.items() if not math.isfinite(number)]:
            raise ModelError(f"places: {listed(lost)} is not a finite number")
        edits: dict[Path, list[Edit]] = {file: [] for file in self.files}
        for spot in self._spots.values():
            value = found[spot.field]
            if spot.is_name and isinstance(value, str):
                raise ModelError(
                    f"places: {spot.field} is a text, but matches a name. Give that name the text"
                )
            edit = self._text_edit(spot, value) if isinstance(value, str) else self._edit(spot, value)
            edits[spot.file].append(edit)
        return edits

    def _text_edit(self, spot: Spot, text: str) -> Edit:
        source, suffix = (
            self._texts[spot.file],
            ".tcl" if spot.file in self._tcl_files else spot.file.suffix.lower(),
        )
        before = source[source.rfind("\n", 0, spot.start) + 1 : spot.start]
        return Edit(
            spot.start, spot.end, quoted(text, suffix, before, is_inside_quotes=spot.is_inside_quotes)
        )

    def _edit(self, spot: Spot, number: float) -> Edit:
        source, start = self._texts[spot.file], spot.start
        if not (spot.is_name or re.fullmatch(NUMBER, source[start : spot.end])):
            raise ModelError(
                f"places: {spot.field} is a number, but matches the text {source[start : spot.end]!r:.60} in "
                f"{spot.file.name}, line {line_at(source, start)}"
            )
        _, has_format, spec = spot.field[2:-2].partition(":")
        if has_format or self._default_format:
            text = format(number, spec or self._default_format or "")
        else:  # a count stays a count
            is_count = number.is_integer() and source[start : spot.end].lstrip("+-").isdigit()
            text = repr(int(number) if is_count else number)
        if has_format:  # it takes the blanks before it, so that a field of fixed width keeps its columns
            while spot.end - start < len(text) and source[start - 1 : start] == " ":
                start -= 1
        elif number < 0 and source[start - 1 : start] in ("-", "+"):  # Tcl does not read --3
            return Edit(start - 1, spot.end, ("+" if source[start - 1] == "-" else "-") + text[1:])
        elif number < 0 and source[spot.end : spot.end + 8].lstrip().startswith("**"):
            text = f"({text})" if spot.file.suffix in (".py", ".ipynb") else text
        return Edit(start, spot.end, text)


def _is_quoted(place: str, position: int) -> bool:
    return len(re.findall("['\"]", place[:position])) % 2 == 1


def matches(place: str, source: str, texts: str | None = None) -> Iterator[re.Match[str]]:
    """With a group for each field. White space is free, and so is the kind of quote.

    Given a pattern for `texts`, a field matches those too, and between quotes any part of a text.
    """
    parts: list[str] = []
    was_word = False
    is_in_text = [
        False,
        *(bool(texts) and _is_quoted(place, f.start()) for f in FIELD.finditer(place)),
        False,
    ]
    literals = FIELD.split(place)[::3]
    for position, literal in enumerate(literals):
        if is_in_text[position]:
            is_open = position == len(literals) - 1 and not literal.strip()
            parts += ["", r"""([^'"\n]*?)""" + r"""(?=['"])""" * is_open]
        elif position:
            parts += [f"{GAP}*", f"({NUMBER}|{texts})" if texts else f"({NUMBER})"]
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


def _as_pair(place: str | Mapping[str, str | Path]) -> tuple[str | None, str]:
    if isinstance(place, str):
        return None, place
    for key in place.keys() - KEYS:
        raise StudyError(f"places: {unknown('key', key, KEYS)}")
    if "text" not in place:
        raise StudyError('places: text is missing, as in { file = "loads.json", text = "wind: {{wind}}" }')
    return Path(place["file"]).as_posix() if "file" in place else None, str(place["text"])


def _nearest(place: str, searched: Mapping[Path, str]) -> str:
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
