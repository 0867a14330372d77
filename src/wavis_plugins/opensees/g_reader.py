"""Working out g for one call, from what the script and OpenSees give."""

import copy
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from wavis_plugins import ModelError
from wavis_plugins.contracts import Rejection, Trace, remarks
from wavis_plugins.opensees import end_values, misreadings
from wavis_plugins.opensees.end_values import RECORDED
from wavis_plugins.opensees.finder import normal
from wavis_plugins.opensees.histories import Shaking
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
from wavis_plugins.opensees.request import Request, end_responses, takes_the_worst
from wavis_plugins.opensees.watch import NO_PLAN, Listener, Plan, Stage, Watch
from wavis_plugins.opensees.watched import Watched, thinned_trace
from wavis_plugins.toolkit import (
    CONSTANTS,
    EXTREMES,
    Formula,
    Mirror,
    ModelInputError,
    files_read,
    table_of_numbers,
)

SHORTEST_HISTORY, MOST_TRACES = 10, 3


class GReader(Listener):
    """`placed` wins over the script's names, and `by_name` yields to them.

    `literals` stand for the constants that the script has yet to reach, such as a tag named at its end.
    The names in `also_read` are kept in `other_values` when the script ends.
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
        also_read: Collection[str],
    ) -> None:
        self._request, self._watch, self._script_names, self._mirror = request, watch, names, mirror
        self._placed, self._by_name, self._literals = placed, by_name, literals
        self._extremes = {key: Watched(inner, key[0]) for key, inner in request.extremes.items()}
        self._watched = [*self._extremes.values(), *(Watched(each, None) for each in request.end_values)]
        self._watched_names = {name for each in self._watched for name in each.formula.names}
        self._plan, self._planned_for, self._shaking = NO_PLAN, object(), Shaking()
        self._end_answers: dict[tuple[Any, ...], Any] = {}
        self._tables: dict[str, Any] = {}
        self._folder, self._recorded_files = Path.cwd(), set[Path]()
        self._last_readings: Readings | None = None
        self._before_shaking: tuple[Stage | None, dict[str, Any]] = None, {}
        """The latest transient stage, and the contents of g's names as it began."""
        self._also_read, self.values = also_read, dict[str, Any]()
        self.other_values: dict[str, Any] = {}

    def _names(self, wanted: set[str], ahead: Mapping[str, float]) -> dict[str, Any]:
        return {**ahead, **self._by_name, **self._script_names(wanted), **self._placed} if wanted else {}

    def plan(self, stage: Stage, queries: Queries | None) -> Plan:
        if stage.is_transient and stage != self._before_shaking[0]:
            before = self._names(self._request.outer_names, {})
            self._before_shaking = stage, {name: _contents(value) for name, value in before.items()}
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
        self._last_readings = readings
        self._shaking.step(stage, plan.values, readings)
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
        self.other_values = self._script_names(self._also_read)

    def components(self, printed: str) -> dict[str, Any]:
        self.values |= self._request.responses(printed, "what the script printed")
        for name in self._request.outer_names - self.values.keys() - CONSTANTS.keys():
            raise ModelError(f"the script ended without setting {name}, which g reads")
        self._require_no_history_under_final()
        if self._request.parts:
            components = self._request.parts(self.values, self._query)
        else:
            components = {}
            for component, formula in self._request.margins.formulas.items():
                g = formula(self.values, self._query)
                is_reduced = takes_the_worst(self._request.written.formulas[component])
                components[component] = np.min(g) if is_reduced else g
        remarks().traces = self._traces()
        self.keep_histories(components)
        return components

    def keep_histories(self, responses: Mapping[str, Any]) -> None:
        """Send home the time history of each response. A call that has no value gives no `responses`."""
        if parts := self._request.parts:
            remarks().histories = self._shaking.histories(parts.formulas, self.values, responses)

    def _query(self, name: str, *arguments: Any) -> Any:
        if name in EXTREMES:
            return self._extremes[name, arguments[0]].extreme()
        if name == RECORDED:
            return self._recorded(*arguments)
        if (name, spread(arguments)) in self._end_answers:
            return self._end_answers[name, spread(arguments)]
        if self._last_readings and self._watch.has_other_processes:
            return self._last_readings(name, *arguments).values[-1]
        rows = spread(arguments)[1]
        row = rows[0] if len(rows) == 1 else tuple(list(column) for column in zip(*rows, strict=True))
        raise ModelError(f"{no_answer(name, row)} when the script ends")

    def _require_no_history_under_final(self) -> None:
        """A long list of the script's may be a history, or may have an end value for each of many nodes."""
        if not self._watch.has_looked_meanwhile and not self._watch.recorded_at:
            return
        for formula in self._request.written.formulas.values():
            for name in end_values.under_final(formula):
                value = self.values.get(name, ())
                if (isinstance(value, list | tuple) or np.ndim(value)) and len(value) >= SHORTEST_HISTORY:
                    raise ModelInputError(
                        f"{name} is a list. For the last value of a history, write final({name}[-1]). "
                        f"For all its entries as the script leaves them, write final({name}[:])"
                    )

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

    def doubts(self) -> Iterator[Rejection | None]:
        """Give each doubt about how g's queries and recorders are read, or None for a check that passes."""
        watch = self._watch
        yield from misreadings.of_recorders(watch, self._recorded_files, files_read())
        for formula in self._request.margins.formulas.values() if len(watch.stages) > 1 else ():
            for key in formula.extremes:
                if slope := self._slope(formula, key):
                    yield misreadings.of_peak(key[1], self._extremes[key].peaks(), is_capacity=slope > 0)
        if any(motion.kind == "acceleration" for motion in watch.motions):
            yield from (each.doubt_of_supports(watch.moved_supports) for each in self._extremes.values())
        if self._extremes or self._request.end_values:
            yield misreadings.of_spectrum(watch)
        for response in self._request.bare_responses:
            yield end_values.of_query(watch, response)

    def doubts_of_steps(self) -> Iterator[Rejection]:
        return filter(None, (each.doubt() for each in self._watched))

    def doubts_of_names(
        self, results: Mapping[str, str | None], *, may_read_files: bool
    ) -> Iterator[Rejection | None]:
        """`results` are the names that may be worked out from a response, each with its `query_behind`."""
        shaken, before = self._before_shaking
        if self._watch.stages[-1:] != [shaken]:
            before = {}
        new = {
            name: value
            for name, value in self.values.items()
            if name in results and _contents(value) != before.get(name)
        }
        for component, formula in self._request.written.formulas.items():
            read = {name: new[name] for name in end_values.bare_names(formula) if name in new}
            plain = self._request.margins.formulas[component]
            is_all = not plain.extremes and not any(text.startswith(RECORDED) for text in plain.asked)
            yield end_values.of_names(
                self._watch, read, list(new.values()), is_all=is_all, may_read_files=may_read_files
            ) or end_values.of_derived(self._watch, read, results)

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
