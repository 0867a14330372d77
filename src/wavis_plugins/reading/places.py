"""The option `places`: text that a user's file has, with {{a formula}} where a number or a text stands."""

import json
import math
import re
from collections.abc import Callable, Collection, Mapping
from contextlib import suppress
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

from wavis_plugins.errors import ModelError, StudyError, listed, located, unknown
from wavis_plugins.host.notices import Rejection
from wavis_plugins.host.remarks import Replacement, remarks
from wavis_plugins.reading.edits import Edit, line_at, line_with
from wavis_plugins.reading.formula import Formula
from wavis_plugins.reading.operations import ATTRIBUTES, single
from wavis_plugins.reading.place_patterns import (
    FILE_NAME,
    NUMBER,
    PYTHON_NAME,
    PYTHON_TERM,
    QUOTED,
    TCL_NAME,
    TERM,
    arithmetic_after,
    arithmetic_before,
    as_written,
    is_quoted,
    matches,
    nearest,
    number_of,
)
from wavis_plugins.reading.quoting import PYTHON_SUFFIXES, quoted
from wavis_plugins.reading.template import FIELD, field_formula
from wavis_plugins.reading.workbooks import is_workbook

GivenPlaces: TypeAlias = list[str | dict[str, str | Path]]

KEYS = ("file", "text", "replaces", "becomes")
IS_STEPS = re.compile(r"\.steps\s*\}\}")
OF_A_RECORD = re.compile(rf"\w\.({'|'.join(ATTRIBUTES)})\b")
AFTER_A_FACTOR = re.compile(r"-fact(or)?['\"\s,]*$")
MOST_MATCHES = 10_000
MOST_SHOWN = 200


class Spot(NamedTuple):
    """One number or text in one file."""

    file: Path
    start: int
    end: int
    field: str
    """Its field in the place, braces and all."""
    is_inside_quotes: bool = False
    is_name: bool = False
    """Or arithmetic, which the place `replaces`."""
    is_whole: bool = False
    """It is all of the place's text, and `field` is what that `becomes`."""


class Places:
    """`sources` are the texts to search by default. `read` gives a named file's path and text.

    `where` names a position in the user's own terms, where those are not a file's lines.
    """

    def __init__(
        self,
        given: GivenPlaces,
        sources: Mapping[Path, str],
        read: Callable[[Path], tuple[Path, str]],
        default_format: str | None = None,
        *,
        are_tcl: bool = False,
        where: Callable[[Path, int], str | None] = lambda file, position: None,
    ) -> None:
        self._tcl_files = set(sources) if are_tcl else set()
        self._default_format = default_format
        self._texts: dict[Path, str] = {}
        self._formulas: dict[str, Formula] = {}
        self._spots: dict[tuple[Path, int], Spot] = {}
        self.notices: list[Rejection] = []
        self.definition = [_as_tuple(place) for place in given]
        self._wheres: dict[Spot, str] = {}
        for file, text, *others in self.definition:
            with located(f"places: {text!r:.80}"):
                add = self._add_whole if others[1:] else self._add
                add(text, dict([read(Path(file))]) if file else sources, where, *others[-1:])
        for first, second in pairwise(sorted(self._spots.values())):
            if first.file == second.file and second.start < first.end:
                raise StudyError(
                    f"places: two overlap, in {_line_of(first.file, self._texts[first.file], second.start)}. "
                    "Join them into one"
                )
        self.names = {name for formula in self._formulas.values() for name in formula.names}
        self._has_a_record = any(map(OF_A_RECORD.search, self._formulas))
        self.files = list(dict.fromkeys(spot.file for spot in self._spots.values()))

    def _add_whole(
        self, text: str, searched: Mapping[Path, str], where: Callable[[Path, int], str | None], becomes: str
    ) -> None:
        if FIELD.search(text) or not text.strip():
            raise StudyError("with becomes, the text should be the file's own, with no {{variable}}")
        self._formulas |= {field[0]: field_formula(field) for field in FIELD.finditer(becomes)}
        found = [(path, match) for path, source in searched.items() for match in matches(text, source)]
        if not 0 < len(found) <= MOST_SHOWN:
            raise StudyError(
                f"it matches over {MOST_SHOWN} times. Give more of its text"
                if found
                else f"nothing matches it{nearest(text, searched)}"
            )
        for path, match in found:
            self._texts[path] = searched[path]
            spot = self._spots[path, -match.end()] = Spot(path, *match.span(), becomes, is_whole=True)
            self._wheres[spot] = where(path, spot.start) or _line_of(path, searched[path], spot.start)

    def _add(
        self,
        text: str,
        searched: Mapping[Path, str],
        where: Callable[[Path, int], str | None],
        replaces: str = "",
    ) -> None:
        fields = list(FIELD.finditer(text))
        if not fields or not FIELD.sub("", text).strip():
            raise StudyError("give some of the file's text, with {{a variable}} where the number stands")
        self._formulas |= {field[0]: field_formula(field) for field in fields}
        found: dict[tuple[float | str, ...], str] = {}
        if replaces and fields[1:]:
            raise StudyError("with replaces, the text should have just one {{variable}}")
        others = {} if replaces else self._besides_numbers(text, searched)
        for path, source in searched.items():
            for match in matches(
                text, source, others.get(path), as_written(replaces) if replaces else NUMBER
            ):
                self._texts[path] = source
                numbers = tuple(number_of(g) if re.fullmatch(NUMBER, g) else g for g in match.groups())
                if numbers not in found:
                    found[numbers] = where(path, match.start()) or _line_of(path, source, match.start())
                    self._notice_a_part(text, path, match, found[numbers])
                for group, field in enumerate(fields, start=1):
                    is_name = bool(replaces) or (
                        others.get(path) in (PYTHON_NAME, TCL_NAME) and isinstance(numbers[group - 1], str)
                    )
                    spot = Spot(path, *match.span(group), field[0], is_quoted(text, field.start()), is_name)
                    if not spot.is_inside_quotes and match[group][0] in "'\"":
                        spot = Spot(path, spot.start + 1, spot.end - 1, field[0], is_inside_quotes=True)
                    if self._spots.setdefault((path, spot.end), spot) != spot:
                        raise StudyError(f"another place has the same number, in {found[numbers]}")
                    if len(self._wheres) < MOST_SHOWN:
                        self._wheres[spot] = where(path, spot.start) or _line_of(path, source, spot.start)
                if len(self._spots) > MOST_MATCHES:
                    raise StudyError(
                        f"it matches more than the limit of {MOST_MATCHES} numbers. Give more of its text"
                    )
        if not found:
            raise StudyError(f"nothing matches it{nearest(text, searched)}")
        if len(found) > 1:
            self.notices.append(
                Rejection(
                    "place-matches-several",
                    f"The place {text!r} matches different numbers ({'; '.join(list(found.values())[:5])}), "
                    "and all would become one. Give more of the text of each that you mean, as a place of "
                    "its own.",
                )
            )

    def _notice_a_part(self, text: str, path: Path, match: re.Match[str], where: str) -> None:
        """A place whose text goes on past its field shows that the user saw what follows."""
        terms = PYTHON_TERM if path.suffix in PYTHON_SUFFIXES else TERM if path in self._tcl_files else None
        last = len(match.groups())
        before = arithmetic_before(match.string, match.start()) * (match.start() == match.start(1))
        after = arithmetic_after(match.string, match.end(), terms) * (match.end() == match.end(last))
        number = match[last if after else 1]
        if (before or after) and re.fullmatch(NUMBER, number):
            whole = " ".join(f"{before}{number}{after}".split())
            self.notices.append(
                Rejection(
                    "place-covers-part",
                    f"The place {text!r} covers only the {number} of {whole} ({where}), and the rest stays. "
                    f"To replace it all, write {{ text = {json.dumps(text)}, "
                    f"replaces = {json.dumps(whole)} }}. To keep the rest, put it in the place's text.",
                )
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

    def spans_of(self, name: str) -> list[tuple[Path, int, int]]:
        """Give the file, the start and the end of each text that a variable goes into."""
        return [spot[:3] for spot in self._spots.values() if name in self._names_in(spot)]

    def _names_in(self, spot: Spot) -> list[str]:
        fields = FIELD.finditer(spot.field)
        return list(dict.fromkeys(name for field in fields for name in self._formulas[field[0]].names))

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
            value = "" if spot.is_whole else found[spot.field]
            if spot.is_name and isinstance(value, str):
                raise ModelError(
                    f"places: {spot.field} is a text, but matches a name. Give that name the text"
                )
            edit = self._text_edit(spot, value) if isinstance(value, str) else self._edit(spot, value)
            edit = self._whole_edit(spot, found) if spot.is_whole else edit
            edits[spot.file].append(edit)
            if spot in self._wheres:
                remarks().replacements.append(self._replacement(spot, edit))
        return edits

    def _replacement(self, spot: Spot, edit: Edit) -> Replacement:
        source = self._texts[spot.file]
        old, new = (_value_of(text) for text in (source[edit.start : edit.end], edit.text))
        before = source[max(spot.start - 20, 0) : spot.start]
        if OF_A_RECORD.search(spot.field) or (self._has_a_record and AFTER_A_FACTOR.search(before)):
            old = None  # it belongs to the script's own motion, which says nothing of the record's
        return Replacement(self._names_in(spot), self._wheres[spot], *line_with(source, edit), old, new)

    def _whole_edit(self, spot: Spot, found: Mapping[str, float | str]) -> Edit:
        def written(field: re.Match[str]) -> str:
            if isinstance(value := found[field[0]], str):
                before, is_inside = spot.field[: field.start()], is_quoted(spot.field, field.start())
                return quoted(value, self._suffix(spot), before, is_inside_quotes=is_inside)
            return format(value, field[2] or (".0f" if IS_STEPS.search(field[0]) else ""))

        return Edit(spot.start, spot.end, FIELD.sub(written, spot.field))

    def _suffix(self, spot: Spot) -> str:
        return ".tcl" if spot.file in self._tcl_files else spot.file.suffix.lower()

    def _text_edit(self, spot: Spot, text: str) -> Edit:
        source, suffix = self._texts[spot.file], self._suffix(spot)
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
            # Some solvers tell a real number from a whole one by its point.
            text += ".0" * (not has_format and text.lstrip("-").isdigit() and "." in source[start : spot.end])
        else:  # a count stays a count
            was_count = source[start : spot.end].lstrip("+-").isdigit() or IS_STEPS.search(spot.field)
            is_count = number.is_integer() and was_count
            text = repr(int(number) if is_count else number)
        if has_format:  # it takes the blanks before it, so that a field of fixed width keeps its columns
            while spot.end - start < len(text) and source[start - 1 : start] == " ":
                start -= 1
        elif number < 0 and source[start - 1 : start] in ("-", "+"):  # Tcl does not read --3
            return Edit(start - 1, spot.end, ("+" if source[start - 1] == "-" else "-") + text[1:])
        elif number < 0 and source[spot.end : spot.end + 8].lstrip().startswith("**"):
            text = f"({text})" if spot.file.suffix in (".py", ".ipynb") else text
        return Edit(start, spot.end, text)


def _line_of(path: Path, source: str, position: int) -> str:
    """A workbook's line names its own cell."""
    return path.name if is_workbook(path) else f"{path.name}, line {line_at(source, position)}"


def _value_of(text: str) -> float | None:
    """Of a number, or of arithmetic on numbers."""
    with suppress(StudyError, KeyError, ValueError):
        return number_of(text) if re.fullmatch(NUMBER, text.strip()) else float(Formula(text)({}))
    return None


def _as_tuple(place: str | Mapping[str, str | Path]) -> tuple[Any, ...]:
    """The file, the text, and if they are given, what that `replaces` and what it `becomes`."""
    if isinstance(place, str):
        return None, place
    for key in place.keys() - KEYS:
        raise StudyError(f"places: {unknown('key', key, KEYS)}")
    if "text" not in place:
        raise StudyError('places: text is missing, as in { file = "loads.json", text = "wind: {{wind}}" }')
    file = Path(place["file"]).as_posix() if "file" in place else None
    if "becomes" in place and "replaces" in place:
        raise StudyError("places: give becomes or replaces, not both")
    place = {"replaces": "", **place} if "becomes" in place else place
    return file, *(str(place[key]) for key in KEYS[1:] if key in place)
