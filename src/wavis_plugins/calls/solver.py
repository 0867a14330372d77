"""Calling an evaluator, and making sense of whatever comes back."""

import math
import reprlib
import time
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

import numpy as np

from wavis_plugins.errors import ModelError, explained
from wavis_plugins.host.contracts import Array, Evaluator
from wavis_plugins.host.remarks import Remarks
from wavis_plugins.sandbox.opened_files import OpenedFiles, recording
from wavis_plugins.variables.layout import Layout

SINGLE_COMPONENT = "g"


class Outcome(NamedTuple):
    """The components of a call, or the reason why it has none."""

    values: Mapping[str, Any] | None
    message: str = ""
    seconds: float = 0.0
    remarks: Remarks | None = None
    files: OpenedFiles | None = None
    is_final: bool = False
    """It was stored by a release that tried no call again, and is replayed as it was."""


class Runner(Protocol):
    """Somewhere for calls to run."""

    def solve(self, x: Array) -> Iterator[tuple[int | slice, Outcome]]:
        """The rows of `x` with their outcomes, as they return. A slice comes with arrays of values."""

    def close(self) -> None: ...


@dataclass(frozen=True)
class Solver:
    """An evaluator with all that is needed to call it, in this process or another."""

    evaluator: Evaluator
    layout: Layout
    constants: Mapping[str, Any]
    vectorized: bool

    def solve_point(self, x: Sequence[float]) -> Outcome:
        start = time.perf_counter()
        with recording() as files:
            values, message, *_ = self._point(x)
        return Outcome(values, message, time.perf_counter() - start, files=files or None)

    def _point(self, x: Sequence[float]) -> Outcome:
        try:
            returned = self._call(np.array([x]) if self.vectorized else x)
        except (Exception, SystemExit) as error:
            return Outcome(None, explained(error))
        try:
            values = {name: _number(value) for name, value in _components(returned).items()}
        except ModelError as error:
            return Outcome(None, str(error))
        missing = [name for name, value in values.items() if math.isnan(value)]
        return Outcome(None, nan_message(missing[0])) if missing else Outcome(values)

    def solve_array(self, x: Array) -> Outcome:
        """All the rows in one call of a vectorized evaluator. NaN is left for the caller to find."""
        start = time.perf_counter()
        try:
            with recording() as files:
                returned = self._call(x)
            values = {name: _numbers(value) for name, value in _components(returned).items()}
        except (Exception, SystemExit) as error:
            return Outcome(None, explained(error))
        for value in values.values():
            if value.size != len(x):
                raise ModelError(f"the model is vectorized, but gave {value.size} values for {len(x)} points")
        return Outcome(values, seconds=time.perf_counter() - start, files=files or None)

    def _call(self, x: Sequence[float] | Array) -> Any:
        return self.evaluator(**self.layout.arguments(x, self.constants, as_rows=self.vectorized))


def nan_message(component: str) -> str:
    return "the model returned NaN" + ("" if component == SINGLE_COMPONENT else f" for {component}")


def _components(returned: Any) -> Mapping[str, Any]:
    if isinstance(returned, Mapping) and returned:
        return {str(name): value for name, value in returned.items()}
    return {SINGLE_COMPONENT: returned}


def _number(value: Any) -> float:
    if isinstance(value, float):
        return float(value)
    numbers = _numbers(value)
    if numbers.size != 1:
        raise ModelError(f"the model returned {numbers.size} values. Return several components as a dict")
    return float(numbers[0])


def _numbers(value: Any) -> Array:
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
