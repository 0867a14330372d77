"""The signed series behind each response, which a call keeps for the reduced model."""

import ast
import re
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from wavis_plugins import TimeHistory
from wavis_plugins.opensees.queries import Query, Readings
from wavis_plugins.opensees.request import FUNCTIONS
from wavis_plugins.opensees.watch import Stage
from wavis_plugins.toolkit import Formula

# The functions that make one number of a signed series.
REDUCING = re.compile(r"(?<![\w.`])(abs|peak|least)\s*\(")
# The steps are put on an even grid, which may miss a peak by this share.
TOLERANCE = 0.05


class Shaking:
    """The answers to g's queries in each step of the script's transient analyses."""

    def __init__(self) -> None:
        self._stages: dict[Stage, list[tuple[Mapping[str, Any], Readings]]] = {}

    def step(self, stage: Stage, values: Mapping[str, Any], readings: Readings) -> None:
        if stage.is_transient:
            self._stages.setdefault(stage, []).append((values, readings))

    def histories(
        self, formulas: Mapping[str, Formula], names: Mapping[str, Any], responses: Mapping[str, Any]
    ) -> dict[str, TimeHistory]:
        """Give the history of each response that has one. A script that shakes several times has none.

        `responses` are the values that the formulas gave, unless the call has none.
        """
        found = {}
        for name, formula in formulas.items() if len(self._stages) == 1 else ():
            with suppress(Exception):  # a formula that is not of the steps' queries has no history
                history = self._history(formula, names)
                if name not in responses or _gives(history, responses[name]):
                    found[name] = history
        return found

    def _history(self, formula: Formula, names: Mapping[str, Any]) -> TimeHistory:
        """Work the formula out at each step, without peak, least and abs, or a max around the whole."""
        signed = [whole := Formula(REDUCING.sub("(", formula.text), FUNCTIONS)]
        match whole.tree:
            case ast.Call(ast.Name() as function, arguments) if whole.text_of(function) == "max":
                signed = [Formula(whole.text_of(each), FUNCTIONS) for each in arguments]
        [steps] = self._stages.values()
        times = np.concatenate([readings.columns[Query("getTime")] for _, readings in steps])
        columns = np.vstack(
            [
                np.column_stack([each.over_steps({**names, **own}, read) for each in signed])
                for own, read in steps
            ]
        )
        even = np.linspace(times[0], times[-1], round(np.ptp(times) / np.median(np.diff(times))) + 1)
        used = set(REDUCING.findall(formula.text))
        take: Any = "least" if "least" in used else "peak" if "peak" in used else "final"
        return TimeHistory(
            np.transpose([np.interp(even, times, column) for column in columns.T]),
            float(even[1] - even[0]),
            take=f"{take}-abs" if "abs" in used else take,  # type: ignore[arg-type]
            start=float(times[0]),
        )


def _gives(history: TimeHistory, response: Any) -> bool:
    """Tell whether the response follows from the history, as it does not from any other use of abs or max."""
    taken = history.taken() if np.ndim(response) else history.taken().max()
    return np.shape(taken) == np.shape(response) and np.allclose(taken, response, TOLERANCE, 0)
