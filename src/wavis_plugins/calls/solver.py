"""Calling an evaluator, and making sense of whatever comes back."""

import math
import reprlib
import time
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Protocol

import numpy as np

from wavis_plugins.errors import ModelError, ModelInputError, explained
from wavis_plugins.host.contracts import Array, Evaluator, Mask
from wavis_plugins.host.mistakes import reason_for
from wavis_plugins.host.remarks import Remarks, remarks
from wavis_plugins.host.system import SINGLE_COMPONENT
from wavis_plugins.host.time_history import MOST_SERIES, Histories, TimeHistory, thinned
from wavis_plugins.sandbox.opened_files import OpenedFiles, recording
from wavis_plugins.seismic.suite import ScaledRecord
from wavis_plugins.variables.layout import Layout

# Of one response that is a list. Each entry is stored with every call, and may get a surrogate.
MOST_ENTRIES = 200


class Outcome(NamedTuple):
    """The responses of a call, or the reason why it has none."""

    values: Mapping[str, Any] | None
    message: str = ""
    """Why the call has no value. If it has values, this says how an analysis failed to converge."""
    seconds: float = 0.0
    remarks: Remarks | None = None
    files: OpenedFiles | None = None
    stops: bool = False
    """If true, the fault is in the model's input, so the call counts for nothing and the study ends."""
    histories: Sequence[Histories] = ()
    """One for each call that the outcome stands for, or none at all."""


class Runner(Protocol):
    """A place where calls run, such as this process or a pool of workers."""

    def solve(self, x: Array) -> Iterator[tuple[int | slice, Outcome]]:
        """Give the number of each row of `x` with its outcome, in the order in which the calls end.

        A vectorized solver gives a slice of rows instead, and its outcome has an array for each response.
        """

    def close(self) -> None: ...


@dataclass(frozen=True)
class Solver:
    """An evaluator with all that is needed to call it, in this process or another."""

    evaluator: Evaluator
    layout: Layout
    constants: Mapping[str, Any]
    vectorized: bool
    free: frozenset[str] = frozenset()
    """The variables, parameters and constants that the evaluator is not given."""
    gives_responses: bool = False
    """If false, the evaluator returns the components of g, which are single numbers and are all needed."""

    @property
    def columns(self) -> list[int]:
        """The columns of x that the evaluator is given."""
        spans = (span for name, span in self.layout.columns.items() if name not in self.free)
        return [column for span in spans for column in range(span.start, span.stop)]

    def has_no_value(self, values: Array) -> Mask:
        """Tell which calls have no value, given an array of shape (calls, responses).

        A NaN in a component of g spoils the whole call. A NaN in a response spoils only what reads it.
        """
        return np.asarray(
            np.isnan(values).all(axis=1) if self.gives_responses else np.isnan(values).any(axis=1)
        )

    def solve_point(self, x: Sequence[float]) -> Outcome:
        """Make one call, and record how long it took and which files it opened."""
        start = time.perf_counter()
        with recording() as files:
            outcome = self._point(x)
        histories, remarks().histories = self._kept([remarks().histories]), {}
        return outcome._replace(seconds=time.perf_counter() - start, files=files or None, histories=histories)

    def _kept(self, calls: Sequence[Histories]) -> list[Histories]:
        """Thin the histories of each call. They are of use only under `Records`."""
        if not any(isinstance(values[0], ScaledRecord) for values in self.layout.values.values()):
            return []
        if any(sum(each.values[0].size for each in own.values()) > MOST_SERIES for own in calls):
            return []
        kept: list[Histories] = [
            {name: short for name, each in own.items() if (short := thinned(each))} for own in calls
        ]
        return kept if any(kept) else []

    def _point(self, x: Sequence[float]) -> Outcome:
        try:
            returned, [histories] = self._taken(self._call(np.array([x]) if self.vectorized else x), 1)
            remarks().histories.update(histories)
        except (Exception, SystemExit) as error:
            return Outcome(None, reason_for(error), stops=isinstance(error, ModelInputError))
        try:
            values = {name: _number(value) for name, value in self._named(returned, ()).items()}
        except ModelError as error:
            return Outcome(None, str(error))
        missing = [name for name, value in values.items() if math.isnan(value)]
        is_void = len(missing) == len(values) if self.gives_responses else missing
        return Outcome(None, nan_message(missing[0])) if is_void else Outcome(values)

    def solve_array(self, x: Array) -> Outcome:
        """Solve all the rows in one call of a vectorized evaluator. The caller must look for NaN."""
        start = time.perf_counter()
        try:
            with recording() as files:
                returned, histories = self._taken(self._call(x), len(x))
            values = {name: _numbers(value) for name, value in self._named(returned, (len(x),)).items()}
        except (Exception, SystemExit) as error:
            return Outcome(None, explained(error))
        for value in values.values():
            if value.size != len(x):
                raise ModelError(f"the model is vectorized, but gave {value.size} values for {len(x)} points")
        seconds = time.perf_counter() - start
        return Outcome(values, seconds=seconds, files=files or None, histories=self._kept(histories))

    def _taken(self, returned: Any, count: int) -> tuple[Any, list[Histories]]:
        """Put what a limit state reads in the place of each `TimeHistory`, and give the calls' histories."""
        if isinstance(returned, TimeHistory):
            raise ModelError('return a TimeHistory by name, as in {"drift": history}, and read it in g')
        by_call: dict[str, list[TimeHistory]] = {}
        for name, value in returned.items() if isinstance(returned, Mapping) else ():
            if isinstance(value, TimeHistory):
                rows = value.values if self.vectorized else [value.values]
                if len(rows) != count or np.ndim(rows[0]) not in (1, 2):
                    axes = f"({count} calls, steps, columns)" if self.vectorized else "(steps, columns)"
                    raise ModelError(f"the history {name} has the shape {value.values.shape}, not {axes}")
                by_call[name] = [replace(value, values=row) for row in rows]
        if not by_call:
            return returned, [{}] * count
        taken = {name: np.array([each.taken() for each in own]) for name, own in by_call.items()}
        if not self.vectorized:
            taken = {name: rows[0].tolist() for name, rows in taken.items()}
        return {**returned, **taken}, [{n: own[row] for n, own in by_call.items()} for row in range(count)]

    def _call(self, x: Sequence[float] | Array) -> Any:
        arguments = self.layout.arguments(x, self.constants, as_rows=self.vectorized)
        for name in self.free:
            del arguments[name]
        return self.evaluator(**arguments)

    def _named(self, returned: Any, calls: tuple[int, ...]) -> Mapping[str, Any]:
        """Name each number that the evaluator returned. A list `r` gives the names `r[0]`, `r[1]` and so on.

        `calls` is the shape of a response that is no list: empty for one call, and the count for a batch.
        """
        named = _components(returned)
        if not self.gives_responses:
            return named
        entries: dict[str, Any] = {}
        for name, value in named.items():
            try:
                array = np.asarray(np.nan if value is None else value)
            except ValueError:
                raise ModelError(f"the response {name} is {reprlib.repr(value)}, not a number") from None
            if array.dtype.kind == "b":
                value = array = array.astype(float)
            if self.vectorized and not calls:
                array = array[0] if array.ndim else array
            if array.ndim <= len(calls) or (not calls and array.size == 1 and not isinstance(value, list)):
                entries[name] = value if array.ndim else np.broadcast_to(array, calls)
                continue
            if array.ndim > len(calls) + 1 or not 0 < array.shape[-1] <= MOST_ENTRIES:
                raise ModelError(
                    f"the response {name} should be a number or a list of up to {MOST_ENTRIES}, and has the "
                    f"shape {array.shape[len(calls) :]}. Reduce it first, as with max"
                )
            entries |= {f"{name}[{index}]": array[..., index] for index in range(array.shape[-1])}
        return entries


class Remembering:
    """A runner for a solver that reads no random variable. It makes one call for each set of inputs."""

    def __init__(self, runner: Runner, solver: Solver) -> None:
        self.calls = 0
        self._runner, self._columns = runner, solver.columns
        self._outcomes: dict[bytes, Outcome] = {}

    def solve(self, x: Array) -> Iterator[tuple[int | slice, Outcome]]:
        for row, point in enumerate(x):
            outcome = self._outcomes.get(key := point[self._columns].tobytes())
            if outcome is None:
                self.calls += 1
                [(_, outcome)] = self._runner.solve(point[None])
                if outcome.values is not None:
                    self._outcomes[key] = Outcome(outcome.values)
            yield row, outcome

    def close(self) -> None:
        self._runner.close()


def nan_message(component: str) -> str:
    """Say why a call has no value, when the model returned NaN for this component."""
    return "the model returned NaN" + ("" if component == SINGLE_COMPONENT else f" for {component}")


def _components(returned: Any) -> Mapping[str, Any]:
    """Give what a model returned as a dict. A bare value is the only component of g."""
    if isinstance(returned, Mapping) and returned:
        return {str(name): value for name, value in returned.items()}
    return {SINGLE_COMPONENT: returned}


def _number(value: Any) -> float:
    """Convert what a model returned to one float, or raise a ModelError that says why it is none."""
    if isinstance(value, float):
        return float(value)
    numbers = _numbers(value)
    if numbers.size != 1:
        raise ModelError(f"the model returned {numbers.size} values. Return several components as a dict")
    return float(numbers[0])


def _numbers(value: Any) -> Array:
    """Convert what a model returned to a flat array of floats, or raise a ModelError."""
    try:
        array = np.asarray(value)
        if array.dtype.kind == "b":
            raise ModelError("the model returned true or false. Return a margin g, 0 or less at failure")
        if value is not None and array.dtype.kind in "fiuO":
            numbers = array.astype(float)
            if (mask := getattr(value, "mask", None)) is not None and np.ma.isMaskedArray(value):
                numbers = np.where(mask, np.nan, numbers)  # what lies under a mask is no value
            return numbers.reshape(-1)
    except (TypeError, ValueError, OverflowError):
        pass
    raise ModelError(f"the model returned {reprlib.repr(value)}, not a number")
