"""One response, followed from step to step."""

import math
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from wavis_plugins import ModelError
from wavis_plugins.contracts import Rejection, Trace
from wavis_plugins.opensees.queries import Query, Readings
from wavis_plugins.opensees.watch import Stage
from wavis_plugins.toolkit import Array, Formula, explained

EXTREMES = {"peak": (np.maximum, np.argmax), "least": (np.minimum, np.argmin)}
MOST_PLOTTED_POINTS = 600


class Watched:
    """`kind` is "peak" or "least", or None for a response whose last value g reads."""

    def __init__(self, formula: Formula, kind: str | None) -> None:
        self.formula, self._kind = formula, kind
        self._stages: dict[Stage, list[tuple[Array, Array]]] = {}
        self._skipped: dict[Stage, str] = {}
        self._unclocked: set[Stage] = set()
        self._wrongly_skipped: str | None = None
        self._last: tuple[Mapping[str, Any], Readings, Array] | None = None
        self._plots_force = "nodeDisp" not in formula.text

    def clock(self, stage: Stage) -> Query:
        """What it is plotted against."""
        return Query("nodeDisp", stage.control) if stage.control and self._plots_force else Query("getTime")

    def step(self, stage: Stage, values: Mapping[str, Any], readings: Readings) -> None:
        try:
            found = self.formula.over_steps(values, readings)
        except KeyError as name:
            self._wrongly_skipped = self._skipped[stage] = f"the script had not yet set {name.args[0]}"
            return
        except Exception as error:
            self._skipped[stage] = explained(error)
            # A model may be built in stages, but a response that was there should not vanish unremarked.
            if any(answered.model == stage.model for answered in self._stages):
                self._wrongly_skipped = self._skipped[stage]
            return
        self._last = values, readings, found
        clock = readings.columns.get(self.clock(stage))
        if clock is None:  # as in another process, whose stages were not known beforehand
            self._unclocked.add(stage)
            clock = np.zeros(len(found))
        self._stages.setdefault(stage, []).append((clock, found))

    @property
    def _text(self) -> str:
        return f"{self._kind}({self.formula.text})"

    def extreme(self) -> Any:
        """Entry by entry, for a list."""
        if not self._stages:
            why = next(reversed(self._skipped.values()), "no step of an analysis converged")
            raise ModelError(f"{self._text} has no value: {why}")
        values = [value for samples in self._stages.values() for _, value in samples]
        return EXTREMES[self._kind or ""][0].reduce(np.concatenate(values))

    def peaks(self) -> dict[Stage, float]:
        """Of each stage, for a `peak`."""
        stages = self._stages if self._kind == "peak" else {}
        return {stage: max(float(values.max()) for _, values in own) for stage, own in stages.items()}

    def doubt(self) -> Rejection | None:
        answered = {stage.model for stage in self._stages}
        unanswered = (why for stage, why in self._skipped.items() if stage.model not in answered)
        why = self._wrongly_skipped or next(unanswered, None)
        if why is None or self._kind is None:
            return None
        return Rejection(
            "steps-left-out",
            f"{self._text} leaves out some steps, in which {why}. Give the query tags and names that exist "
            "in every step.",
        )

    def doubt_of_supports(self, directions: Collection[int]) -> Rejection | None:
        """A deformation stays the same if every node is moved alike in the directions of the shaking."""
        if not self._last or not directions:
            return None
        values, readings, found = self._last
        moved = {
            query: column + 1
            for query, column in readings.columns.items()
            if query.command == "nodeDisp"
            and query.arguments[1:2] in [(each,) for each in directions]
            and column is not None
        }
        if np.allclose(self.formula.over_steps(values, Readings({**readings.columns, **moved})), found):
            return None
        along = min(directions)
        return Rejection(
            "support-motion",
            f"{self._text} includes the ground's own displacement, since imposedMotion moves the supports. "
            f"Subtract that of a support, as in nodeDisp(node, {along}) - nodeDisp(support, {along}).",
        )

    def trace(self) -> Trace | None:
        """Of the stage that holds the value which g read."""
        if not self._stages:
            return None
        reduce, position = EXTREMES[self._kind or "peak"]
        series = {
            stage: np.concatenate([values.reshape(len(values), -1) for _, values in samples])
            for stage, samples in self._stages.items()
        }
        stage = list(series)[-1]
        if self._kind:
            stage = list(series)[position([reduce.reduce(y, axis=None) for y in series.values()])]
            y = reduce.reduce(series[stage], axis=1)
        else:
            y = series[stage][:, np.abs(series[stage][-1]).argmax()]
        x = np.concatenate([clock for clock, _ in self._stages[stage]])
        against = "time" if stage.is_transient else "load factor"
        if stage.control and self._plots_force:
            against = f"nodeDisp{stage.control}"
        if stage in self._unclocked:
            against, x = "step", np.arange(1.0, len(y) + 1)
        if len(series) > 1:
            against += f", in analysis {list(series).index(stage) + 1} of {len(series)}"
        return thinned_trace(self.formula.text, against, x, y, int(position(y)) if self._kind else len(y) - 1)


def thinned_trace(label: str, against: str, x: Array, y: Array, read: int | None) -> Trace | None:
    """It keeps the highest and the lowest point of each stretch."""
    if not (np.isfinite(x).all() and np.isfinite(y).all()):
        return None
    width = math.ceil(2 * len(y) / MOST_PLOTTED_POINTS)
    stretches = np.pad(y, (0, -len(y) % width), "edge").reshape(-1, width)
    starts = np.arange(0, len(y), width)
    ends = [0, len(y) - 1, read or 0]
    kept = np.unique(np.concatenate([starts + stretches.argmin(1), starts + stretches.argmax(1), ends]))
    position = None if read is None else int(np.searchsorted(kept, read))
    return Trace(label, against, x[kept].tolist(), y[kept].tolist(), position)
