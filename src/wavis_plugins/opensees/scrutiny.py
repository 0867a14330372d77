"""Gathering every doubt about one run of a script into the call's remarks."""

import math
import re
from collections.abc import Collection, Mapping
from typing import Any

from wavis_plugins import ScaledRecord
from wavis_plugins.contracts import Rejection, remarks
from wavis_plugins.opensees import misreadings, reach, records
from wavis_plugins.opensees.children.reports import Children
from wavis_plugins.opensees.end_values import SAME
from wavis_plugins.opensees.g_reader import GReader
from wavis_plugins.opensees.language import Language
from wavis_plugins.opensees.request import Request
from wavis_plugins.opensees.unconverged import note_unconverged
from wavis_plugins.opensees.watch import Watch
from wavis_plugins.toolkit import Places, files_read

READS_FILES = re.compile(r"\b(loadtxt|genfromtxt|read_\w+|fromfile|readlines?|read|gets|open)\b")
MATERIAL_QUERIES = ("getStress", "getStrain", "getTangent")
ANALYSES = re.compile(r"analyze|opensees", re.IGNORECASE)
UNSEEN = Rejection(
    "no-analysis",
    "WavIS saw no OpenSees analysis in the script, so it cannot tell whether a call converged. See that the "
    "script runs its analysis when it is started as a program.",
)


class Scrutiny:
    """It is made before the script runs, since it needs some of the script's names as they are at the end."""

    def __init__(
        self, language: Language, request: Request, places: Places, variables: Mapping[str, Any]
    ) -> None:
        self._language, self._request, self._variables = language, request, variables
        self._records = {name: each for name, each in variables.items() if isinstance(each, ScaledRecord)}
        self._data_files = set(places.files) - {source.path for source in language.sources}
        self._old_motions: set[str] = set()
        self._origins: set[str] = set()
        if self._records:
            replaced = [span for name in self._records for span in places.spans_of(name)]
            read = self._names_read()
            self._old_motions = reach.old_motions(language.flow, replaced, read)
            self._origins = language.flow.without(replaced).origins(read)

    @property
    def names_needed(self) -> set[str]:
        adds_the_ground = "nodeAccel" in self._origins
        return (self._origins if adds_the_ground else self._old_motions) & {*self._language.names.stored}

    def note(
        self, reader: GReader, watch: Watch, children: Children, printed: str, constants: Collection[str]
    ) -> None:
        said = remarks()
        said.notices.update(filter(None, reader.doubts()), misreadings.of_printed(printed), watch.notices)
        said.doubts_if_safe.update({doubt: set() for doubt in reader.doubts_of_steps()})
        names = self._request.outer_names - {*self._variables, *constants}
        results = {name: self._query_behind(name, watch) for name in filter(self._may_be_a_result, names)}
        may_read_files = self._has(READS_FILES)
        said.notices_at_medians.update(
            filter(None, reader.doubts_of_names(results, may_read_files=may_read_files))
        )
        if not children.has_any:  # what another process opens is not seen
            said.notices_at_medians.update(misreadings.of_data_files(self._data_files, files_read()))
        if self._request.checks_convergence:
            if children.unfollowed:
                said.notices.add(children.doubt())
            elif not _has_seen_opensees(reader, watch) and self._has(ANALYSES):
                said.notices_at_medians.add(UNSEEN)
        note_unconverged(watch, lambda reached: self._loads_read(reader, reached))
        for record in self._records.values():
            self._note_record(record, reader.other_values, watch)

    def _note_record(self, record: ScaledRecord, values: Mapping[str, Any], watch: Watch) -> None:
        said = remarks()
        intensities = [value for value in self._variables.values() if isinstance(value, int | float)]
        records.require_step(watch, record)
        said.notices_at_medians.update(records.of_use(watch, record, intensities))
        said.doubts_if_safe.update({doubt: set() for doubt in records.of_length(watch, record)})
        if doubt := records.of_copies(watch, record, values, self._old_motions):
            said.notices.add(doubt)

    def _has(self, pattern: re.Pattern[str]) -> bool:
        return any(pattern.search(source.code) for source in self._language.sources)

    def _may_be_a_result(self, name: str) -> bool:
        spelt = self._language.spelt(name)
        return spelt not in self._language.names.stored or reach.may_be_a_result(self._language.flow, spelt)

    def _query_behind(self, name: str, watch: Watch) -> str | None:
        """Give the query behind a name that keeps only the last step, or the last of a loop's models."""
        spelt, sources = self._language.spelt(name), self._language.sources
        is_looped = any(a.name == spelt and a.scope == "loop" for each in sources for a in each.assignments)
        is_transient = any(stage.is_transient for stage in watch.stages[-1:])
        if is_transient or (is_looped and watch.models > 1):
            return reach.query_behind(self._language.flow, spelt)
        return None

    def _names_read(self) -> set[str]:
        """Give the script's names that g reads, with those that are printed as its responses."""
        patterns = self._request.responses.texts.values()
        labels = [word for pattern in patterns for word in re.findall(r"^\W*(\w+)", pattern)]
        read = set(map(self._language.spelt, self._request.margins.names))
        for step in self._language.flow.steps if labels else ():
            words = {word for word, _ in step.reads}
            if words & {"print", "puts"} and any(label in word for label in labels for word in words):
                read |= words
        return read

    def _loads_read(self, reader: GReader, reached: float) -> set[str]:
        """Give the responses that are worked out from the load that was `reached`, or that equal it."""
        found = set()
        for response, formula in (self._request.parts or self._request.margins).formulas.items():
            values = [reader.values.get(name) for name in formula.names]
            is_equal = any(isinstance(x, float) and math.isclose(x, reached, rel_tol=SAME) for x in values)
            spelt = map(self._language.spelt, formula.names)
            if is_equal or reach.reads_load(self._language.flow, formula, spelt):
                found.add(response)
        return found


def _has_seen_opensees(reader: GReader, watch: Watch) -> bool:
    tests_a_material = any(query.command in MATERIAL_QUERIES for query in watch.looks)
    return bool(watch.stages or watch.has_modes or reader.has_asked_opensees or tests_a_material)
