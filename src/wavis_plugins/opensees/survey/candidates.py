"""The numbers of a script that could be variables: its constants, and others by their places."""

import itertools
import math
import os
import re
from collections.abc import Iterator, Mapping, Sequence
from numbers import Integral, Real
from pathlib import Path
from typing import NamedTuple

from wavis_plugins import StudyError
from wavis_plugins.contracts import Candidate
from wavis_plugins.opensees.script import Script
from wavis_plugins.opensees.source import Command, Source, Value
from wavis_plugins.opensees.survey.data_files import data_candidates
from wavis_plugins.opensees.survey.roles import COV, GEOMETRY_COV, PHYSICAL, SMALLEST_QUANTITY, Roles
from wavis_plugins.toolkit import KEYWORDS, NUMBER, Formula, as_written, matches, number_of

MOST_PLACES = 200
ARGUMENTS = {
    ("uniaxialMaterial", "Elastic"): "E",
    ("uniaxialMaterial", "ElasticPP"): "E yield_strain",
    ("uniaxialMaterial", "Steel01"): "fy E hardening",
    ("uniaxialMaterial", "Steel02"): "fy E hardening",
    ("uniaxialMaterial", "Hardening"): "E fy",
    ("uniaxialMaterial", "Concrete01"): "fc strain_at_fc fcu strain_at_fcu",
    ("uniaxialMaterial", "Concrete02"): "fc strain_at_fc fcu strain_at_fcu unloading ft softening",
    ("nDMaterial", "ElasticIsotropic"): "E nu density",
    ("section", "Elastic"): "E A I",
    ("section", "WFSection2d"): "- depth web width flange - -",
    ("element", "elasticBeamColumn"): "- - A E I",
    ("layer", "straight"): "- bar_area - - - -",
    ("layer", "circ"): "- bar_area - - - - -",
    ("element", "truss"): "- - A",
    ("element", "Truss"): "- - A",
}
"""The names of the numbers that follow the tag, for the commonest commands."""
SERIES_AS_TEXT = re.compile(r'["{](?:Series|Path)\b[^"}\n]*(-factor)\s+')
TAG_KEYWORD = re.compile(r"\b(pattern|section|material|transform|tag|dir|dof|accel)\s*=\s*$")
SKIPPED_OPTIONS = re.compile(r"-(dt|time|values|iter|startTime|orient|dir|mat)\b")


class Spot(NamedTuple):
    label: str
    source: Source
    start: int
    """Of the text that tells it from others."""
    number: re.Match[str]
    value: Value | None = None
    """The whole of the arithmetic that the number is in."""
    may_be_a_tag: bool = False
    """It is a whole number, in a position whose meaning is not known."""


def candidates(script: Script, assigned: Mapping[str, object], data_files: Sequence[Path]) -> list[Candidate]:
    """The likeliest first. `assigned` holds what the script gave its constants."""
    roles = Roles(script.language.sources)
    named = list(_constants(script, assigned, roles))
    taken = {*script.language.names.stored, *KEYWORDS}
    spots = (spot for source in script.language.sources for spot in _spots(source, roles))
    placed: list[Candidate] = []
    seen: set[tuple[Path, int]] = set()
    for spot in itertools.islice(spots, 5 * MOST_PLACES):
        if len(placed) < MOST_PLACES and (spot.source.path, spot.number.end()) not in seen:
            labels = (spot.label + f"_{count}" * (count > 1) for count in itertools.count(1))
            name = next(label for label in labels if label not in taken)
            if found := _place(spot, name, script):
                place, value, covered = found
                seen |= covered
                taken.add(name)
                cov = GEOMETRY_COV if spot.label in roles.geometric else COV
                placed.append(Candidate(name, int(value) if spot.may_be_a_tag else value, cov, place))
    placed += itertools.islice(data_candidates(data_files, roles, taken), MOST_PLACES)

    def rank(each: Candidate) -> tuple[bool, ...]:
        return may_be_a_tag(each), each.cov == GEOMETRY_COV, not (each.place or each.name in roles.physical)

    return sorted([*named, *placed], key=rank)


def may_be_a_tag(candidate: Candidate) -> bool:
    """Tell whether only a run can show that a number is a quantity. OpenSees takes no fraction for a tag."""
    is_whole = isinstance(candidate.value, int)
    return is_whole and (candidate.place is not None or abs(candidate.value) < SMALLEST_QUANTITY)


def _constants(script: Script, assigned: Mapping[str, object], roles: Roles) -> Iterator[Candidate]:
    for name, (source, assignment) in script.constants.first.items():
        value = assigned.get(name)
        if isinstance(value, bool) or not isinstance(value, Real) or not value or not math.isfinite(value):
            continue
        number: float = int(value) if isinstance(value, Integral) else float(value)
        is_left_out = roles.is_unit(name, number) or roles.is_setting(name, is_whole=isinstance(number, int))
        if not is_left_out and _is_given(source, assignment.value, roles) and _can_vary(script, name):
            yield Candidate(name, number, GEOMETRY_COV if name in roles.geometric else COV)


def _can_vary(script: Script, name: str) -> bool:
    try:
        script.constants.require(name, ())
    except StudyError:
        return False
    return True


def _is_given(source: Source, value: Value, roles: Roles) -> bool:
    """Numbers and units alone. A value worked out from other names follows those."""
    text = source.code[value.start : value.end]
    arithmetic = re.sub(r"\[expr\b|\$\{?\w+\}?|\b(?:pow|float)\(", "", text)
    for name in value.reads:
        arithmetic = re.sub(rf"\b{re.escape(name)}\b", "", arithmetic)
    is_plain = re.fullmatch(r'[-+*/(){}\],"\s\d._eE]*', arithmetic) and re.search(NUMBER, text)
    return bool(is_plain) and all(roles.is_unit(name) or name in ("pow", "float") for name in value.reads)


def _number_in(source: Source, value: Value, roles: Roles) -> re.Match[str] | None:
    number = re.compile(NUMBER).search(source.code, value.start, value.end)
    is_list = source.code[value.start] in "({" and not value.reads
    return (
        number
        if number and number_of(number[0]) and not is_list and _is_given(source, value, roles)
        else None
    )


def _is_whole(number: re.Match[str]) -> bool:
    return number[0].lstrip("+-").isdigit()


def _spots(source: Source, roles: Roles) -> Iterator[Spot]:
    for series in SERIES_AS_TEXT.finditer(source.code):
        if number := re.compile(NUMBER).match(source.code, series.end()):
            yield Spot("series_factor", source, series.start(1), number)
    for command in sorted(source.commands, key=lambda command: command.start):
        if command.name in PHYSICAL:
            yield from _arguments(source, command, roles)
    for name, scope, start, value, _ in source.assignments:
        number = _number_in(source, value, roles) if scope == "local" and name.isidentifier() else None
        is_count = number and number.span() == value[:2] and _is_whole(number)
        if number and not (is_count and abs(number_of(number[0])) < SMALLEST_QUANTITY):
            is_left_out = roles.is_unit(name, number_of(number[0])) or roles.is_setting(
                name, is_whole=bool(is_count)
            )
            if not is_left_out:
                yield Spot(name, source, start, number, value, bool(is_count))


def _arguments(source: Source, command: Command, roles: Roles) -> Iterator[Spot]:
    words = [source.code[a.start : a.end].strip("'\"") for a in command.arguments]
    has_kind = command.name not in ("load", "mass", "eleLoad", "fiber", "modalDamping", "rayleigh")
    first = 2 if has_kind else 1 if command.name in ("load", "mass") else 0
    if len(words) <= first:
        return
    kind = words[0] if has_kind and words[0].isidentifier() else command.name
    tag = words[first - 1] if first and words[first - 1].isdigit() else ""
    names = _argument_names(command.name, kind, words)
    option = ""
    for position, (word, argument) in enumerate(zip(words[first:], command.arguments[first:], strict=True)):
        option = word if re.match(r"-[A-Za-z]", word) else option
        number = _number_in(source, argument, roles)
        if TAG_KEYWORD.search(source.code, max(argument.start - 20, 0), argument.start):
            continue
        if not number or SKIPPED_OPTIONS.match(option) or option in ("-ele", "-range", "-accel"):
            continue
        name = names[position] if position < len(names) else ""
        is_quantity = command.name in ("load", "mass", "eleLoad") or name not in ("", "-") or argument.reads
        is_tag = (
            command.name in ("element", "layer", "pattern") or abs(number_of(number[0])) < SMALLEST_QUANTITY
        )
        if name != "-" and (is_quantity or not (_is_whole(number) and is_tag)):
            parts = [name, tag] if name else [kind, tag, option[1:] or str(position + 1)]
            label = re.sub(r"\W", "_", "_".join(filter(None, parts)))
            is_doubtful = not is_quantity and _is_whole(number) and number.span() == argument[:2]
            yield Spot(label, source, command.start, number, argument, is_doubtful)


def _argument_names(command: str, kind: str, words: list[str]) -> list[str]:
    """Of those after the tag, as far as their positions are known."""
    names = ARGUMENTS.get((command, kind), "").split()
    if kind == "elasticBeamColumn":
        count = len(list(itertools.takewhile(lambda word: word[:1] != "-", words)))
        if count < 8:  # a section's tag stands in place of the properties
            del names[2:]
        elif count > 9:  # in 3D
            names[4:] = ["G", "J", "Iy", "Iz"]
    # An unpacked list, in Python or in Tcl, stands for any number of arguments.
    known = len(list(itertools.takewhile(lambda word: not word.startswith(("*", "{*}")), words)))
    return names[: max(known - 2, 0)]


def _place(
    spot: Spot, name: str, script: Script
) -> tuple[dict[str, str], float, set[tuple[Path, int]]] | None:
    """As much text as it takes to match this number and its repeats, with its value and those matches."""
    source, (start, end), value, extra = spot.source, spot.number.span(), number_of(spot.number[0]), {}
    whole = spot.value or Value(start, end, frozenset())
    written = " ".join(source.code[whole.start : whole.end].split())
    if (
        len(re.findall(NUMBER, written)) > 1 and not whole.reads
    ):  # the variable stands for all that is worked out
        try:
            value = float(Formula(re.sub(r'\[expr\b|[\]{}"]', "", written))({}))
        except (StudyError, KeyError):
            return None
        (start, end), extra = whole[:2], {"replaces": written}
    pattern = as_written(written) if extra else NUMBER
    line_end = source.code.find("\n", whole.end) % (len(source.code) + 1)
    line_before = source.code.rfind("\n", 0, len(source.code[: spot.start].rstrip())) + 1

    def is_own(match: re.Match[str]) -> bool:
        return bool(extra) or number_of(match[1]) == value

    for first, last in (spot.start, whole.end), (spot.start, line_end), (line_before, line_end):
        text = " ".join(f"{source.code[first:start]}\0{source.code[end:last]}".replace("\\\n", " ").split())
        if "{{" in text or "{\0" in text:
            continue
        text = text.replace("\0", f"{{{{{name}}}}}")
        found = {s.path: list(matches(text, s.code, None, pattern)) for s in script.language.sources}
        place = {"text": text, **extra}
        if not all(is_own(match) for each in found.values() for match in each):
            found = {source.path: found[source.path]}
            place = {"file": Path(os.path.relpath(source.path)).as_posix(), **place}
        if found[source.path] and all(map(is_own, found[source.path])):
            return place, value, {(path, match.end(1)) for path, each in found.items() for match in each}
    return None
