"""Putting variables in place of a script's top-level constants."""

from collections.abc import Collection, Mapping
from numbers import Real
from pathlib import Path, PurePath
from typing import Any, NamedTuple

import numpy as np

from wavis_plugins.errors import ModelError, StudyError, unknown
from wavis_plugins.host.remarks import remarks
from wavis_plugins.opensees.language import Language
from wavis_plugins.opensees.source import Assignment, Source, place_of
from wavis_plugins.reading.edits import Edit


class Site(NamedTuple):
    source: Source
    assignment: Assignment


class Constants:
    """Each name belongs to the first file that assigns it at its top level."""

    def __init__(self, language: Language) -> None:
        self._language = language
        self.sites = [Site(s, a) for s in language.sources for a in s.assignments if a.end is not None]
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
            elsewhere = [(s, a) for s in self._language.sources for a in s.assignments if a.name == name]
            why = unknown("name", name, [*self.first, *read_by_g])
            if elsewhere or name in names.stored:
                why = "only inside a loop, a function or a table"
                why += "".join(f" ({source.where(assignment.start)})" for source, assignment in elsewhere[:1])
            raise StudyError(
                f"{script} does not assign it at its top level: {why}. Any other number can vary through "
                f'places, as in places = ["{given} = {{{{{given}}}}}"]'
            )
        if not names.may_read(name) and given not in read_by_g:
            raise StudyError(f"nothing reads it, in {script} or in g, so it would have no effect")
        if name in self.first and (line := names.overwriting_line(self.first[name].source, name)):
            source = self.first[name].source
            raise StudyError(
                f"{place_of(source.path, line, source.cells)}, overwrites it before anything reads it"
            )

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
        self._replaced_at: dict[str, int] = {}
        self.assigned: dict[str, Any] = {}
        self.edits: dict[Path, list[Edit]] = {}
        for number, (source, assignment) in enumerate(self._sites):
            end = assignment.end or 0
            self.edits.setdefault(source.path, []).append(
                Edit(end, end, language.hook(assignment.name, number))
            )

    def __call__(self, number: int, assigned: Any) -> Any:
        source, assignment = self._sites[number]
        name, value = assignment.name, self._values[assignment.name]
        # By the file's name alone, since the search may have found a namesake as well.
        can_replace = assignment.scope == "top" and source.path.name == self._first[name].source.path.name
        if can_replace and self._replaced_at.setdefault(name, number) == number:
            self.assigned.setdefault(name, assigned)
            return assigned if value is None else _in_place_of(name, assigned, value)
        is_kept = isinstance(assigned, Real | str) and not np.ndim(value) and assigned == value
        if value is not None and not is_kept and name not in assignment.value.reads:
            statement = " ".join(source.text[assignment.start : assignment.value.start].split())
            remarks().notices.add(
                f"{name} is assigned again, in {source.where(assignment.start)}, and that value does not "
                f"vary, so pf may be far off. To vary both, give the model "
                f'places = ["{statement} {{{{{name}}}}}"].'
            )
        return assigned

    def require_all(self) -> None:
        for name, value in self._values.items():
            if value is not None and name not in self._replaced_at:
                raise ModelError(f"the script ended without reaching its assignment of {name}")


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
        return value
    kind = "text" if isinstance(value, str) else "field" if np.ndim(value) else "number"
    raise ModelError(f"the script assigns {name} a {type(assigned).__name__}, which a {kind} cannot replace")
