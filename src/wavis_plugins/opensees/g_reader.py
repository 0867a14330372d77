"""Working out g for one call, from what the script and OpenSees give."""

import copy
from collections.abc import Callable, Collection, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from wavis_plugins.errors import ModelError
from wavis_plugins.host.remarks import Trace, remarks
from wavis_plugins.opensees import misreadings
from wavis_plugins.opensees.finder import normal
from wavis_plugins.opensees.queries import (
    QUERIES,
    REACTIONS,
    Queries,
    Query,
    Readings,
    needed,
    no_answer,
    spread,
)
from wavis_plugins.opensees.request import MOST_TRACES, RECORDED, Request, end_responses
from wavis_plugins.opensees.watch import NO_PLAN, Listener, Plan, Stage, Watch
from wavis_plugins.opensees.watched import Watched, thinned_trace
from wavis_plugins.reading.formula import EXTREMES, Formula
from wavis_plugins.reading.operations import CONSTANTS
from wavis_plugins.reading.outputs import table_of_numbers
from wavis_plugins.sandbox.mirror import Mirror
from wavis_plugins.sandbox.scratch import files_read

SHORTEST_HISTORY = 10


class GReader(Listener):
    """`placed` wins over the script's names, and `by_name` yields to them.

    `literals` stand for the constants that the script has yet to reach, such as a tag named at its end.
    """

    def __init__(
        self,
        request: Request,
        watch: Watch,
        names: Callable[[Collection[str]], dict[str, Any]],
        mirror: Mirror,
        placed: Mapping[str, Any],
        by_name: Mapping[str, Any],
        literals: Mapping[str, float],
    ) -> None:
        self._request, self._watch, self._script_names, self._mirror = request, watch, names, mirror
        self._placed, self._by_name, self._literals = placed, by_name, literals
        self._extremes = {key: Watched(inner, key[0]) for key, inner in request.extremes.items()}
        self._watched = [*self._extremes.values(), *(Watched(each, None) for each in request.end_values)]
        self._watched_names = {name for each in self._watched for name in each.formula.names}
        self._plan, self._planned_for = NO_PLAN, object()
        self._end_answers: dict[tuple[Any, ...], Any] = {}
        self._tables: dict[str, Any] = {}
        self._folder, self._recorded_files = Path.cwd(), set[Path]()
        self.values: dict[str, Any] = {}

    def _names(self, wanted: set[str], ahead: Mapping[str, float]) -> dict[str, Any]:
        return {**ahead, **self._by_name, **self._script_names(wanted), **self._placed} if wanted else {}

    def plan(self, stage: Stage, queries: Queries | None) -> Plan:
        known = self._names(self._watched_names, self._literals)
        values = {name: known[name] for name in sorted(self._watched_names & known.keys())}
        state = stage.control, [(name, _contents(value)) for name, value in values.items()]
        if self._watched and state != self._planned_for:
            asked: list[Query] = []

            def note(*query: Any) -> float:
                asked.extend(needed(*query))
                return np.nan

            for each in self._watched:
                each.formula.try_queries(values, note)
                asked.append(each.clock(stage))
            in_order = sorted(dict.fromkeys(asked), key=lambda query: query != REACTIONS)
            self._plan = Plan(in_order, bool(self._extremes), self._watched_names, copy.deepcopy(values))
            self._planned_for = state
        return self._plan

    def stepped(self, stage: Stage, plan: Plan, readings: Readings) -> None:
        for each in self._watched:
            each.step(stage, plan.values, readings)

    def closing(self, queries: Queries) -> None:
        def remember(name: str, *arguments: Any) -> Any:
            if name not in QUERIES:
                return np.nan
            answer = self._end_answers[name, spread(arguments)] = queries(name, *arguments)
            return answer

        self._end_answers.clear()
        self._request.margins.try_queries(self._names(self._request.outer_names, self._literals), remember)

    def ended(self) -> None:
        self.values = self._names(self._request.outer_names, {})

    def components(self, printed: str) -> dict[str, Any]:
        self.values |= self._request.responses(printed, "what the script printed")
        for name in self._request.outer_names - self.values.keys() - CONSTANTS.keys():
            raise ModelError(f"the script ended without setting {name}, which g reads")
        if self._request.parts:
            components = self._request.parts(self.values, self._query)
        else:
            components = {}
            for component, formula in self._request.margins.formulas.items():
                g = formula(self.values, self._query)
                # The peak of a list is a list, and the worst of its margins counts.
                components[component] = np.min(g) if formula.extremes else g
        remarks().traces = self._traces()
        return components

    def _query(self, name: str, *arguments: Any) -> Any:
        if name in EXTREMES:
            return self._extremes[name, arguments[0]].extreme()
        if name == RECORDED:
            return self._recorded(*arguments)
        if (name, spread(arguments)) not in self._end_answers:
            rows = spread(arguments)[1]
            row = rows[0] if len(rows) == 1 else tuple(list(column) for column in zip(*rows, strict=True))
            hint = ". Only `peak` and `least` can read another process" * self._watch.has_other_processes
            raise ModelError(f"{no_answer(name, row)} when the script ends{hint}")
        return self._end_answers[name, spread(arguments)]

    def _recorded(self, *arguments: Any) -> Any:
        if len(arguments) != 1 or not isinstance(name := arguments[0], str):
            raise ModelError("recorded takes the name of a file, in quotes")
        if name not in self._tables:
            paths = [folder / name.replace("\\", "/") for folder in (self._folder, Path.cwd())]
            paths = [self._mirror.image(Path(name)), *paths] if Path(name).is_absolute() else paths
            # What an earlier run by hand left in the user's folder must not be read.
            written = [path for path in paths if path.is_file() and not self._mirror.is_untouched(path)]
            if not written:
                raise ModelError(f"the script did not write {name}, which g reads")
            self._tables[name] = table_of_numbers(written[0])
            self._recorded_files.add(normal(written[0]))
        return self._tables[name]

    def _traces(self) -> list[Trace]:
        traces = [each.trace() for each in self._watched[:MOST_TRACES]]
        for formula in self._request.lists[:MOST_TRACES]:
            if not formula.extremes and not end_responses(formula):
                with suppress(Exception):  # a plot is never worth a call's value
                    y = np.squeeze(formula(self.values, self._query))
                    if y.ndim == 1 and len(y) >= SHORTEST_HISTORY:
                        traces.append(
                            thinned_trace(formula.text, "row", np.arange(len(y), dtype=float), y, None)
                        )
        return list(filter(None, traces))[:MOST_TRACES]

    def notices(self, inputs: set[str], *, may_read_files: bool) -> set[str]:
        """`inputs` are the names that are no results of the script."""
        found, inputs = [each.notice() for each in self._watched], inputs | self._request.known
        found += misreadings.of_recorders(self._watch, self._recorded_files, files_read())
        for formula in self._request.margins.formulas.values() if len(self._watch.stages) > 1 else ():
            found += [
                misreadings.of_peak(key[1], self._extremes[key].peaks(), is_capacity=slope > 0)
                for key in formula.extremes
                if (slope := self._slope(formula, key))
            ]
        if self._extremes or self._request.end_values:
            found.append(misreadings.of_spectrum(self._watch))
        for formula in self._request.margins.formulas.values():
            if formula.extremes or any(text.startswith(RECORDED) for text in formula.asked):
                continue
            results = {name: self.values.get(name) for name in formula.names if name not in inputs}
            numbers = {name: float(value) for name, value in results.items() if isinstance(value, float)}
            if end_responses(formula):
                found.append(misreadings.of_query(self._watch, end_responses(formula)[-1]))
            elif len(numbers) == len(results):
                found.append(misreadings.of_names(self._watch, numbers, may_read_files=may_read_files))
        return set(filter(None, found))

    def _slope(self, formula: Formula, extreme: tuple[str, str]) -> float:
        """The sign of g's change as that extreme grows, or 0. A name of the host's is taken as 1."""

        def margin(factor: float) -> float:
            def query(*asked: Any) -> Any:
                return self._query(*asked) * (factor if asked[0] in EXTREMES and asked == extreme else 1)

            return float(np.min(formula(dict.fromkeys(self._request.known, 1.0) | self.values, query)))

        with suppress(Exception):  # a warning is never worth a call's value
            if formula.text.strip("()") != f"{extreme[0]}({extreme[1]})".strip("()"):  # else a mere response
                return float(np.nan_to_num(np.sign(margin(1.01) - margin(1))))
        return 0

    @property
    def has_asked_opensees(self) -> bool:
        return bool(self._end_answers)


def _contents(value: Any) -> Any:
    """What tells whether a script has changed a value, perhaps in place."""
    try:
        return np.asarray(value, float).tobytes()
    except (TypeError, ValueError):
        return repr(value)
