"""Putting variables in place of a script's top-level constants."""

import json
import re
from collections.abc import Collection, Mapping
from numbers import Integral, Real
from pathlib import Path, PurePath
from typing import Any, NamedTuple

import numpy as np

from wavis_plugins import ModelError, StudyError
from wavis_plugins.contracts import Rejection, remarks
from wavis_plugins.opensees.language import Language
from wavis_plugins.opensees.source import Assignment, Source, place_of
from wavis_plugins.toolkit import Edit, Replacement, line_with, unknown

MATHEMATICS = {
    "math",
    "np",
    "numpy",
    "pi",
    "sqrt",
    "pow",
    "exp",
    "log",
    "abs",
    "min",
    "max",
    "float",
    "int",
    "round",
}
WHOLE = re.compile(r"[-+]?\d+")


class Site(NamedTuple):
    source: Source
    assignment: Assignment

    @property
    def span(self) -> tuple[int, int]:
        return self.assignment.value.start, self.assignment.value.end

    def place(self, variable: str) -> str:
        """One that puts the variable in place of the whole value, as a study file has it."""
        code, (start, end) = self.source.code, self.span
        parts = f"{code[self.assignment.start : start]} {{{{{variable}}}}}", code[start:end]
        text, value = (json.dumps(" ".join(part.split()), ensure_ascii=False) for part in parts)
        is_plain = self.source.number(self.assignment.value) is not None
        return text if is_plain else f"{{ text = {text}, replaces = {value} }}"


class Constants:
    """Each name belongs to the first file that assigns it at its top level."""

    def __init__(self, language: Language) -> None:
        self._language = language
        self.sites = [Site(s, a) for s in language.sources for a in s.assignments if a.end is not None]
        self._by_name: dict[str, list[Site]] = {}
        for site in (Site(s, a) for s in language.sources for a in s.assignments):
            self._by_name.setdefault(site.assignment.name, []).append(site)
        self.first: dict[str, Site] = {}
        tops = [site for site in self.sites if site.assignment.scope == "top"]
        for site in tops:
            self.first.setdefault(site.assignment.name, site)
        self.literals = {name: site.source.number(site.assignment.value) for name, site in self.first.items()}
        """For each name that is only ever given one plain number, that number. Else None."""
        for source, assignment in self.sites:
            if assignment.scope != "local" and source.number(assignment.value) != self.literals.get(
                assignment.name
            ):
                self.literals[assignment.name] = None

    def require(self, given: str, read_by_g: Collection[str]) -> None:
        """Raise unless a variable of this name would have an effect."""
        name, names = self._language.spelt(given), self._language.names
        script = self._language.sources[0].path.name
        if name not in self.first and (name in names.stored or given not in read_by_g):
            elsewhere = self._by_name.get(name, [])
            why = unknown("name", name, [*self.first, *read_by_g])
            if elsewhere or name in names.stored:
                why = "only inside a loop, a function or a table"
                why += "".join(f" ({source.where(assignment.start)})" for source, assignment in elsewhere[:1])
            place = elsewhere[0].place(given) if elsewhere else f'"load(2, {{{{{given}}}}})"'
            raise StudyError(
                f"{script} does not assign it at its top level: {why}. Any other number can vary through "
                f"places, as in places = [{place}]"
            )
        if not names.may_read(name) and given not in read_by_g:
            raise StudyError(f"nothing reads it, in {script} or in g, so it would have no effect")
        if name in self.first and (line := names.overwriting_line(self.first[name].source, name)):
            source = self.first[name].source
            raise StudyError(
                f"{place_of(source.path, line, source.cells)}, overwrites it before anything reads it. "
                "Remove the first assignment"
            )

    def may_follow(self, site: Site, name: str) -> bool:
        """Whether a value may be worked out from this name. One from a function or a file may."""
        pending, seen = [site], set[str]()
        while pending:
            source, assignment = pending.pop()
            value = assignment.value
            if name in value.reads or re.search(
                r"\[(?!\s*expr\b)\s*[a-zA-Z]", source.code[value.start : value.end]
            ):
                return True
            for read in value.reads - seen - MATHEMATICS:
                if read not in self._by_name:
                    return True
                seen.add(read)
                pending += self._by_name[read]
        return False

    def hooked(self, names: Collection[str]) -> list[Site]:
        """A local counts where it repeats the constant's own number."""

        def repeats(site: Site) -> bool:
            first, number = self.first[site.assignment.name], site.source.number(site.assignment.value)
            return number is not None and number == first.source.number(first.assignment.value)

        named = (site for site in self.sites if site.assignment.name in names)
        return [site for site in named if site.assignment.scope != "local" or repeats(site)]


class Replacements:
    """Of one call. A value of None leaves the script's own, which is then found in `assigned`."""

    def __init__(self, language: Language, constants: Constants, values: Mapping[str, Any]) -> None:
        spelt = {language.spelt(name): value for name, value in values.items()}
        self._values = {name: value for name, value in spelt.items() if name in constants.first}
        self._first, self._sites = constants.first, constants.hooked(self._values)
        self._language, self._constants = language, constants
        self._replaced_at: dict[str, int] = {}
        self.assigned: dict[str, Any] = {}
        self.edits: dict[Path, list[Edit]] = {}
        for number, (source, assignment) in enumerate(self._sites):
            end = assignment.end or 0
            self.edits.setdefault(source.path, []).append(
                Edit(end, end, language.hook(assignment.name, number))
            )

    def __call__(self, number: int, assigned: Any) -> Any:
        source, assignment = site = self._sites[number]
        name, value = assignment.name, self._values[assignment.name]
        # By the file's name alone, since the search may have found a namesake as well.
        can_replace = assignment.scope == "top" and source.path.name == self._first[name].source.path.name
        if can_replace and self._replaced_at.setdefault(name, number) == number:
            self.assigned.setdefault(name, assigned)
            return assigned if value is None else self._replaced(site, assigned, value)
        if value is not None and self._constants and not self._constants.may_follow(site, name):
            remarks().notices.add(
                Rejection(
                    "assigned-again",
                    f"{name} is assigned again, in {source.where(assignment.start)}, and that value does not "
                    f"vary. To vary both, give the model places = [{site.place(name)}].",
                )
            )
        return assigned

    def __getstate__(self) -> dict[str, Any]:
        """A child process only repeats the replacements, of which this one gives all the notices."""
        return vars(self) | {"_language": None, "_constants": None}

    def _replaced(self, site: Site, assigned: Any, given: Any) -> Any:
        (source, assignment), span = site, site.span
        value = _in_place_of(assignment.name, assigned, given)
        if not self._language:
            return value
        # A real number that happens to be whole must not be rounded where its neighbours are not.
        if (
            type(value) is int
            and type(given) is not int
            and self._language.rounding_division(source.path, span, value)
        ):
            value = given
        if notice := rounding_notice(self._language, source, span, repr(assigned), repr(value)):
            remarks().notices.add(notice)
        where = source.where(assignment.start)
        if all(each.where != where or each.variables != [assignment.name] for each in remarks().replacements):
            text = repr(value) if isinstance(value, Real | str) else f"<{type(value).__name__}>"
            old, new = (float(each) if isinstance(each, Real) else None for each in (assigned, value))
            lines = line_with(source.text, Edit(*span, text))
            remarks().replacements.append(Replacement([assignment.name], where, *lines, old, new))
        return value

    def require_all(self) -> None:
        for name, value in self._values.items():
            if value is not None and name not in self._replaced_at:
                raise ModelError(f"the script ended without reaching its assignment of {name}")


def rounding_notice(
    language: Language, source: Source, span: tuple[int, int], old: str, new: str
) -> Rejection | None:
    """Of a whole number that the script divides, as the script stands or as it is called."""
    if not WHOLE.fullmatch(old) or old == new:
        return None
    where = language.rounding_division(source.path, span, int(new if WHOLE.fullmatch(new) else old))
    if not where:
        return None
    return Rejection(
        "rounded-division",
        f"The whole number {old} in {source.where(span[0])}, is divided by or into another in {where}, and "
        "Tcl rounds such a quotient down. It does not round once the number has a decimal point, so the "
        f"model is not the same for every value. In the script, write {old}.0.",
    )


def _in_place_of(name: str, assigned: Any, value: Any) -> Any:
    """The value, as the kind of thing that the script had there."""
    if isinstance(value, str):
        if isinstance(assigned, str | Real | PurePath | None):  # in Tcl, a text may look like a number
            return type(assigned)(value) if isinstance(assigned, PurePath) else value
    elif isinstance(value, np.ndarray):
        entries = assigned.split() if isinstance(assigned, str) else assigned
        if isinstance(entries, list | tuple) or np.ndim(entries):
            if len(entries) != len(value):
                raise ModelError(
                    f"the script gives {name} {len(entries)} values, but the field has {len(value)}"
                )
            if isinstance(assigned, str):  # a list of Tcl's
                return " ".join(map(repr, value.tolist()))
            return (
                tuple(value.tolist())
                if isinstance(assigned, tuple)
                else value.tolist()
                if isinstance(assigned, list)
                else value.copy()
            )
    elif isinstance(assigned, Real | None):
        if isinstance(assigned, Integral) and not isinstance(assigned, bool):
            return int(value) if float(value).is_integer() else value
        return float(value) if isinstance(assigned, float) else value
    kind = "text" if isinstance(value, str) else "field" if np.ndim(value) else "number"
    raise ModelError(f"the script assigns {name} a {type(assigned).__name__}, which a {kind} cannot replace")
